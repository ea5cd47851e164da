"""Phase shifters with a finite number of steps."""

import numpy as np
from numpy.typing import NDArray


def quantize(weights: NDArray, bits: int | None) -> NDArray:
    """Round each phase to the nearest of 2**bits steps; None leaves them exact. Elements that are off stay off."""
    if bits is None:
        return weights
    step = 2 * np.pi / 2**bits
    return np.abs(weights) * np.exp(1j * step * np.round(np.angle(weights) / step))
