"""A steadier noise than one segment gives, against which to read a strong beacon.

One segment's noise is several per cent out, and a neighbour's carrier in a side lobe raises it. A strong reading would
take on both. But behind an AGC only that segment's own noise has had the same gain as the signal. An AGC gives itself
away, since the noise then falls as the signal takes a larger share of the power.
"""

import math

_SEGMENTS = 32  # in the mean
_WEAK_SHARE = 0.25  # of all the power, under which a signal hardly moves an AGC
_FALLEN_MEAN, _FALLEN = 0.85, 0.65  # of the noise beside a weak signal: for the mean, and for one segment
_MOST_STEP = 1.0  # nepers that one segment may lie from the mean, so that a pulse changes little


class NoiseMemory:
    """Powers are in the receiver's own units."""

    def __init__(self) -> None:
        self._least, self._log_mean, self._count = math.inf, 0.0, 0

    def steadied(self, noise: float, signal_share: float) -> float:
        """Take a segment's noise. Gives the mean of the recent ones, unless an AGC may be at work."""
        if signal_share < _WEAK_SHARE:
            self._least = min(self._least, noise)
        self._count = min(self._count + 1, _SEGMENTS)
        step = math.log(noise) - self._log_mean
        self._log_mean += step if self._count == 1 else min(max(step, -_MOST_STEP), _MOST_STEP) / self._count
        mean = math.exp(self._log_mean)
        return mean if mean > _FALLEN_MEAN * self._least and noise > _FALLEN * self._least else noise
