"""Fresh Gaussian noise for every sample."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

# Samples drawn at once. One long call leaves the interpreter to the other blocks meanwhile; a vectorised Box-Muller
# transform takes a third of the CPU time, but its many short calls hold the whole loop up.
_LOT = 2**15
_LOTS_AHEAD = 2


class Noise:
    """Complex Gaussian noise. The sequence is the same however it is cut up or drawn ahead."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._lots: deque[NDArray] = deque()

    def draw_ahead(self) -> bool:
        """Use idle time to add to the reserve. False if it is full."""
        if len(self._lots) >= _LOTS_AHEAD:
            return False
        self._lots.append(self._random.standard_normal(2 * _LOT, np.float32))
        return True

    def add_to(self, out: NDArray, power: float) -> None:
        """Add noise of this power to complex64 samples."""
        parts, scale = out.view(np.float32), math.sqrt(power / 2)
        while len(parts):
            if not self._lots:
                self.draw_ahead()
            noise = self._lots.popleft()
            if len(noise) > len(parts):
                self._lots.appendleft(noise[len(parts) :])
                noise = noise[: len(parts)]
            noise *= scale
            piece, parts = parts[: len(noise)], parts[len(noise) :]
            piece += noise
