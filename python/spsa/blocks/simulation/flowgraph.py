"""The whole simulated loop as a flowgraph, judged against the truth."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr
from numpy.typing import NDArray

from ... import checks
from ...detectors.listen import Listen
from ...errors import InputError, RunError
from ...formats.recordings import Recording
from ...terminal.terminal import Terminal
from ...trackers.base import Tracker
from ...trackers.sequencer import Reading
from ...world.channel import Channel, Tally
from ...world.judge import Evidence, Judge
from ...world.scenario import Scenario
from ...world.score import Result, Row
from ..loop.any_detector import detector_for
from ..loop.spsa_beamformer import spsa_beamformer
from ..plumbing.base import Block
from .running import run_to_end
from .signal_source import signal_source
from .upa_channel import upa_channel


class Tap(Block):
    """Hands the stream to a function."""

    def __init__(self, on_samples: Callable[[NDArray], object]) -> None:
        Block.__init__(self, "output", inputs=1)
        self._on_samples = on_samples

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        self._on_samples(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0


class _Witness:
    """Keeps what the channel knew of each probe, on its thread, until the terminal has been told that reading."""

    def __init__(self, channel: Channel, judge: Judge, real_time: bool) -> None:
        self._channel, self._judge, self._real_time = channel, judge, real_time
        self._kept: deque[tuple[int, Evidence]] = deque()
        self._began: float | None = None  # by the wall clock

    def probe_ended(self, name: int, before: Tally) -> None:
        self._kept.append((name, Evidence.since(before, self._channel)))
        if self._real_time:
            self._began = self._began or time.monotonic()
            due = self._began + self._channel.position / self._channel.scenario.sample_rate
            time.sleep(max(0.0, due - time.monotonic()))

    def reading_told(self, reading: Reading, time_s: float) -> None:
        kept = self._kept
        while kept and kept[0][0] < reading.name:
            kept.popleft()
        if kept and kept[0][0] == reading.name:  # or it was lost before it ran to its end
            self._judge.add(kept.popleft()[1], time_s, reading.power, reading.frequency_hz)


class Flowgraph:
    """Source, front end, detector and beamformer, wired up.

    Args:
        front_end: a Composite that stands in for upa_channel, with its `weights` port, `channel` and `observe`.
        on_samples: called with each piece of the array's output.
        listen: what makes a reading; by default the power of the whole band.
        modem_s: add a stand-in modem, which gives its verdict this long after each lock.
        real_time: run no faster than the wall clock.
    """

    def __init__(
        self,
        scenario: Scenario,
        tracker: Tracker,
        duration_s: float = 10.0,
        signal: str | Recording | NDArray = "tone",
        *,
        guard: int = 0,
        front_end: Any = None,
        on_reading: Callable[[Row], object] | None = None,
        on_samples: Callable[[NDArray], object] | None = None,
        listen: Listen | None = None,
        modem_s: float | None = None,
        real_time: bool = False,
    ) -> None:
        terminal = Terminal.around(tracker)
        rate = scenario.sample_rate
        self.samples = scenario.samples(checks.positive("duration_s", duration_s, 1e7))
        if self.samples < 1:
            raise InputError(f"duration_s is {duration_s:g}, which is less than one sample")
        source = signal_source(signal, self.samples, scenario.seed, power=scenario.signal_power)
        self.front_end = front_end = front_end or upa_channel(scenario)
        listen = listen or Listen()
        if scenario.link.all_neighbours:
            front_end.channel.set_wanted(source.excerpt(), listen.band_hz)
        detector = detector_for(listen, rate, checks.whole("guard", guard, 0, tracker.dwell - 1))
        self._beamformer = beamformer = spsa_beamformer(
            tracker.array, lambda *_, **__: terminal, rate, tracker.dwell, mount_deg=scenario.mount_deg
        )
        self._judge = Judge(front_end.channel, terminal, modem_s, on_reading)
        witness = _Witness(front_end.channel, self._judge, real_time)
        front_end.observe(witness.probe_ended)
        beamformer.on_reading = witness.reading_told
        self.top = top = gr.top_block("gr_spsa")
        top.connect(source, front_end, detector)
        top.msg_connect(detector, "power", beamformer, "power")
        top.msg_connect(beamformer, "weights", front_end, "weights")
        if scenario.sensor:
            top.msg_connect(front_end, "attitude", beamformer, "attitude")
        elif isinstance(front_end, upa_channel):  # no radio to keep up with, and no messages to keep in order
            detector.deliver = beamformer.hear  # which saves a message and a change of threads
        self._parts = parts = [source, front_end, detector, beamformer]
        if on_samples:
            parts.append(Tap(on_samples))
            top.connect(front_end, parts[-1])

    def run(self, on_progress: Callable[[int], object] | None = None) -> Result:
        """Run to the end, telling `on_progress` the samples so far. A fault is raised as RunError."""
        run_to_end(self.top, self._parts, lambda: on_progress and on_progress(self.front_end.channel.position))
        return self.result()

    def result(self) -> Result:
        """The outcome so far, once the flowgraph has stopped."""
        if self._beamformer.fault:
            raise RunError(self._beamformer.fault)
        return self._judge.result()
