"""Plane waves at an array's elements."""

import math

import numpy as np
from numpy.typing import NDArray

from ..array.geometry import Array, PlanarArray
from ..array.phasors import phasors


class _AnyWaves:
    """A phasor for each wave and element."""

    def __init__(self, array: Array, cosines: NDArray) -> None:
        self._phasors = phasors(cosines.astype(np.float32) @ (math.tau * array.positions.T).astype(np.float32))

    def array_factors(self, taps: NDArray, waves: slice) -> NDArray:
        return self._phasors[waves].dot(taps)

    def at_elements(self, waves: slice) -> NDArray:
        return self._phasors[waves]


class _GridWaves:
    """On a grid each wave is along_x ⊗ along_y, which takes rows + cols phasors and not their product."""

    def __init__(self, array: PlanarArray, cosines: NDArray) -> None:
        self._along_x, self._along_y = (
            phasors(np.outer(cosines[:, axis].astype(np.float32), slopes.astype(np.float32)))
            for axis, slopes in enumerate(array.phase_slopes)
        )
        self._ones = np.ones(array.cols, np.complex64)  # a product with it sums a few terms quicker than sum()

    def array_factors(self, taps: NDArray, waves: slice) -> NDArray:
        terms = self._along_x[waves].dot(taps)
        terms *= self._along_y[waves]
        return terms.dot(self._ones)

    def at_elements(self, waves: slice) -> NDArray:
        grids = self._along_x[waves, :, None] * self._along_y[waves, None, :]
        return grids.reshape(len(grids), -1)


def plane_waves(array: Array, cosines: NDArray) -> _AnyWaves | _GridWaves:
    """Unit waves from K×3 directions (u, v, w), for their `array_factors` under taps in the array's shape."""
    return _GridWaves(array, cosines) if isinstance(array, PlanarArray) else _AnyWaves(array, cosines)
