"""The built-in signals. Each is one seamless period of unit mean power, to be repeated."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .seeds import stream

SAMPLES_PER_SYMBOL = 4
ROLL_OFF = 0.35
_PERIOD = 2**17
_OFDM_SIZE, _OFDM_USED, _OFDM_PREFIX = 64, 52, 16


def _symbols(random: np.random.Generator, *shape: int) -> NDArray:
    return np.exp(1j * np.pi / 4 * (2 * random.integers(4, size=shape) + 1))


def _qpsk(random: np.random.Generator) -> NDArray:
    spectrum = np.tile(np.fft.fft(_symbols(random, _PERIOD // SAMPLES_PER_SYMBOL)), SAMPLES_PER_SYMBOL)
    frequency = np.abs(np.fft.fftfreq(_PERIOD, 1 / SAMPLES_PER_SYMBOL))  # in symbol rates
    root_raised_cosine = np.cos(np.pi / 2 * np.clip((frequency - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1))
    return np.fft.ifft(spectrum * root_raised_cosine)


def _tone(random: np.random.Generator) -> NDArray:
    return np.ones(_PERIOD, complex)


def _ofdm(random: np.random.Generator) -> NDArray:
    count, half = _PERIOD // (_OFDM_SIZE + _OFDM_PREFIX), _OFDM_USED // 2
    carriers = np.zeros((count, _OFDM_SIZE), complex)
    carriers[:, np.r_[-half:0, 1 : half + 1]] = _symbols(random, count, _OFDM_USED)
    symbols = np.fft.ifft(carriers)
    return np.hstack([symbols[:, -_OFDM_PREFIX:], symbols]).ravel()


_MAKERS = {"qpsk": _qpsk, "tone": _tone, "ofdm": _ofdm}
BUILT_IN_SIGNALS = tuple(_MAKERS)


@lru_cache(maxsize=16)
def built_in_signal(name: str, seed: int = 0, purpose: str = "signal") -> NDArray:
    """One period of "qpsk", "tone" or "ofdm", as read-only complex64."""
    samples = _MAKERS[checks.one_of("signal", name, _MAKERS)](stream(seed, purpose))
    samples = (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)
    samples.flags.writeable = False
    return samples


def repeated(period: NDArray, start: int, stop: int) -> NDArray:
    """Samples `start` to before `stop` of a signal that repeats."""
    first = start % len(period)
    piece = period[first : first + stop - start]
    return piece if len(piece) == stop - start else np.append(piece, np.resize(period, stop - start - len(piece)))


class Envelope:
    """The mean power of any stretch of a repeated signal, without making its samples."""

    def __init__(self, period: NDArray) -> None:
        self._energy = np.concatenate([[0], np.cumsum(np.abs(period) ** 2, dtype=float)])

    def mean(self, start: int, stop: int) -> float:
        period, energy = len(self._energy) - 1, self._energy.item
        whole_periods = stop // period - start // period
        return (whole_periods * energy(period) + energy(stop % period) - energy(start % period)) / (stop - start)
