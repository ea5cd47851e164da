import numpy as np
import phased_array
import pytest
from gnuradio import spsa
from gnuradio.spsa.array.shifters import quantize


@pytest.mark.parametrize(("rows", "cols", "spacing"), [(8, 8, 0.5), (3, 7, 0.62), (1, 8, 0.5)])
def test_array_factor_agrees_with_phased_array_modeling(rows, cols, spacing):
    random = np.random.default_rng(1)
    array = spsa.PlanarArray(rows, cols, spacing)
    weights = np.exp(2j * np.pi * random.random(array.shape)) * (random.random(array.shape) > 0.2)
    theta, phi = random.uniform(0, np.pi / 2, 200), random.uniform(0, 2 * np.pi, 200)
    geometry = phased_array.create_rectangular_array(rows, cols, spacing, spacing)
    theirs = phased_array.array_factor_vectorized(theta, phi, geometry.x, geometry.y, weights.conj().ravel(), 2 * np.pi)
    ours = array.response(weights, np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi))
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_the_element_nearer_the_source_leads_by_its_path_difference():
    # 30° off boresight towards +x, half a wavelength apart: the front element is a quarter wavelength nearer.
    back, front = spsa.PlanarArray(2, 1).steering(0.5, 0).ravel()
    assert front == pytest.approx(np.exp(1j * np.pi / 4))
    assert back == pytest.approx(np.exp(-1j * np.pi / 4))


def test_a_sub_array_is_centred_and_keeps_the_full_phase_reference():
    array = spsa.PlanarArray(5, 8)
    weights = array.steering(0.3, -0.2, (2, 2))
    assert np.argwhere(weights).tolist() == [[1, 3], [1, 4], [2, 3], [2, 4]]
    assert array.response(weights, 0.3, -0.2) == pytest.approx(4)


def test_mispointing_a_centred_beam_changes_its_amplitude_only():
    array = spsa.PlanarArray(8, 8)
    assert np.angle(array.response(array.steering(0.35, 0.15), 0.3, 0.1)) == pytest.approx(0, abs=1e-12)


def test_spacing_in_metres():
    assert spsa.PlanarArray.from_metres(8, 8, 0.0075, 20e9).spacing == pytest.approx(0.50035, abs=1e-5)


@pytest.mark.parametrize("bits", [2, 3, 4])
def test_quantized_phases_lose_what_the_sinc_formula_says(bits):
    weights = np.exp(2j * np.pi * np.random.default_rng(2).random(100_000))
    assert abs(np.vdot(quantize(weights, bits), weights)) / weights.size == pytest.approx(np.sinc(2.0**-bits), abs=1e-3)


@pytest.mark.parametrize("arguments", [(0, 8), (8, 129), (8.5, 8), (8, 8, 0), (8, 8, np.nan), ("8", 8), (10**400, 1)])
def test_an_impossible_array_is_refused(arguments):
    with pytest.raises(spsa.InputError):
        spsa.PlanarArray(*arguments)
