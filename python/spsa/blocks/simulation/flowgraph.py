"""The whole simulated loop as a flowgraph, judged against the truth."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError, RunError
from ...formats.recordings import Recording
from ...trackers.base import LOCKED, Tracker
from ...trackers.pilot import Reading
from ...world.channel import Channel, Tally
from ...world.scenario import Scenario
from ...world.score import Result, Row, Score, Truth
from ..loop.power_detector import power_detector
from ..loop.spsa_beamformer import spsa_beamformer
from ..plumbing.base import Block, leaves
from .signal_source import signal_source
from .upa_channel import upa_channel

_POLL_S = 0.1
_STOP_PATIENCE_S = 0.5  # a sink can be stuck on a pipe that nobody reads


class _Tap(Block):
    """Hands the stream to a function."""

    def __init__(self, on_samples: Callable[[NDArray], object]) -> None:
        Block.__init__(self, "output", inputs=1)
        self._on_samples = on_samples

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        self._on_samples(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0


class _Judge:
    """Joins what the channel knew of each probe to what the tracker made of its reading."""

    def __init__(self, channel: Channel, tracker: Tracker, on_row: Callable[[Row], object] | None) -> None:
        self._channel, self._tracker, self._on_row = channel, tracker, on_row
        self._truths: deque[tuple[int, Tally, Truth | None]] = deque()
        self.score = Score(channel.scenario.sample_rate)

    def probe_ended(self, name: int, before: Tally) -> None:
        channel = self._channel
        self._truths.append((name, channel.tally(), Truth.since(before, channel) if self._on_row else None))

    def reading_told(self, reading: Reading, time_s: float) -> None:
        while self._truths and self._truths[0][0] < reading.name:
            self._truths.popleft()
        if not self._truths or self._truths[0][0] != reading.name:
            return  # lost before it ran to its end
        _, tally, truth = self._truths.popleft()
        tracker = self._tracker
        self.score.add(tracker.state == LOCKED, tally)
        if self._on_row and truth:
            self._on_row(Row.of(time_s, tracker, truth, reading.power))


class Flowgraph:
    """Source, front end, detector and beamformer, wired up.

    Args:
        front_end: a Composite that stands in for upa_channel, with its `weights` port, `channel` and `observe`.
        on_samples: called with each piece of the array's output.
    """

    def __init__(
        self,
        scenario: Scenario,
        tracker: Tracker,
        duration_s: float = 10.0,
        signal: str | Recording = "tone",
        *,
        guard: int = 0,
        band_hz: tuple[float, float] | None = None,
        front_end: Any = None,
        on_reading: Callable[[Row], object] | None = None,
        on_samples: Callable[[NDArray], object] | None = None,
    ) -> None:
        rate = scenario.sample_rate
        self.samples = scenario.samples(checks.positive("duration_s", duration_s, 1e7))
        if self.samples < 1:
            raise InputError(f"duration_s is {duration_s:g}, which is less than one sample")
        source = signal_source(signal, self.samples, scenario.seed, power=scenario.signal_power)
        self.front_end = front_end = front_end or upa_channel(scenario)
        detector = power_detector(checks.whole("guard", guard, 0, tracker.dwell - 1), band_hz, rate)
        self._beamformer = beamformer = spsa_beamformer(
            tracker.array, lambda *_, **__: tracker, rate, tracker.dwell, mount_deg=scenario.mount_deg
        )
        self._judge = _Judge(front_end.channel, tracker, on_reading)
        front_end.observe(self._judge.probe_ended)
        beamformer.on_reading = self._judge.reading_told
        self.top = top = gr.top_block("gr_spsa")
        top.connect(source, front_end, detector)
        top.msg_connect(detector, "power", beamformer, "power")
        top.msg_connect(beamformer, "weights", front_end, "weights")
        if scenario.sensor:
            top.msg_connect(front_end, "attitude", beamformer, "attitude")
        parts = [source, front_end, detector, beamformer]
        if on_samples:
            parts.append(_Tap(on_samples))
            top.connect(front_end, parts[-1])
        self._faults: list[str] = []
        for part in parts:
            for block in leaves(part):
                block.on_fault = self._faults.append

    def run(self, on_progress: Callable[[int], object] | None = None) -> Result:
        """Run to the end, telling `on_progress` the samples so far. A fault is raised as RunError."""
        ended = threading.Event()

        def run_to_end() -> None:
            try:
                self.top.run()
            except RuntimeError as error:
                self._faults.append(f"GNU Radio cannot run the flowgraph: {error}")
            ended.set()

        # On the main thread, top_block.run() would swallow Ctrl-C.
        threading.Thread(target=run_to_end, name="spsa flowgraph", daemon=True).start()
        try:
            while not ended.wait(_POLL_S) and not self._faults:
                if on_progress:
                    on_progress(self.front_end.channel.position)
        finally:
            if not ended.is_set():
                self.top.stop()
                ended.wait(_STOP_PATIENCE_S)
        if self._faults:
            raise RunError(self._faults[0])
        return self.result()

    def result(self) -> Result:
        """The outcome so far, once the flowgraph has stopped."""
        # A front end that sends attitudes ends the beamformer with itself, which can be before the last readings.
        self._beamformer.handle_queued("power")
        if self._beamformer.fault:
            raise RunError(self._beamformer.fault)
        return self._judge.score.result(self.front_end.channel.tally())
