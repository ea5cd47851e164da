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
        self._used = 0  # of the first lot

    def draw_ahead(self) -> bool:
        """Use idle time to add to the reserve. False if it is full."""
        if len(self._lots) >= _LOTS_AHEAD:
            return False
        lot = self._spent.pop() if self._spent else np.empty(2 * _LOT, np.float32)
        _box_muller(self._random, lot)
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


def _box_muller(random: np.random.Generator, out: NDArray) -> None:
    """Fill float32 `out` with independent Gaussians of variance ½: √(−ln a) cos 2πb, then √(−ln a) sin 2πb.

    Each step is vectorised, so it takes half the time of numpy's ziggurat. With 32 bits in a, the tail ends at 6.8 σ.
    """
    bits = random.bit_generator.random_raw(len(out) // 2).view(np.uint32).reshape(2, -1)
    halves = out.reshape(2, -1)
    radius, angle = bits[0].view(np.float32), halves[1]
    np.multiply(bits[1].view(np.int32), np.float32(math.tau / 2**32), out=angle, dtype=np.float32, casting="unsafe")
    np.add(bits[0], np.float32(0.5), out=halves[0], dtype=np.float32, casting="unsafe")
    np.divide(np.float32(2**32), halves[0], out=radius)
    np.sqrt(np.log(radius, out=radius), out=radius)
    np.cos(angle, out=halves[0])
    np.sin(angle, out=angle)
    halves *= radius
