"""It must not transmit off the satellite or break a healthy link, and the error that it states must be true."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from tracker_bench import Bench, anywhere, between, first_lock_s, simulated, tracker_for

from support import shared


def rms(rows, name):
    return math.sqrt(np.mean([getattr(row, name) ** 2 for row in rows]))


@pytest.mark.parametrize(("side", "snr_db"), [(8, -8), (16, -20), (16, 5)])
def test_no_probe_is_over_1_db_down_on_a_parked_terminal(side, snr_db):
    rows = simulated(35, side, snr_db, "still", sample_rate=1e5, satellite=spsa.Look(200, 55))
    assert min(row.nrsp for row in between(rows, first_lock_s(rows) + 0.2)) > 10**-0.1


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize(("log", "elevation_deg"), [("car", 50), ("ship", 50), ("aircraft", 75)])
def test_the_stated_error_is_the_true_one(log, elevation_deg, rough):
    motion, rows = spsa.read_motion(shared(f"motion/{log}.csv")), []
    scenario = spsa.Scenario(
        spsa.PlanarArray(16, 16), snr_db=-14, motion=motion, satellite=spsa.Look(180, elevation_deg)
    )
    spsa.simulate(scenario.roughened() if rough else scenario, tracker_for(), 6, on_reading=rows.append)
    locked = [row for row in between(rows, 1) if row.state == "locked"]
    assert 0.7 < rms(locked, "true_error_deg") / rms(locked, "error_deg") < 1.3
    assert np.mean([row.transmit for row in between(rows, 1)]) > 0.97


@pytest.mark.parametrize(("side", "seed"), [(4, 0), (8, 1), (8, 2), (16, 3)])
def test_an_uncalibrated_array_never_transmits_and_says_why(side, seed, caplog):
    rows = simulated(1.5, side, 10, "turn:20", elements=spsa.Elements(phase_error_deg=360), seed=seed)
    assert not any(row.transmit for row in rows)
    assert {"phase-errors", "unsteady"} & {row.reason for row in rows}
    assert len(caplog.messages) == ("phase-errors" in {row.reason for row in rows})


@pytest.mark.parametrize("signal", ["tone", "qpsk"])
def test_an_equal_neighbour_inside_the_beam_is_named(signal):
    link = spsa.Link(neighbours=[spsa.Neighbour(spsa.Look(180, 82.2))])
    rows = simulated(1, 32, -20, "still", signal, satellite=spsa.Look(180, 80), link=link)
    assert not any(row.transmit for row in rows) and rows[-1].reason == "second-source"
    assert rows[-1].true_error_deg < 2 * rows[-1].error_deg


def test_a_source_that_comes_on_inside_the_beam_is_soon_named():
    class Joined(Bench):
        def measure(self, probe):
            power, time_s, response = super().measure(probe)
            other = abs(np.vdot(probe.weights, self.tracker.array.steering(0.3, 0.24))) ** 2
            return power + other * (time_s > 1), time_s, response

    bench = Joined(tracker_for(32), -20, (0.3, 0.2))
    bench.run(1000)
    assert bench.tracker.reason == ""
    bench.run(250)  # it takes 80 to 160 ms, by the seed
    assert bench.tracker.reason == "second-source"


@pytest.mark.parametrize("seed", range(8))
def test_three_bit_shifters_do_not_make_it_overconfident_near_the_zenith(seed):
    coarse = {"elements": spsa.Elements(phase_bits=3), "options": {"phase_bits": 3}}
    rows = between(simulated(1, 8, 0, "still", "qpsk", satellite=spsa.Look(167, 88), seed=seed, **coarse), 0.3)
    assert rms(rows, "true_error_deg") < min(2 * rms(rows, "error_deg"), 0.5)


@pytest.mark.parametrize("dwell", [1000, 10_000])
def test_a_thin_obstacle_mutes_it_within_100_ms_for_as_long_as_it_lasts(dwell):
    link = spsa.Link(blockages=[(1.5, 3)], blockage_db=10)
    rows = simulated(3.6, motion="still", link=link, options={"dwell": dwell})
    assert all(row.transmit for row in between(rows, 1, 1.5)) and rows[-1].transmit
    assert not any(row.transmit for row in between(rows, 1.6, 3))


def test_a_warm_obstacle_that_it_locks_through_leaves_no_false_level_behind():
    link = spsa.Link(blockages=[(0.3, 1)], blockage_db=15, blockage_noise_db=3.6)
    rows = simulated(1.3, 8, 6, "still", link=link)
    assert between(rows, 0.95)[0].state == "locked" and not any(row.transmit for row in between(rows, 0.35, 1))
    assert rows[-1].transmit and rows[-1].snr_db == pytest.approx(6, abs=0.5)


def test_a_weaker_satellite_that_is_found_during_a_blockage_is_not_trusted():
    bench = Bench(tracker_for(), -8, (0.3, 0.2))
    bench.run(300)
    bench.where, bench.level = (-0.4, 0.1), 0.4
    assert bench.run(600)[1][-1] == "locked" and bench.tracker.reason == "weaker-signal"
    bench.tracker.confirm()
    bench.run(8)
    assert bench.tracker.reason == ""


def test_idle_frames_do_not_hide_the_stronger_satellite():
    link = spsa.Link(traffic="frames:750,0.5", neighbours=[spsa.Neighbour(spsa.Look(129, 53), -6)])
    for seed in range(18, 26):
        rows = simulated(1.2, 16, -2, "car", "qpsk", satellite=spsa.Look(148, 83), link=link, seed=seed)
        assert {row.locked_on for row in rows if row.state == "locked"} == {"wanted"}, seed


def test_frames_that_are_shorter_than_the_dwell_are_tracked_as_scatter():
    for seed in range(4):
        rows = simulated(
            2, 12, 4, "turn:20", link=spsa.Link(traffic="frames:750,0.25"), options={"dwell": 5000}, seed=seed
        )
        assert {row.state for row in between(rows, 1.5)} == {"locked"}, seed


@pytest.mark.parametrize("traffic", ["periodic:0.18,0.06", "frames:750,0.25"])
def test_a_keyed_or_framed_beacon_is_followed(traffic):
    listen, rows = spsa.Listen("beacon", search_hz=5e3), []
    scenario = spsa.Scenario(spsa.PlanarArray(8, 8), 4e4, 0, motion="ship", link=spsa.Link(traffic=traffic))
    tracker = tracker_for(8, sample_rate=4e4, dwell=listen.dwell(4e4))
    spsa.simulate(scenario, tracker, 3, on_reading=rows.append, listen=listen)
    assert {row.locked_on for row in between(rows, 1.5)} == {"wanted"}
    assert np.mean([row.nrsp for row in between(rows, 1.5)]) > 0.9


def test_stored_beams_end_on_the_best_one_among_reflections():
    array = spsa.PlanarArray(6, 6)
    codebook, best = spsa.Codebook.design(array, 64), 0
    for seed in range(8):
        random = np.random.default_rng(seed)
        paths = 10 ** random.uniform(-0.3, 0, 6) * np.exp(2j * np.pi * random.random(6))
        wave = sum(path * array.steering(*anywhere(6 * seed + index, 50)) for index, path in enumerate(paths))
        powers = {index: abs(np.vdot(codebook.weights(index), wave)) ** 2 for index in codebook.indices}
        tracker, time_s = tracker_for(6, codebook=codebook, seed=seed), 0.0
        while time_s < 0.8:
            for probe in tracker.ask():
                time_s += probe.samples / 1e6
                tracker.tell(probe, (powers[probe.beam] + 30) * random.normal(1, 0.01), time_s)
        assert tracker.state == "locked" and powers[tracker.best_beam] > max(powers.values()) / 2, seed
        best += powers[tracker.best_beam] > 0.95 * max(powers.values())
    assert best >= 7
