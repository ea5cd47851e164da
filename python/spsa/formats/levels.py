"""Levels from a meter, as they arrive: a line each, with a number of dB."""

import math
import re
import time
from typing import Any

from ..devices.byte_ports import Port

_LEVEL = re.compile(
    rb"\s*(?:(?:level|power|rssi|snr|c/n|e[bs]/n[o0])\s*[:=]?)?\s*"
    rb"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf))\s*(?:db[a-z]*)?\s*",
    re.IGNORECASE,
)
_HOLD_S = 0.004  # the longest that a flood may delay a level
_MOST_DB = 200.0  # a level beyond ± this is a meter's way of showing nothing, such as −999
_WILD_DB = 30.0  # noise on a line spells a digit now and then, but seldom one this near the last level
_FASTEST, _BURST = 3.0, 16.0  # times the meter's rate; and the levels that may come at once beyond that
_MOST_SENDERS = 64
_LEAST_RUN = 3  # reads in a row, which make their sender the meter
_GONE_S, _GONE_REPORTS = 0.2, 3.0  # after a silence longer than both, another sender may become the meter


class LevelFeed:
    """Anything but a level is counted in `port.faults` and dropped, and so is all that a sender floods it with.

    While one sender keeps giving levels, it is taken for the meter, and those of any other are dropped.
    """

    def __init__(self, port: str, rate_hz: float, baud: int = 9600) -> None:
        self.port, self._rate_hz = Port(port, baud, _HOLD_S), rate_hz
        self._buckets: dict[Any, tuple[float, float]] = {}  # by sender: the levels that it may send, as of a time
        self._last_db, self._last_s = math.nan, -math.inf
        self._sender, self._run = None, 0  # of the last level, and how many it has given in a row

    def read(self) -> list[float]:
        """What has arrived, oldest first, or nothing after about 0.1 s. NaN says that the meter shows nothing."""
        heard = []
        for sender, lines in self.port.read_lines_by_sender().items():
            levels = [float(found[1]) for found in map(_LEVEL.fullmatch, lines) if found]
            if len(levels) < len(lines):
                levels = [level for level in levels if not abs(level - self._last_db) > _WILD_DB]
                self.port.count("dropped a line that is no level", times=len(lines) - len(levels))
            if levels and self._admits(sender, len(levels)) and self._follows(sender, len(levels)):
                heard += [level if abs(level) < _MOST_DB else math.nan for level in levels]
        self._last_db = heard[-1] if heard else self._last_db
        return heard

    def _follows(self, sender: Any, count: int) -> bool:
        """A meter that sends each level from a new socket has no run, so all of its levels are taken."""
        now_s = time.monotonic()
        if sender != self._sender:
            if self._run >= _LEAST_RUN and now_s - self._last_s < max(_GONE_S, _GONE_REPORTS / self._rate_hz):
                self.port.count("dropped a level from a second sender", times=count)
                return False
            self._sender, self._run = sender, 0
        self._run, self._last_s = self._run + 1, now_s
        return True

    def _admits(self, sender: Any, count: int) -> bool:
        """A token bucket, which a flood keeps overdrawn."""
        now_s, rate = time.monotonic(), _FASTEST * self._rate_hz
        burst = _BURST + self._rate_hz / 10
        tokens, then_s = self._buckets.pop(sender, (burst, now_s))
        tokens = max(min(tokens + rate * (now_s - then_s), burst) - count, -burst / 2)
        self._buckets[sender] = tokens, now_s
        if len(self._buckets) > _MOST_SENDERS:
            del self._buckets[next(iter(self._buckets))]
        if tokens < 0:
            self.port.count(f"dropped a level, as over {rate:g} came a second", times=count)
        return tokens >= 0
