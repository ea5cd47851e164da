"""The paper's two forms, against its equations worked out in scalars with its own corner phase reference."""

import cmath
import math

import numpy as np
import pytest
from gnuradio import spsa

ARRAY = spsa.PlanarArray(8, 8)
TRUTH = math.radians(8), math.radians(6)
FORMS = ("two-point", "one-point")
CYCLE = [(1, 1), (1, -1), (-1, 1), (-1, -1)]


def cosines(alpha, beta):
    return math.sin(alpha) * math.cos(beta), math.sin(alpha) * math.sin(beta)


def paper_power(alpha, beta, rows, cols):
    """|wᴴh|² with the paper's f(α, β, m, n) on its corner sub-array."""

    def f(alpha, beta, m, n):
        u, v = cosines(alpha, beta)
        return cmath.exp(1j * math.pi * ((m - 1) * u + (n - 1) * v))

    elements = [(m, n) for m in range(1, rows + 1) for n in range(1, cols + 1)]
    return abs(sum(f(alpha, beta, m, n).conjugate() * f(*TRUTH, m, n) for m, n in elements)) ** 2


def worked(form, signs, subarrays=(), a=8e-6, b_deg=10, omega=0.101, zeta=0.602, xi=0.602, **more):
    """Φ after each iteration. `signs` are the two-point form's random x, and give the number of iterations."""
    schedule = [(rows, cols, k) for rows, cols, count in [*subarrays, (8, 8, 999)] for k in range(1, count + 1)]
    phi, path, before = [0.0, 0.0], [], None
    for x, (rows, cols, k) in zip(signs, schedule, strict=False):
        x = x if form == "two-point" else CYCLE[(k - 1) % 4]
        delta = [math.radians(b_deg) / (k + 1) ** omega * sign for sign in x]
        power = paper_power(phi[0] + delta[0], phi[1] + delta[1], rows, cols)
        if form == "two-point":
            opposite = paper_power(phi[0] - delta[0], phi[1] - delta[1], rows, cols)
            gradient = [(power - opposite) / (2 * d) for d in delta]
        else:
            gradient = [
                0 if k == 1 or x[i] == before[0][i] else (power - before[1]) / (delta[i] - before[2][i]) for i in (0, 1)
            ]
            before = x, power, delta
        eta = max(a / (zeta + k) ** xi, more.get("min_step", 0))
        eta *= (64 / (rows * cols)) ** more.get("subarray_exponent", 2.5)
        phi = [angle + eta * g for angle, g in zip(phi, gradient, strict=True)]
        path.append(phi)
    return path


def measure(probe, gain=1.0):
    return gain * abs(np.vdot(probe.weights, ARRAY.steering(*cosines(*TRUTH)))) ** 2


def answer(tracker, gain=1.0):
    """One round of probes, with their readings."""
    probes = tracker.ask()
    for probe in probes:
        tracker.tell(probe, measure(probe, gain), 0.0)
    return probes


def path_of(form, rounds=20, gain=1.0, **options):
    tracker = spsa.make_tracker(form, ARRAY, seed=3, **options)
    return np.array([tracker.angles.copy() for _ in range(rounds) if answer(tracker, gain)])


def signs_of(seed, count):
    random = np.random.default_rng(seed)
    return [random.choice([-1.0, 1.0], 2) for _ in range(count)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"a": 3e-6},
        {"b_deg": 6},
        {"omega": 0.3},
        {"zeta": 5},
        {"xi": 0.9},
        {"min_step": 3e-6},
        {"subarrays": [(2, 2, 6), (4, 4, 6)]},
        {"subarrays": [(2, 2, 6), (4, 4, 6)], "subarray_exponent": 0},
        {"subarrays": [(3, 5, 3)], "subarray_exponent": 2},
    ],
    ids=str,
)
def test_every_step_follows_the_papers_equations(form, options):
    options = {"subarrays": [], **options}
    np.testing.assert_allclose(path_of(form, **options), worked(form, signs_of(3, 20), **options), atol=1e-9)


def test_two_point_signs_are_fair_and_independent():
    tracker = spsa.make_tracker("two-point", ARRAY, subarrays=[], a=1e-300, omega=0)
    tracker.point(0.5, 0)
    turns = np.array(
        [np.angle([w[1, 0] / w[0, 0], w[0, 1] / w[0, 0]]) for _ in range(800) for w in [answer(tracker)[0].weights]]
    )
    _, counts = np.unique(turns > [np.pi * 0.5, 0], axis=0, return_counts=True)
    assert len(counts) == 4
    assert abs(counts - 200).max() < 4 * math.sqrt(800 * 3 / 16)


@pytest.mark.parametrize(("form", "readings"), [("two-point", 2), ("one-point", 1)])
def test_sub_arrays_double_from_the_centre_and_lock_comes_with_the_full_array(form, readings):
    tracker = spsa.make_tracker(form, ARRAY, dwell=77)
    for side in 6 * [2] + 6 * [4] + 3 * [8]:
        assert tracker.state == ("locked" if side == 8 else "acquiring")
        probes = answer(tracker)
        assert len(probes) == readings
        for probe in probes:
            np.testing.assert_allclose(abs(probe.weights), np.pad(np.ones((side, side)), (8 - side) // 2))
            assert probe.samples == 77
        np.testing.assert_allclose(tracker.weights, ARRAY.steering(*cosines(*tracker.angles)))


def test_default_sub_arrays_fit_an_oblong_array():
    tracker = spsa.make_tracker("one-point", spsa.PlanarArray(3, 12))
    sizes = []
    for _ in range(19):
        (probe,) = tracker.ask()
        sizes.append(np.count_nonzero(probe.weights))
        tracker.tell(probe, 1.0, 0.0)
    assert sizes == 6 * [2 * 2] + 6 * [3 * 4] + 6 * [3 * 8] + [3 * 12]


@pytest.mark.parametrize(("form", "rounds"), [("two-point", 1), ("one-point", 4)])
def test_epsilon_holds_the_weights_once_mean_readings_on_the_full_array_settle(form, rounds):
    tracker = spsa.make_tracker(form, ARRAY, subarrays=[(2, 2, 8)], epsilon=5)
    for level in [10] * 8 + [level for level in (100, 200, 206, 210) for _ in range(rounds)]:
        probes = tracker.ask()
        assert not np.allclose(probes[0].weights, tracker.weights), "it stopped too soon"
        for probe in probes:
            tracker.tell(probe, level, 0.0)
    held = tracker.weights
    for _ in range(5):
        (probe,) = answer(tracker)
        np.testing.assert_array_equal(probe.weights, held)


@pytest.mark.parametrize("form", FORMS)
def test_it_never_stops_by_default(form):
    tracker = spsa.make_tracker(form, ARRAY)
    for _ in range(60):
        for probe in tracker.ask():
            tracker.tell(probe, 1.0, 0.0)
    assert tracker.iteration == 60


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("gain", [1e-6, 250.0])
def test_a_reference_power_given_or_measured_undoes_the_receivers_gain(form, gain):
    expected = path_of(form)
    assert not np.allclose(path_of(form, gain=gain), expected, atol=1e-3)
    np.testing.assert_allclose(path_of(form, gain=gain, reference_power=gain), expected, atol=1e-9)
    np.testing.assert_allclose(path_of(form, 21, gain, reference_power="measure")[1:], expected, atol=1e-9)


def test_readings_are_matched_by_probe_whatever_their_order_or_repetition():
    tracker = spsa.make_tracker("two-point", ARRAY, seed=3)
    for _ in range(20):
        plus, minus = tracker.ask()
        assert tracker.ask() == []
        tracker.tell(minus, measure(minus), 0.0)
        tracker.tell(minus, 1e9, 0.0)
        tracker.tell(spsa.Probe(plus.weights, 1), 1e9, 0.0)
        tracker.tell(plus, measure(plus), 0.0)
    np.testing.assert_array_equal(tracker.angles, path_of("two-point")[-1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("void", [math.nan, math.inf, 0.0])
def test_an_iteration_with_a_lost_reading_is_made_again(form, void):
    tracker = spsa.make_tracker(form, ARRAY, subarrays=[])
    for _ in range(3):
        answer(tracker)
    before = tracker.direction
    for probe in tracker.ask():
        tracker.tell(probe, void, 0.0)
    assert (tracker.iteration, tracker.direction) == (3, before)
    for _ in range(47):
        answer(tracker)
    assert ARRAY.nrsp(tracker.weights, *cosines(*TRUTH)) > 0.98


@pytest.mark.parametrize("form", FORMS)
def test_the_search_starts_where_it_is_pointed(form):
    tracker = spsa.make_tracker(form, ARRAY)
    tracker.point(*cosines(0.7, -2.0))
    np.testing.assert_allclose(tracker.angles, (0.7, -2.0))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"a": 0}, "a must"),
        ({"b_deg": 0}, "b_deg"),
        ({"omega": -1}, "omega"),
        ({"zeta": math.nan}, "zeta"),
        ({"xi": "x"}, "xi"),
        ({"epsilon": -1}, "epsilon"),
        ({"min_step": -1}, "min_step"),
        ({"reference_power": "guess"}, "reference_power"),
        ({"subarrays": [(9, 2, 1)]}, "rows"),
        ({"subarrays": [(2, 2, 0)]}, "iterations"),
        ({"subarrays": [(2, 2)]}, "subarrays"),
        ({"subarrays": 2}, "subarrays"),
    ],
    ids=str,
)
def test_a_bad_option_is_refused_by_name(options, named):
    with pytest.raises(spsa.InputError, match=named):
        spsa.make_tracker("two-point", ARRAY, **options)


@pytest.mark.parametrize("form", [spsa.TwoPoint, spsa.OnePoint])
def test_a_variant_moves_by_its_own_perturbation_gradient_and_step(form):
    class Variant(form):
        def perturbation(self, k):
            return [(0.01 * k, 0), (0, 0), (0, 0.02)]

        def gradient(self, k, offsets, powers):
            return offsets[0, 0] * powers[0], powers[2]

        def step(self, k):
            return np.array([1, 0.1]) / k

    array = spsa.PlanarArray(4, 4)
    tracker = Variant(array, subarrays=[], reference_power=2)
    for k in (1, 2):
        probes = tracker.ask()
        alpha, beta = np.add(tracker.angles, (0.01 * k, 0))
        assert probes[0].weights == pytest.approx(
            array.steering(*np.sin(alpha) * np.array([np.cos(beta), np.sin(beta)]))
        )
        for probe, power in zip(probes, (6, 1, 4), strict=True):
            tracker.tell(probe, power, 0)
    assert tracker.angles == pytest.approx([0.03 + 0.06 / 2, 0.2 + 0.2 / 2])


@pytest.mark.parametrize("form", [spsa.TwoPoint, spsa.OnePoint])
def test_the_papers_gradient_follows_a_variants_perturbation_even_along_one_angle(form):
    class AlongAlpha(form):
        def perturbation(self, k):
            return super().perturbation(k) * (0.5, 0)

    scenario = spsa.Scenario(snr_db=20, satellite=spsa.Look(0, 84), motion="still")
    spsa.simulate(scenario, tracker := AlongAlpha(scenario.array, subarrays=[]), 0.1)
    assert np.degrees(tracker.angles) == pytest.approx([6, 0], abs=0.3)


@pytest.mark.parametrize("offsets", [[0.1, 0.1], [], [(np.nan, 0)]])
def test_a_perturbation_that_cannot_be_read_is_named(offsets):
    variant = type("Mine", (spsa.OnePoint,), {"perturbation": lambda self, k: offsets})
    with pytest.raises(spsa.RunError, match=r"Mine\.perturbation"):
        variant(spsa.PlanarArray()).ask()
