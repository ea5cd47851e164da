"""Links that hardware and traffic make. The tracker is told nothing of them, but for the shifters' bits."""

import numpy as np
import pytest
from gnuradio import spsa
from tracker_bench import (
    Bench,
    anywhere,
    between,
    first_lock_s,
    loss_between,
    simulated,
    states_between,
    tracker_for,
)


def still(duration_s, seed, **more):
    return simulated(duration_s, motion="still", satellite=spsa.Look.from_cosines(*anywhere(seed)), seed=seed, **more)


def test_the_receivers_noise_and_leaky_switches_do_not_slow_it():
    elements = spsa.Elements(receiver_noise_db=-10, leakage_db=-20)
    assert max(first_lock_s(still(0.06, seed, elements=elements)) for seed in range(8)) < 0.06


def test_pulses_hardly_slow_it_and_never_pull_it_off():
    for seed in range(12):
        rows = still(0.12, seed, link=spsa.Link(pulse_rate_hz=50))
        assert first_lock_s(rows) < 0.08, seed
        assert max(row.true_error_deg for row in rows if row.state == "locked") < 3, seed


def test_pulses_on_an_empty_sky_are_no_satellite():
    bench = Bench(tracker_for(), level=0)

    def tell(probe, power, time_s):
        bench.tracker.tell(probe, power * (10 if bench.random.random() < 0.05 else 1), time_s)

    assert set(bench.run(5000, tell)[1]) == {"acquiring"}


@pytest.mark.parametrize(("snr_db", "seed"), [(-22, 0), (-22, 1), (-23, 0), (-23, 1)])
def test_a_warm_obstacle_ends_the_lock_even_where_it_leaves_the_power_as_it_was(snr_db, seed):
    """At −23 dB the full beam reads 2.3 times the noise, and so does the obstacle."""
    link = spsa.Link(blockages=[(0.8, 1.2)], blockage_noise_db=3.6)
    rows = simulated(1.7, snr_db=snr_db, motion="turn:10", link=link, seed=seed)
    assert states_between(rows, first_lock_s(rows), 0.8) == {"locked"}
    assert not any(row.transmit for row in between(rows, 0.9 if snr_db == -23 else 0.85, 1.2))
    assert "locked" not in states_between(rows, 1.0 if snr_db == -23 else 0.85, 1.2)
    assert rows[-1].state == "locked"


@pytest.mark.parametrize("traffic", ["frames:750,0.5", "periodic:0.005,0.005"])
@pytest.mark.parametrize("seed", range(3))
def test_it_holds_a_signal_that_is_idle_half_the_time(traffic, seed):
    rows = simulated(1.6, motion="turn:20", link=spsa.Link(traffic=traffic), seed=seed)
    assert states_between(rows, min(first_lock_s(rows), 1)) == {"locked"}
    assert loss_between(rows, first_lock_s(rows)) < 0.6


@pytest.mark.parametrize("traffic", ["periodic:0.01,0.01", "periodic:0.003,0.007"])
def test_gaps_that_are_longer_than_the_usual_repeats_do_not_hide_it(traffic):
    for seed in range(3):
        assert first_lock_s(still(1, seed, link=spsa.Link(traffic=traffic))) < 1, seed


@pytest.mark.parametrize("seed", [110, 138])
def test_a_fix_that_was_made_before_the_idle_frames_were_known_is_still_followed(seed):
    look, link = spsa.Look.from_cosines(*anywhere(seed)), spsa.Link(traffic="frames:750,0.5")
    rows = simulated(1.2, motion="turn:20", satellite=look, link=link, seed=seed)
    assert loss_between(rows, first_lock_s(rows)) < 0.6


def test_a_blockage_of_framed_traffic_is_still_known_within_100_ms():
    rows = simulated(1.3, motion="turn:20", link=spsa.Link(traffic="periodic:0.02,0.02", blockages=[(1.1, 2)]))
    assert states_between(rows, 1, 1.1) == {"locked"}
    assert states_between(rows, 1.2) == {"coasting"}


def test_bursts_are_caught_in_about_30_ms_though_the_vehicle_turns_between_them():
    starts = [1.1, 3.53, 6.27, 8.11]
    gaps = list(zip([0, *(start + 0.4 for start in starts)], starts, strict=False))
    link = spsa.Link(blockages=gaps, blockage_db=200)
    rows = simulated(8.2, 8, -3, "car", sample_rate=48e3, link=link, options={"dwell": 96})
    assert loss_between(rows, starts[0] + 0.1, starts[0] + 0.12) < 1  # its level is not yet known
    assert all(loss_between(rows, start + 0.03, start + 0.05) < 1 for start in starts[1:])


@pytest.mark.parametrize("bits", [1, 2])
def test_told_its_shifters_bits_it_keeps_to_the_best_beam_that_they_can_make(bits):
    array, step = spsa.PlanarArray(4, 4), 2 * np.pi / 2**bits
    for seed in range(4):
        wave = array.steering(*anywhere(seed)).ravel()
        beams = np.exp(1j * step * np.round((np.angle(wave) + np.linspace(0, step, 500)[:, None]) / step))
        best_db = -20 * np.log10(np.abs(beams.conj() @ wave).max() / array.size)
        elements, options = spsa.Elements(phase_bits=bits), {"phase_bits": bits}
        rows = still(0.6, seed, side=4, snr_db=-2, elements=elements, options=options)
        assert {row.state for row in between(rows, 0.2)} == {"locked"}
        assert loss_between(rows, 0.2) < best_db + 0.3
