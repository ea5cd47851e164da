"""How long the loop takes to answer a reading, as the gaps between probes show it."""

import math

_DECAY = 0.999  # for each reading: the latency is taken to shrink until a gap says otherwise
_OWN_GAP_DECAY = 0.9
_CEILING = 4  # times the least latency seen
_MOST_OVERRUNS = 8  # of the ceiling, in a row


class Latency:
    """Samples from the end of a reading to the start of the first probe that can depend on it.

    More probes in flight fill the gaps that a delay leaves. They do not fill those of a slow driver or a slow tracker:
    there they only queue, which looks like more latency and would ask for more again. So a front end's own gap is kept
    apart, and an estimate that keeps passing its ceiling is dropped, and measured again once the queue has drained.

    Attributes:
        samples: the estimate.
        own_gap: samples that the front end leaves before a probe which it already has.
    """

    def __init__(self) -> None:
        self.samples = self.own_gap = 0.0
        self._least = math.inf
        self._overruns = 0
        self._after: int | None = None
        self._queued_until = 0  # probes that were ordered before this sample may have waited in a queue

    def update(self, after: int, start: int, gap: int, dwell: int) -> None:
        """A probe that was ordered at sample `after` started at `start`, `gap` samples after the one before it."""
        sent_together, self._after = after == self._after, after
        self.own_gap = max(gap, self.own_gap * _OWN_GAP_DECAY) if sent_together else self.own_gap * _DECAY
        if sent_together or gap <= 2 * self.own_gap or after < self._queued_until:
            self.samples *= _DECAY
            return
        if self._queued_until:  # this one was ordered behind the last of the queued readings
            self._queued_until = 0
            return
        self._least = min(self._least, max(start - after, dwell))
        self.samples = min(start - after, _CEILING * self._least)
        self._overruns = self._overruns + 1 if self.samples < start - after else 0
        if self._overruns >= _MOST_OVERRUNS:
            self.samples, self._least, self._overruns, self._queued_until = 0.0, math.inf, 0, start
