"""The real 24-antenna recording of GPS, and its satellites' directions by full beamforming, with no tracker."""

from functools import cache

import numpy as np
from gnuradio.spsa.detectors.gps import ca_code

from support import shared

CHANNELS, RATE, PERIOD = 24, 2.046e6, 2046
WAVELENGTH_M = 299_792_458 / 1575.42e6


def files():
    return shared("array/sky.cs8"), shared("array/elements.csv")


def code(prn):
    return np.repeat(1 - 2 * ca_code(prn), 2)


@cache
def satellite(prn):
    """(u, v, SNR of one period at one element, Doppler shift to 250 Hz), or None if the recording does not hold it."""
    recording, table = files()
    elements = np.genfromtxt(table, delimiter=",", names=True)
    samples = np.fromfile(recording, np.int8).astype(np.float32).view(np.complex64).reshape(-1, CHANNELS).T
    samples = samples * np.exp(-1j * np.radians(elements["phase_deg"]))[:, None]
    spectra, matched = (
        np.fft.fft(samples[:, : 4 * PERIOD].reshape(-1, PERIOD), 2 * PERIOD),
        np.fft.fft(code(prn)).conj(),
    )
    shifts = range(-10, 11)
    cells = np.array([(abs(np.fft.ifft(np.roll(spectra, -k, 1)[:, ::2] * matched)) ** 2).mean(0) for k in shifts])
    row, lag = np.unravel_index(cells.argmax(), cells.shape)
    snr, doppler_hz = cells.max() / cells.mean() - 1, 500 * shifts[row]
    if snr < 1.4:
        return None
    samples = samples * np.exp(-2j * np.pi * doppler_hz / RATE * np.arange(samples.shape[1]))
    despread = samples.reshape(CHANNELS, -1, PERIOD) @ np.roll(code(prn), lag)
    wave = np.linalg.eigh(despread @ despread.conj().T)[1][:, -1]
    cosines = np.arange(-1, 1, 0.002)
    north, west = (
        np.exp(-2j * np.pi * np.outer(cosines, m) / WAVELENGTH_M) for m in (elements["north_m"], -elements["east_m"])
    )
    beams = abs((north * wave) @ west.T) * (np.hypot(cosines[:, None], cosines) <= 1)
    u, v = cosines[list(np.unravel_index(beams.argmax(), beams.shape))]
    return u, v, snr, doppler_hz
