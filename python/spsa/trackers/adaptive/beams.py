"""A ladder of beams, from the widest to the full array's, with their weights and patterns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...array.geometry import PlanarArray

Pair = tuple[float, float]  # along u, along v

CORNERS = ((1, 1), (-1, -1), (1, -1), (-1, 1))
_TABLE = 8192  # points in one period of a pattern; a power of two


class Beam(NamedTuple):
    """A probe before it has weights: where it points, its rung of the ladder, and its dwell."""

    u: float
    v: float
    rung: int
    samples: int


class Observation(NamedTuple):
    """A beam's reading. `power` is per active element, so that noise alone reads the same on every rung."""

    beam: Beam
    power: float
    time: float


class Ladder:
    """Rung k has the beam of a central sub-array 2^(k+1) elements a side; the `top` rung is the full array.

    Where elements cannot be switched off, a quadratic phase spreads the full array's beam to the same width.

    Attributes:
        sides: each rung's (rows, cols).
        widths: each rung's distance from peak to first null, in cosines.
        active: each rung's number of elements that are on.
        gains: each rung's SNR at its peak over that of one element.
        curvature: the a of the full beam's power, exp(−a x²) at x off its peak; zero along a side of one element.
    """

    def __init__(self, array: PlanarArray, switchable: bool = True) -> None:
        self.array = array
        self.period = 1 / array.spacing  # directions this far apart in a cosine look alike
        self.top = max(0, (max(array.shape) - 1).bit_length() - 1)
        self.sides = [(min(2 << rung, array.rows), min(2 << rung, array.cols)) for rung in range(self.top + 1)]
        self.widths = [(self.period / rows, self.period / cols) for rows, cols in self.sides]
        self.curvature = [(math.pi * array.spacing) ** 2 * (count**2 - 1) / 3 for count in array.shape]
        self.steerable = np.array(array.shape) > 1
        tapers = [
            np.array([_taper(count, side[axis], switchable) for side in self.sides])
            for axis, count in enumerate(array.shape)
        ]
        self._tapers = np.hstack(tapers)
        self._patterns = [_patterns(taper) for taper in tapers]
        self.active = (np.count_nonzero(tapers[0], axis=1) * np.count_nonzero(tapers[1], axis=1)).tolist()
        self.gains = np.prod([table.reshape(-1, _TABLE).max(1) for table in self._patterns], axis=0).tolist()
        self._slopes = np.zeros((2, array.rows + array.cols), complex)
        self._slopes[0, : array.rows], self._slopes[1, array.rows :] = (1j * slope for slope in array.phase_slopes)

    def weights(self, beams: Sequence[Beam]) -> NDArray:
        """Shape (len(beams), rows, cols)."""
        factors = np.exp(np.dot([beam[:2] for beam in beams], self._slopes))
        rungs = [beam.rung for beam in beams]
        if min(rungs) < self.top:
            factors *= self._tapers[rungs]
        rows, factors = self.array.rows, factors.astype(np.complex64)
        return factors[:, :rows, None] * factors[:, None, rows:]

    def gain(self, rungs: NDArray, off_u: NDArray, off_v: NDArray) -> NDArray:
        """The SNR, over that of one element, of a satellite so far off the centres of beams on these rungs."""
        along_u, along_v = (
            pattern.take((np.rint(off * (_TABLE / self.period)).astype(np.intp) & (_TABLE - 1)) + rungs * _TABLE)
            for pattern, off in zip(self._patterns, (off_u, off_v), strict=True)
        )
        return along_u * along_v

    def offset_for(self, share: float) -> Pair:
        """The offset, along the array's longer side, at which the full beam has fallen to this share of its peak."""
        axis = int(self.array.cols > self.array.rows)
        pattern = self._patterns[axis][-_TABLE:]
        offset = int(np.argmax(pattern < share * pattern[0])) * self.period / _TABLE
        return (0.0, offset) if axis else (offset, 0.0)

    def wrap(self, cosines: NDArray) -> NDArray:
        """The alias of each cosine, or difference of cosines, that lies nearest zero."""
        return cosines - self.period * np.rint(cosines / self.period)

    def visible(self, u: float, v: float) -> Pair:
        """The direction itself if it is a real one; else its alias that is, or the nearest on the horizon."""
        if u * u + v * v <= 1:
            return u, v
        u, v = math.remainder(u, self.period), math.remainder(v, self.period)
        radius = max(1.0, math.hypot(u, v))
        return u / radius, v / radius

    def tiling(self, rung: int, shift: Pair) -> list[Pair]:
        """Centres of beams that cover the sky, nearest boresight first. `shift` moves them, in beam widths."""
        axes = [
            self.wrap((np.arange(count) + moved) * width) * (count > 1)
            for count, width, moved in zip(self.sides[rung], self.widths[rung], shift, strict=True)
        ]
        u, v = (grid.ravel() for grid in np.meshgrid(*axes))
        width_u, width_v = self.widths[rung]
        reach = np.hypot(np.maximum(np.abs(u) - width_u / 2, 0), np.maximum(np.abs(v) - width_v / 2, 0))
        order = np.argsort(np.hypot(u, v), kind="stable")
        order = order[reach[order] < 1]
        return list(zip(u[order].tolist(), v[order].tolist(), strict=True))


def _taper(count: int, side: int, switchable: bool) -> NDArray:
    index = np.arange(count)
    if switchable or side == count:
        first = (count - side) // 2
        return ((first <= index) & (index < first + side)).astype(complex)
    # The phase slope sweeps 1/side of a turn per element from end to end, which is that sub-array's beam width.
    return np.exp(1j * np.pi * (index - (count - 1) / 2) ** 2 / (count * side))


def _patterns(tapers: NDArray) -> NDArray:
    """One period of each taper's power pattern per active element, end to end."""
    power = np.abs(np.fft.fft(tapers, _TABLE)) ** 2 / np.count_nonzero(tapers, axis=1)[:, None]
    return power.astype(np.float32).ravel()
