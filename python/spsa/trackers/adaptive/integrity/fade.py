"""The fade test: whether an obstacle has come between, through which the lock still holds."""

import math

from ..model.levels import Levels
from .lock import LockTest

_FADE, _RETURN = 0.28, 0.4  # of the usual level: 5.5 and 4 dB down
_QUICK_S, _SLOW_S = 0.5, 10.0  # over which the usual level is the mean. Rain is slower, and an obstacle is quicker
_HELD_S = 600.0  # the same during a fade, so that a level which has changed for good is accepted in the end
_SAME = 0.35  # nepers
_LEAST_DB = 6.0
_HASTE = 0.75  # of the lock test's patience with idle frames, which leaves time for the last reading


class FadeTest:
    """The lock test again, at a threshold that is set by the usual level. That level outlasts the loss of a lock."""

    def __init__(self) -> None:
        self.restart()

    @property
    def fade_db(self) -> float:
        """How far the signal is under its usual level during a fade, and otherwise 0."""
        return 0.0 if self._test.present else max(_LEAST_DB, 10 / math.log(10) * (self._slow - self._level))

    @property
    def usual(self) -> float:
        """The SNR at a perfect beam while there is no fade."""
        return math.exp(max(self._quick, self._slow))

    def restart(self) -> None:
        """The next lock is on another satellite, with a level of its own."""
        self._test = LockTest(present=True)
        self._quick = self._slow = self._level = 0.0  # logarithms of the SNR at a perfect beam
        self._seconds = self._threshold = 0.0

    def is_usual(self, snr: float) -> bool:
        """Whether a level is within 1.5 dB of the usual one, as a side lobe or another satellite would seldom be."""
        return self._seconds > 0 and abs(math.log(max(snr, 1e-30)) - self._slow) < _SAME

    def is_settled_by(self, snr: float, gain: float) -> bool:
        """Whether this reading would change nothing."""
        return not self._threshold or self._test.is_settled_by(snr, self._threshold * gain)

    def take(self, snr: float, gain: float, levels: Levels, averages: float, patience: float) -> None:
        """Take a reading of a beam of this gain, and how many silent ones in a row idle frames could explain."""
        test, threshold = self._test, self._threshold * gain
        test.take(snr, threshold, max(levels.variance(threshold, averages), 1 / averages), _HASTE * patience)
        if test.gone or not test.present:
            test.await_return(keep_proof=True)

    def learn(self, snr: float, seconds: float) -> None:
        """Take the signal's level over a cycle of this length."""
        self._level = math.log(max(snr, 1e-30))
        if self._test.present:
            self._seconds += seconds
            self._quick += (self._level - self._quick) * min(1.0, seconds / min(self._seconds, _QUICK_S))
            self._slow += (self._level - self._slow) * min(1.0, seconds / min(self._seconds, _SLOW_S))
            self._threshold = _FADE * self.usual
        else:
            self._quick = self._slow = self._slow + (self._level - self._slow) * min(1.0, seconds / _HELD_S)
            self._threshold = _RETURN * math.exp(self._slow)
