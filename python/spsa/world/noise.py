"""Fresh Gaussian noise for every sample."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

_LOT = 2**14  # samples drawn at once
_LOTS_AHEAD = 3


class Noise:
    """Complex Gaussian noise. The sequence is the same however it is cut up or drawn ahead."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._lots: deque[NDArray] = deque()

    def draw_ahead(self) -> bool:
        """Use idle time to add to the reserve. False if it is full."""
        if len(self._lots) >= _LOTS_AHEAD:
            return False
        # Box and Muller's transform, which numpy vectorises, is three times as quick as its standard_normal.
        # 32 bits give the power, exponential to 23 times its mean, and 32 more the phase.
        radius, phase = self._random.bit_generator.random_raw(_LOT).view(np.uint32).astype(np.float32).reshape(2, -1)
        radius += 0.5
        np.divide(np.float32(2**32), radius, out=radius)
        np.sqrt(np.log(radius, out=radius), out=radius)
        phase *= np.float32(2 * np.pi / 2**32)
        lot = np.empty(_LOT, np.complex64)
        np.multiply(radius, np.cos(phase), out=lot.real)
        np.multiply(radius, np.sin(phase), out=lot.imag)
        self._lots.append(lot)
        return True

    def add_to(self, out: NDArray, power: float) -> None:
        """Add noise of this power to complex64 samples."""
        while len(out):
            if not self._lots:
                self.draw_ahead()
            noise = self._lots.popleft()
            if len(noise) > len(out):
                self._lots.appendleft(noise[len(out) :])
                noise = noise[: len(out)]
            parts = noise.view(np.float32)
            parts *= math.sqrt(power)
            piece, out = out[: len(noise)], out[len(noise) :]
            piece += noise
