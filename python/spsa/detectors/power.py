"""The mean power of one dwell at a time, over the whole band or a part of it."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError

# A dwell is summed in equal pieces of its own, so that rounding does not depend on how the samples arrive.
_PIECE = 8192  # under the length at which BLAS starts threads
_BAND_PIECE = 2**16


@lru_cache(maxsize=16)
def _band_filter(count: int, low: float, high: float) -> tuple[NDArray, NDArray]:
    """A Hann window, and what each FFT bin adds to the energy between two frequencies in cycles a sample."""
    window = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
    centres = np.fft.fftfreq(count) + np.array([[0], [1]])  # the bin at −1/2 also lies at +1/2
    inside = np.minimum(centres + 0.5 / count, high) - np.maximum(centres - 0.5 / count, low)
    return window, np.clip(inside * count, 0, 1).sum(0) / (window @ window)


class PowerMeter:
    """Call `open`, then `feed` until nothing is `remaining`, then read `power`.

    With `band_hz` = (low, high), each dwell is windowed and only that band counts, so no sample is held back.
    """

    def __init__(self, band_hz: tuple[float, float] | None = None, sample_rate: float | None = None) -> None:
        self._band = None
        if band_hz is not None:
            low, high = checks.numbers("band_hz (low, high)", band_hz, 2)
            if sample_rate is None:
                raise InputError("band_hz needs the sample_rate")
            edge = checks.sample_rate(sample_rate) / 2
            if not -edge <= low < high <= edge:
                raise InputError(f"band_hz must rise, within ±{edge:g} Hz, not run from {low:g} to {high:g}")
            self._band = low / sample_rate, high / sample_rate
        self._scratch = np.empty(_BAND_PIECE if self._band else _PIECE, complex)
        self.open(0)

    def open(self, samples: int) -> None:
        self._samples = self.remaining = samples
        self._energy = 0.0
        self._filled = self._piece = 0

    def feed(self, samples: NDArray) -> int:
        """Take as many samples as the dwell still needs, and say how many that was."""
        used = 0
        while self.remaining and used < len(samples):
            if not self._filled:
                self._piece = self.remaining // -(-self.remaining // len(self._scratch))
            count = min(self._piece - self._filled, len(samples) - used)
            self._scratch[self._filled : self._filled + count] = samples[used : used + count]
            used += count
            self.remaining -= count
            self._filled = (self._filled + count) % self._piece
            if not self._filled:
                self._energy += self._energy_of(self._scratch[: self._piece])
        return used

    @property
    def power(self) -> float:
        return self._energy / self._samples

    def _energy_of(self, piece: NDArray) -> float:
        if self._band is None:
            return float(np.vdot(piece, piece).real)
        window, shares = _band_filter(len(piece), *self._band)
        return float((np.abs(np.fft.fft(piece * window)) ** 2 * shares).sum())
