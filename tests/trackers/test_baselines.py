import math

import numpy as np
import pytest
from gnuradio import spsa
from tracker_bench import Bench, anywhere, loss_db, tracker_for

BASELINES = ["conical-scan", "step-track", "sweep"]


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


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("conical-scan", {"squint": 0}),
        ("conical-scan", {"points": 2}),
        ("step-track", {"step": 3}),
        ("sweep", {"drop_db": 0}),
    ],
)
def test_a_bad_option_is_named(name, option):
    with pytest.raises(spsa.InputError, match=next(iter(option))):
        tracker_for(name=name, **option)
