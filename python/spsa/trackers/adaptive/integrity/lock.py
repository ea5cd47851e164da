"""The lock test: whether the readings' level shows a satellite.

For Gaussian readings about a threshold θ, the log-likelihood ratio of "there" over "gone" is 2θ (snr − θ) / σ².
Wald's sequential test (1945) sums it to claim a lock, and Page's CUSUM (1954) to end one. What one reading may add is
bounded: upwards by the rate of pulses, and downwards by how long the signal has lately been idle.
"""

from ..model.interruptions import MOST_EVIDENCE

_CLAIM = 11.0  # log-likelihood of "there" over "gone": four clear readings, which pulses give once in 160,000 tries
_ALARM = 16.0  # the reverse, at which noise ends a lock once in nine million readings
_MOST_AGAINST = 3.5  # so that it takes five readings to end a lock


class LockTest:
    """`present` says that the readings have proved a satellite, and `gone` that they have proved that there is none."""

    def __init__(self, present: bool = False) -> None:
        self.present, self.gone = present, False
        self._sum = 0.0

    def is_settled_by(self, snr: float, threshold: float) -> bool:
        """Whether this reading would change nothing, as most of a healthy lock's do not."""
        return snr >= threshold and self.present and not self._sum

    def take(self, snr: float, threshold: float, variance: float, patience: float) -> None:
        """Take a reading, its variance at the threshold, and how many silent ones in a row prove nothing."""
        ratio = 2 * threshold * (snr - threshold) / variance
        self._sum += min(max(ratio, -min(_MOST_AGAINST, _ALARM / max(patience, 1))), MOST_EVIDENCE)
        if self.present or self._sum > _CLAIM:
            self.present, self._sum = True, min(self._sum, 0.0)
        self.gone = self._sum < -_ALARM

    def await_return(self, keep_proof: bool = False) -> None:
        """Seek proof that the satellite is back. Silence so far then counts for nothing."""
        self.present = self.gone = False
        self._sum = max(self._sum, 0.0) * keep_proof
