"""What the modem has said of the followed satellite, and when to seek a stronger one."""

import math

from .sky import REJECTED_S

_SEEK_AGAIN_S, _SEEK_SOON_S = 30.0, 1.0  # between searches for a stronger satellite; while one is suspected
_AS_STRONG = 0.7  # 1.5 dB down, which a fix's error or a fade explains


class Verdict:
    """`confirmed` is the modem's word for the followed satellite. A rejection holds until `rejected_until`."""

    def __init__(self) -> None:
        self.confirmed = False
        self.rejected_until = self._seek_at = math.inf
        self._seek_after_s = _SEEK_AGAIN_S
        self._signal = 0.0  # of the latest lock

    def confirm(self, confirmed: bool = True) -> None:
        self.confirmed = confirmed

    def reject(self, now: float) -> None:
        self.confirmed, self.rejected_until, self._signal = False, now + REJECTED_S, 0.0

    def as_before(self, signal: float) -> bool:
        """Whether a satellite is strong enough to be taken for that of the latest lock."""
        return 0 < _AS_STRONG * self._signal < signal

    def lock(self, now: float, signal: float, rival_suspected: bool) -> None:
        missing = rival_suspected or (self._signal and not self.as_before(signal))
        self._seek_after_s = _SEEK_SOON_S if missing else _SEEK_AGAIN_S
        self._seek_at, self._signal = now + self._seek_after_s, signal

    def search_due(self, now: float, signal: float) -> bool:
        """Take the locked satellite's level. Each search doubles the time to the next."""
        self._signal = signal
        if now < self._seek_at or self.confirmed:
            return False
        self._seek_after_s = min(2 * self._seek_after_s, _SEEK_AGAIN_S)
        self._seek_at = now + self._seek_after_s
        return True
