"""Where an array's elements are, and the beams that they make."""

import logging
import math
from dataclasses import InitVar, dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..errors import InputError

SPEED_OF_LIGHT = 299_792_458.0  # m/s
MAX_TAPER_DB = 40.0
_CLOSEST, _FARTHEST = 0.01, 10.0  # wavelengths between neighbours
_SAME_PLACE = 1e-3  # wavelengths; the phase that this moves is a third of a degree
_NO_CURVATURE = (math.tau * _SAME_PLACE) ** 2
_log = logging.getLogger(__name__)


class Array:
    """Elements at any positions. Weights have shape (N,), and phase is taken at the centroid.

    Args:
        positions: N×2 or N×3, in wavelengths: x forward, y left, z up.
        phase_deg: the phase that each element adds, if it is known. Front ends take it out.
        amplitude: a taper that is fixed in the hardware: each element's voltage gain, at any scale. It acts on the
            element's signal and noise alike, and weights do not include it.

    Attributes:
        positions: N×3, counted from the centroid.
        amplitude: in the array's shape, with a peak of 1. None if all elements have the same.
    """

    phase_deg: NDArray | None = None
    amplitude: NDArray | None = None

    def __init__(
        self, positions: ArrayLike, phase_deg: ArrayLike | None = None, amplitude: ArrayLike | None = None
    ) -> None:
        self._positions = _checked_positions(positions)
        self._set_amplitude(amplitude)
        if phase_deg is not None:
            self.phase_deg = np.array(checks.numbers("phase_deg (one for each element)", phase_deg, self.size))
        if self.size > 1 and np.linalg.eigvalsh(self.curvature)[0] < _NO_CURVATURE:
            _log.warning("seen from above, the array's elements lie on a line, so it finds one angle and not two")

    @staticmethod
    def circle(count: int, radius: float) -> "Array":
        """Element 0 is forward, and the others follow clockwise from above. `radius` is in wavelengths."""
        angles = np.arange(checks.whole("a circle's count", count, 2, checks.MAX_SIDE**2)) * (math.tau / count)
        return Array(checks.positive("radius", radius) * np.column_stack([np.cos(angles), -np.sin(angles)]))

    def tapered(self, edge_db: float) -> "Array":
        """This array with a Gaussian taper, `edge_db` down at its outermost elements along x and along y.

        It takes the place of any taper that the array has, but for 0, which changes nothing.
        """
        if not checks.number("the taper (dB down at the edge)", edge_db, 0, MAX_TAPER_DB):
            return self
        places = self.positions[:, :2]
        squares = ((places / np.maximum(np.abs(places).max(0), _SAME_PLACE)) ** 2).sum(1)
        return self._with_amplitude(10 ** (-edge_db / 20 * squares))

    def __str__(self) -> str:
        return f"{self.size}-element"

    def __repr__(self) -> str:
        return f"<Array of {self.size} elements>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Array) or type(other) is not type(self):
            return NotImplemented
        names = ("shape", "positions", "phase_deg", "amplitude")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash(self.shape)

    @property
    def positions(self) -> NDArray:
        return self._positions

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the weights."""
        return (len(self.positions),)

    @property
    def size(self) -> int:
        return len(self.positions)

    @cached_property
    def taper(self) -> NDArray:
        """`amplitude`, or ones where that is None."""
        return np.ones(self.shape) if self.amplitude is None else self.amplitude

    @cached_property
    def taper_efficiency(self) -> float:
        """The SNR of a beam, over that with equal amplitudes: (Σa)² / (N Σa²)."""
        return float(self.taper.sum() ** 2 / (self.size * np.square(self.taper).sum()))

    @cached_property
    def moments(self) -> NDArray:
        """The 3×3 covariance of 2π (x, y, z), in which each element counts by its amplitude."""
        phases = math.tau * self.positions
        if self.amplitude is None:
            return phases.T @ phases / self.size
        return np.cov(phases.T, aweights=self.amplitude.ravel(), bias=True)

    @cached_property
    def phase_variance(self) -> float:
        """The most that the phases can vary, in rad², for each unit of squared distance between two directions."""
        return float(np.linalg.eigvalsh(self.moments)[-1])

    @cached_property
    def curvature(self) -> NDArray:
        """The 2×2 H of the main lobe at boresight, exp(−xᵀHx) at x off its peak."""
        return self.moments[:2, :2]

    @cached_property
    def widths(self) -> tuple[float, float]:
        """From peak to first null along u and v, for a filled aperture with the same main lobe; 0 if it has none."""
        u, v = (math.pi / math.sqrt(3 * h) if h > _NO_CURVATURE else 0.0 for h in self.curvature.diagonal())
        return u, v

    def difference(self, other: "Array") -> str | None:
        """How this array differs from another, naming both values in that order; None if the same weights suit both."""
        if self.shape != other.shape:
            return f"a {self} array against a {other} one"
        apart = np.linalg.norm(self.positions - other.positions, axis=1)
        if apart.max() <= _SAME_PLACE * max(1.0, np.abs(self.positions).max()):
            return None
        if isinstance(self, PlanarArray) and isinstance(other, PlanarArray):
            return f"a spacing of {self.spacing:g} wavelengths against {other.spacing:g}"
        mine, theirs = (np.round(array.positions[apart.argmax()], 3).tolist() for array in (self, other))
        return f"element {apart.argmax()} at {mine} wavelengths against {theirs}"

    def steering(self, u: float, v: float) -> NDArray:
        """The weights that point at (u, v): exp(+j 2π p·(u, v, √(1 − u² − v²)))."""
        return self._waves(u, v)

    def response(self, weights: ArrayLike, u: ArrayLike, v: ArrayLike) -> NDArray:
        """The array factor wᴴa, through the taper, towards each (u, v); the two broadcast against each other."""
        return self._waves(u, v) @ (np.conj(weights) * self.taper)

    def nrsp(self, weights: ArrayLike, u: ArrayLike, v: ArrayLike) -> NDArray:
        """Power towards each (u, v), over that of the full array with the best phases."""
        return np.abs(self.response(weights, u, v) / self.taper.sum()) ** 2

    def _with_amplitude(self, amplitude: NDArray) -> "Array":
        return Array(self.positions, self.phase_deg, amplitude)

    def _set_amplitude(self, amplitude: ArrayLike | None) -> None:
        if amplitude is None:
            return
        try:
            given = np.asarray(amplitude)
        except ValueError as error:
            raise InputError(f"amplitude must be one real number for each element: {error}") from error
        if given.dtype.kind not in "biuf" or given.shape not in (self.shape, (self.size,)):
            raise InputError(
                f"amplitude must be one real number for each element, in the shape {self.shape}, "
                f"not {given.dtype} in the shape {given.shape}"
            )
        if not (np.isfinite(given).all() and given.min() >= 0 and given.max() > 0):
            raise InputError("amplitude must be finite, never negative and not all zero: voltage gains, not dB")
        relative = given.astype(float).reshape(self.shape) / float(given.max())
        relative.flags.writeable = False
        if relative.min() < 1 - 1e-12:
            object.__setattr__(self, "amplitude", relative)

    def _waves(self, u: ArrayLike, v: ArrayLike) -> NDArray:
        u, v = np.broadcast_arrays(u, v)
        towards = np.stack([u, v, np.sqrt(np.maximum(0.0, 1 - u * u - v * v))], axis=-1)
        return np.exp(1j * math.tau * (towards @ self.positions.T))


def _checked_positions(positions: ArrayLike) -> NDArray:
    from scipy.spatial import cKDTree

    try:
        given = np.array(positions, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"positions must be N×2 or N×3 numbers: {error}") from error
    if given.ndim != 2 or given.shape[1] not in (2, 3) or not 1 <= len(given) <= checks.MAX_SIDE**2:
        raise InputError(f"positions must be N×2 or N×3, with N up to {checks.MAX_SIDE**2:,}, not {given.shape}")
    if not (np.abs(given) < 1e12).all():
        raise InputError("positions must be finite numbers, in wavelengths")
    centred = np.pad(given - given.mean(0), [(0, 0), (0, 3 - given.shape[1])])
    centred.flags.writeable = False
    if len(centred) == 1:
        return centred
    distances, nearest = cKDTree(centred).query(centred, 2)
    gaps = distances[:, 1]
    if gaps.min() < _SAME_PLACE * gaps.max() or not gaps.min():
        first, second = sorted(nearest[gaps.argmin()])
        raise InputError(f"positions repeat: elements {first} and {second} are at the same place")
    if (gap := np.median(gaps)) > _FARTHEST:
        raise InputError(f"neighbouring elements are {gap:.4g} wavelengths apart: the positions look like millimetres")
    if gap < _CLOSEST:
        raise InputError(f"neighbouring elements are only {gap:.2g} wavelengths apart: check the units and the carrier")
    return centred


@dataclass(frozen=True, eq=False)
class PlanarArray(Array):
    """`rows` elements along x by `cols` along y, `spacing` wavelengths apart, with phase taken at the centre.

    `amplitude` is a taper, as for an Array: of shape (rows, cols), or row by row.
    """

    rows: int = 8
    cols: int = 8
    spacing: float = 0.5
    amplitude: InitVar[NDArray | None] = None

    def __post_init__(self, amplitude: ArrayLike | None) -> None:
        object.__setattr__(self, "rows", checks.whole("rows", self.rows, 1, checks.MAX_SIDE))
        object.__setattr__(self, "cols", checks.whole("cols", self.cols, 1, checks.MAX_SIDE))
        checks.number("spacing (wavelengths)", self.spacing, _CLOSEST, _FARTHEST)
        self._set_amplitude(amplitude)

    @classmethod
    def from_metres(cls, rows: int, cols: int, spacing_m: float, carrier_hz: float) -> "PlanarArray":
        """The array whose elements lie `spacing_m` apart at this carrier."""
        wavelength_m = SPEED_OF_LIGHT / checks.positive("carrier_hz", carrier_hz)
        return cls(rows, cols, checks.positive("spacing_m", spacing_m) / wavelength_m)

    def __str__(self) -> str:
        return f"{self.rows}x{self.cols}"

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def size(self) -> int:
        return self.rows * self.cols

    @cached_property
    def positions(self) -> NDArray:
        """Row by row."""
        x, y = np.meshgrid(*self.phase_slopes, indexing="ij")
        return np.column_stack([x.ravel(), y.ravel(), np.zeros(self.size)]) / math.tau

    @cached_property
    def widths(self) -> tuple[float, float]:
        if self.amplitude is not None:
            return super().widths
        u, v = (1 / (count * self.spacing) if count > 1 else 0.0 for count in self.shape)
        return u, v

    @cached_property
    def phase_slopes(self) -> tuple[NDArray, NDArray]:
        """Radians of phase per unit of u at each row, and per unit of v at each column."""
        x, y = (2 * np.pi * self.spacing * (np.arange(count) - (count - 1) / 2) for count in self.shape)
        return x, y

    def steering(self, u: float, v: float, subarray: tuple[int, int] | None = None) -> NDArray:
        """Weights of shape (rows, cols) that point at (u, v); zero outside the central `subarray`, if one is named."""
        slope_x, slope_y = self.phase_slopes
        weights = np.exp(1j * u * slope_x)[:, None] * np.exp(1j * v * slope_y)
        return weights if subarray is None or subarray == self.shape else weights * self.mask(*subarray)

    def mask(self, rows: int, cols: int) -> NDArray:
        """True on the `rows` by `cols` sub-array that lies nearest the centre."""
        rows = checks.whole("a sub-array's rows", rows, 1, self.rows)
        cols = checks.whole("a sub-array's cols", cols, 1, self.cols)
        top, left = (self.rows - rows) // 2, (self.cols - cols) // 2
        mask = np.zeros(self.shape, bool)
        mask[top : top + rows, left : left + cols] = True
        return mask

    def response(self, weights: ArrayLike, u: ArrayLike, v: ArrayLike) -> NDArray:
        """The array factor wᴴa, through the taper, towards each (u, v); the two broadcast against each other."""
        slope_x, slope_y = self.phase_slopes
        along_x = np.exp(1j * np.multiply.outer(u, slope_x))
        along_y = np.exp(1j * np.multiply.outer(v, slope_y))
        return np.einsum("...n,...n->...", along_x @ (np.conj(weights) * self.taper), along_y)

    def _with_amplitude(self, amplitude: NDArray) -> "PlanarArray":
        return replace(self, amplitude=amplitude)
