"""A stand-in for uhd.usrp_source with a simulated array behind its GPIO pins."""

from collections.abc import Callable, Iterable
from typing import Any

from ... import checks
from ...array.codebook import Codebook
from ...devices.gpio_model import GpioModel
from ...devices.pin_maps import PinMap
from ...devices.radios import PACKET_SAMPLES, Wiring
from ...errors import InputError
from ...world.channel import Channel, Tally
from ...world.scenario import Scenario
from ..front_ends.gpio_front_end import gpio_front_end
from ..plumbing.base import Block, Composite
from ..simulation.upa_channel import BUFFER_ITEMS, build_scenario
from .stand_in_radio import Host, StandInRadio

Spans = Iterable[tuple[float, float]]


class usrp_stand_in(Composite):
    """Behaves as gr-uhd's and UHD's source code say that a USRP does. It has not been compared with a radio.

    Input: the satellite's complex signal. Output: the array's output in packets, with `rx_time`, `rx_rate` and
    `rx_freq` tags at the start and after each overflow, a `host_time` tag on each packet, and the array in an
    `assumptions` tag on the first.

    Messages: `command` in, as for the USRP source. `truth` and `attitude` out, as for upa_channel.

    Args:
        codebook, pins, radio, bank: the array's stored beams, and how it is wired.
        scenario: a Scenario; `settings` are its fields. Its latency_s is the round trip between radio and host.
        overflows: (time, length) in seconds of samples that are dropped.
        stalls: (time, length) in seconds for which the host does nothing.
        buffer_s: how much of the stream waits through a stall. The rest overflows.
        lock_step: send each packet only when gpio_front_end has dealt with the one before, so that a seeded run
            repeats exactly. Turn it off if other blocks send the commands.
        patience_s: how long that is waited for.

    Attributes:
        gpio: has the selected `beam`, the `command_time`, and counts of `writes`, `late` and `overfills`.
    """

    def __init__(
        self,
        codebook: Codebook,
        pins: PinMap,
        radio: str = "x310",
        scenario: Scenario | None = None,
        *,
        bank: str = "",
        packet_samples: int = PACKET_SAMPLES,
        overflows: Spans = (),
        stalls: Spans = (),
        buffer_s: float = 0.1,
        lock_step: bool = True,
        report_rate: float = 50.0,
        patience_s: float = 10.0,
        **settings: Any,
    ) -> None:
        Composite.__init__(self, "usrp_stand_in", 1, 1)
        wiring = Wiring(codebook, pins, radio, bank)
        scenario = build_scenario(scenario or codebook.array, settings)
        codebook.check_fits(scenario.array)
        host = Host(
            checks.whole("packet_samples", packet_samples, 1, 2**15),
            scenario.samples(checks.number("buffer_s", buffer_s, 0, 60)),
            _spans("overflows", overflows, scenario),
            _spans("stalls", stalls, scenario),
        )
        patience_s = checks.positive("patience_s", patience_s)
        self.stream = stream = StandInRadio(
            scenario, wiring, host, checks.positive("report_rate", report_rate), patience_s if lock_step else 0
        )
        inbox = Block(stream.label)  # a block's own handlers cannot run while its work waits
        inbox.listen("command", stream.take)
        self.parts = [stream, inbox]
        stream.set_min_output_buffer(0, BUFFER_ITEMS)
        self.connect(self, stream, self)
        self.msg_connect(stream, "roll_call", inbox, "command")
        self.expose_input("command", inbox)
        self.expose_output("truth", stream)
        self.expose_output("attitude", stream)

    @property
    def channel(self) -> Channel:
        return self.stream.channel

    @property
    def gpio(self) -> GpioModel:
        return self.stream.gpio

    def clear_command_time(self, mboard: int = 0) -> None:
        """As the USRP source's, for use once the stream has stopped."""
        with self.stream.at_rest():
            self.gpio.command_time = None

    def set_gpio_attr(self, bank: str, attr: str, value: int, mask: int = 2**32 - 1, mboard: int = 0) -> None:
        """As the USRP source's, for use once the stream has stopped."""
        with self.stream.at_rest():
            self.gpio.write(bank, attr, value, mask, self.channel.position)


class Rehearsal(Composite):
    """A stand-in and a gpio_front_end wired together, for Flowgraph. The stream ends after `samples`."""

    def __init__(self, stand_in: usrp_stand_in, front_end: gpio_front_end, samples: int) -> None:
        Composite.__init__(self, "rehearsal", 1, 1)
        self.parts = [stand_in, front_end]
        self.channel = stand_in.channel
        self._stream = stand_in.stream
        self._stream.ends_at = samples
        front_end.on_dwell = lambda order, start, end: stand_in.stream.mark(order.name, start, end)
        self.connect(self, stand_in, front_end, self)
        self.msg_connect(front_end, "command", stand_in, "command")
        self.expose_input("weights", front_end)
        self.expose_output("attitude", stand_in)

    def observe(self, on_probe: Callable[[int, Tally], object]) -> None:
        self._stream.on_probe = on_probe


def _spans(name: str, spans: Spans, scenario: Scenario) -> list[tuple[int, int]]:
    """From (time, length) in seconds to (first sample, sample after the last), in order."""
    if not isinstance(spans, Iterable):
        raise InputError(f"{name} must be a list of (time, length) in seconds, not {spans!r}")
    checked = []
    for span in spans:
        time_s, length_s = checks.numbers(f"each of {name} (time, length)", span, 2)
        start = scenario.samples(checks.number(f"each time of {name}", time_s, 0, 1e9))
        length = scenario.samples(checks.positive(f"each length of {name}", length_s, 60))
        checked.append((start, start + max(1, length)))
    return sorted(checked)
