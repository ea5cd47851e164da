"""What is not known counts as unsafe, and a healthy link is left alone."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.sky.frames import attitude_matrix, look_vector
from terminal_bench import LEVEL, Bench, angle_deg


def seen_at(azimuth_deg, elevation_deg, yaw_deg=0.0):
    return tuple((look_vector(azimuth_deg, elevation_deg) @ attitude_matrix(0, 0, yaw_deg) @ LEVEL)[:2])


def sensor(bench, every_s, late_s=0.0, yaw_deg=lambda time_s: 0.0):
    def before(time_s):
        if round(time_s * 1000) % round(every_s * 1000) == 0 and time_s >= late_s:
            bench.terminal.tell_attitude(attitude_matrix(0, 0, yaw_deg(time_s - late_s)) @ LEVEL, time_s - late_s)

    return before


def test_without_an_attitude_it_is_mute_and_learns_nothing_from_a_neighbour():
    bench = Bench(spsa.Look(180, 50), dwell=10_000, expect_deg=5)
    bench.tracker.direction = seen_at(230, 50)
    assert not bench.read(1) and bench.terminal.reason == "no-attitude"
    assert not bench.read(3, before=sensor(bench, 0.01)) and bench.terminal.reason == "outside-cone"
    assert bench.terminal.evidence == "It is 26.5° beyond the edge."
    assert bench.tracker.cones[-1] == pytest.approx((*seen_at(180, 50), 5))


@pytest.mark.parametrize(("every_s", "patience_s"), [(0.01, 0.5), (0.25, 0.75), (1, 2.5)])
def test_a_sensor_that_stops_mutes_it_by_its_own_pace(every_s, patience_s):
    bench = Bench(spsa.Look(0, 90), dwell=10_000)
    assert bench.read(3, before=sensor(bench, every_s)) and bench.read(patience_s - 0.05)
    assert not bench.read(0.1) and bench.terminal.reason == "no-attitude"
    assert bench.read(every_s, before=sensor(bench, every_s))


def test_attitudes_on_another_clock_are_named_as_such():
    bench = Bench(spsa.Look(0, 90), dwell=10_000)
    assert not bench.read(1, before=lambda time_s: bench.terminal.tell_attitude(LEVEL, 1e9 + time_s))
    assert bench.terminal.reason == "no-attitude" and "their times" in bench.terminal.evidence


@pytest.mark.parametrize(("every_s", "late_s"), [(1, 0), (0.01, 1)])
@pytest.mark.parametrize("azimuth_deg", [0, 8])
def test_an_old_attitude_on_a_swerving_vehicle_passes_the_satellite_and_no_neighbour(every_s, late_s, azimuth_deg):
    bench, transmitted, held = Bench(spsa.Look(0, 30), dwell=10_000, expect_deg=3), [], []

    def yaw_deg(time_s):
        return 30 * math.sin(time_s)

    def swerve(time_s):
        transmitted.append(bench.terminal.transmit)
        if time_s > 2.1:
            *centre, within_deg = bench.tracker.cones[-1]
            held.append(angle_deg(centre, bench.tracker.direction) < within_deg)
        bench.tracker.direction = seen_at(azimuth_deg, 30, yaw_deg(time_s))
        sensor(bench, every_s, late_s, yaw_deg)(time_s)

    bench.read(8, before=swerve)
    assert not any(transmitted) if azimuth_deg else all(transmitted[210:]) and all(held)


def test_a_new_lock_waits_for_an_attitude_that_was_taken_while_it_held():
    bench = Bench(spsa.Look(0, 90), dwell=10_000)
    assert bench.read(2.1, before=sensor(bench, 1))
    bench.tracker.state = "coasting"
    bench.read(0.1)
    bench.tracker.state = "locked"
    assert not bench.read(0.7) and bench.terminal.reason == "confirming"
    assert bench.read(0.1, before=sensor(bench, 1))


def test_a_neighbour_in_the_cone_that_is_found_during_a_blockage_does_not_move_the_cone():
    bench = Bench(spsa.Look(0, 50), dwell=10_000, expect_deg=5, array_to_world=LEVEL)
    for state, elevation_deg, seconds in [("locked", 51, 5), ("coasting", 51, 0.1), ("locked", 55, 5)]:
        bench.tracker.state, bench.tracker.direction = state, seen_at(0, elevation_deg)
        bench.read(seconds)
    assert angle_deg(bench.tracker.cones[-1][:2], seen_at(0, 51)) < 0.05


@pytest.mark.parametrize("doubt", ["second-source", "modem"])
def test_nothing_is_learnt_from_a_lock_in_doubt(doubt):
    bench = Bench(spsa.Look(0, 50), dwell=10_000, expect_deg=5, modem=doubt == "modem", array_to_world=LEVEL)
    bench.tracker.direction, bench.tracker.reason = seen_at(0, 53), "" if doubt == "modem" else doubt
    assert not bench.read(2) and bench.tracker.cones == [pytest.approx((*seen_at(0, 50), 5))]


@pytest.mark.parametrize("given", [spsa.Look(0, 40), None])
@pytest.mark.parametrize("rate_deg_s", [0, 0.2, -0.2])
def test_look_angles_that_repeat_or_creep_keep_what_was_learnt_even_through_a_blockage(given, rate_deg_s):
    bench, muted = Bench(given, dwell=50_000, expect_deg=3), []

    def drift(time_s):  # the sensor's yaw is 20° out by the end
        elevation_deg = 40 + rate_deg_s * time_s
        bench.tracker.direction = seen_at(0, elevation_deg)
        bench.terminal.tell_attitude(attitude_matrix(0, 0, 0.5 * min(time_s, 40)) @ LEVEL, time_s)
        if round(time_s * 1000) % 1000 == 50:
            bench.terminal.expect_look(0, elevation_deg)
        muted.append(not bench.terminal.transmit)

    bench.read(42, before=drift)
    assert not any(muted[3:])
    bench.tracker.state = "coasting"
    bench.read(25, before=drift)
    *centre, within_deg = bench.tracker.cones[-1]
    assert within_deg == pytest.approx(3, abs=0.1)
    assert angle_deg(centre, bench.tracker.direction) < 1


@pytest.mark.parametrize("step_deg", [1, 12])
def test_look_angles_that_move_away_from_a_lock_leave_it(step_deg):
    bench = Bench(dwell=50_000, expect_deg=3, array_to_world=LEVEL)
    bench.tracker.direction = seen_at(0, 40)
    for elevation_deg in range(40, 53, step_deg):
        bench.terminal.expect_look(0, elevation_deg)
        bench.read(1)
    assert bench.terminal.reason == "outside-cone"
    assert bench.tracker.cones[-1] == pytest.approx((*seen_at(0, 52), 3))


@pytest.mark.parametrize("start_s", [0.3, 20])
def test_an_obstacle_mutes_for_as_long_as_it_lasts_and_through_other_mutes(start_s):
    bench = Bench(dwell=10_000, mute_deg=1)
    bench.tracker.snr_db = 0
    assert bench.read(start_s)
    for snr_db in range(-1, -11, -1):
        bench.tracker.snr_db = snr_db
        bench.read(0.01)
    bench.terminal.mute("watchdog")
    assert not bench.read(60) and bench.terminal.reason == "fade"
    bench.tracker.snr_db = 0
    assert bench.read(0.07)


@pytest.mark.parametrize("mute_deg", [1, None])
def test_a_trackers_own_account_of_a_fade_comes_before_its_snr(mute_deg):
    bench = Bench(dwell=10_000, mute_deg=mute_deg)
    for fade_db, snr_db, seconds, transmits in [
        (0, 0, 1, 1),
        (0, -9, 1, 1),
        (8, 0, 0.01, 0),
        (5, 0, 1, 0),
        (0, 0, 1, 1),
    ]:
        bench.tracker.fade_db, bench.tracker.snr_db = fade_db, snr_db
        assert bench.read(seconds) == transmits


def test_slow_readings_lengthen_a_silence_and_it_says_once_how_long_muting_takes(caplog):
    quick, slow = Bench(dwell=10_000, mute_deg=1), Bench(dwell=100_000, mute_deg=1)
    assert quick.read(1) and quick.terminal.mute_delay_s <= 0.1 and not caplog.records
    assert slow.read(1) and slow.read(0.2, math.nan) and not slow.read(0.1, math.nan)
    assert slow.terminal.reason == "no-readings" and slow.terminal.mute_delay_s >= 0.3
    (warning,) = caplog.messages
    assert f"up to {slow.terminal.mute_delay_s * 1e3:.0f} ms" in warning


def test_pauses_between_dwells_count_in_the_pace():
    bench = Bench()
    for time_s in np.arange(300) * 0.04:
        bench.terminal.tell(*bench.terminal.ask(), 1.0, time_s)
    assert bench.terminal.reading_interval_s == pytest.approx(0.04, rel=0.01)


def test_attitudes_that_go_on_without_readings_mute_it():
    bench = Bench(dwell=10_000)
    assert bench.read(1)
    for time_s in 1 + np.arange(9) * 0.01:
        bench.terminal.tell_attitude(LEVEL, time_s)
        assert bench.terminal.transmit or time_s >= 1.05
    assert bench.terminal.reason == "no-readings"


def test_attitudes_that_come_in_bursts_mute_nothing():
    bench, transmitted = Bench(spsa.Look(0, 90), dwell=10_000, mute_deg=1), []

    def burst(time_s):
        for age_s in np.arange(0.9, -0.05, -0.1) if round(time_s * 100) % 100 == 0 else ():
            bench.terminal.tell_attitude(LEVEL, time_s - max(age_s, 0))
        transmitted.append(bench.terminal.transmit)

    bench.read(5, before=burst)
    assert all(transmitted[110:])
