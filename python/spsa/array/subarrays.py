"""The central elements that make a wide beam. A sub-array is (rows, cols) of a grid, or (count,) of any other array."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .geometry import Array, PlanarArray


def central(array: Array, subarray: Sequence[int]) -> NDArray:
    """True on the elements nearest the centre. Of those that are equally near, the first are taken."""
    if isinstance(array, PlanarArray):
        return array.mask(*subarray)
    nearest_first = np.linalg.norm(array.positions, axis=1).round(6).argsort(kind="stable")
    return nearest_first.argsort() < subarray[0]
