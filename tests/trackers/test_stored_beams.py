import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.study.best_beam import codebook_loss_db

from support import shared

ARRAY = spsa.PlanarArray(4, 4)
CODEBOOK = spsa.Codebook.design(ARRAY, 64, first_index=1)


def track(codebook=CODEBOOK, duration_s=4.0, dwell=4000, **settings):
    """The result, its loss over that of the best stored beam, and its rows."""
    scenario = spsa.Scenario(codebook.array, **{"snr_db": -2, "latency_s": 0.022, "seed": 3, **settings})
    tracker, rows = spsa.make_tracker("adaptive", codebook.array, dwell=dwell, codebook=codebook), []
    result = spsa.simulate(scenario, tracker, duration_s, on_reading=rows.append)
    return result, result.loss_db - codebook_loss_db(scenario, codebook, result), rows


def measure(tracker, direction, seconds, gain=lambda time: 1.0, signal=lambda time: 1.0, start=0.0):
    """Drive a tracker by hand, from the array factor and Gaussian scatter. Gives the beams that it used."""
    random, time, beams = np.random.default_rng(1), start, []
    while time < start + seconds:
        for probe in tracker.ask():
            mean = abs(ARRAY.response(probe.weights, *direction(time))) ** 2 * signal(time) + 16
            power = gain(time) * mean * (1 + random.standard_normal() / math.sqrt(probe.samples))
            tracker.tell(probe, power, time + probe.samples / 2e6)
            time += probe.samples / 1e6
            beams.append(probe.beam)
            np.testing.assert_array_equal(probe.weights, CODEBOOK.weights(probe.beam))
    return beams


def tracker():
    return spsa.make_tracker("adaptive", ARRAY, dwell=4000, codebook=CODEBOOK)


def test_on_the_real_car_at_a_b210s_dwell_it_stays_near_the_best_stored_beam():
    motion = spsa.read_motion(shared("motion/car.csv"))
    result, excess_db, _ = track(duration_s=10, dwell=11_000, motion=motion, start_s=30)
    assert result.locked_share > 0.95
    assert 0 < excess_db < 0.2


@pytest.mark.parametrize(
    ("codebook", "snr_db"),
    [
        (spsa.Codebook.design(spsa.PlanarArray(8, 8), 64), -8),  # neighbours lie in each other's nulls
        (spsa.Codebook.design(spsa.PlanarArray(4, 4), 600), -2),  # neighbours read almost alike
        (spsa.Codebook.design(spsa.PlanarArray(1, 8), 15), -2),
        (spsa.Codebook.design(spsa.PlanarArray(4, 4, 0.7), 64), -2),
        (CODEBOOK, -20),
        (CODEBOOK, math.inf),
    ],
)
def test_it_needs_no_tuning_for_the_codebook_or_the_signal(codebook, snr_db):
    result, excess_db, _ = track(codebook, 3, snr_db=snr_db, motion="turn:25")
    assert result.locked_share > 0.75
    assert excess_db < 0.4


def test_wide_beams_shorten_the_search():
    array = spsa.PlanarArray(8, 8)
    codebooks = (spsa.Codebook.design(array, 256, wide_beams=count) for count in (0, 16))
    narrow, wide = (
        np.mean([track(codebook, 0.5, latency_s=0, seed=seed)[0].acquired_s for seed in range(6)])
        for codebook in codebooks
    )
    assert wide < 0.8 * narrow


def test_it_leaves_the_best_beam_only_as_often_as_the_motion_demands():
    def changes(rate):
        beams = measure(tracker(), lambda time: (0.6 * math.cos(rate * time), 0.6 * math.sin(rate * time)), 6)
        return np.count_nonzero(np.diff(beams[len(beams) // 2 :]))

    still, turning = changes(0), changes(2)
    assert still < 20
    assert turning > 5 * still


def test_the_best_beam_direction_and_snr_are_the_true_ones_at_any_receiver_gain():
    for gain in 1e-12, 1e9:
        following = tracker()
        measure(following, lambda _: (0.3, -0.45), 2, lambda _, gain=gain: gain)
        best = max(ARRAY.nrsp(CODEBOOK.weights(index), 0.3, -0.45) for index in CODEBOOK.indices)
        assert ARRAY.nrsp(CODEBOOK.weights(following.best_beam), 0.3, -0.45) > 0.98 * best
        assert following.direction == pytest.approx((0.3, -0.45), abs=0.03)
        assert following.snr_db == pytest.approx(0, abs=1)


def test_noise_alone_is_never_a_lock():
    assert track(snr_db=-100, duration_s=8)[0].acquired_s is None


def test_a_blockage_is_coasted_through():
    _, _, rows = track(link=spsa.Link(blockages=[(1, 2)]), duration_s=2.5, motion="turn:20")
    assert {row.state for row in rows if 1.1 < row.time_s < 2} == {"coasting"}
    assert {row.state for row in rows if row.time_s > 2.25} == {"locked"}


@pytest.mark.parametrize("step", [0.05, 20])
def test_a_step_in_the_receivers_gain_does_not_end_the_tracking(step):
    following = tracker()
    measure(following, lambda time: (0.2 * time - 0.3, 0.2), 3, lambda time: step if time > 1 else 1)
    assert following.state == "locked"
    assert following.direction == pytest.approx((0.3, 0.2), abs=0.06)


def test_a_floor_that_rises_as_the_signal_goes_is_not_taken_for_it():
    following = tracker()
    measure(following, lambda _: (0.3, 0.2), 5, lambda time: 15 if time > 1 else 1, lambda time: time <= 1)
    assert following.state != "locked"


def test_without_readings_no_lock_is_claimed():
    following = tracker()
    measure(following, lambda _: (0.3, 0.2), 1)
    assert following.state == "locked"
    measure(following, lambda _: (0.3, 0.2), 1.5, lambda _: math.nan, start=1.1)
    assert following.state == "coasting"


def test_the_best_stored_beams_loss_agrees_with_the_array_factor():
    scenario = spsa.Scenario(ARRAY, motion="turn:90", satellite=spsa.Look(0, 60))
    result = spsa.simulate(scenario, tracker(), 1)
    yaw = np.radians(90 * np.linspace(result.acquired_s, 1, 2000))
    best = np.max([ARRAY.nrsp(CODEBOOK.weights(i), np.cos(yaw) / 2, np.sin(yaw) / 2) for i in CODEBOOK.indices], 0)
    assert codebook_loss_db(scenario, CODEBOOK, result) == pytest.approx(-10 * np.log10(best.mean()), abs=1e-3)


def test_the_stated_error_is_of_the_true_ones_size():
    result = track(duration_s=3, motion="ship")[0]
    assert 0.3 < result.true_error_deg / result.stated_error_deg < 1.5


def test_a_codebook_for_another_array_is_refused():
    with pytest.raises(spsa.InputError, match="codebook is for a 4x4"):
        spsa.make_tracker("adaptive", spsa.PlanarArray(8, 8), codebook=CODEBOOK)


def test_an_attitude_sensor_carries_stored_beams_through_a_blockage():
    settings = {"motion": "aircraft", "satellite": spsa.Look(180, 75), "link": spsa.Link(blockages=[(4, 7)])}
    aided, plain = (track(duration_s=7, sensor=sensor, **settings)[2][-1] for sensor in (spsa.Sensor(), None))
    assert math.hypot(aided.u - aided.true_u, aided.v - aided.true_v) < 0.1
    assert math.hypot(plain.u - plain.true_u, plain.v - plain.true_v) > 0.15


def test_it_starts_where_it_is_pointed_and_goes_on_when_probes_are_never_answered():
    following = tracker()
    following.point(0.3, 0.2)
    assert following.ask()[0].beam == CODEBOOK.best(0.3, 0.2)
    for _ in range(3):
        assert following.ask()
        measure(following, lambda _: (0.3, 0.2), 0.3)
    assert following.state == "locked"


def test_wide_beams_are_understood_when_most_of_their_noise_is_the_receivers():
    codebook = spsa.Codebook.design(spsa.PlanarArray(8, 8), 256, wide_beams=16)
    elements = spsa.Elements(receiver_noise_db=0)
    result, excess_db, _ = track(codebook, 0.5, elements=elements, latency_s=0, motion="still")
    assert result.acquired_s < 0.2
    assert excess_db < 0.3
