"""The delay of a filter, from what went into it and what came out."""

import numpy as np
from numpy.typing import NDArray

_SIGNIFICANT = 50.0  # a peak's power over the median. Over 2¹⁶ lags, noise alone reaches about 17
_SHORTEST = 64  # samples


def measure_lag(sent: NDArray, heard: NDArray) -> int | None:
    """By how many of its own samples `heard` comes after `sent`; None where the two show nothing in common.

    The records last equally long, so their spectra X and Y have bins of one width, whatever their rates. A shift in
    frequency is found first, from the ripple that noise leaves in both. The lag is then the peak of the impulse
    response, the inverse transform of Y X* / |X|², in which a tone weighs no more than the noise beside it.
    """
    if np.array_equal(sent, heard):
        return 0
    if min(len(sent), len(heard)) < _SHORTEST or not all(np.isfinite(x).all() and x.any() for x in (sent, heard)):
        return None
    size = 2 * max(len(sent), len(heard))
    before, after = _spectrum(sent, size), _spectrum(heard, size)
    power = np.abs(before) ** 2
    whitened = before.conj() / (power + np.median(power[power > 0]))
    shift = int(np.fft.irfft(np.fft.rfft(_ripple(before)).conj() * np.fft.rfft(_ripple(after))).argmax())
    responses = (np.abs(np.fft.ifft(np.roll(after, -bins) * whitened)) ** 2 for bins in {0, shift})
    # The windows thin out the far lags, so the level of the noise is taken from the near ones.
    response = max((each / np.median(each[: size // 8]) for each in responses), key=np.max)
    if not response.max() > _SIGNIFICANT:
        return None
    return round(((int(response.argmax()) + size // 2) % size - size // 2) * 2 * len(heard) / size)


def _spectrum(samples: NDArray, size: int) -> NDArray:
    """Windowed and padded to twice its length, with 0 Hz in the middle of `size` bins."""
    spectrum = np.fft.fftshift(np.fft.fft(samples * np.hanning(len(samples)), 2 * len(samples)))
    return np.pad(spectrum, size // 2 - len(samples))


def _ripple(spectrum: NDArray) -> NDArray:
    """The change in magnitude over the width of the window's main lobe, from −1 to 1 whatever the level."""
    here, beside = np.abs(spectrum), np.abs(np.roll(spectrum, 4))
    return (here - beside) / np.maximum(here + beside, 1e-30)
