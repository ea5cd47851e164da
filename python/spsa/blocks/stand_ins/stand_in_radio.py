"""The stream side of usrp_stand_in. The host's time is simulated too, so no result depends on this machine's speed."""

import bisect
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ...devices.gpio_model import GpioModel
from ...devices.radios import Wiring
from ...errors import RunError
from ...world.channel import Channel, Tally
from ...world.scenario import Scenario
from ..front_ends import uhd_commands as uhd
from ..loop.assumptions import ASSUMPTIONS_TAG, Assumptions
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict
from ..plumbing.waiting import ROLL_CALL, wait_a_tick
from ..simulation.reports import Reports

EPOCH = 1_700_000_000, 0.625  # the radio's time at its first sample: as from GPS, too long for one double
_LONGEST_BLOCK_S = 10.0  # UHD's timeout on a full queue
_GPIO_KEYS = [pmt.intern(name) for name in ("bank", "attr", "value", "mask")]
_PMT_ERRORS = (ValueError, RuntimeError, TypeError)


@dataclass
class Host:
    """The way from the radio to the source, in samples. Spans are (first, after the last), in order."""

    packet: int
    buffer: int
    drops: list[tuple[int, int]]
    stalls: list[tuple[int, int]]
    clock: int = 0

    def wait_until(self, position: int) -> None:
        """Move the clock on to a position, and on through any stall that has begun by then."""
        self.clock = max(self.clock, position)
        while self.stalls and self.stalls[0][0] <= self.clock:
            start, end = self.stalls.pop(0)
            self.stall(start, end)

    def stall(self, start: int, end: int) -> None:
        self.clock = max(self.clock, end)
        if end - start > self.buffer:
            bisect.insort(self.drops, (start + self.buffer, end))


class StandInRadio(Block):
    """Its `roll_call` port goes to the inbox, which therefore also ends when the stream does.

    Attributes:
        on_probe: called with the name of each dwell given to `mark`, and the channel's sums at its start.
        ends_at: where the input is known to end, so that the last packet is not held back.
    """

    def __init__(self, scenario: Scenario, wiring: Wiring, host: Host, report_rate: float, patience_s: float) -> None:
        Block.__init__(self, "usrp_stand_in", inputs=1, outputs=1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_output_multiple(host.packet)
        self.channel, self.gpio = Channel(scenario), GpioModel(wiring)
        self.on_probe: Callable[[int, Tally], object] | None = None
        self.ends_at = 2**62
        self._codebook, self._host, self._patience_s = wiring.codebook, host, patience_s
        self._round_trip = scenario.samples(scenario.latency_s)
        self._reports = Reports(self, self.channel, report_rate)
        self._call_roll = self.outlet("roll_call")
        self._news = threading.Condition()
        self._commands: list[Any] = []
        self._marks: deque[tuple[int, int | None]] = deque()  # a dwell's start with None, and its end with its name
        self._at_mark = Tally()
        self._packet, self._filled = np.empty(host.packet, np.complex64), 0
        self._beam: int | None = None
        self._tag_next = self._answered = self._roll_called = self._paced = False
        self._waited_s = 0.0

    def take(self, message: Any) -> None:
        """Called by the inbox."""
        with self._news:
            if pmt.eq(message, ROLL_CALL):
                # The roll call queued behind what a front end sent as it started, so commands show that there is one.
                self._paced, self._answered = bool(self._commands and self._patience_s), True
            elif pmt.eq(message, uhd.SETTLED):
                self._answered |= self._paced  # before the roll call, it is left over from the last run
            else:
                self._commands.append(message)
                return
            self._news.notify()

    def mark(self, name: int, start: int, end: int) -> None:
        if start >= self.channel.position:
            self._marks.extend([(start, None), (end, name)])

    @contextmanager
    def at_rest(self) -> Iterator[None]:
        """For direct calls after the stream: the radio's time goes on, so what is queued runs before and after."""
        with self._news:
            self._commands.clear()  # a source that has stopped takes no messages
            self.gpio.run_until(math.inf)
            yield
            self.gpio.run_until(math.inf)

    def begin(self) -> None:
        self._answered = self._roll_called = self._paced = False
        self._tag_next, self._waited_s = True, 0.0
        self._reports.begin()

    def end(self) -> None:
        self._reports.input_power.end()

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        if not self._roll_called:
            self._roll_called = True
            self._call_roll(ROLL_CALL)
        with self._news:
            if not self._host_is_ready():
                return 0
            self.gateway.consume_each(self._receive(inputs[0]))
            if not self._filled or self._room():
                return 0
            count, self._filled = self._filled, 0
            outputs[0][:count] = self._packet[:count]
            self._host.wait_until(self.channel.position)
            self._tag_packet(self.channel.position - count)
            # The source was already waiting for this packet when the host answered the one before.
            commands, self._commands = self._commands, []
            for command in commands:
                self._obey(command)
            self._answered = not self._paced
        return count

    def _host_is_ready(self) -> bool:
        if not self._answered:
            self._waited_s += wait_a_tick(self._news)
        if not self._answered and self._paced and self._waited_s > self._patience_s:
            self.warn(
                f"no answer to a packet for {self._patience_s:g} s. Either a port of gpio_front_end, the detector or "
                "the beamformer is not connected, or a filter before the detector holds samples back"
            )
            self._answered = True
        if self._answered:
            self._waited_s = 0.0
        return self._answered

    def _room(self) -> int:
        """How many more samples this packet takes."""
        position, drops = self.channel.position, self._host.drops
        ends_at = self.ends_at if position <= self.ends_at else math.inf
        limit = min(drops[0][0] if drops else 2**62, ends_at)
        return int(max(0, min(len(self._packet) - self._filled, limit - position)))

    def _receive(self, signal: NDArray) -> int:
        """Fill the packet, past any samples that are dropped, and say how many of the signal's that took."""
        channel, drops, used = self.channel, self._host.drops, 0
        while used < len(signal):
            dropping = not self._filled and bool(drops) and drops[0][0] <= channel.position
            if dropping and drops[0][1] <= channel.position:
                drops.pop(0)
                continue
            wanted = drops[0][1] - channel.position if dropping else self._room()
            if not wanted:
                break
            count = min(wanted, len(signal) - used, self._steady_samples())
            if dropping:
                channel.advance(count)
                self._tag_next = True
            else:
                channel.render(signal[used : used + count], self._packet[self._filled : self._filled + count])
                self._filled += count
            used += count
            self._reports.publish()
            self._pass_marks()
        self._reports.input_power.add(signal[:used], channel.scenario)
        return used

    def _steady_samples(self) -> int:
        """Run the commands that are due, and say how many samples pass before anything else happens."""
        gpio, position = self.gpio, self.channel.position
        gpio.run_until(position)
        if gpio.beam != self._beam:
            self._beam, codebook = gpio.beam, self._codebook
            known = gpio.beam is not None and gpio.beam in codebook
            self.channel.apply(codebook.weights(gpio.beam or 0) if known else np.zeros(codebook.array.shape))
        self._pass_marks()
        events = [gpio.next_position, self._marks[0][0] if self._marks else None]
        return min([self._reports.samples_to_next(), *(event - position for event in events if event is not None)])

    def _pass_marks(self) -> None:
        while self._marks and self._marks[0][0] <= self.channel.position:
            name = self._marks.popleft()[1]
            if name is None:
                self._at_mark = self.channel.tally()
            elif self.on_probe:
                self.on_probe(name, self._at_mark)

    def _tag_packet(self, start: int) -> None:
        scenario = self.channel.scenario
        tags = [(uhd.HOST_TIME, pmt.from_double(self._host.clock / scenario.sample_rate))]
        if not self.gateway.nitems_written(0):
            tags.append((ASSUMPTIONS_TAG, to_dict(Assumptions(scenario.array).fields())))
        if self._tag_next:
            self._tag_next = False
            tags += [
                (uhd.RX_TIME, uhd.encode_rx_time(EPOCH[0], EPOCH[1] + start / scenario.sample_rate)),
                (uhd.RX_RATE, pmt.from_double(scenario.sample_rate)),
                (uhd.RX_FREQ, pmt.from_double(scenario.link.carrier_hz or 0.0)),
            ]
        for key, value in tags:
            self.gateway.add_item_tag(0, self.gateway.nitems_written(0), key, value)

    def _obey(self, message: Any) -> None:
        """As gr-uhd's msg_handler_command, with the same conversions. What ends its thread stops the run here."""
        if pmt.is_pair(message) and not pmt.is_dict(message):
            message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
        if not pmt.is_dict(message):
            self.warn("dropped a command that is neither a dict nor a pair")
            return
        rate, host = self.channel.scenario.sample_rate, self._host
        if pmt.dict_has_key(message, uhd.TIME):
            self.gpio.command_time = _command_time(pmt.dict_ref(message, uhd.TIME, pmt.PMT_NIL), rate)
        if not pmt.dict_has_key(message, uhd.GPIO):
            return
        try:
            write = pmt.dict_ref(message, uhd.GPIO, pmt.PMT_NIL)
            bank, attribute, value, mask = (pmt.dict_ref(write, key, pmt.PMT_NIL) for key in _GPIO_KEYS)
            names = pmt.symbol_to_string(bank), pmt.symbol_to_string(attribute)
            numbers = int(pmt.to_double(value)), int(pmt.to_double(mask))
        except (*_PMT_ERRORS, OverflowError):
            self.warn(
                "dropped a `gpio` command: it needs the symbols bank and attr, and value and mask as long or double"
            )
            return
        if blocked := self.gpio.write(*names, *numbers, host.clock + self._round_trip):
            if blocked > _LONGEST_BLOCK_S * rate:
                raise RunError(f"the command queue stayed full for {_LONGEST_BLOCK_S:g} s")
            self.warn("the command queue is full, which blocks the source")
            host.stall(self.channel.position, host.clock + blocked)


def _command_time(value: Any, sample_rate: float) -> int | None:
    """The first sample at or after a command's time; None for at once."""
    if pmt.is_null(value):
        return None
    try:
        seconds, fraction = pmt.to_uint64(pmt.car(value)), pmt.to_double(pmt.cdr(value))
        position = math.ceil((seconds - EPOCH[0] + fraction - EPOCH[1]) * sample_rate - 1e-3)
    except (*_PMT_ERRORS, OverflowError) as error:
        raise RunError("a command's `time` is not a pair of whole seconds and their fraction") from error
    return position if seconds or fraction else None
