"""The mean power of one dwell at a time, over the whole band or a part of it."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from .agc import AgcWatch
from .base import Detector, Measurement, Method, equal_piece

_PIECE = 8192  # under the length at which BLAS starts threads
_BAND_PIECE = 2**16
_HANN_OVERLAP = np.array([1 / 36, 4 / 9, 1, 4 / 9, 1 / 36])  # the correlation of noise power in nearby bins


@lru_cache(maxsize=16)
def _band_filter(count: int, low: float, high: float) -> tuple[NDArray, NDArray, float]:
    """For a band in cycles a sample: a Hann window, each FFT bin's weight, and how many bins are independent."""
    window = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
    centres = np.fft.fftfreq(count) + np.array([[0], [1]])  # the bin at −1/2 also lies at +1/2
    inside = np.minimum(centres + 0.5 / count, high) - np.maximum(centres - 0.5 / count, low)
    shares = np.clip(inside * count, 0, 1).sum(0)
    independent = shares.sum() ** 2 / (shares * np.convolve(np.pad(shares, 2, "wrap"), _HANN_OVERLAP, "valid")).sum()
    return window, shares / (window * window).sum(), float(independent)


class PowerMeter(Detector):
    """With `band_hz` = (low, high), each dwell is windowed and only that band counts, so no sample is held back."""

    def __init__(self, band_hz: tuple[float, float] | None = None, sample_rate: float | None = None) -> None:
        Detector.__init__(self)
        self.agc = AgcWatch()
        self._sample_rate = sample_rate
        self._scratch = np.empty(_BAND_PIECE, complex)
        self.set_band(band_hz)
        self.open(0)

    def set_band(self, band_hz: tuple[float, float] | None) -> None:
        """Read this band from the next dwell on. None is the whole band."""
        if band_hz is not None:
            low, high = checks.numbers("band_hz (low, high)", band_hz, 2)
            if self._sample_rate is None:
                raise InputError("band_hz needs the sample_rate")
            edge = checks.sample_rate(self._sample_rate) / 2
            if not -edge <= low < high <= edge:
                raise InputError(f"band_hz must rise, within ±{edge:g} Hz, not run from {low:g} to {high:g}")
            band_hz = low, high
        self.band_hz = band_hz

    def open(self, samples: int, start: int = 0) -> None:
        Detector.open(self, samples, start)
        band, rate = self.band_hz, self._sample_rate
        self._band = (band[0] / rate, band[1] / rate) if band and rate else None
        self._samples = samples
        self._energy = self._independent = 0.0

    def read(self) -> Measurement:
        return Measurement(self._energy / self._samples, self._independent)

    def _next_piece(self) -> NDArray:
        return self._scratch[: equal_piece(self.remaining, _BAND_PIECE if self._band else _PIECE)]

    def _take(self, piece: NDArray, start: int) -> None:
        self.agc.add(piece)
        if self._band is None:
            self._energy += float(np.vdot(piece, piece).real)
        else:
            window, shares, independent = _band_filter(len(piece), *self._band)
            self._energy += float((np.abs(np.fft.fft(piece * window)) ** 2 * shares).sum())
            self._independent += independent


class PowerMethod(Method):
    kind = "power"

    def detector(self, sample_rate: float) -> Detector:
        return PowerMeter(self._band_hz, sample_rate)

    def dwell(self, sample_rate: float) -> int:
        return 1000
