import math
import tracemalloc

import numpy as np
import pytest
from array_recordings import NAMES, recording, share_of_best
from gnuradio import spsa
from gnuradio.spsa.study.readings import draw_reading

SMALL = spsa.PlanarArray(4, 4)


class Bench:
    """An array whose elements' gains are `gains`, with readings drawn from their distribution."""

    def __init__(self, array=SMALL, snr_db=0, seed=0, scale=1.0, **options):
        self.random = np.random.default_rng([seed, 1])
        self.gains = np.exp(2j * np.pi * self.random.random(array.shape))
        self.noise, self.scale = array.size * 10 ** (-snr_db / 10), scale
        self.tracker = spsa.make_tracker("per-element", array, 1e6, 1000, seed, **options)
        self.samples = 0

    def read(self, probe):
        self.samples += probe.samples
        signal = abs(np.vdot(probe.weights, self.gains)) ** 2
        return self.scale * draw_reading(self.random, signal, self.noise, probe.samples)

    def run(self, dwells_an_element):
        end = self.samples + dwells_an_element * self.gains.size * 1000
        while self.samples < end:
            for probe in self.tracker.ask():
                self.tracker.tell(probe, self.read(probe), self.samples / 1e6)
        return self

    def loss_db(self, weights=None):
        weights = self.tracker.weights if weights is None else weights
        return -20 * math.log10(abs(np.vdot(weights, self.gains)) / np.abs(self.gains).sum())


def test_8x8_at_minus_8_db_ends_within_a_fifth_of_a_db_in_8_dwells_an_element_nine_times_in_ten():
    benches = [Bench(spsa.PlanarArray(8, 8), -8, seed).run(8) for seed in range(100, 110)]
    assert {bench.samples for bench in benches} == {8 * 64 * 1000}
    assert sum(bench.loss_db() <= 0.2 for bench in benches) >= 9
    assert np.median([bench.tracker.snr_db for bench in benches]) == pytest.approx(-8, abs=1)


@pytest.mark.parametrize("name", NAMES)
def test_real_recordings_reach_nine_tenths_of_the_best_power_in_ten_dwells_an_element(name):
    samples = recording(name)
    tracker, dwells = spsa.make_tracker("per-element", spsa.PlanarArray(1, 24), 12e3, 192, 5), 0
    while dwells < 240:
        for probe in tracker.ask():
            output = probe.weights.ravel().conj() @ samples[:, dwells % 4 * 192 :][:, : probe.samples]
            dwells += probe.samples // 192
            tracker.tell(probe, np.mean(np.abs(output) ** 2), dwells * 0.016)
    assert dwells == 240
    assert share_of_best(samples, np.ones(24)) < 0.2
    assert share_of_best(samples, tracker.weights) > 0.9


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_receivers_gain_does_not_matter(scale):
    bench = Bench(scale=scale).run(20)
    assert bench.tracker.state == "locked"
    assert bench.loss_db() < 0.15


@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (5, 1)])
@pytest.mark.parametrize("snr_db", [0, 300])
def test_the_smallest_arrays_lock_with_or_without_noise(shape, snr_db):
    bench = Bench(spsa.PlanarArray(*shape), snr_db).run(40)
    assert bench.tracker.state == "locked"
    assert bench.loss_db() < 0.15


def test_uneven_and_dead_elements_do_not_hinder_it():
    bench = Bench()
    bench.gains *= 10 ** (3 * bench.random.standard_normal((4, 4)) / 20) * (np.arange(16).reshape(4, 4) % 7 > 0)
    assert bench.run(10).tracker.state == "locked"
    assert bench.loss_db() < 0.15


def test_a_weak_signal_gets_longer_dwells():
    bench = Bench(snr_db=-17).run(300)
    assert bench.tracker.state == "locked"
    assert bench.loss_db() < 0.3


@pytest.mark.parametrize("array", [spsa.PlanarArray(1, 1), spsa.PlanarArray(1, 2), SMALL])
@pytest.mark.parametrize("read", [None, lambda probe: 1.0])
def test_noise_alone_or_a_stuck_reading_never_locks(array, read):
    bench = Bench(array, -200)
    for _ in range(100):
        for probe in bench.tracker.ask():
            bench.tracker.tell(probe, (read or bench.read)(probe), 0)
            assert bench.tracker.state == "acquiring"
    assert np.isfinite(bench.tracker.weights).all()


def test_it_survives_void_wild_missing_repeated_reordered_and_foreign_readings():
    bench = Bench()
    tracker, faults = bench.tracker, [math.nan, 0, math.inf, -1, 1e30, 1e-30]
    for _ in range(60):
        for probe in reversed(tracker.ask() + tracker.ask()):
            luck = bench.random.integers(40)
            if luck > 3:
                tracker.tell(probe, faults[luck - 4] if luck < 10 else bench.read(probe), 0)
                tracker.tell(probe, 5.0, 0)
        tracker.tell(spsa.Probe(np.ones((4, 4)), 1), 1.0, 0)
        assert tracker.calibration is None or tracker.state == "locked"
    assert tracker.state == "locked"
    assert bench.loss_db() < 0.2


def test_it_follows_drifting_phases_in_constant_memory():
    bench = Bench().run(8)
    start, drift = bench.tracker.weights, np.exp(0.004j * bench.random.standard_normal((4, 4)))
    tracemalloc.start()
    for _ in range(250):
        bench.gains *= drift
        bench.run(1)
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert bench.loss_db() < 0.15 < 1.5 < bench.loss_db(start)
    assert grown < 100_000


def test_after_the_phases_jump_it_says_so_and_finds_them_again():
    bench = Bench().run(8)
    bench.gains *= 1j ** bench.random.integers(4, size=(4, 4))
    assert "acquiring" in [bench.run(1).tracker.state for _ in range(20)]
    assert bench.tracker.state == "locked"
    assert bench.loss_db() < 0.15


def test_a_known_direction_gives_the_elements_own_phases():
    saved = []
    bench = Bench(on_calibrated=saved.append)
    errors, bench.gains = bench.gains, bench.gains * SMALL.steering(0.3, -0.5)
    bench.tracker.point(0.3, -0.5)
    bench.run(8)
    assert saved == [bench.tracker.calibration]
    assert abs(np.mean(np.exp(1j * np.radians(saved[0].phase_deg)) / errors)) > 0.99
    assert bench.tracker.direction == pytest.approx((0.3, -0.5), abs=0.02)


def test_a_nearly_ideal_array_shows_the_direction_by_itself():
    bench = Bench()
    bench.gains = SMALL.steering(-0.6, 0.2) * np.exp(0.1j * bench.random.standard_normal((4, 4)))
    assert bench.run(8).tracker.direction == pytest.approx((-0.6, 0.2), abs=0.03)


def test_it_hands_over_with_the_next_trackers_options_and_corrects_its_probes():
    bench = Bench(then="adaptive", switchable=False)
    errors = bench.gains
    bench.run(8)
    for v in np.linspace(0, 0.4, 20):
        bench.gains = errors * SMALL.steering(0, v)
        bench.run(1)
    bench.run(4)
    assert bench.tracker.state == "locked"
    assert bench.tracker.direction == pytest.approx((0, 0.4), abs=0.06)
    assert bench.loss_db() < 0.3


def test_after_the_hand_over_a_sensor_steers_the_corrected_beam_within_long_probes():
    """The vehicle stands for 40 s, and then yaws at up to 12° a dwell. With no steering it loses 1.6 dB or more."""
    times_s = np.arange(0, 61, 0.1)
    yaw_deg = 40 * (1 - np.cos(1.5 * np.maximum(times_s - 40, 0)))
    motion, elements = spsa.LoggedMotion(times_s, 0 * times_s, 0 * times_s, yaw_deg), spsa.Elements(phase_error_deg=30)
    scenario = spsa.Scenario(SMALL, 1e4, snr_db=0, motion=motion, sensor=spsa.Sensor(), elements=elements)
    tracker, rows = spsa.make_tracker("per-element", SMALL, 1e4, 2000, then="adaptive", goal_db=0.5), []
    assert not tracker.steers
    spsa.simulate(scenario, tracker, 60, on_reading=rows.append)
    assert tracker.steers and tracker.state == "locked"
    assert -10 * np.log10(np.mean([row.nrsp for row in rows if row.time_s > 45])) < 0.3


def test_the_next_tracker_learns_what_the_loop_knows_of_the_readings():
    following = spsa.make_tracker("fixed", SMALL)
    bench = Bench(then=lambda array, **_: following)
    bench.tracker.samples_per_look, bench.tracker.relative_readings = 4.0, True
    assert bench.run(8).tracker.calibration
    assert (following.samples_per_look, following.relative_readings) == (4.0, True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"array": spsa.PlanarArray(33, 32)}, "up to 1,024 elements"),
        ({"goal_db": 0}, "goal_db must be"),
        ({"than": "adaptive"}, "no option 'than'"),
        ({"then": "adaptiv"}, "algorithm must be one of"),
        ({"then": "adaptive", "speed": 3}, "speed"),
        ({"on_calibrated": "file.csv"}, "must be a function"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, cause):
    with pytest.raises(spsa.InputError, match=cause):
        spsa.make_tracker("per-element", **{"array": SMALL, **settings})


def test_an_array_of_any_shape_is_calibrated_and_handed_over_with_its_expected_cone():
    dome = spsa.Array(np.random.default_rng(3).uniform(-1, 1, (14, 3)))
    bench = Bench(dome, then="conical-scan")
    errors_deg = np.random.default_rng(4).normal(0, 15, 14)
    bench.gains = dome.steering(0.4, -0.3) * np.exp(1j * np.radians(errors_deg))
    tracker = bench.run(12).tracker
    assert tracker.state == "locked" and bench.loss_db() < 0.1
    assert tracker.direction == pytest.approx((0.4, -0.3), abs=0.05)
    assert tracker.calibration.phase_deg.shape == (14,)
    tracker.expect(-0.5, 0.5, 5)
    assert bench.run(2).tracker.state == "acquiring"


@pytest.mark.parametrize(("dwell", "snr_db"), [(1000, 20), (1, math.nan)])
def test_the_snr_is_withheld_where_the_readings_cannot_show_the_noise(dwell, snr_db):
    scenario = spsa.Scenario(SMALL, snr_db=20, motion="still")
    tracker = spsa.make_tracker("per-element", SMALL, dwell=dwell)
    spsa.simulate(scenario, tracker, 200 * dwell / scenario.sample_rate)
    assert tracker.state == "locked"
    assert tracker.snr_db == pytest.approx(snr_db, abs=1.5, nan_ok=True)
