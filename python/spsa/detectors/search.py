"""Finding the one cell, of frequency or of frequency and code phase, that holds a signal."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FOUND_NATS = 10.0  # noise alone gets this far in about one segment of e^10
HINT_NATS = 3.5  # a peak that is no find counts for what it has over this, which adds under 2% to the mean of noise
_MEMORIES = (4, 16, 64, 256)  # segments; each divides the next
_CROWD_SHARE, _LEAST_CROWD = 1 / 64, 16
_MOST_SAMPLED = 4096  # cells that stand for all in the order statistics


class Peak(NamedTuple):
    """A cell, its SNR in one segment, and −log of the chance that some cell stands out so far with no signal."""

    cell: int
    snr: float
    nats: float


class Search:
    """Sums each cell's power over several spans of segments, since a beam may be on the signal briefly or faintly.

    A peak is judged against the crowd of runners-up, not against white noise. Other codes' cross-correlation and the
    noise of a repeated recording also add up over segments, but they raise many cells, and a signal raises one.

    Args:
        allowed: for each cell, whether the signal may be there. The others only add to the crowd.
    """

    def __init__(self, allowed: NDArray) -> None:
        self._allowed = allowed.astype(np.float32)
        self._trials = math.log(np.count_nonzero(allowed))
        self._stride = len(allowed) // _MOST_SAMPLED | 1
        self._sums = np.zeros((len(_MEMORIES), len(allowed)), np.float32)
        self._recent: dict[int, NDArray] = {}  # for each span, the segments that its sum has not taken yet
        self._summed = np.zeros(len(_MEMORIES))
        self._segments = 0

    def add(self, powers: NDArray) -> Peak:
        """Take one segment's cells, in units of the noise, and give its peak, or a find that took several segments.

        It keeps the array, and changes it when the next segment comes.
        """
        self._summed += 1
        self._segments += 1
        peak = self._peak(powers, 1, HINT_NATS)
        for span, memory in enumerate(_MEMORIES):
            if span in self._recent:
                self._recent[span] += powers
            else:
                self._recent[span] = powers
            if peak.nats >= FOUND_NATS or self._segments % (memory // 2):
                break
            powers = self._recent.pop(span)  # the next span takes these segments as one
            self._sums[span] += powers
            summed = self._peak(self._sums[span], self._summed[span], FOUND_NATS)
            peak = summed if summed.nats >= FOUND_NATS else peak
            self._sums[span] *= 0.5
            self._summed[span] /= 2
        if peak.nats >= FOUND_NATS:
            self._sums[:] = self._summed[:] = self._segments = 0
            self._recent.clear()
        return peak

    def _peak(self, sums: NDArray, segments: float, least_nats: float) -> Peak:
        """The highest cell. It may be given 0 nats if it has under `least_nats`.

        The crowd's tail is taken to be exponential, as that of one segment is. A sum's is lighter, which is safe.
        """
        cell = int(sums.argmax())
        if not self._allowed[cell]:
            cell = int((sums * self._allowed).argmax())
        sampled, best = sums[:: self._stride], float(sums[cell])
        count = len(sampled)
        crowd = max(_LEAST_CROWD, int(count * _CROWD_SHARE))
        snr, at_edge = (best - segments) / segments, math.log(count / crowd) - self._trials
        # Counting is much quicker than ordering, and nearly always shows that the crowd is too near the peak.
        if np.count_nonzero(sampled > best - (least_nats - at_edge)) >= crowd:
            return Peak(cell, snr, 0.0)
        ordered = np.partition(sampled, (count // 2, -crowd))
        median, edge = ordered.item(count // 2), ordered.item(-crowd)
        scale = max(1.0, (edge - median) / math.log(count / (2 * crowd)))
        return Peak(cell, snr, at_edge + (best - edge) / scale)
