"""Unit phasors in single precision. numpy's float32 cos and sin are vectorised, and its complex exp is not."""

import math

import numpy as np
from numpy.typing import NDArray


def phasors(radians: NDArray) -> NDArray:
    """exp(j radians), as complex64."""
    radians = radians.astype(np.float32, copy=False)
    values = np.empty(radians.shape, np.complex64)
    np.cos(radians, out=values.real)
    np.sin(radians, out=values.imag)
    return values


def rotation(turns: NDArray) -> NDArray:
    """exp(j 2π turns), for any number of whole turns."""
    return phasors((turns - np.rint(turns)).astype(np.float32) * np.float32(math.tau))
