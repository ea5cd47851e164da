"""Which sample a radio is taking at a time of the host's clock, judged from when its samples arrive."""

import math

MEMORY_S = 2.0  # of stream
_FASTEST, _HEAD_START_S = 1.1, 0.25  # beyond any error of a radio's rate, and any buffer that is full at the start


def outruns_clock(stream_s: float, host_s: float) -> bool:
    """Whether so much stream is more than a radio can give in so much of the host's time since the start."""
    return stream_s > _FASTEST * host_s + _HEAD_START_S


class StreamClock:
    """The promptest recent arrival sets the clock, so that samples which a stall has held up do not shift it.

    Older arrivals are forgotten, since the two clocks drift and an overflow drops samples.
    """

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._origin_s = self._earlier_origin_s = math.inf
        self._since: int | None = None

    def arrived(self, samples: int, time_s: float) -> None:
        """Note that so many samples in all have arrived by this time."""
        if self._since is None or samples - self._since >= MEMORY_S * self._rate:
            self._earlier_origin_s, self._origin_s, self._since = self._origin_s, math.inf, samples
        self._origin_s = min(self._origin_s, time_s - samples / self._rate)

    def due_by(self, time_s: float) -> int:
        """How many samples would have arrived by this time, had none been held up. It needs one arrival."""
        return math.ceil((time_s - min(self._origin_s, self._earlier_origin_s)) * self._rate)
