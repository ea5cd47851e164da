"""What the modem has said of the followed satellite, and whether a stronger one is missed."""

import math

from .sky import REJECTED_S

_FIRST_SEARCH_S, _LAST_SEARCH_S = 1.0, 16.0  # the times between searches for a satellite that is missed
_WEAKER = 0.5  # of the last lock's signal, below which a new lock is taken for another satellite
_AS_STRONG = 0.7  # 1.5 dB down, which a fix's error or a fade explains


class Verdict:
    """`confirmed` is the modem's word for the followed satellite. A rejection holds until `rejected_until`."""

    def __init__(self) -> None:
        self.confirmed = False
        self.rejected_until = self._seek_at = math.inf
        self._seek_after_s = _FIRST_SEARCH_S
        self._signal = self._missed = 0.0  # of the latest lock, and of a stronger one before it

    @property
    def misses(self) -> bool:
        """Whether a stronger satellite is still being sought, which an earlier lock was on."""
        return bool(self._missed)

    def confirm(self, confirmed: bool = True) -> None:
        self.confirmed = confirmed

    def reject(self, now: float) -> None:
        self.confirmed, self.rejected_until, self._signal = False, now + REJECTED_S, 0.0
        self._missed = 0.0

    def as_before(self, signal: float) -> bool:
        """Whether a satellite is strong enough to be taken for that of the latest lock."""
        return 0 < _AS_STRONG * self._signal < signal

    def lock(self, now: float, signal: float, elsewhere: bool) -> None:
        """A lock is claimed. One that is `elsewhere` than the last, and far weaker, leaves that satellite missed."""
        if elsewhere and signal < _WEAKER * self._signal:
            self._missed, self._seek_after_s = self._signal, _FIRST_SEARCH_S
        self._seek_at, self._signal = now + self._seek_after_s, signal

    def search_due(self, now: float, signal: float) -> bool:
        """Take the locked satellite's level. Each search for a missed one doubles the time to the next."""
        self._signal = signal
        if self.confirmed or signal > _AS_STRONG * self._missed or self._seek_after_s > _LAST_SEARCH_S:
            self._missed = 0.0
        if not self._missed or now < self._seek_at:
            return False
        self._seek_after_s *= 2
        return True
