"""Finding the one cell, of frequency or of frequency and code phase, that holds a signal."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FOUND_NATS = 10.0  # noise alone gets this far in about one look of e^10
_MEMORIES = (4, 16, 64, 256)  # looks
_CROWD_SHARE, _LEAST_CROWD = 1 / 64, 16
_MOST_SAMPLED = 4096  # cells that stand for all in the order statistics


class Peak(NamedTuple):
    """A cell, its SNR in one look, and −log of the chance that some cell stands out so far with no signal."""

    cell: int
    snr: float
    nats: float


class Search:
    """Sums each cell's power over several spans of looks, since a beam may be on the signal briefly or faintly.

    A peak is judged against the crowd of runners-up, not against white noise. Other codes' cross-correlation and the
    noise of a repeated recording also add up from look to look, but they raise many cells, and a signal raises one.

    Args:
        allowed: for each cell, whether the signal may be there. The others only add to the crowd.
    """

    def __init__(self, allowed: NDArray) -> None:
        self._allowed = allowed.astype(np.float32)
        self._trials = math.log(np.count_nonzero(allowed))
        self._stride = len(allowed) // _MOST_SAMPLED | 1
        self._sums = np.zeros((len(_MEMORIES), len(allowed)), np.float32)
        self._summed = np.zeros(len(_MEMORIES))
        self._looks = 0

    def add(self, powers: NDArray) -> Peak:
        """Take one look's cells, in units of the noise, and give its peak, or a find that took several looks."""
        self._sums += powers
        self._summed += 1
        self._looks += 1
        peak = self._peak(powers, 1)
        for span, memory in enumerate(_MEMORIES):
            if peak.nats < FOUND_NATS and self._looks % (memory // 2) == 0:
                summed = self._peak(self._sums[span], self._summed[span])
                peak = summed if summed.nats >= FOUND_NATS else peak
                self._sums[span] /= 2
                self._summed[span] /= 2
        if peak.nats >= FOUND_NATS:
            self._sums[:] = self._summed[:] = self._looks = 0
        return peak

    def _peak(self, sums: NDArray, looks: float) -> Peak:
        """The crowd's tail is taken to be exponential, as that of one look is. A sum's is lighter, which is safe."""
        cell = int((sums * self._allowed).argmax())
        sampled, best = sums[:: self._stride], float(sums[cell])
        count = len(sampled)
        crowd = max(_LEAST_CROWD, int(count * _CROWD_SHARE))
        median, edge = np.partition(sampled, [count // 2, -crowd])[[count // 2, -crowd]].tolist()
        scale = max(1.0, (edge - median) / math.log(count / (2 * crowd)))
        return Peak(cell, (best - looks) / looks, math.log(count / crowd) + (best - edge) / scale - self._trials)
