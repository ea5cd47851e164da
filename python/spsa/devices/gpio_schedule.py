"""When each GPIO write is sent and timed, and which dwells can be trusted afterwards.

Positions count the radio's samples, dropped ones included. The host's clock is in seconds.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from .pin_maps import Change
from .radios import ARRIVALS_TO_HAND_OVER, Timing, Wiring

_CLOCK_DRIFT = 2e-4  # the most by which the host's clock and the radio's differ in rate


@dataclass(slots=True)
class Write:
    """A timed write.

    Attributes:
        fresh: whether it begins an absolute change.
        arrivals: how many there had been when it was sent.
        taken_before: the source took it before it read any packet that reaches past this position.
        handed_s: by when the source had certainly passed it on.
    """

    position: int
    levels: int
    fresh: bool
    arrivals: int
    taken_before: float = math.inf
    handed_s: float = math.inf


class Dwell(NamedTuple):
    """The samples from `start` to before `end` are to be on the beam that `probe` asked for."""

    probe: Any
    start: int
    end: int


class _Request(NamedTuple):
    probe: Any
    beam: int
    samples: int
    earliest: int


class GpioSchedule:
    """The radio neither acknowledges a write nor says that it was late, so both are bounded from the host's side.

    Attributes:
        now: the radio's position by the host's clock, which is ahead of the stream whenever samples are queued.
        late: the writes that could not be shown to be on time.
        has_radio: False if the samples do not come by any clock, so that lateness has no meaning.
    """

    def __init__(self, wiring: Wiring, timing: Timing) -> None:
        self._pins, self._depth = wiring.pins, wiring.profile.depth
        self._lead, self._round_trip = timing.samples(timing.lead_s), timing.samples(timing.round_trip_s)
        self._pulse = max(1, timing.samples(wiring.pins.pulse_s))
        self._packet, self._horizon = timing.packet_samples, timing.samples(timing.horizon_s)
        self.sample_rate = timing.sample_rate
        self.now = self.late = 0
        self.has_radio = True
        self.beam: int | None = None  # once every write that is planned has run
        self._requests: deque[_Request] = deque()
        self._change: Change | None = None  # for the first request
        self._sent = self._start = 0  # of that change: how many writes, and where its beam is reached
        self._pending: deque[Write] = deque()
        self._unhanded: deque[Write] = deque()
        self._dwells: deque[Dwell] = deque()
        self._last_write = self._last_start = self._free_from = self._void_until = self._arrivals = 0
        self._in_doubt = True
        self._clock_s, self._origin_s = 0.0, math.inf

    @property
    def idle(self) -> bool:
        return not (self._requests or self._dwells)

    @property
    def has_room(self) -> bool:
        """Whether another request could be planned soon."""
        return len(self._requests) <= self._depth

    @property
    def busy_s(self) -> float:
        """How long until the last write that was sent has run."""
        return max(0, self._last_write - self.now) / self.sample_rate

    def forget(self) -> None:
        """The pins were written by someone else, or the clock has changed: nothing planned so far can be trusted."""
        self.beam, self._change, self._origin_s = None, None, math.inf
        self._void_until = max(self._free_from, self._last_write + 1)

    def arrive(self, position: int, clock_s: float) -> None:
        """New samples have reached the block, up to before `position`.

        The source takes messages between packets. The first arrival after a write was sent may hold only older
        packets, and the second the one that was being received; the third was read after the write was taken.
        On a busy host arrivals are few and long, and `taken_before` shows the same sooner.
        """
        self._arrivals += 1
        while self._unhanded:
            write = self._unhanded[0]
            if self._arrivals - write.arrivals < ARRIVALS_TO_HAND_OVER and position <= write.taken_before:
                break
            self._unhanded.popleft().handed_s = clock_s
        # The samples that came soonest show where the radio's time lies on the host's clock.
        drifted = self._origin_s + _CLOCK_DRIFT * max(0.0, clock_s - self._clock_s)
        self._clock_s, self._origin_s = clock_s, min(drifted, clock_s - position / self.sample_rate)
        self.now = max(position, round((clock_s - self._origin_s) * self.sample_rate))

    def posted(self, writes: list[Write], clock_s: float) -> None:
        """The writes that `plan` gave were with the source by this time. It cannot have read past the radio."""
        for write in writes:
            write.taken_before = self._latest_at(clock_s) + self._packet

    def skip(self) -> None:
        """Samples were dropped, so the packet that the source was waiting for may lie anywhere after them."""
        for write in self._unhanded:
            write.taken_before = math.inf

    def request(self, probe: Any, beam: int, samples: int) -> None:
        """Ask for a dwell after those asked so far. Even one that needs no write waits a lead: latency stays even."""
        self._requests.append(_Request(probe, beam, samples, self.now + self._lead))

    def begun(self, position: int) -> list[tuple[Dwell, bool]]:
        """The dwells that start before a position that the stream has reached, and whether each is on its beam."""
        dwells = []
        while self._dwells and self._dwells[0].start < position:
            dwell = self._dwells.popleft()
            self._retire(dwell.start + 1)
            dwells.append((dwell, not self._in_doubt and dwell.start >= self._void_until))
        self._retire(position)
        return dwells

    def plan(self) -> tuple[list[Write], list[Dwell]]:
        """The writes to send now, and the dwells whose place is newly fixed."""
        writes: list[Write] = []
        dwells = []
        while self._requests and self._free_from <= self.now + self._horizon:
            request = self._requests[0]
            if self._change is None:
                self._start = max(self._free_from, request.earliest)
                if request.beam != self.beam:
                    self._change, self._sent = self._pins.change(request.beam, self.beam), 0
                    self.beam = request.beam
            if self._change is not None and not self._send(self._change, writes):
                break
            # A shallow queue takes a change's last write only once the beam is reached, and those samples have passed.
            self._start = max(self._start, self.now)
            self._requests.popleft()
            self._change, self._last_start, self._free_from = None, self._start, self._start + request.samples
            dwells.append(Dwell(request.probe, self._start, self._free_from))
        self._dwells.extend(dwells)
        return writes, dwells

    def _send(self, change: Change, writes: list[Write]) -> bool:
        """Send as much of a change as the radio has room for, and say whether that was all of it."""
        while self._sent < len(change.levels):
            if len(self._pending) >= self._depth:
                return False
            after_last_dwell = self._free_from + (self._sent - change.leaves) * self._pulse
            earliest = max(self._last_start + 1, self._last_write + self._pulse, self.now + self._lead)
            position = self._last_write = max(after_last_dwell, earliest)
            write = Write(position, change.levels[self._sent], change.absolute and not self._sent, self._arrivals)
            for queue in writes, self._pending, self._unhanded:
                queue.append(write)
            if self._sent == change.arrives:
                self._start = position
            self._sent += 1
        return True

    def _latest_at(self, clock_s: float) -> float:
        """The furthest that the radio can be when what the host does at this time reaches it."""
        return (clock_s - self._origin_s) * self.sample_rate + self._round_trip

    def _retire(self, position: int) -> None:
        while self._pending and self._pending[0].position < position:
            write = self._pending.popleft()
            if self.has_radio and not self._latest_at(write.handed_s) <= write.position:
                # Late writes run back to back, so the array may have missed a pulse: only a fresh change mends that.
                self.late += 1
                self._in_doubt, self.beam = True, None
            elif write.fresh:
                self._in_doubt = False
