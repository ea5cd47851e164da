"""The loop on a radio's samples, as a flowgraph."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ...devices.byte_ports import Port
from ...errors import RunError
from ...formats.attitude.live import Attitude
from ...service.supervisor import reason_for
from ...service.threads import Threads
from ...terminal.terminal import Terminal
from ..front_ends.gpio_front_end import gpio_front_end
from ..loop.spsa_terminal import spsa_terminal
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict
from ..simulation.flowgraph import Tap
from ..simulation.running import run_to_end

_DEAD_S = 10.0  # with no reading for so long, it exits: UHD and SoapySDR do not reconnect to a radio


class _Stop(Exception):
    pass


class SampledLoop(spsa_terminal):
    """spsa_terminal, wired to a source, a front end and a detector. It is a supervisor's Loop.

    Args:
        on_power: called with the mean power of each piece of the first channel, and the time of its arrival.

    Attributes:
        samples: how many `on_power` has been given.
    """

    def __init__(
        self,
        terminal: Terminal,
        source: Any,
        front_end: Any,
        detector: Block,
        on_power: Callable[[float, float], object] | None = None,
        **settings: Any,
    ) -> None:
        tracker = terminal.tracker
        spsa_terminal.__init__(self, tracker.array, lambda *_, **__: tracker, tracker.sample_rate, **settings)
        self.terminal, self._source, self.samples = terminal, source, 0
        self._sequencer.replace(terminal)
        self.on_change: Callable[[], object] = lambda: None
        self.ports: list[Port] = []
        self._is_radio, self._moved = not isinstance(source, Block), (0, time.monotonic())
        self._parts = [front_end, detector, self] + ([] if self._is_radio else [source])
        self.top = top = gr.top_block("gr_spsa track")
        for port in range(1 if isinstance(front_end, Block) else tracker.array.size):
            top.connect((source, port), (front_end, port))
        top.connect(front_end, detector)
        top.msg_connect(detector, "power", self, "power")
        top.msg_connect(self, "weights", front_end, "weights")
        if isinstance(front_end, gpio_front_end):
            top.msg_connect(front_end, "command", source, "command")
        if on_power:
            top.connect(source, Tap(lambda samples: self._measure(samples, on_power)))

    def launch(self, threads: Threads) -> None:
        def poll() -> None:
            if threads.ending:
                raise _Stop

        def run() -> None:
            with suppress(_Stop):
                run_to_end(self.top, self._parts, poll)
                raise RunError("the stream of samples has ended")

        self._thread = threads.start("radio", run)

    def finish(self) -> None:
        self._thread.join()

    def tell_attitude(self, attitude: Attitude) -> None:
        self._take_attitude(to_dict(attitude._asdict()))

    def objection(self) -> str:
        """The block has a watchdog of its own, but the NaN that fills a gap feeds that."""
        if fault := next((part.fault for part in self._parts if part.fault), None):
            return reason_for(fault)
        return "no-readings" if not self._is_radio and self._source.is_silent else ""

    def watch(self) -> None:
        readings, since_s = self._moved
        if readings != self._readings:
            self._moved = self._readings, time.monotonic()
        elif self._is_radio and time.monotonic() - since_s > _DEAD_S + self.terminal.reading_interval_s:
            raise RunError(f"the radio has given no reading for {_DEAD_S:g} s")

    def report_change(self) -> None:
        self.on_change()

    def _measure(self, samples: NDArray, on_power: Callable[[float, float], object]) -> None:
        if np.isfinite(energy := np.vdot(samples, samples).real):
            self.samples += len(samples)
            on_power(float(energy) / len(samples), time.monotonic())
