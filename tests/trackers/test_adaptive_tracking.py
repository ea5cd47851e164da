import gc
import math
import weakref

import numpy as np
import pytest
from gnuradio import spsa
from tracker_bench import Bench, between, loss_between, loss_db, simulated, states_between, tracker_for

from support import shared


@pytest.fixture
def locked():
    bench = Bench(tracker_for())
    assert bench.run(200)[1][-1] == "locked"
    return bench


@pytest.mark.parametrize(
    ("motion", "start_s", "elevation_deg", "side", "snr_db", "tuned_db"),
    [
        ("turn:100", 0, 45, 16, -14, 0.030),
        ("turn:400", 0, 45, 32, -20, 0.110),
        ("car.csv", 0, 50, 16, -14, 0.014),
        ("ship.csv", 0, 50, 8, -8, 0.006),
        ("aircraft.csv", 0, 75, 8, -8, 0.019),
        ("quadcopter.csv", 81, 75, 32, -20, 0.046),
    ],
)
def test_it_loses_little_more_than_a_loop_tuned_for_the_case(motion, start_s, elevation_deg, side, snr_db, tuned_db):
    if motion.endswith(".csv"):
        motion = spsa.read_motion(shared(f"motion/{motion}"))
    rows = simulated(10, side, snr_db, motion, start_s=start_s, satellite=spsa.Look(180, elevation_deg))
    assert loss_between(rows, 1) <= 1.25 * tuned_db + 0.003


@pytest.mark.parametrize(
    ("conditions", "most_db"),
    [
        ({"link": spsa.Link(rain_db=6, rain_period_s=3)}, 0.05),
        ({"elements": spsa.Elements(phase_bits=4, phase_error_deg=10)}, 0.3),
        ({"motion": "aircraft", "satellite": spsa.Look(180, 75), "latency_s": 0.02}, 0.15),
        ({"signal": "ofdm"}, 0.05),
        ({"satellite": spsa.Look(180, 2)}, 0.05),
    ],
    ids=["fade", "rough shifters", "latency", "ofdm", "horizon"],
)
def test_it_stays_locked_in_real_conditions(conditions, most_db):
    rows = simulated(4, **conditions)
    assert states_between(rows, 1) == {"locked"}
    assert loss_between(rows, 1) <= most_db


def test_probing_keeps_the_payloads_phase(locked):
    responses = []
    for batch in range(100):
        locked.level = 1 if batch < 20 else 5  # which calls for a check of the floor, the widest probing of all
        for probe in locked.tracker.ask():
            power, time_s, response = locked.measure(probe)
            locked.tracker.tell(probe, power, time_s)
            responses.append(response)
    assert min(np.abs(responses)) < 0.75 * 256
    assert np.degrees(np.abs(np.angle(np.divide(responses[1:], responses[:-1])))).max() < 2


@pytest.mark.parametrize("seed", range(4))
def test_a_blockage_is_noticed_coasted_through_and_soon_over(seed):
    start = 0.5 + 0.0013 * seed
    rows = simulated(start + 1.1, link=spsa.Link(blockages=((start, start + 1),)), seed=seed)
    assert states_between(rows, start + 0.012, start + 1) == {"coasting"}
    halfway = between(rows, start + 0.3)[0]  # by when the satellite has moved 0.1
    assert math.hypot(halfway.u - halfway.true_u, halfway.v - halfway.true_v) < 0.04
    assert loss_between(rows, start + 1.06) < 1
    assert rows[-1].state == "locked"


def test_a_short_gap_in_the_signal_leaves_the_beam_on_the_satellite(locked):
    locked.level = 0.01
    gap, states = locked.run(20)
    locked.level = 1
    after, states_after = locked.run(50)
    assert (states[-1], states_after[5]) == ("coasting", "locked")
    assert min(gap + after) > 0.8


def test_a_side_lobe_that_reads_the_old_level_is_not_taken_for_the_satellite():
    bench = Bench(tracker_for(), where=(0.3, 0.2))
    bench.run(1500)
    bench.level = 0
    bench.run(1000)
    u, v = bench.tracker.direction
    bench.level, bench.where = 21, (u + 0.179, v)  # the first side lobe is 13.2 dB down
    assert bench.run(150)[1][-1] == "locked"
    assert bench.on_target


@pytest.mark.parametrize("step_db", [-60, -10, -6, 6, 60])
def test_a_step_in_receiver_gain_is_recovered_from(locked, step_db):
    locked.gain = 10 ** (step_db / 10)
    locked.run(500)
    nrsps, states = locked.run(200)
    assert set(states) == {"locked"}
    assert loss_db(nrsps) < 0.1
    assert locked.tracker.snr_db == pytest.approx(-14, abs=1)


def test_noise_that_rises_to_the_level_of_a_vanished_signal_does_not_keep_the_lock(locked):
    locked.run(800)
    locked.level, locked.gain = 0, 11
    locked.run(900)
    assert "locked" not in locked.run(500)[1]


@pytest.mark.parametrize("fault", ["nan", "zero", "negative", "infinite", "missing", "twice", "wild", "misdated"])
def test_a_faulty_reading_costs_that_reading_and_not_the_lock(locked, fault):
    def tell(probe, power, time_s):
        faulty = {
            "nan": [(math.nan, time_s)],
            "zero": [(0, time_s)],
            "negative": [(-power, time_s)],
            "infinite": [(math.inf, time_s)],
            "missing": [],
            "twice": [(power, time_s), (100 * power, time_s)],
            "wild": [(power * locked.random.choice([1e-6, 1e6]), time_s)],
            "misdated": [(power, locked.random.choice([math.nan, 0, time_s - 0.01, 1e18]))],
        }[fault]
        for told in faulty if locked.random.random() < (0.02 if fault == "wild" else 0.15) else [(power, time_s)]:
            locked.tracker.tell(probe, *told)

    nrsps, states = locked.run(600, tell)
    assert set(states) == {"locked"}
    assert loss_db(nrsps) < 0.1


def test_with_no_readings_at_all_it_does_not_claim_a_lock(locked):
    assert locked.run(100, lambda probe, _, time_s: locked.tracker.tell(probe, math.nan, time_s))[1][-1] == "coasting"
    assert locked.run(60)[1][-1] == "locked"


def test_probes_may_be_asked_far_ahead_and_told_in_any_order_on_any_clock():
    bench, nrsps = Bench(tracker_for()), []
    for _ in range(60):
        probes = [probe for _ in range(5) for probe in bench.tracker.ask()]
        measured = [bench.measure(probe) for probe in probes]
        for index in bench.random.permutation(len(probes)):
            power, time_s, response = measured[index]
            bench.tracker.tell(probes[index], power, 1.7e9 + time_s)
            nrsps.append(abs(response / 256) ** 2)
    assert loss_db(nrsps[-500:]) < 0.1


def test_it_learns_how_late_its_probes_play():
    bench, nrsps = Bench(tracker_for(), where=lambda time_s: (time_s / 2 - 0.8, 0.2)), []
    for _ in range(60):
        probes = bench.tracker.ask()
        bench.samples += 50_000  # in which the satellite moves a fifth of a beam width, worth 0.6 dB
        for probe in probes:
            power, time_s, response = bench.measure(probe)
            bench.tracker.tell(probe, power, time_s)
            nrsps.append(abs(response / 256) ** 2)
    assert loss_db(nrsps[-80:]) < 0.15


def test_the_dwell_can_change_while_it_runs(locked):
    locked.tracker.dwell = 250
    locked.run(100)
    nrsps, states = locked.run(400)
    assert states == ["locked"] * 400
    assert loss_db(nrsps) < 0.1


def test_it_keeps_no_probe_that_is_never_answered(locked):
    weights = [weakref.ref(probe.weights) for _ in range(100) for probe in locked.tracker.ask()]
    gc.collect()
    assert not any(reference() is not None for reference in weights)


@pytest.mark.parametrize("motion", ["still", "aircraft"])
def test_its_estimate_of_its_error_is_honest(motion):
    rows = between(simulated(2, motion=motion, satellite=spsa.Look(180, 60)), 0.3)
    claimed, true = np.sqrt(np.mean([(row.error_deg**2, row.true_error_deg**2) for row in rows], 0))
    assert 0.5 < claimed / true < 2
