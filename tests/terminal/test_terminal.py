"""The terminal round a scripted tracker, so that each rule is seen alone."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.sky.frames import array_to_body, attitude_matrix
from made_constellation import shell
from scipy.spatial.transform import Rotation
from terminal_bench import LEVEL, Bench, angle_deg


@pytest.mark.parametrize(
    ("angles", "mount", "direction", "look"),
    [
        ((0, 0, 0), (0, 0, 0), (0.5, 0), (0, 60)),
        ((0, 0, 0), (0, 0, 0), (0, 0.5), (270, 60)),  # y is to the left
        ((0, 0, 90), (0, 0, 30), (0.5, 0), (120, 60)),
        ((20, 0, 0), (0, 0, 0), (0, 0), (90, 70)),  # right side down
        ((0, 10, 0), (0, 15, 0), (0, 0), (180, 65)),  # nose up
    ],
)
def test_look_angles_follow_attitude_and_mount(angles, mount, direction, look):
    bench = Bench(array_to_world=attitude_matrix(*angles) @ array_to_body(mount))
    bench.tracker.direction = direction
    bench.read()
    assert bench.terminal.look_deg == pytest.approx(look, abs=1e-9)


def test_look_angles_pair_a_late_attitude_with_the_direction_of_its_time():
    bench = Bench()

    def turn(time_s):  # 200°/s under a satellite due north; the sensor gives 10 samples a second, 80 ms late
        bench.tracker.direction = 0.5 * math.cos(math.radians(200 * time_s)), 0.5 * math.sin(math.radians(200 * time_s))
        if round(time_s * 1000) % 100 == 80:
            bench.terminal.tell_attitude(attitude_matrix(0, 0, 200 * (time_s - 0.08) - 1e-3) @ LEVEL, time_s - 0.08)

    bench.read(0.57, before=turn)
    assert bench.terminal.look_deg == pytest.approx((360, 60), abs=0.01)


def test_there_are_no_look_angles_without_a_fresh_and_sound_attitude():
    bench = Bench(dwell=100_000)
    for rubbish in (np.zeros((3, 3)), np.full((3, 3), np.nan), np.eye(2)):
        bench.terminal.tell_attitude(rubbish, 0.0)
    bench.read(0.1)
    assert np.isnan(bench.terminal.look_deg).all()
    bench.terminal.tell_attitude(LEVEL, 0.1)
    bench.read(2)
    assert bench.terminal.look_deg[1] == pytest.approx(90)
    bench.read(1)
    assert np.isnan(bench.terminal.look_deg).all()


def test_with_no_settings_it_changes_nothing_and_transmits_while_locked():
    bench = Bench()
    bench.terminal.dwell = 500
    assert bench.read() and bench.tracker.dwell == 500 and not bench.tracker.cones
    bench.tracker.state = "coasting"
    assert not bench.read()


def test_muting_falls_at_once_and_resumes_with_hysteresis():
    bench = Bench(mute_deg=1)
    assert bench.read(0.1)
    for error_deg, seconds, transmits in [
        (0.45, 0.2, True),
        (0.9, 0.001, False),
        (0.45, 0.5, False),
        (0.2, 0.02, False),
        (0.2, 0.04, True),
        (math.nan, 0.001, False),
    ]:
        bench.tracker.error_deg = error_deg
        assert bench.read(seconds) == transmits, error_deg


def test_a_sudden_fade_mutes_and_a_slow_one_does_not():
    bench = Bench(dwell=10_000, mute_deg=1)
    for snr_db, seconds, transmits in [
        (0, 10, True),
        (-5, 0.01, True),
        (-8, 0.01, False),
        (-5, 1, False),
        (0, 1, True),
    ]:
        bench.tracker.snr_db = snr_db
        assert bench.read(seconds) == transmits, snr_db
    for snr_db in range(0, -15, -1):
        bench.tracker.snr_db = snr_db
        assert bench.read(1)


def test_it_mutes_when_readings_are_lost():
    bench = Bench()
    assert bench.read(0.01) and bench.read(0.003, math.nan)
    assert not bench.read(0.09, math.nan)


def test_a_rejection_mutes_until_another_lock_even_if_the_tracker_ignores_it():
    bench = Bench()
    assert bench.read()
    bench.terminal.reject()
    assert not bench.terminal.transmit and not bench.read(1) and bench.tracker.verdicts == [False]
    bench.tracker.state = "acquiring"
    bench.read()
    bench.tracker.state = "locked"
    assert bench.read()


def test_with_a_modem_each_lock_awaits_its_verdict():
    bench = Bench(modem=True)
    for _ in range(2):
        assert not bench.read(0.5)
        bench.terminal.confirm()
        assert bench.read()
        bench.tracker.state = "coasting"
        bench.read()
        bench.terminal.confirm()  # too late for that lock, and too early for the next
        bench.tracker.state = "locked"


def test_a_tracker_with_no_lock_test_never_transmits_and_cannot_be_muted():
    bench = Bench()
    bench.tracker.has_lock_test = False
    assert not bench.read()
    with pytest.raises(spsa.InputError, match="lock test"):
        spsa.Terminal(bench.tracker, mute_deg=1)


def test_a_lock_outside_the_cone_does_not_transmit():
    bench = Bench(spsa.Look(90, 60), expect_deg=5, array_to_world=LEVEL)
    assert not bench.read(0.05)
    assert bench.tracker.cones == [pytest.approx((0, -0.5, 5))]
    bench.tracker.direction = (0.02, -0.5)
    assert bench.read(0.05)


def test_new_look_angles_move_the_cone_and_a_stale_attitude_opens_it():
    bench = Bench(dwell=100_000)
    bench.terminal.tell_attitude(LEVEL, 0.0)
    bench.terminal.expect_look(0, 60)
    bench.read(0.1)
    assert bench.tracker.cones[-1] == pytest.approx((0.5, 0, 10))
    bench.read(3)
    assert bench.tracker.cones[-1][2] == 180


def test_the_cone_of_a_client_goes_with_the_lock_until_that_is_rejected():
    bench = Bench(dwell=100_000, array_to_world=LEVEL)
    bench.terminal.expect_look(0, 90)

    def pass_over(time_s):
        bench.tracker.direction = (math.sin(math.radians(time_s)), 0)

    assert bench.read(30, before=pass_over) and bench.tracker.cones[-1] == pytest.approx((0.5, 0, 10), abs=0.01)
    bench.terminal.reject()
    bench.read(0.1)
    assert bench.tracker.cones[-1] == pytest.approx((0, 0, 10))


def test_the_cone_leads_a_turn_between_a_sensors_samples():
    bench, errors = Bench(spsa.Look(0, 30), expect_deg=2), []
    bench.tracker.state = "acquiring"

    def turn(time_s):
        if round(time_s * 1000) % 100 == 0:
            bench.terminal.tell_attitude(attitude_matrix(0, 0, 60 * time_s) @ LEVEL, time_s)
        if time_s > 0.3:
            yaw, (*centre, within_deg) = math.radians(60 * time_s), bench.tracker.cones[-1]
            errors.append((angle_deg(centre, (0.866 * math.cos(yaw), 0.866 * math.sin(yaw))), within_deg))

    bench.read(1, before=turn)
    assert max(error for error, _ in errors) < 1.2  # the last sample alone would be 5° out
    assert all(error < within_deg < 6 for error, within_deg in errors)


def test_what_it_learns_of_the_attitude_centres_and_narrows_the_cone_at_a_handover():
    constellation = shell(min_elevation_deg=40)
    bench, handovers = Bench(constellation, dwell=100_000), []
    misaligned = Rotation.from_euler("xyz", [2, -1.5, 3], degrees=True).as_matrix()

    def sail(time_s):
        attitude = attitude_matrix(6 * math.sin(time_s), 3 * math.sin(0.7 * time_s), 0.1 * time_s)
        true = constellation.look(np.array([time_s]))[0] @ attitude @ LEVEL
        bench.tracker.direction = tuple(true[:2])
        if bench.terminal.status()["handovers"] > len(handovers):
            *centre, within_deg = bench.tracker.cones[-1]
            handovers.append((angle_deg(centre, true[:2]), within_deg))
        bench.terminal.tell_attitude(attitude @ misaligned @ LEVEL, time_s)

    bench.read(200, before=sail)
    assert handovers
    assert all(error < 0.7 and error < within_deg < 2 for error, within_deg in handovers), handovers


def test_a_trackers_slow_wander_is_not_learnt_as_the_sensors_drift():
    constellation = shell(min_elevation_deg=40)
    bench, random, wander = Bench(constellation, dwell=100_000, array_to_world=LEVEL), np.random.default_rng(1), [0, 0]
    bench.tracker.error_deg, errors = 0.7, []

    def follow(time_s):
        true = constellation.look(np.array([time_s]))[0] @ LEVEL
        wander[:] = 0.95 * np.array(wander) + 0.0025 * random.standard_normal(2)
        bench.tracker.direction = tuple(true[:2] + wander)
        if bench.terminal.status()["handovers"] > len(errors):
            errors.append(angle_deg(bench.tracker.cones[-1][:2], true[:2]))

    bench.read(200, before=follow)
    assert errors and max(errors) < 1.5


def test_under_an_empty_sky_it_waits_and_the_tracker_rests():
    bench = Bench(shell(0), array_to_world=LEVEL)
    bench.tracker.ask = bench.tracker.tell = None
    assert not bench.read(0.05) and bench.terminal.status()["satellite"] == ""
    assert bench.terminal.state == "acquiring" and math.isnan(bench.terminal.error_deg)


def test_a_trackers_doubt_mutes_a_lock_with_its_reason_and_evidence():
    bench = Bench()
    assert bench.terminal.status()["reason"] == "stopped"
    assert bench.read() and bench.terminal.status()["reason"] == bench.terminal.evidence == ""
    bench.tracker.reason, bench.tracker.evidence = "phase-errors", "They cost 3 dB."
    assert not bench.read()
    assert (bench.terminal.reason, bench.terminal.evidence) == ("phase-errors", "They cost 3 dB.")
    bench.terminal.mute("watchdog")
    assert (bench.terminal.reason, bench.terminal.evidence) == ("watchdog", "")


def test_it_shares_every_attribute_of_its_tracker():
    bench = Bench()
    names = {name for name in dir(bench.tracker) if name[0] != "_" and not callable(getattr(bench.tracker, name))}
    for name in names - {"reason", "evidence", "weights"} | {"calibration", "phase_loss_db"}:
        setattr(bench.tracker, name, value := object())
        assert getattr(bench.terminal, name) is value, name
