import numpy as np
import pytest
from gnuradio import spsa
from tracker_bench import Bench, anywhere, first_lock_s, hexagon, loss_between, simulated, tilted_dome, tracker_for

from support import shared


@pytest.mark.parametrize(
    ("side", "snr_db", "dwell", "budget"),
    [(8, 20, 1, 12), (16, 20, 1, 16), (8, -8, 1000, 24), (16, -14, 1000, 48), (32, -22, 10000, 48)],
)
def test_it_is_within_1_db_at_the_budget_at_any_gain(side, snr_db, dwell, budget):
    for seed, gain in enumerate(np.geomspace(1e-9, 1e9, 10)):
        bench = Bench(tracker_for(side, dwell=dwell, seed=seed), snr_db, anywhere(seed), seed, gain)
        bench.run(budget)
        assert bench.on_target, seed


@pytest.mark.parametrize(
    ("rows", "cols", "spacing", "snr_db"),
    [(1, 2, 0.5, 3), (1, 16, 0.5, -5), (32, 1, 0.5, -10), (5, 12, 0.7, -8), (8, 8, 0.2, -8), (128, 128, 0.5, -15)],
)
def test_any_shape_locks_as_far_as_the_horizon_and_knows_the_snr(rows, cols, spacing, snr_db):
    for seed, where in enumerate([anywhere(1, 90), (0.1, -0.99), (-0.7, 0.7)]):
        bench = Bench(tracker_for(rows, cols, spacing, seed=seed), snr_db, where, seed)
        assert bench.run(120)[1][-1] == "locked"
        assert bench.on_target
        assert bench.tracker.snr_db == pytest.approx(snr_db, abs=1.5)


@pytest.mark.parametrize(("side", "snr_db", "dwell", "dwells"), [(16, -27, 1000, 1200), (8, -10, 1, 20000)])
def test_a_weaker_signal_takes_longer_and_is_still_found(side, snr_db, dwell, dwells):
    bench = Bench(tracker_for(side, dwell=dwell), snr_db, anywhere(3))
    assert bench.run(dwells)[1][-1] == "locked"
    assert bench.on_target


def test_it_acquires_with_every_element_on():
    for seed in range(5):
        bench = Bench(tracker_for(seed=seed, switchable=bool(seed % 2)), where=anywhere(seed), seed=seed)

        def tell(probe, power, time_s, bench=bench):
            assert np.abs(probe.weights) == pytest.approx(1, abs=1e-5)
            bench.tracker.tell(probe, power, time_s)

        assert bench.run(80, tell)[1][-1] == "locked"
        assert bench.on_target


def test_it_acquires_when_most_noise_comes_after_the_combiner():
    bench = Bench(tracker_for(), where=anywhere(4))

    def tell(probe, power, time_s):
        bench.tracker.tell(probe, power + 1e4 * bench.random.gamma(probe.samples, 1 / probe.samples), time_s)

    assert bench.run(1000, tell)[1][-1] == "locked"
    assert bench.on_target


def test_switchable_must_be_true_or_false():
    with pytest.raises(spsa.InputError, match="switchable"):
        tracker_for(switchable="no")


def test_a_starting_direction_is_tried_first_and_saves_the_search():
    tracker = tracker_for()
    tracker.point(0.5, -0.6)
    bench = Bench(tracker, -26, (0.51, -0.6))
    nrsps, states = bench.run(50)
    assert nrsps[0] > 0.9
    assert states[-1] == "locked"


@pytest.mark.parametrize("off", [(0.179, 0), (0.179, 0.179), (0, -0.308), (-0.9, 0.5)])
def test_a_start_on_a_side_lobe_or_on_nothing_never_ends_in_a_lock_there(off):
    tracker = tracker_for()
    tracker.point(0.3 + off[0], -0.2 + off[1])
    nrsps, states = Bench(tracker, 10, (0.3, -0.2)).run(60)
    assert states[-1] == "locked"
    assert min(nrsp for nrsp, state in zip(nrsps, states, strict=True) if state == "locked") > 0.5


@pytest.mark.parametrize(("side", "dwell"), [(16, 1000), (8, 1), (2, 1), (1, 1000)])
def test_an_empty_sky_is_never_locked(side, dwell):
    assert set(Bench(tracker_for(side, dwell=dwell), level=0).run(6000)[1]) == {"acquiring"}


def test_noise_that_scatters_more_than_white_noise_is_no_satellite():
    bench = Bench(tracker_for(), level=0)

    def tell(probe, power, time_s):
        bench.tracker.tell(probe, power * bench.random.gamma(30, 1 / 30), time_s)

    assert set(bench.run(4000, tell)[1]) == {"acquiring"}


def test_a_signal_whose_every_sample_fluctuates_gets_longer_dwells():
    bench = Bench(tracker_for(8, dwell=1), 20, anywhere(2))
    for _ in range(150):
        for probe in bench.tracker.ask():
            bench.level = bench.random.gamma(probe.samples, 1 / probe.samples)  # as Gaussian samples give
            bench.tracker.tell(probe, *bench.measure(probe)[:2])
    assert bench.tracker.state == "locked"
    assert bench.on_target


def test_the_same_seed_gives_the_same_probes_and_another_does_not():
    first, again, other = (Bench(tracker_for(8, seed=seed), -8).run(60)[0] for seed in (1, 1, 2))
    assert first == again != other


SHAPES = {
    "circle": lambda: (spsa.Array.circle(5, 0.38), 0),
    "hexagon": lambda: (hexagon(), -11),
    "spiral": lambda: (spsa.read_array(shared("array/elements.csv"), 1575.42e6), -3),
    "dome": lambda: (tilted_dome(), -11),
    "slanted strip": lambda: (spsa.Array([(0.35 * (i - j), 0.35 * (i + j)) for i in range(16) for j in range(2)]), -5),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_array_of_any_shape_acquires_in_48_dwells_and_follows_a_car(shape):
    array, snr_db = SHAPES[shape]()
    for seed in range(5):
        bench = Bench(spsa.make_tracker("adaptive", array, seed=seed), snr_db, anywhere(seed), seed)
        bench.run(48)
        assert bench.on_target, seed
    assert loss_between(simulated(1.5, array=array, snr_db=snr_db, motion="car"), 0.5) < 0.05


def test_a_satellite_that_rises_on_a_sparse_array_after_the_first_try_is_found():
    array = spsa.Array(np.random.default_rng(1).uniform(-6, 6, (20, 2)))
    bench = Bench(spsa.make_tracker("adaptive", array), 10, (0.3, -0.5), level=0)
    bench.run(100)
    bench.level = 1
    assert bench.run(400)[1][-1] == "locked"
    assert bench.on_target


@pytest.mark.parametrize("seed", range(3))
def test_a_slow_loop_costs_a_few_round_trips(seed):
    assert first_lock_s(simulated(0.16, latency_s=0.02, seed=seed)) < 0.16


def test_a_satellite_that_crosses_a_beam_in_a_dozen_dwells_is_first_locked_on_its_peak():
    for seed in range(6):
        rows = simulated(0.4, 32, -20, "turn:400", satellite=spsa.Look(180, 45), seed=seed)
        assert next(row for row in rows if row.state == "locked").nrsp > 0.3


@pytest.mark.parametrize(
    ("snr_db", "dwell", "given"), [(0, 1000, True), (20, 1000, True), (20, 1, False), (70, 1000, False)]
)
def test_the_snr_is_given_only_where_a_null_can_show_the_floor(snr_db, dwell, given):
    bench = Bench(tracker_for(8, dwell=dwell), snr_db, anywhere(1))
    assert bench.run(50)[1][-1] == "locked"
    assert bench.tracker.snr_db == (pytest.approx(snr_db, abs=1) if given else pytest.approx(np.nan, nan_ok=True))
