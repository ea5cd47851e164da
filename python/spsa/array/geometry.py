"""The uniform planar array and its beams."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks

SPEED_OF_LIGHT = 299_792_458.0  # m/s


@dataclass(frozen=True)
class PlanarArray:
    """`rows` elements along x by `cols` along y, `spacing` wavelengths apart, with phase taken at the centre."""

    rows: int = 8
    cols: int = 8
    spacing: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", checks.whole("rows", self.rows, 1, checks.MAX_SIDE))
        object.__setattr__(self, "cols", checks.whole("cols", self.cols, 1, checks.MAX_SIDE))
        checks.number("spacing (wavelengths)", self.spacing, 0.01, 10)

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
        """The array factor wᴴa towards each (u, v); the two broadcast against each other."""
        slope_x, slope_y = self.phase_slopes
        along_x = np.exp(1j * np.multiply.outer(u, slope_x))
        along_y = np.exp(1j * np.multiply.outer(v, slope_y))
        return np.einsum("...n,...n->...", along_x @ np.conj(weights), along_y)

    def nrsp(self, weights: ArrayLike, u: ArrayLike, v: ArrayLike) -> NDArray:
        """Power towards each (u, v), over that of the full array with the best phases."""
        return np.abs(self.response(weights, u, v) / self.size) ** 2
