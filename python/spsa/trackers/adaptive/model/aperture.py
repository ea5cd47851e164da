"""The array as the tracker sees it: its main lobe, its aliases, and the gain of any weights over the sky."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ....array.geometry import Array, PlanarArray
from ....array.phasors import phasors

Pair = tuple[float, float]  # along u, along v

_CELLS_A_WIDTH = 4.5  # no direction is then more than 0.35 dB from the beam of a cell
_FEWEST_CELLS, _MOST_CELLS = 64, 320  # along an axis of the grid; a small array can afford a finer one
_MOST_PHASORS = 2**24  # kept for the grid of an array that is not flat
_LOWEST_W = 0.2  # nearer the horizon, w changes too fast with u and v for a quadratic main lobe to describe
_OVERSHOOT = 0.2  # widths beyond the horizon, by which noise may carry the estimate of a satellite that lies on it
_SKEW = 0.05  # correlation of x with y below which the array's own axes serve


def plus(first: Sequence[float], second: Sequence[float]) -> Pair:
    return first[0] + second[0], first[1] + second[1]


def minus(first: Sequence[float], second: Sequence[float]) -> Pair:
    return first[0] - second[0], first[1] - second[1]


class Aperture:
    """All directions here, and in the tracker's other parts, are cosines along the array's principal axes.

    In those axes the main lobe is exp(−Hᵤ Δu² − Hᵥ Δv²), so u and v can be filtered apart.

    Attributes:
        axes: those axes and boresight, as columns in the array's frame.
        widths: from peak to first null. It is the whole sky along an axis that is not `steerable`.
        phases: each element's 2π (x, y, z) in those axes.
        shares: each element's share of the sum of the amplitudes, which differ under a taper.
        period: directions this far apart in a cosine look alike. Only a grid is known to have one.
        span: of the cosines that need searching.
    """

    def __init__(self, array: Array) -> None:
        self.array = array
        (xx, xy), (_, yy) = array.curvature
        angle = math.atan2(2 * xy, xx - yy) / 2 if abs(xy) > _SKEW * math.sqrt(xx * yy) + 1e-9 else 0.0
        self._turn = complex(math.cos(angle), math.sin(angle))
        self.axes = np.array([[self._turn.real, -self._turn.imag, 0], [self._turn.imag, self._turn.real, 0], [0, 0, 1]])
        self.phases = math.tau * array.positions @ self.axes
        self._moments = self.axes.T @ array.moments @ self.axes
        self.shares = array.taper.ravel() / array.taper.sum()
        self._taps = self.shares.astype(np.float32)
        self.flat = self._moments[2, 2] < 1e-4
        # Height counts twice, as it does 55° off boresight.
        spreads = self._moments.diagonal()[:2] + 2 * self._moments[2, 2]
        self.steerable = spreads > 1e-4
        self.period, self._slopes = 1e6, None
        widths = math.pi / np.sqrt(3 * spreads + 1e-12)
        if isinstance(array, PlanarArray):
            self.period, self._slopes, widths = 1 / array.spacing, array.phase_slopes, np.array(array.widths)
        self.span = min(2.0, self.period)
        self.widths = np.where(self.steerable, widths, max(self.span, *(widths * self.steerable)))
        self.width = float(self.widths.min())
        along_u, along_v = (self._moments.diagonal()[:2] * self.steerable).tolist()
        self._curvature = along_u, 0.0, along_v

    def from_array(self, u: float, v: float) -> Pair:
        turned = complex(u, v) / self._turn
        return turned.real, turned.imag

    def to_array(self, u: float, v: float) -> Pair:
        """The direction in the array's frame. For one that is not real, its alias or the nearest on the horizon."""
        if self._turn == 1 and u * u + v * v <= 1:
            return u, v
        turned = complex(u, v)
        if abs(turned) > 1 + _OVERSHOOT * self.width:
            turned = complex(math.remainder(u, self.period), math.remainder(v, self.period))
        turned *= self._turn / max(1.0, abs(turned))
        return turned.real, turned.imag

    def spread(self, variance: Pair) -> float:
        """The rms error along the worse of the axes that can be steered."""
        return math.sqrt(max(self._steerable_part(variance)))

    def _steerable_part(self, variance: Pair) -> Pair:
        steers_u, steers_v = self.steerable.tolist()
        return abs(variance[0]) * steers_u, abs(variance[1]) * steers_v

    def angle_deg(self, direction: Pair, variance: Pair) -> float:
        """An rms error as an angle. Off boresight it is larger, by the change of w that goes with it."""
        (u, v), (along_u, along_v) = direction, self._steerable_part(variance)
        along_w = (u * u * along_u + v * v * along_v) / max(1 - u * u - v * v, (_LOWEST_W / 2) ** 2)
        return math.degrees(min(math.sqrt(along_u + along_v + along_w), math.pi / 2))

    def curvature(self, u: float, v: float) -> tuple[float, float, float]:
        """(Hᵤᵤ, Hᵤᵥ, Hᵥᵥ) of the main lobe towards a direction: the covariance of the elements' phase slopes."""
        if self.flat:
            return self._curvature
        w = math.sqrt(max(1 - u * u - v * v, _LOWEST_W**2))
        slopes = np.array([[1, 0, -u / w], [0, 1, -v / w]])
        (uu, uv), (_, vv) = (slopes @ self._moments @ slopes.T + 1e-3 * np.eye(2)).tolist()
        return uu, uv, vv

    def lobes(self, weights: NDArray, directions: NDArray) -> tuple[NDArray, NDArray]:
        """Each row of weights' gain towards its own direction, and the offset of a main lobe with the same slope."""
        terms = weights.conj() * self.steering(directions) * self._taps
        u, v = directions[0].tolist()
        w = math.inf if self.flat else math.sqrt(max(1 - u * u - v * v, _LOWEST_W**2))
        fields, slopes = (
            terms.sum(1, keepdims=True),
            terms @ (self.phases @ np.array([[1, 0], [0, 1], [-u / w, -v / w]])),
        )
        gains, (uu, _, vv) = self._power(fields) + 1e-9, self.curvature(u, v)
        return gains[:, 0], (fields * slopes.conj()).imag / (gains * (uu or math.inf, vv or math.inf))

    def offsets(self, directions: NDArray, centre: NDArray | Pair) -> NDArray:
        """From a centre to the nearest alias of each direction. It is zero along an axis that cannot be steered."""
        apart = directions - np.asarray(centre, directions.dtype)
        return (apart - self.period * np.rint(apart / self.period)) * self.steerable

    def distances(self, directions: NDArray, centre: NDArray | Pair) -> NDArray:
        """The length of those offsets, in beam widths."""
        apart = self.offsets(directions, centre)
        return np.sqrt((apart[..., 0] / self.widths[0]) ** 2 + (apart[..., 1] / self.widths[1]) ** 2)

    def steering(self, directions: NDArray) -> NDArray:
        """Weights of shape (directions, elements) that point at each row's (u, v)."""
        if self._slopes is None:
            heights = np.sqrt(np.maximum(0, 1 - (directions**2).sum(1, keepdims=True)))
            return phasors(np.hstack([directions, heights]) @ self.phases.T)
        along = phasors(directions.dot(self._stacked_slopes))
        rows = len(self._slopes[0])
        return (along[:, :rows, None] * along[:, None, rows:]).reshape(len(along), -1)

    def moved(self, weights: NDArray, centre: Pair, by: Pair) -> NDArray:
        """The weights of the same beam, moved from its centre by so much."""
        if by == (0.0, 0.0):
            return weights
        before, after = self.steering(np.array([centre, plus(centre, by)]))
        return weights * after * before.conj()

    def defocus(self, widths: NDArray) -> NDArray:
        """A quadratic phase whose slope sweeps these widths in u and v across the aperture.

        The two have opposite signs, or they would cancel on a circle.
        """
        return phasors(self.phases[:, :2] ** 2 @ (widths * self.widths * (1, -1)) / (2 * math.tau))

    def gains(self, weights: NDArray, directions: NDArray | list[Pair]) -> NDArray:
        """|wᴴa|² over that of a perfect beam, of shape (weights, directions)."""
        return self._power((weights.conj() * self._taps) @ self.steering(np.asarray(directions)).T)

    @cached_property
    def cells(self) -> NDArray:
        """A grid of directions over the sky, of shape (cells, 2)."""
        return np.asfortranarray(self._square[self._visible], np.float32)  # each column is then quick to sum

    @cached_property
    def cell(self) -> NDArray:
        """The grid's step along u and v."""
        most = _MOST_CELLS if self.flat else min(_MOST_CELLS, math.isqrt(_MOST_PHASORS // self.array.size))
        counts = np.clip(np.ceil(_CELLS_A_WIDTH * self.span / self.widths), min(_FEWEST_CELLS, most), most)
        return self.span / np.where(self.steerable, counts, 1)

    def pattern(self, weights: NDArray) -> NDArray:
        """The gain of one set of weights at every cell."""
        taps = weights.conj().astype(np.complex64) * self._taps
        if not self.flat:
            return self._power(self._cell_steering @ taps)
        along_u, along_v = self._axis_steering
        rows = along_u * taps if self._slopes is None else along_u @ taps.reshape(self.array.shape)
        return self._power((rows @ along_v).take(self._visible))

    def _power(self, responses: NDArray) -> NDArray:
        return np.square(np.abs(responses))

    @cached_property
    def _stacked_slopes(self) -> NDArray:
        assert self._slopes
        along_x, along_y = self._slopes
        return np.block([[along_x, 0 * along_y], [0 * along_x, along_y]])

    @cached_property
    def _grid_axes(self) -> list[NDArray]:
        return [(np.arange(round(self.span / step)) + 0.5) * step - self.span / 2 for step in self.cell]

    @cached_property
    def _square(self) -> NDArray:
        return np.stack(np.meshgrid(*self._grid_axes, indexing="ij"), -1).reshape(-1, 2)

    @cached_property
    def _visible(self) -> NDArray:
        return np.flatnonzero(np.hypot(*(np.abs(self._square) - self.cell / 2).clip(0).T) < 1)

    @cached_property
    def _axis_steering(self) -> tuple[NDArray, NDArray]:
        (us, vs), (along_x, along_y) = self._grid_axes, self._slopes or self.phases.T[:2]
        return phasors(np.outer(us, along_x)), phasors(np.outer(along_y, vs))

    @cached_property
    def _cell_steering(self) -> NDArray:
        return self.steering(self.cells)


@lru_cache(maxsize=4)
def aperture_of(array: Array) -> Aperture:
    """Trackers of equal arrays share one, with its grid."""
    return Aperture(array)
