"""Fresh Gaussian noise for every sample."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

_LOT = 2**15  # samples drawn at once. Short numpy calls would hand the interpreter back and forth between the blocks
_LOTS_AHEAD = 2


class Noise:
    """Complex Gaussian noise. The sequence is the same however it is cut up or drawn ahead."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._lots: deque[NDArray] = deque()
        self._spent: list[NDArray] = []
        self._scratch = np.empty(_LOT, np.float32)
        self._used = 0  # of the first lot

    def draw_ahead(self) -> bool:
        """Use idle time to add to the reserve. False if it is full."""
        if len(self._lots) >= _LOTS_AHEAD:
            return False
        lot = self._spent.pop() if self._spent else np.empty(2 * _LOT, np.float32)
        self._fill(lot)
        self._lots.append(lot)
        return True

    def add_to(self, out: NDArray, power: float) -> None:
        """Add noise of this power to complex64 samples."""
        parts, scale = out.view(np.float32), math.sqrt(power)
        while len(parts):
            if not self._lots:
                self.draw_ahead()
            noise = self._lots[0][self._used : self._used + len(parts)]
            noise *= scale
            piece, parts = parts[: len(noise)], parts[len(noise) :]
            piece += noise
            self._used = (self._used + len(noise)) % (2 * _LOT)
            if not self._used:
                self._spent.append(self._lots.popleft())

    def _fill(self, lot: NDArray) -> None:
        """Box and Muller's independent Gaussians of variance ½: √(−ln a) cos 2πb, and then √(−ln a) sin 2πb.

        It takes half the time of numpy's ziggurat, as long as log, cos and sin write to memory that does not touch
        what they read. With 32 bits in a, the tail ends at 6.8 σ.
        """
        a, b = self._random.bit_generator.random_raw(_LOT).view(np.uint32).reshape(2, -1)
        scratch, radius, halves = self._scratch, a.view(np.float32), lot.reshape(2, -1)
        np.add(a, 0.5, out=scratch, dtype=np.float32, casting="unsafe")
        np.log(np.divide(np.float32(2**32), scratch, out=scratch), out=radius)
        np.multiply(b, math.tau / 2**32, out=scratch, dtype=np.float32, casting="unsafe")
        np.cos(scratch, out=halves[0])
        np.sin(scratch, out=halves[1])
        halves *= np.sqrt(radius, out=radius)
