"""The power that keying or modulation spreads around a beacon, which may leave it no carrier at all.

Sidebands grow with the array's gain. If they were taken for noise, a strong beacon would read the same on every beam.
"""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from .coherent import squared

_RINGS = (0, 4, 8, 16, 35)  # the outer edge of each, in bins from the followed frequency
NEAR = np.arange(-_RINGS[-1], _RINGS[-1] + 1)
_RING_OF = np.searchsorted(_RINGS, np.abs(np.fft.ifftshift(NEAR)))  # of each bin, whose number may be negative
_SURE, _LIKELY = 5.0, 2.0  # standard deviations of noise
_LINE = 2  # bins on each side of its peak that a line fills, under a Hann window
_HANN_BINS = 1.94  # so many bins under that window scatter as much as one that is independent
_LINE_LEAKAGE = 0.01  # of a line's peak, the most that lies further out
_QUIET = 10.0  # times the noise, which the peak of noise alone seldom passes
_MEMORY = 0.95  # of the evidence, from one segment with sidebands to the next


class Sidebands:
    """Tells a beacon's own sidebands from a second carrier beside it, since they are more than one line.

    Args:
        least, side_bins: the fewest bins on each side that give the noise, and all that there are.
    """

    def __init__(self, least: int, side_bins: int) -> None:
        self._spread = self._variance = 0.0  # the power outside the two strongest lines, summed over segments
        octaves = [0, *(least << n for n in range(side_bins.bit_length()) if (least << n) + least <= side_bins)]
        self._edges = [*octaves, side_bins]
        self._widths = np.diff(self._edges)
        # Each octave's noise over the first's, from segments with no signal. One such segment can show a stopband.
        self._noise_shape = np.full(len(octaves), 0.6)

    def noise_bins(self, sides: NDArray, peak: float) -> NDArray:
        """The bins that give the noise, out of those that lead away from a beacon on its two sides.

        Sidebands fall away at once, and a wide neighbour does not. Their tail is long, so the noise then comes from the
        furthest octave before the spectrum rises again, or before a filter's stopband.
        """
        least, edges = self._edges[1], self._edges
        above, below = (np.add.reduceat(sides, edges[:-1], 1) / self._widths).tolist()
        levels = [max(pair) + 1e-30 for pair in zip(above, below, strict=True)]
        if peak * least < _QUIET * sides[:, least // 2 : least].sum():  # these are `least` bins in all
            self._noise_shape += 0.3 * (np.minimum(np.divide(levels, levels[0]), 1) - self._noise_shape)
            return sides
        if levels[1] > (above[0] + below[0]) / 2 * math.exp(-_LIKELY / math.sqrt(least)):
            return sides
        octave = 0
        while octave + 1 < len(levels) and self._noise_shape[octave + 1] > 0.5:
            if levels[octave + 1] > levels[octave] * math.exp(_SURE / math.sqrt(edges[octave + 1])):
                break
            octave += 1
        return sides[:, edges[octave] : edges[octave + 1]] if octave else sides

    def measure(self, spectrum: NDArray, noise: float, band: NDArray) -> tuple[float, float]:
        """The sidebands' power in one segment, or 0, and their centroid. Noise has unit power; the beacon is bin 0."""
        band = band[band != 0]
        rings = _RING_OF[band]
        over_noise = squared(spectrum[band]) / noise - 1
        counts, excess = np.bincount(rings), np.bincount(rings, over_noise)
        within = zip(accumulate(excess.tolist()), accumulate(counts.tolist()), strict=True)
        if not any(total > _SURE * math.sqrt(count) for total, count in within):
            return 0.0, 0.0
        # A ring with no signal would only add its noise.
        filled = rings <= np.flatnonzero(excess > _LIKELY * np.sqrt(counts))[-1]
        self._weigh(spectrum, noise, band[filled])
        power = float(over_noise[filled].sum())
        if power <= 0 or self._spread < _SURE * math.sqrt(self._variance):
            return 0.0, 0.0
        return power, float(over_noise[filled] @ band[filled]) / power

    def _weigh(self, spectrum: NDArray, noise: float, band: NDArray) -> None:
        bins = np.append(band, 0)
        powers = squared(2 * spectrum[bins] - spectrum[bins - 1] - spectrum[bins + 1]) / (6 * noise)
        is_rest = np.abs(bins) > _LINE
        is_rest &= np.abs(bins - bins[(powers * is_rest).argmax()]) > _LINE
        self._spread = _MEMORY * self._spread + float((powers[is_rest] - 1).sum() - _LINE_LEAKAGE * powers.max())
        self._variance = _MEMORY**2 * self._variance + _HANN_BINS * np.count_nonzero(is_rest)
