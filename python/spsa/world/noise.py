"""Fresh Gaussian noise for every sample."""

import numpy as np
from numpy.typing import NDArray

_RESERVE = 2**16
_DRAW_AHEAD = 2**14


class Noise:
    """Complex noise with unit variance in each part. The sequence is the same however it is cut up or drawn ahead."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._ring = np.empty(_RESERVE, np.complex64)
        self._taken = self._drawn = 0

    def draw_ahead(self) -> bool:
        """Use idle time to add to the reserve. False if it is full."""
        start = self._drawn % _RESERVE
        count = min(_DRAW_AHEAD, _RESERVE - start, _RESERVE - (self._drawn - self._taken))
        self._random.standard_normal(dtype=np.float32, out=self._ring[start : start + count].view(np.float32))
        self._drawn += count
        return count > 0

    def add_to(self, out: NDArray, power: float) -> None:
        """Add noise of this power to contiguous complex64 samples."""
        scale = np.float32(np.sqrt(power / 2))
        done = 0
        while done < len(out):
            if self._taken == self._drawn:
                self.draw_ahead()
            start = self._taken % _RESERVE
            count = min(len(out) - done, self._drawn - self._taken, _RESERVE - start)
            noise = self._ring[start : start + count]
            parts = noise.view(np.float32)
            parts *= scale
            out[done : done + count] += noise
            self._taken += count
            done += count
