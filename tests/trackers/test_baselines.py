import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.trackers.registry import ALGORITHMS
from tracker_bench import Bench, anywhere, loss_db, tracker_for

BASELINES = ["conical-scan", "step-track", "sweep", "hierarchical", "random-probes"]
_TURNS = np.arange(32) + 0.5
# A sunflower on a cap of a sphere, stretched and then turned so that its axes are not x and y.
_PLAN = (np.sqrt(_TURNS) * (0.4 * np.cos(2.4 * _TURNS) + 0.25j * np.sin(2.4 * _TURNS))) * np.exp(0.6j)
DOME = spsa.Array(np.column_stack([_PLAN.real, _PLAN.imag, -_TURNS / 30]))


def test_the_sweeps_grid_leaves_no_direction_more_than_about_1_db_down():
    tracker, beams = tracker_for(8, 6, name="sweep"), []
    while tracker.state != "locked":
        for probe in tracker.ask():
            tracker.tell(probe, 1 if beams else 10, 0)
            beams.append(probe.weights)
    u, v = np.transpose([anywhere(seed, 90) for seed in range(500)])
    assert 0.8 < -10 * math.log10(np.max([tracker.array.nrsp(beam, u, v) for beam in beams], axis=0).min()) < 1.05


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize(("rows", "cols", "gain"), [(8, 8, 1e-9), (1, 16, 1e9)])
def test_each_acquires_and_finds_the_satellite_again_when_it_has_moved(name, rows, cols, gain):
    bench = Bench(tracker_for(rows, cols, name=name), 0, (0.5, -0.4), gain=gain)
    for bench.where in [(0.5, -0.4), (-0.3, 0.7)]:
        assert bench.run(600)[1][-1] == "locked"
        assert bench.on_target


@pytest.mark.parametrize("name", BASELINES)
def test_none_locks_on_an_empty_sky_even_when_pointed(name):
    tracker = tracker_for(8, name=name)
    tracker.point(0.1, 0.2)
    assert set(Bench(tracker, level=0).run(1500)[1]) == {"acquiring"}


@pytest.mark.parametrize("name", ["conical-scan", "step-track"])
def test_the_loops_follow_a_turn_through_lost_readings(name):
    bench = Bench(tracker_for(name=name))
    bench.tracker.point(*bench.truth)
    bench.run(5)

    def tell(probe, power, time_s):
        bench.tracker.tell(probe, power if bench.random.random() > 0.03 else math.nan, time_s)

    nrsps, states = bench.run(1000, tell)
    assert set(states) == {"locked"}
    assert loss_db(nrsps) < 0.25


def test_conical_scan_lags_a_steady_motion_as_a_first_order_loop_does():
    rate, gain, turn_s = 0.2, 0.2, 0.004
    bench = Bench(tracker_for(name="conical-scan", gain=gain), 100, lambda time_s: (rate * time_s, 0))
    bench.tracker.point(0, 0)
    bench.run(5 + 400)
    # Each turn's correction, gain × the mean error during it, equals the motion; it is read just after one.
    assert bench.truth[0] - bench.tracker.direction[0] == pytest.approx(rate * turn_s * (1 / gain - 0.4), rel=0.1)


@pytest.mark.parametrize("array", [spsa.PlanarArray(16, 16), DOME], ids=str)
def test_with_a_rate_gain_it_lags_an_acceleration_as_an_alpha_beta_filter_does(array):
    acceleration, turn_s, alpha, beta = 1.0, 0.004, 0.3, 0.02
    tracker = spsa.make_tracker("conical-scan", array, gain=alpha, rate_gain=beta, squint=0.03)
    bench = Bench(tracker, 100, lambda time_s: (0.3, acceleration * time_s**2 / 2))
    tracker.point(0.3, 0)
    bench.run(5 + 800)
    # The rate must grow by β e = a T² each turn. The direction is for the next turn, whose probes the bench
    # plays as if at their starts: on average 1.5 dwells on.
    lag = np.subtract(bench.where((bench.samples + 1500) / 1e6), tracker.direction)
    assert lag == pytest.approx([0, acceleration * turn_s**2 / beta], abs=1e-4)


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize("array", [spsa.Array.circle(5, 0.38), DOME], ids=str)
def test_each_takes_an_array_of_any_shape(name, array):
    bench = Bench(spsa.make_tracker(name, array, max_angle_deg=60), 0, (-0.55, 0.45))
    assert bench.run(1000 if name == "sweep" else 400)[1][-1] == "locked"
    assert array.nrsp(bench.tracker.weights, *bench.truth) > 0.75


@pytest.mark.parametrize(("name", "dwells"), [("hierarchical", 24), ("random-probes", 48)])
def test_the_quick_searches_need_tens_of_readings_where_a_grid_has_hundreds(name, dwells):
    benches = [
        Bench(tracker_for(name=name, seed=seed, max_angle_deg=60), -14, anywhere(seed), seed) for seed in range(12)
    ]
    assert sum(bench.run(dwells)[1][-1] == "locked" and bench.on_target for bench in benches) >= 9


@pytest.mark.parametrize("name", BASELINES)
def test_each_searches_only_the_expected_cone_and_leaves_a_satellite_outside_it(name):
    bench = Bench(tracker_for(name=name), -14, (0.5, -0.4))

    def tell(probe, power, time_s):
        bench.tracker.tell(probe, power, time_s)
        bench.tracker.expect(0.47, -0.42, 5)

    bench.tracker.expect(0.47, -0.42, 5)
    assert bench.run(45, tell)[1][-1] == "locked" and bench.on_target
    bench.tracker.expect(-0.3, 0.2, 5)
    assert set(bench.run(200)[1]) == {"acquiring"}


def test_fixed_points_where_the_satellite_is_expected():
    tracker = spsa.make_tracker("fixed", DOME)
    tracker.expect(0.2, -0.3, 5)
    assert DOME.nrsp(tracker.ask()[0].weights, 0.2, -0.3) == pytest.approx(1)


@pytest.mark.parametrize("name", ["two-point", "one-point"])
def test_the_papers_forms_refuse_all_but_a_grid(name):
    with pytest.raises(spsa.InputError, match="need a grid of rows and columns, not a 32-element array"):
        spsa.make_tracker(name, DOME)


def test_only_the_papers_forms_and_fixed_have_no_lock_test():
    without = {name for name in ALGORITHMS if not tracker_for(4, name=name).has_lock_test}
    assert without == {"two-point", "one-point", "fixed"}


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("conical-scan", {"squint": 0}),
        ("conical-scan", {"points": 2}),
        ("conical-scan", {"rate_gain": 1.5, "gain": 1.5}),
        ("hierarchical", {"stretch": 0}),
        ("step-track", {"step": 3}),
        ("sweep", {"drop_db": 0}),
    ],
)
def test_a_bad_option_is_named(name, option):
    with pytest.raises(spsa.InputError, match=next(iter(option))):
        tracker_for(name=name, **option)


def test_small_gains_still_catch_a_motion_that_is_fast_from_the_start():
    bench = Bench(tracker_for(name="conical-scan", gain=0.1, rate_gain=0.005), -14, lambda time_s: (4 * time_s, 0))
    bench.tracker.point(0.02, 0)
    assert bench.run(150)[1][-1] == "locked" and bench.on_target
