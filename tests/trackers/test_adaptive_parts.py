"""Each part alone, against a closed form or another library."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.trackers.adaptive.acquisition import posterior as posterior_module
from gnuradio.spsa.trackers.adaptive.acquisition.posterior import Posterior
from gnuradio.spsa.trackers.adaptive.acquisition.survey import Survey
from gnuradio.spsa.trackers.adaptive.integrity.contrast import ContrastTest
from gnuradio.spsa.trackers.adaptive.integrity.lock import LockTest
from gnuradio.spsa.trackers.adaptive.model.aperture import Aperture
from gnuradio.spsa.trackers.adaptive.model.beams import Beam, SteeredBeams, StoredBeams
from gnuradio.spsa.trackers.adaptive.model.cycle import Heard, Plan
from gnuradio.spsa.trackers.adaptive.model.interruptions import Gaps, whole, whole_bias
from gnuradio.spsa.trackers.adaptive.model.levels import Levels
from gnuradio.spsa.trackers.adaptive.model.measurement import Dwell, Fix, Observation, noise_variance
from gnuradio.spsa.trackers.adaptive.selection.sky import _rotation_between
from gnuradio.spsa.trackers.adaptive.tracking.filters import _ACCELERATIONS, _JERKS, FilterBank
from gnuradio.spsa.trackers.adaptive.tracking.lobing import Lobing
from gnuradio.spsa.trackers.adaptive.tracking.spsa import Spsa
from scipy import stats
from scipy.linalg import solve_discrete_are
from scipy.spatial.transform import Rotation
from tracker_bench import hexagon, tilted_dome

GRID = spsa.PlanarArray(8, 12)
ARRAYS = {"grid": GRID, "hexagon": hexagon(3), "dome": tilted_dome()}


def levels_of(snr):
    return Levels(Fix(0, (0, 0), (0, 0), snr, 1.0, 0.01), 1000)


def contrast_test(levels):
    return ContrastTest(SteeredBeams(Aperture(GRID)), levels, np.random.default_rng(0))


def gain(array, weights, u, v):
    """The sum over the elements, written out."""
    towards = [u, v, math.sqrt(1 - u * u - v * v)]
    return abs(np.vdot(weights, np.exp(2j * np.pi * array.positions @ towards)) / array.size) ** 2


@pytest.mark.parametrize("name", ARRAYS)
def test_the_pattern_on_the_grid_is_the_sum_over_the_elements(name):
    array, random = ARRAYS[name], np.random.default_rng(0)
    aperture, weights = Aperture(array), np.exp(2j * np.pi * random.random(array.size))
    cells = random.choice(np.flatnonzero(np.hypot(*aperture.cells.T) < 0.99), 20)
    expected = [gain(array, weights, *aperture.to_array(*aperture.cells[cell])) for cell in cells]
    assert aperture.pattern(weights)[cells] == pytest.approx(expected, abs=1e-5)


def test_each_rung_has_about_the_snr_of_a_sub_array_with_its_width():
    beams = SteeredBeams(Aperture(spsa.PlanarArray(32, 32)))
    assert np.multiply(beams.gains, 32**2) == pytest.approx([4, 16, 64, 256, 1024], rel=0.65)
    assert np.abs(beams.weights(np.zeros((5, 2)), np.arange(5))) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(("bits", "count"), [(1, 9), (2, 6)])
def test_coarse_shifters_get_the_best_of_all_their_settings(bits, count):
    array = spsa.PlanarArray(3, count // 3)
    beams = SteeredBeams(Aperture(array), bits)
    every = np.exp(2j * np.pi * np.array(list(itertools.product(range(2**bits), repeat=count))) / 2**bits)
    for direction in np.random.default_rng(1).uniform(-0.7, 0.7, (10, 2)):
        best = np.abs(every.conj() @ array.steering(*direction).ravel()).max() ** 2 / count**2
        assert gain(array, beams.weights(direction[None])[0], *direction) > 0.985 * best


def test_a_readings_variance_is_the_non_central_chi_squareds():
    floor, signal, looks = 2.0, 7.0, 30
    reading = stats.ncx2(2 * looks, 2 * looks * signal / floor, scale=floor / (2 * looks))
    assert (reading.mean(), reading.var()) == pytest.approx((floor + signal, noise_variance(floor, signal, looks)))


def posterior_of(direction, pulse_at=None, count=14):
    """Noise-free readings, with a floor of 1 and a signal of 30, of beams around a direction."""
    beams, random = SteeredBeams(Aperture(GRID)), np.random.default_rng(2)
    posterior = Posterior(beams, 0.0, 0.0)
    for index in range(count):
        rung = index % (beams.top + 1)
        aim = direction + random.uniform(-0.7, 0.7, 2) * beams.widths[rung]
        weights = beams.weights(aim[None], np.array([rung]))[0]
        power = 1 + 30 * gain(GRID, weights, *direction) + 40 * (index == pulse_at)
        posterior.add(Observation(Beam(*aim, rung, 1000), weights, power, 1000, 0.0))
    cells = len(beams.aperture.cells)
    posterior.update(np.full(cells, 1 / cells, np.float32), least_snr=0.1)
    return posterior


def test_each_cells_signal_is_numpys_weighted_least_squares(monkeypatch):
    monkeypatch.setattr(Posterior, "_variances", lambda _, signals: 0.01 * (1 + np.arange(len(signals))))
    monkeypatch.setattr(posterior_module, "_SUSPECT_CHI2", math.inf)
    posterior = posterior_of((0.3, -0.4))
    powers = np.array([seen.power for seen in posterior.observations]) / posterior.unit
    scales = (0.01 * (1 + np.arange(14))) ** -0.5
    floor, error = 0.6 * powers.min(), powers.min() * (0.5 + 2 / math.sqrt(1000))  # its prior, as one more reading
    cells = np.argsort(posterior._beams.aperture.distances(posterior._beams.aperture.cells, (0.3, -0.4)))[:20]
    for cell in cells:
        design = np.vstack([np.column_stack([scales, scales * posterior._gains[:14, cell]]), [1 / error, 0]])
        _, signal = np.linalg.lstsq(design, np.append(scales * powers, floor / error), rcond=None)[0]
        assert posterior._signals[cell] == pytest.approx(signal, rel=1e-3)


@pytest.mark.parametrize("pulse_at", [None, 4, 9])
def test_the_fix_is_the_truth_with_or_without_a_pulse(pulse_at):
    fix = posterior_of((0.3, -0.4), pulse_at).fix()
    assert fix.direction == pytest.approx((0.3, -0.4), abs=0.01)
    assert (fix.signal, fix.floor) == pytest.approx((30, 1), rel=0.08)


@pytest.mark.parametrize("looks", [16, 1000])
def test_the_survey_suspects_one_reading_of_noise_in_a_hundred_and_calls_none_a_hit(looks):
    random = np.random.default_rng(3)
    survey = Survey(SteeredBeams(Aperture(GRID)), random, Dwell(looks, 1e6, floor=1.0))
    suspects = 0
    for index in range(10_000):
        seen = Observation(Beam(index, 0, 0, looks), np.ones(1), random.gamma(looks, 1 / looks), looks, 0.0)
        assert not survey.tell(seen)
        suspects += seen.beam in survey._suspects
    assert suspects == pytest.approx(10_000 * stats.norm.sf(2.3), rel=0.3)


def measured(kind, beams, truth, predicted, snr=100.0):
    array, aperture, levels = beams.aperture.array, beams.aperture, levels_of(snr)
    perturbation = kind(beams, levels, contrast_test(levels), 0)
    cycle = perturbation.cycle(Plan(0.0, predicted, (0.0, 0.0), (1e-4, 1e-4), 1000, 1000, 1), False)
    weights = beams.weights(np.array([beam[:2] for beam in cycle.beams(beams.top)]))
    heard = {
        slot: Heard(snr * gain(array, weights[slot], *aperture.to_array(*truth)), 0.0, predicted) for slot in range(4)
    }
    return perturbation.measure(cycle, heard)


@pytest.mark.parametrize("name", ARRAYS)
def test_one_noise_free_spsa_cycle_measures_the_pointing_error(name):
    beams = SteeredBeams(Aperture(ARRAYS[name]))
    assert measured(Spsa, beams, (0.51, -0.415), (0.5, -0.4)).direction == pytest.approx((0.51, -0.415), abs=0.002)


def test_an_spsa_cycles_variance_is_the_cramer_rao_bound():
    """Four readings with slope 2 H δ × signal each give a variance of σ² / (4 × slope²)."""
    beams, curvature = SteeredBeams(Aperture(GRID)), (math.pi / 2) ** 2 * (8**2 - 1) / 3
    size = 0.12 * math.pi / math.sqrt(3 * curvature)
    signal = 100 * math.exp(-2 * curvature * size**2)
    bound = (1 + 2 * signal) / 1000 / (4 * (2 * curvature * size * signal) ** 2)
    assert measured(Spsa, beams, (0.5, -0.4), (0.5, -0.4)).variance[0] == pytest.approx(bound, rel=0.02)


def test_one_noise_free_look_at_stored_neighbours_measures_the_pointing_error():
    array = spsa.PlanarArray(4, 4)
    beams = StoredBeams(Aperture(array), spsa.Codebook.design(array, 64))
    assert measured(Lobing, beams, (0.36, -0.25), (0.3, -0.2)).direction == pytest.approx((0.36, -0.25), abs=0.02)


def readings_until(lock, snr, attribute):
    for count in range(1, 1000):
        lock.take(snr, 0.86, 0.003, 0)
        if getattr(lock, attribute):
            return count


def test_a_lock_takes_more_loud_readings_than_pulses_would_give_and_five_quiet_ones_end_it():
    lock = LockTest()
    assert 0.05 ** readings_until(lock, 10, "present") < 1e-5
    assert readings_until(lock, 0, "gone") == 5


def test_a_beam_is_repeated_until_idle_frames_seldom_spoil_every_reading():
    gaps = Gaps()
    for _, silent in zip(range(400), itertools.cycle([False] * 6 + [True] * 3)):
        gaps.take(silent, 1e-3, clear=True, present=True)
    assert (4 / 9) ** gaps.cycle_repeats < 0.02 < (4 / 9) ** (gaps.cycle_repeats - 1)
    assert 25 < gaps.patience(1e-3) <= 80


def test_the_bias_of_a_beams_whole_reading_is_that_of_drawn_noise():
    draws = np.random.default_rng(0).standard_normal((4000, 8))
    assert np.mean([whole(repeats) for repeats in draws]) == pytest.approx(whole_bias(8), abs=0.03)


@pytest.mark.parametrize(("floor", "signal"), [(1, 1.6), (2.6, 0), (0.25, 0.4), (20, 32)])
def test_the_contrast_test_finds_the_floor_and_the_signal_whatever_they_have_become(floor, signal):
    levels = levels_of(1.6)
    contrast, null = contrast_test(levels), None
    contrast.resume()
    while contrast.due and not null:
        cycle = contrast.cycle(Plan(0.0, (0.3, 0.2), (0.0, 0.0), (1e-6, 1e-6), 1000, 1000, 1), 0.37)
        gains = [gain(GRID, GRID.steering(*beam[:2]), 0.3, 0.2) for beam in cycle.beams(0)]
        null = contrast.take(cycle, [levels.snr_of(floor + signal * each) for each in gains])
    there, found_floor, _, found_signal = null or (True, levels.floor, 0, levels.signal)
    assert there == bool(signal)
    assert (found_floor, found_signal) == pytest.approx((floor, signal or 1.6), rel=0.01)


@pytest.mark.parametrize(("readings", "signal"), [([999, -1, -1, 999], 1e3), ([1e3, 900, 0, 1e3], 1e3)])
def test_a_null_that_reads_nothing_at_all_or_a_pulse_leaves_the_signal_as_it_was(readings, signal):
    contrast = contrast_test(Levels(Fix(0, (0, 0), (0, 0), 1e3, 1.0, 0.5), 1000))
    null = contrast.take(contrast.cycle(Plan(0.0, (0.3, 0.2), (0.0, 0.0), (1e-6, 1e-6), 1000, 1000, 1), 0.37), readings)
    assert null.signal == pytest.approx(signal, rel=0.01)


def test_each_filters_covariance_settles_where_the_riccati_equation_says():
    step, noise = 0.01, 1e-5
    bank = FilterBank(2, 0, (0, 0), (1, 1), (0, 0), (1, 1))
    for count in range(1, 1500):
        bank.update(count * step, (0, 0), (noise, noise))
    move = np.array([[1, step, step**2 / 2], [0, 1, step], [0, 0, 1]])
    powers = np.add.outer([2, 1, 0], [2, 1, 0]) + 1
    white = step**powers / powers / np.outer([2, 1, 1], [2, 1, 1])
    for column, size, density in [(10, 2, _ACCELERATIONS[10]), (len(_ACCELERATIONS) + 5, 3, _JERKS[5])]:
        ahead = solve_discrete_are(move[:size, :size].T, np.eye(size, 1), density * white[-size:, -size:], noise)[0, 0]
        assert bank._state[3, column] == pytest.approx(ahead * noise / (ahead + noise), rel=1e-3)


def test_the_turn_that_is_inferred_from_one_satellite_is_scipys_yaw():
    yaw, before = Rotation.from_euler("z", 0.05).as_matrix(), np.array([0.6, 0.3, math.sqrt(0.55)])
    inferred = _rotation_between(before, yaw @ before)
    assert inferred @ before == pytest.approx(yaw @ before)
    assert inferred == pytest.approx(yaw, abs=1e-3)
