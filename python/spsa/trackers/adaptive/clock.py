"""The tracker's own time, which starts at zero and never runs backwards, whatever the caller's does."""

import math
from collections import deque

_SHORT_GAP_S = 0.25  # between readings, which is believed at once
_LONGEST_GAP_S = 3600.0


class Clock:
    """Probes play in the order asked, so each has a `place`: the count of samples asked for up to its middle.

    Attributes:
        now: the middle of the furthest probe that has been read.
        theirs: the caller's time at `now`; NaN before the first date.
        asked: the samples of all probes so far.
        steered: whether the latest probe was aimed again as it played.
    """

    def __init__(self, sample_rate: float) -> None:
        self.now = 0.0
        self.asked, self.steered = 0, False
        self._latest_samples = 0
        self._sample_s = 1 / sample_rate
        self._place = 0.0  # of the probe at `now`
        self.theirs = math.nan
        self._odd = math.nan  # the last date, if it could not be right
        self._longest_step = 0.0  # lately
        self._delays: deque[float] = deque([0.0] * 2, 5)
        self.delay_s = 0.0  # by which the front end usually plays a probe later than it could

    def book(self, samples: int) -> float:
        """The place of the next probe."""
        self.asked, self._latest_samples = self.asked + samples, samples
        return self.asked - samples / 2

    def soonest(self, place: float) -> float:
        """When a place is reached if the front end never waits."""
        return self.now + (place - self._place) * self._sample_s

    def next_start(self) -> float:
        """When the next probe is expected to start."""
        return self.soonest(self.asked) + self.delay_s

    def present(self, sampled: float) -> float:
        """The latest time that is known to have come. A sensor's date counts as far as the probes can have got."""
        if sampled <= self.now:
            return self.now
        return max(self.now, min(sampled, self.soonest(self.asked + 2 * self._latest_samples)))

    def learn_delay(self, delay: float) -> None:
        """Take the time by which a probe played after its soonest. The median passes over a single stall."""
        self._delays.append(delay)
        self.delay_s = sorted(self._delays)[(len(self._delays) - 1) // 2]

    def read(self, place: float, time: float) -> float:
        """The time of a reading that the caller dates `time`. Its place stands in for a date that cannot be right."""
        expected, step = (place - self._place) * self._sample_s, time - self.theirs
        if expected <= 0:
            return self.now + (step if -_LONGEST_GAP_S < step <= 0 else expected)
        odd, self._odd = self._odd, math.nan
        if not 0 < step < _SHORT_GAP_S + 4 * max(expected, self._longest_step):
            confirmed = 0 < time - odd < _LONGEST_GAP_S  # two odd dates agree: a pause, or the clock has been set
            if not (confirmed or (math.isnan(self.theirs) and math.isfinite(time))):
                self._odd, time = time, self.theirs + expected
            if not (confirmed and 0 < step < _LONGEST_GAP_S):
                step = expected
        self._longest_step = max(step, 0.9 * self._longest_step)
        self.now += step
        self._place, self.theirs = place, time
        return self.now

    def convert(self, time: float) -> float:
        """The caller's time as the tracker's. Before the first reading, the first date is taken for the start."""
        if math.isnan(self.theirs) and math.isfinite(time):
            self.theirs = time
        return self.now + (time - self.theirs)
