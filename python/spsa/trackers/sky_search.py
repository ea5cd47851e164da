"""Searching a part of the sky: a cone, grids of directions in it, and the direction that scores best."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..array.geometry import Array, PlanarArray

Direction = tuple[float, float]

_POINTS_A_WIDTH = 4
_MOST_POINTS = 2**13  # scored at once, which bounds the memory
_ZOOMS = 3  # each is four times finer
_NO_CURVATURE = 1e-4  # rad²: an axis along which the elements' phases vary less has no lobe
_WIDEST_CURVATURE = 0.2  # that of a lobe twice as wide as the sky
_LOWEST_UP = 0.3  # nearer the horizon than this cosine, a height narrows the beam in (u, v) without bound


class Cone(NamedTuple):
    """The visible directions within an angle of (u, v)."""

    u: float = 0.0
    v: float = 0.0
    within_deg: float = 90.0

    @property
    def reach(self) -> float:
        """The farthest that its directions lie from the centre, in (u, v)."""
        radius, angle = math.hypot(self.u, self.v), math.radians(self.within_deg)
        return min(2 * math.sin(angle / 2), 1 + radius) if radius else math.sin(min(angle, math.pi / 2))

    def holds(self, u: ArrayLike, v: ArrayLike, margin: float = 0.0) -> NDArray:
        """Whether each direction is inside, or would be after a step of `margin` in (u, v) towards the centre."""
        off_u, off_v = np.subtract(u, self.u), np.subtract(v, self.v)
        kept = np.maximum(0, 1 - margin / np.maximum(np.hypot(off_u, off_v), 1e-12))
        u, v = self.u + kept * off_u, self.v + kept * off_v
        cosine = u * self.u + v * self.v + _up(u, v) * _up(self.u, self.v)
        return (np.hypot(u, v) <= 1 + 1e-9) & (cosine >= math.cos(math.radians(self.within_deg)) - 1e-9)

    def axes(self, array: Array, steps: Sequence[float]) -> list[NDArray]:
        """The u and the v of a grid that covers it, from the centre outwards. A step of 0 gives the centre alone."""
        extent = self.reach
        if isinstance(array, PlanarArray):
            extent = min(extent, 0.5 / array.spacing)  # beyond it lie only aliases
        sides = [max(1, math.ceil(extent / step - 0.5)) if step else 0 for step in steps]
        return [
            centre + step * np.array(sorted(range(-side, side + 1), key=abs))
            for centre, step, side in zip((self.u, self.v), steps, sides, strict=True)
        ]

    def grid(self, array: Array, steps: Sequence[float]) -> list[Direction]:
        """The points of that grid whose cells touch the cone, nearest the centre first."""
        u, v = (points.ravel() for points in np.meshgrid(*self.axes(array, steps)))
        order = np.argsort(np.hypot(u - self.u, v - self.v), kind="stable")
        order = order[self.holds(u[order], v[order], math.hypot(*steps) / 2)]
        return list(zip(u[order].tolist(), v[order].tolist(), strict=True))


class MainLobe:
    """The beam, about exp(−xᵀHx) at x off its peak. Unless the array is flat, H varies with where the peak is.

    Args:
        mask: the elements that are on; all of them by default.
    """

    def __init__(self, array: Array, mask: NDArray | None = None) -> None:
        phases = math.tau * (array.positions if mask is None else array.positions[mask.ravel()])
        phases = phases - phases.mean(0)
        self._covariance = phases.T @ phases / len(phases)
        self._flat = None
        if self._covariance[2, 2] < _NO_CURVATURE:
            curvature = self._covariance[:2, :2]
            self._flat = array.widths if mask is None else _widths(curvature), _inverse(curvature)

    def at(self, u: float, v: float) -> tuple[tuple[float, float], NDArray]:
        """Its widths from peak to first null along u and v, and H⁻¹. Both are 0 along an axis without a lobe."""
        if self._flat:
            return self._flat
        up = max(_LOWEST_UP, float(_up(u, v)))
        slopes = np.array([[1, 0, -u / up], [0, 1, -v / up]])  # of (u, v, up)
        curvature = slopes @ self._covariance @ slopes.T
        # An axis without a lobe has one in other directions, so it counts as wide and not as absent.
        return _widths(curvature + _WIDEST_CURVATURE * np.eye(2)), _inverse(curvature)

    def narrowest(self, cone: Cone) -> tuple[float, float]:
        """Its least widths in a cone."""
        rim = [(cone.u + a * cone.reach, cone.v + b * cone.reach) for a, b in ((1, 0), (-1, 0), (0, 1), (0, -1))]
        width_u, width_v = np.min([self.at(*visible(*direction))[0] for direction in rim], axis=0).tolist()
        return width_u, width_v


def visible(u: float, v: float) -> Direction:
    """The direction, or the nearest on the horizon."""
    radius = max(1.0, math.hypot(u, v))
    return u / radius, v / radius


def patterns(array: Array, weights: NDArray, us: NDArray, vs: NDArray) -> NDArray:
    """|wᴴa(u, v)|² for each of a stack of weights, with shape (us, vs, weights)."""
    if isinstance(array, PlanarArray):
        along_x, along_y = (np.exp(1j * np.outer(*pair)) for pair in zip((us, vs), array.phase_slopes, strict=True))
        return np.moveaxis(np.abs(along_x @ weights.conj() @ along_y.T) ** 2, 0, -1)
    x, y, z = 1j * math.tau * array.positions.T
    along_y, taps = np.exp(np.outer(vs, y)), weights.conj().T
    rows = (along_y * (np.exp(u * x + np.outer(_up(u, vs), z)) if z.any() else np.exp(u * x)) for u in us)
    return np.array([np.abs(waves @ taps) ** 2 for waves in rows])


def peak(
    score: Callable[[NDArray, NDArray], NDArray], array: Array, cone: Cone, widths: Sequence[float]
) -> tuple[Direction, float]:
    """Where in the cone `score(us, vs)`, whose lobes have these widths, is highest. Of aliases, the innermost wins."""
    steps = [min(width, cone.reach) / _POINTS_A_WIDTH for width in widths]
    us, vs = cone.axes(array, steps)
    for _ in range(1 + _ZOOMS):
        strips = np.array_split(us, math.ceil(len(us) / max(1, _MOST_POINTS // len(vs))))
        scores = np.where(cone.holds(us[:, None], vs), np.vstack([score(strip, vs) for strip in strips]), -np.inf)
        row, col = np.unravel_index(scores.argmax(), scores.shape)
        best = float(us[row]), float(vs[col])
        us, vs = (centre + step * np.linspace(-1, 1, 9) for centre, step in zip(best, steps, strict=True))
        steps = [step / 4 for step in steps]
    return best, float(scores[row, col])


def _up(u: ArrayLike, v: ArrayLike) -> NDArray:
    return np.sqrt(np.maximum(0, 1 - np.square(u) - np.square(v)))


def _widths(curvature: NDArray) -> tuple[float, float]:
    u, v = (math.pi / math.sqrt(3 * h) if h > _NO_CURVATURE else 0.0 for h in curvature.diagonal())
    return u, v


def _inverse(curvature: NDArray) -> NDArray:
    return np.linalg.pinv(curvature, 1e-6, hermitian=True)
