"""The tracker's own time, which starts at zero and never runs backwards, whatever the caller's does."""

import math

_LONGEST_GAP_S = 3600.0
_LONGEST_STUMBLE_S = 1.0  # a caller's clock that falls further behind has been set back


class Clock:
    """Probes play in the order asked, so each has a `place`: the count of samples asked for up to its middle."""

    def __init__(self, sample_rate: float) -> None:
        self.now = 0.0  # the middle of the furthest probe that has been read
        self.place = 0.0  # of that probe
        self._sample_s = 1 / sample_rate
        self._asked = 0
        self._theirs = math.nan  # the caller's time at `now`

    def book(self, samples: int) -> float:
        """The place of the next probe."""
        self._asked += samples
        return self._asked - samples / 2

    def next_start(self) -> float:
        """When the next probe will start if the front end never waits."""
        return self.now + (self._asked - self.place) * self._sample_s

    def read(self, place: float, time: float) -> float:
        """The time of a reading that the caller dates `time`. Its place stands in for a date that cannot be right."""
        expected, step = (place - self.place) * self._sample_s, time - self._theirs
        if expected <= 0:
            return self.now + (step if -_LONGEST_GAP_S < step <= 0 else expected)
        if not 0 < step < _LONGEST_GAP_S:
            if not math.isfinite(time) or -_LONGEST_STUMBLE_S < step <= 0:
                time = self._theirs + expected
            step = expected
        self.now += step
        self.place, self._theirs = place, time
        return self.now

    def convert(self, time: float) -> float:
        """The caller's time as the tracker's; NaN before the first reading."""
        return self.now + (time - self._theirs)
