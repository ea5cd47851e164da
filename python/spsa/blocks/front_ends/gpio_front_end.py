"""The front end for an analog array on a USRP's GPIO."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import pmt

from ... import checks
from ...array.codebook import Codebook
from ...devices.gpio_schedule import Dwell, GpioSchedule
from ...devices.pin_maps import PinMap
from ...devices.radios import LEAD_S, PACKET_SAMPLES, ROUND_TRIP_S, Timing, Wiring
from ...devices.stream_clock import outruns_clock
from ...errors import InputError, RunError
from ...trackers.sequencer import NO_READING, Order
from ..loop.messages import UNNAMED, ProbeTag, take_plan
from ..plumbing.pmts import to_dict
from ..plumbing.watchdog import Watchdog
from . import uhd_commands as uhd
from .radio_block import BATCH_S, RadioBlock

_RATE_TOLERANCE = 0.01  # UHD rounds a rate to one that its clock divides to
_LONGEST_STOP_S = 1.0
_BATCHES_A_LEAD = 16  # a write can wait for three batches, which must be a small part of the lead


class gpio_front_end(RadioBlock):
    """Selects an array's stored beams by timed writes to a USRP's GPIO.

    Input: the stream of uhd.usrp_source, directly, with its `rx_time` and `rx_rate` tags.
    Output: the same stream, with a `probe` tag where each probe takes effect. A host that cannot keep up says so,
    and plays fewer probes.

    Messages: `weights` in. `command` out, for the source's `command` port. `events` out, with event ("overflow",
    "late" or "stopped"), time_s and the counts so far: overflows, late_writes and lost.

    Args:
        radio: b210, x300, x310, n300, n310, n320 or x410.
        dwell: the beamformer's. One that is shorter than the radio can hold is refused.
        lead_s: how far ahead of the radio's time writes are sent.
        round_trip_s: a bound on the time from the radio to the source and back, on an idle host.
        packet_samples: in each of the source's packets (`spp`).
        usrp: the source, or a function that gives it. A source takes no messages once the flowgraph stops, so the
            best beam is then selected by calling it.
        patience_s: after so long, a silent stream is reported, and readings that nobody has answered are given up.

    Attributes:
        overflows, late_writes, lost: gaps in the stream, writes that may have been late, and readings given up.
    """

    def __init__(
        self,
        codebook: Codebook,
        pins: PinMap,
        radio: str = "x310",
        sample_rate: float = 1e6,
        dwell: int = 1000,
        *,
        lead_s: float = LEAD_S,
        round_trip_s: float = ROUND_TRIP_S,
        packet_samples: int = PACKET_SAMPLES,
        bank: str = "",
        mboard: int = 0,
        usrp: Any = None,
        patience_s: float = 2.0,
    ) -> None:
        self._wiring = Wiring(codebook, pins, radio, bank)
        self._timing = Timing(sample_rate, lead_s, round_trip_s, packet_samples)
        self._timing.check_holds(self._wiring, dwell)
        RadioBlock.__init__(self, "gpio_front_end", codebook.array, sample_rate, min(BATCH_S, lead_s / _BATCHES_A_LEAD))
        for caveat in self._wiring.caveats + self._timing.caveats:
            self.warn(caveat)
        self._mboard = checks.whole("mboard", mboard, 0, 255)
        self._usrp = usrp
        self._patience = self._timing.samples(checks.positive("patience_s", patience_s))
        self._watchdog = Watchdog(patience_s, self._on_silence)
        self._schedule = GpioSchedule(self._wiring, self._timing)
        self._clear_time = uhd.clear_time(self._mboard)
        self.on_dwell: Callable[[Order, int, int], object] | None = None  # called once a probe's place is fixed
        self.overflows = self.lost = 0
        self._best_beam: int | None = None
        self._seen = 0  # the stream's offset up to which tags have been read
        self._position = 0  # the same in the radio's samples, dropped ones included
        self._anchor: tuple[int, int, float] | None = None  # a position, and its time in seconds and their fraction
        self._anchored = False  # whether an `rx_time` tag has come since the last start
        self._scheduled: deque[Order] = deque()  # the present sender's named probes which have yet to begin
        self._open: Dwell | None = None
        self._tags: deque[tuple[int, ProbeTag]] = deque()
        self._active_at = 0
        self._said_nearest = False
        self._awaited: int | None = None  # with a stand-in: the end of the last reading that its packet completes
        self._due = NO_READING
        self._post_command, self._post_event = self.outlet("command"), self.outlet("events")
        self.listen("weights", self._take_weights)

    @property
    def late_writes(self) -> int:
        return self._schedule.late

    def begin(self) -> None:
        if not self.is_connected("command"):
            raise InputError("its `command` port is not connected to the USRP source")
        self._source()
        self._schedule.forget()
        self._anchored, self._seen, self._awaited = False, -1, None
        self._began_s, self._passed, self._schedule.has_radio = time.monotonic(), 0, True
        pins = self._wiring.pins
        self._post_command(self._clear_time)
        # OUT comes before DDR, so that an active-low pin never shows a pulse.
        for attribute, value in ("CTRL", 0), ("OUT", pins.idle), ("DDR", pins.mask):
            self._post_command(self._command(value, attribute))
        self._watchdog.start()

    def end(self) -> None:
        self._watchdog.stop()
        self.handle_queued("weights")
        wiring, source = self._wiring, self._source()
        beam = self._schedule.beam if self._best_beam is None else self._best_beam
        levels = [] if beam is None else wiring.pins.change(beam, None).levels
        if len(levels) > 1:
            levels.insert(0, wiring.pins.idle)  # a pulse may have been cut short
        if source is None:
            if levels:
                self.warn("without `usrp`, the last beam stays selected, and that may not be the best")
            return
        time.sleep(min(max(self._schedule.busy_s, self._timing.lead_s), _LONGEST_STOP_S))  # the radio's queue empties
        source.clear_command_time(self._mboard)
        for level in levels:
            source.set_gpio_attr(wiring.bank, "OUT", level, wiring.pins.mask, self._mboard)
            time.sleep(wiring.pins.pulse_s)

    def fail(self, cause: Exception | str) -> None:
        RadioBlock.fail(self, cause)
        if self._awaited is not None:
            self._post_command(uhd.SETTLED)  # the stand-in's next packet then ends the stream

    def is_idle(self) -> bool:
        return self._schedule.idle and not self._open

    def follow(self, arrived: int, count: int) -> None:
        gateway = self.gateway
        read = gateway.nitems_read(0)
        if self._seen < 0:
            self._seen = read
            self._tags = deque((read, tag._replace(samples=0, start=tag.start + tag.samples)) for _, tag in self._tags)
            self._cut_open_dwell()
        if read + arrived > self._seen:
            self._take_arrivals(read + arrived)
        if self.live:
            self._check_source(count)
        if self._tags:
            shift = gateway.nitems_written(0) - read
            while self._tags and self._tags[0][0] < read + count:
                offset, tag = self._tags.popleft()
                self._tagger.tag(offset + shift, tag)

    def _check_source(self, count: int) -> None:
        """Notice a source that is no radio. A stock one or a file tests the host, and has no pins to be late at."""
        self._passed += count
        if self._schedule.has_radio and outruns_clock(self._passed / self._rate, time.monotonic() - self._began_s):
            self._schedule.has_radio = False
            self.warn("samples come faster than from a radio at this sample_rate, so no write is taken to be late")

    def _take_arrivals(self, end: int) -> None:
        """Take in the samples that have newly arrived, whether or not there is room to pass them on yet."""
        simulated_s = None
        self._watchdog.feed()
        times, rate = [], self._schedule.sample_rate
        for tag in self.gateway.get_tags_in_range(0, self._seen, end):
            if pmt.eq(tag.key, uhd.HOST_TIME):
                simulated_s, self.live = pmt.to_double(tag.value), False
            elif pmt.eq(tag.key, uhd.RX_TIME):
                times.append((tag.offset, uhd.decode_rx_time(tag.value)))
            elif pmt.eq(tag.key, uhd.RX_RATE):
                rate = pmt.to_double(tag.value)
        clock = time.monotonic if simulated_s is None else lambda: simulated_s
        before = self.overflows, self.late_writes
        self._due = NO_READING
        for offset, (seconds, fraction) in sorted(times):
            self._pass(offset)
            self._set_time(seconds, fraction, rate)
        if self._anchor is None:
            raise RunError("the stream does not begin with an `rx_time` tag: connect it directly to the USRP source")
        if self._anchored:
            self._schedule.arrive(self._position + end - self._seen, clock())
        self._pass(end)
        if self._anchored:
            self._plan(clock)
        if self.overflows > before[0]:
            self._report("overflow", "the radio overflowed, and the readings across the gap are given up")
        if self.late_writes > before[1]:
            self._report("late", "a write may have been late, so its readings are given up; a longer lead avoids that")
        if simulated_s is not None:
            self._awaited = self._due
            self._answer_stand_in()

    def _pass(self, offset: int) -> None:
        """Go on through unbroken samples, to before this offset."""
        if offset == self._seen:
            return
        if not self._anchored:  # left in the buffers from before a restart
            self._seen = offset
            return
        position = self._position + offset - self._seen
        for dwell, on_beam in self._schedule.begun(position):
            if self._scheduled and dwell.probe is self._scheduled[0]:
                self._close_dwell(dwell.start)
                tag = self._queue.started(self._scheduled.popleft(), dwell.start)
                self._open, at = dwell, self._seen + max(0, dwell.start - self._position)
                if on_beam and dwell.start >= self._position:
                    self._tags.append((at, tag))
                else:
                    self._cut_open_dwell(at)
        self._close_dwell(position)
        self._seen, self._position = offset, position

    def _close_dwell(self, position: int) -> None:
        if self._open and self._open.end <= position:
            self._due, self._open = self._open.end, None

    def _cut_open_dwell(self, offset: int | None = None) -> None:
        if dwell := self._open:
            # With the dwell's end as its `start`, the beamformer's `heard` acknowledges this like any reading.
            self._tags.append((self._seen if offset is None else offset, ProbeTag(dwell.probe.name, 0, dwell.end)))
            self.lost += 1
            self._close_dwell(dwell.end)

    def _set_time(self, seconds: int, fraction: float, rate: float) -> None:
        schedule, stated = self._schedule, self._timing.sample_rate
        if not abs(rate / stated - 1) <= _RATE_TOLERANCE:
            raise RunError(f"the radio runs at {rate:.9g} samples a second, but sample_rate is {stated:.9g}")
        self._cut_open_dwell()
        schedule.skip()
        if self._anchor:
            position, old_seconds, old_fraction = self._anchor
            elapsed_s = seconds - old_seconds + fraction - old_fraction
            dropped = position + round(elapsed_s * schedule.sample_rate) - self._position
            if dropped < -1 and self._anchored:
                raise RunError("the radio's time was set back, so timed writes would block it: set it before the start")
            self.overflows += dropped > 1 and self._anchored
            self._position += max(0, dropped)
        if rate != schedule.sample_rate:
            schedule.forget()
            schedule.sample_rate = rate
        self._anchor, self._anchored = (self._position, seconds, fraction), True

    def _plan(self, clock: Callable[[], float]) -> None:
        schedule, queue = self._schedule, self._queue
        while queue.waiting and schedule.has_room and (not self.live or self.pace.admit()):
            order = queue.waiting.popleft()
            schedule.request(order, self._beam_of(order), order.probe.samples)
            if order.name != UNNAMED:
                self._scheduled.append(order)
        if not self.is_idle() or not queue.unheard:
            self._active_at = self._position
        elif self._position - self._active_at > self._patience:
            self.warn("readings have had no answer: a tag or a message is lost, so they are given up")
            self._tags.extend((self._seen - 1, tag) for tag in queue.lost(self._position))
            self._active_at = self._due = self._position
        writes, dwells = schedule.plan()
        if writes:
            assert self._anchor
            position, seconds, fraction = self._anchor
            for write in writes:
                later_s = (write.position - position) / schedule.sample_rate
                self._post_command(uhd.timed(self._command(write.levels), seconds, fraction + later_s))
            self._post_command(self._clear_time)  # or it would time the user's own commands, and outlast a stop
            schedule.posted(writes, clock())
        if self.on_dwell:
            for dwell in dwells:
                self.on_dwell(*dwell)

    def _beam_of(self, order: Order) -> int:
        if order.probe.beam is not None:
            return order.probe.beam
        if order.name != UNNAMED and not self._said_nearest:
            self._said_nearest = True
            self.warn("probes name no stored beam, so the nearest is used; `adaptive` with the codebook names them")
        return self._wiring.codebook.nearest(order.probe.weights)

    def _take_weights(self, message: Any) -> None:
        codebook = self._wiring.codebook
        plan = take_plan(self, message, self._assumes)
        for beam in (plan.best_beam, *(order.probe.beam for order in plan.orders)):
            if beam is not None and beam not in codebook:
                raise InputError(f"beam {beam} is not in the codebook; give the beamformer the same one")
        sender = self._queue.sender
        if self._queue.accept(plan):
            self._best_beam = plan.best_beam
        if sender not in (None, self._queue.sender):
            self._disown_dwells()
        self._answer_stand_in()

    def _disown_dwells(self) -> None:
        """A former sender's dwells still run, as their writes are sent. Their tags would pass for the new sender's."""
        self._scheduled.clear()
        self._tags.clear()
        self._open, self._awaited = None, None if self._awaited is None else NO_READING

    def _answer_stand_in(self) -> None:
        if self._awaited is not None and (self._queue.heard >= self._awaited or not self._queue.answered):
            self._awaited = None
            self._post_command(uhd.SETTLED)

    def _command(self, value: int, attribute: str = "OUT") -> Any:
        return uhd.gpio_command(self._wiring.bank, attribute, value, self._wiring.pins.mask, self._mboard)

    def _source(self) -> Any:
        source = self._usrp() if callable(self._usrp) else self._usrp
        if self._usrp is not None and not hasattr(source, "set_gpio_attr"):
            raise InputError(f"usrp must be the USRP source, not {source!r}")
        return source

    def _report(self, event: str, text: str) -> None:
        self.warn(text, kind=event)
        counts = {"overflows": self.overflows, "late_writes": self.late_writes, "lost": self.lost}
        self._post_event(to_dict({"event": event, "time_s": self._position / self._schedule.sample_rate, **counts}))

    def _on_silence(self, silent_s: float) -> None:
        self._report("stopped", f"no samples for {math.ceil(silent_s)} s: the USRP source's log may name the cause")
