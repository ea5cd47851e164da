"""How much of a neighbour's power falls in the wanted signal's band. Frequencies are in cycles a sample."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .link import Neighbour
from .scenario import Scenario
from .signals import built_in_signal

_BINS, _PIECES = 2048, 64
_OCCUPIED = 0.999  # of a signal's power lies in its band
_LINE = 8 / _BINS  # a band this narrow is the window's own
_EDGES = (np.arange(_BINS + 1) - _BINS / 2 - 0.5) / _BINS


def shares_in_band(scenario: Scenario, signal: str | NDArray, band_hz: tuple[float, float] | None = None) -> NDArray:
    """For each neighbour, the part of its power that lies in the band which the wanted `signal` occupies.

    A tone has no band, and stands for a payload: one that fills `band_hz`, or else qpsk.
    """
    link, rate = scenario.link, scenario.sample_rate
    if not link.all_neighbours:
        return np.empty(0)
    band = _occupied(signal) + link.offset_hz / rate
    if np.ptp(band) < _LINE:
        band = np.divide(band_hz, rate) if band_hz else band.mean() + _occupied("qpsk")
    return np.array([_share(each, band - each.offset_hz / rate) for each in link.all_neighbours])


def excerpt(read: Callable[[int, int], NDArray], samples: int) -> NDArray:
    """Pieces from all over a signal, which may come in bursts. `read` takes a start and a count."""
    starts = np.linspace(0, max(0, samples - _BINS), _PIECES).astype(int).tolist()
    return np.concatenate([np.resize(read(start, _BINS), _BINS) for start in starts])


def _share(neighbour: Neighbour, band: NDArray) -> float:
    below = _power_below(neighbour.signal if isinstance(neighbour.signal, str) else neighbour.period(0, 0))
    folds, within = np.divmod(band - _EDGES[0], 1)  # what passes one edge of the sampled band comes in at the other
    low, high = folds + np.interp(within + _EDGES[0], _EDGES, below)
    return float(high - low)


def _occupied(signal: str | NDArray) -> NDArray:
    return np.interp([(1 - _OCCUPIED) / 2, (1 + _OCCUPIED) / 2], _power_below(signal), _EDGES)


def _power_below(signal: str | NDArray) -> NDArray:
    """The share of the power that lies below each of _EDGES, from a mean of Hann-windowed periodograms."""
    if isinstance(signal, str):
        return _built_in_power_below(signal)
    pieces = excerpt(lambda start, count: signal[start : start + count], len(signal)).reshape(-1, _BINS)
    rows = np.where(np.isfinite(pieces), pieces, 0) * np.hanning(_BINS + 1)[:-1]
    below = np.cumsum(np.r_[0, np.fft.fftshift((np.abs(np.fft.fft(rows)) ** 2).sum(0))])
    return below / below[-1] if 0 < below[-1] < np.inf else _EDGES - _EDGES[0]


@lru_cache
def _built_in_power_below(name: str) -> NDArray:
    return _power_below(built_in_signal(name))
