import math

import numpy as np
import pytest
from gnuradio import spsa
from meter_rig import Rig


class Scripted(spsa.Tracker):
    """Asks for one element's phase at random, which the test's meter turns into a power from 1 to 10."""

    def __init__(self, rate_hz):
        super().__init__(spsa.PlanarArray(1, 1), rate_hz, 1)
        self.random, self.errors, self.times = np.random.default_rng(1), [], []

    def ask(self):
        return [spsa.Probe(np.exp(-1j * np.radians([[self.random.uniform(0, 90)]])), self.dwell)]

    def tell(self, probe, power, time):
        self.errors.append(power / (1 - np.angle(probe.weights[0, 0], deg=True) / 10))
        self.times.append(time)


def scripted(lag_s, told_s, delay=0, in_db=False, step_db=0.01, offset_db=-80.0, origin_s=0.0, spoil=None):
    """Reports come 100 times a second, `delay` reports late."""
    tracker, wanted, levels = Scripted(100), [1.0], [0.0 if in_db else 1.0] * (1 + delay)
    loop = spsa.MeterLoop(tracker, spsa.Meter(100, told_s), lambda phase, on: wanted.append(1 + phase[0, 0] / 10))
    kept = math.exp(-0.01 / lag_s)
    for count in range(400):
        levels.append(kept * levels[-1] + (1 - kept) * (10 * math.log10(wanted[-1]) if in_db else wanted[-1]))
        level_db = levels[-1 - delay] if in_db else 10 * math.log10(levels[-1 - delay])
        report = round(level_db / step_db) * step_db + offset_db, origin_s + count / 100
        loop.tell_level(*spoil(count, *report) if spoil else report)
    errors = np.array(tracker.errors[len(tracker.errors) // 2 :])
    return loop, errors / np.nanmedian(errors) - 1


@pytest.mark.parametrize("in_db", [False, True])
@pytest.mark.parametrize(
    ("lag_s", "told_s", "delay"),
    [(0.02, 0.02, 0), (0.02, 0.014, 0), (0.02, 0.04, 1), (0.05, None, 0), (0.008, None, 2)],
)
def test_it_finds_the_lag_and_the_delay_and_undoes_them(lag_s, told_s, delay, in_db):
    loop, errors = scripted(lag_s, told_s, delay, in_db)
    assert loop.lag_s == pytest.approx(lag_s, rel=0.1)
    assert loop.delay_s == pytest.approx(delay / 100, abs=0.002)
    assert len(errors) > 20 and errors.std() < 0.04


def test_the_levels_offset_and_the_clocks_origin_change_nothing():
    _, plain = scripted(0.02, 0.02)
    loop, moved = scripted(0.02, 0.02, offset_db=1234.0, origin_s=1.8e9)
    assert moved == pytest.approx(plain, abs=1e-3)
    assert 0 < loop.tracker.times[0] < loop.tracker.times[-1] < 4


@pytest.mark.parametrize("nothing", [math.nan, None, -math.inf, -999.0])
def test_a_report_that_shows_nothing_costs_only_time(nothing):
    _, errors = scripted(
        0.02, 0.02, spoil=lambda count, level, time: (level if count % 7 else nothing, time) if count else (level, time)
    )
    assert np.isfinite(errors).all() and errors.std() < 0.04


def test_a_clock_that_is_set_back_does_not_stop_it():
    loop, errors = scripted(0.02, 0.02, spoil=lambda count, level, time: (level, time - 3600 * (count > 100)))
    assert (np.diff(loop.tracker.times) > 0).all() and loop.tracker.times[-1] > 3.9 and errors.std() < 0.04


@pytest.mark.parametrize(("step_db", "noise_db"), [(1.0, 0.0), (0.01, 0.3)])
def test_it_learns_the_scatter(step_db, noise_db):
    random = np.random.default_rng(2)
    loop, _ = scripted(0.02, 0.02, step_db=step_db, spoil=lambda _, level, time: (random.normal(level, noise_db), time))
    assert loop.scatter_db == pytest.approx(math.hypot(step_db / 12**0.5, noise_db), rel=0.35)


def test_the_array_is_set_as_a_driver_sets_it():
    array, calls = spsa.PlanarArray(2, 2), []
    tracker = spsa.make_tracker("fixed", array, 10, 1)
    tracker.point(0.5, 0.0)
    calibration = spsa.Calibration(np.array([[0, 10], [20, 30]]))
    for more in {}, {"steering_sign": -1}, {"calibration": calibration}:
        spsa.MeterLoop(tracker, spsa.Meter(10), lambda *setting: calls.append(setting), **more).tell_level(-50, 0.0)
    assert np.array([phase_deg for phase_deg, _ in calls]).reshape(3, 4) == pytest.approx(
        np.array([[45, 45, 315, 315], [315, 315, 45, 45], [45, 35, 295, 285]])
    )
    assert all(on.dtype == bool and on.all() for _, on in calls)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: spsa.Meter(0), "rate_hz"),
        (lambda: spsa.Meter(100, -0.1), "lag_s"),
        (lambda: spsa.Meter(100, 0.02, "volts"), "power, snr"),
        (lambda: spsa.MeterLoop(Scripted(50), spsa.Meter(100), print), "sample_rate=meter.rate_hz"),
        (lambda: spsa.MeterLoop(Scripted(100), 100, print), "must be a Meter"),
        (lambda: spsa.MeterLoop(Scripted(100), spsa.Meter(100), None), "set_array"),
        (lambda: spsa.MeterLoop("adaptive", spsa.Meter(100), print), "Tracker"),
        (lambda: spsa.MeterLoop(Scripted(100), spsa.Meter(100), print).tell_level("loud", 0.0), "level_db"),
        (lambda: spsa.MeterLoop(Scripted(100), spsa.Meter(100), print).tell_level(-50, math.nan), "time_s"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(spsa.InputError, match=words):
        make()


@pytest.mark.parametrize("more", [{}, {"told_s": 0.014, "in_db": True}, {"uneven": 0.4, "missing": 0.1}])
def test_it_locks_and_tracks_a_turn(more):
    rig = Rig(motion=spsa.Turn(15.0), **more).run(3.0)
    assert rig.lock_s < 2 and rig.loss_db() < 0.2


SENSOR = 100, 0.03, 0.9, 0.02
CAR = spsa.Scenario(motion="car").vehicle


def test_the_sensor_steers_between_ten_readings_a_second():
    rig = Rig(10, 0.05, motion=CAR, sensor=SENSOR, cone_deg=3).run(9.0)
    assert rig.lock_s < 6 and rig.loss_db() < 0.3


def test_a_modems_snr_finds_the_satellite_in_a_cone_with_narrow_beams():
    rig = Rig(50, threshold_db=-2.0, says_nan=False, sensor=SENSOR, cone_deg=5, seed=1).run(6.0)
    assert rig.lock_s < 5 and rig.loss_db() < 0.3


def test_steps_of_1_db_still_serve():
    rig = Rig(side=16, step_db=1.0).run(6.0)
    assert rig.lock_s < 4 and rig.loss_db() < 0.6


def test_an_obstacle_mutes_a_terminal_on_a_meter():
    rig = Rig(side=16, mute_deg=2, blocked=(3.0, 4.0)).run(4.0)
    assert rig.transmit[(rig.times > 2.5) & (rig.times < 3)].all() and not rig.transmit[rig.times > 3.1].any()


def test_the_beam_keeps_moving_while_the_meter_shows_nothing():
    class Blank(Rig):
        def _report(self, level, random):
            self.count = getattr(self, "count", 0) + 1
            return math.nan if 300 < self.count < 500 else super()._report(level, random)

    rig = Blank(side=16, motion=spsa.Turn(5.0)).run(7.0)
    assert rig.gains[3000:5000].min() > 0.5 and rig.loss_db(5.0) < 0.4
