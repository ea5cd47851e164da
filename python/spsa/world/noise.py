"""Fresh Gaussian noise for every sample."""

import math
import threading

import numpy as np
from numpy.typing import NDArray

_LOT = 2**15  # samples that are drawn at once. Changing it changes every seeded run
_LOTS_AHEAD = 8  # in one go, since each of numpy's calls takes the interpreter from the blocks for a moment


class Noise:
    """Complex Gaussian noise. The sequence is the same however it is cut up or drawn ahead.

    Attributes:
        ahead: draw what comes next on a second thread meanwhile. It takes 7 MB.
    """

    def __init__(self, random: np.random.Generator) -> None:
        self.ahead = False
        self._random = random
        self._left = self._in_use = self._next = self._scratch = np.empty(0, np.float32)
        self._drawing: threading.Thread | None = None

    def add_to(self, out: NDArray, power: float) -> None:
        """Add noise of this power to complex64 samples."""
        parts, scale = out.view(np.float32), math.sqrt(power)
        while len(parts):
            if not len(self._left):
                self._refill()
            noise, self._left = self._left[: len(parts)], self._left[len(parts) :]
            noise *= scale
            piece, parts = parts[: len(noise)], parts[len(noise) :]
            piece += noise

    def _refill(self) -> None:
        if self._drawing:
            self._drawing.join()
        else:
            self._draw(1)
        self._in_use, self._next, self._drawing = self._next, self._in_use, None
        self._left = self._in_use.ravel()
        if self.ahead:  # ever more, so that a short run draws little in vain
            self._drawing = threading.Thread(target=self._draw, args=[min(2 * len(self._in_use), _LOTS_AHEAD)])
            self._drawing.start()

    def _draw(self, lots: int) -> None:
        """Box and Muller's independent Gaussians of variance ½: √(−ln a) cos 2πb, and then √(−ln a) sin 2πb.

        It takes half the time of numpy's ziggurat, as long as log, cos and sin write to memory that does not touch
        what they read. With 32 bits in a, the tail ends at 6.8 σ.
        """
        if (len(self._next), len(self._scratch)) != (lots, lots):
            self._next, self._scratch = np.empty((lots, 2, _LOT), np.float32), np.empty((lots, _LOT), np.float32)
        a, b = self._random.bit_generator.random_raw(lots * _LOT).view(np.uint32).reshape(lots, 2, -1).swapaxes(0, 1)
        scratch, radius, out = self._scratch, a.view(np.float32), self._next
        np.add(a, 0.5, out=scratch, dtype=np.float32, casting="unsafe")
        np.log(np.divide(np.float32(2**32), scratch, out=scratch), out=radius)
        np.multiply(b, math.tau / 2**32, out=scratch, dtype=np.float32, casting="unsafe")
        np.cos(scratch, out=out[:, 0])
        np.sin(scratch, out=out[:, 1])
        out *= np.sqrt(radius, out=radius)[:, None]
