"""The loop on a recording with a channel for each element, through one simulated RF chain."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gnuradio import gr
from numpy.typing import NDArray

from ... import checks
from ...detectors.listen import Listen
from ...errors import InputError, RunError
from ...formats.channels import Channels
from ...formats.output import PathLike
from ...trackers.base import LOCKED, Tracker
from ...trackers.sequencer import Reading
from ...world.score import Row
from ..front_ends.coherent_front_end import coherent_front_end
from ..loop.any_detector import detector_for
from ..loop.spsa_beamformer import spsa_beamformer
from ..plumbing.base import WORK_DONE, Block
from .running import run_to_end

_PAGE_VALUES = 2**22  # read at once, over all channels; a recording that fits is read only once
_BUFFER_ITEMS = 2**15


class Outcome(NamedTuple):
    """The tracker's view at the end, and when and for what share of the run it was locked. NaN is unknown."""

    samples: int
    readings: int
    state: str
    u: float
    v: float
    acquired_s: float | None
    locked_share: float
    has_lock_test: bool
    error_deg: float
    frequency_hz: float


class _Player(Block):
    """Repeats the first `period` samples of every channel, until it has made so many."""

    def __init__(self, recording: Channels, period: int, samples: int) -> None:
        Block.__init__(self, "recording", outputs=recording.channels)
        self._recording, self._period, self._samples = recording, period, samples
        self._page_length = _PAGE_VALUES // recording.channels
        self._page_start = -1
        self.position = 0
        for port in range(recording.channels):
            self.set_min_output_buffer(port, _BUFFER_ITEMS)

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        first = self.position % self._period % self._page_length
        start = self.position % self._period - first
        if start != self._page_start:
            self._page_start = start
            self._page = self._recording.read(start, min(self._page_length, self._period - start)).copy(order="C")
        count = min(len(outputs[0]), self._page.shape[1] - first, self._samples - self.position)
        for out, channel in zip(outputs, self._page, strict=True):
            out[:count] = channel[first : first + count]
        self.position += count
        return count or WORK_DONE


class Replay:
    """The recording, coherent_front_end in lock-step, a detector and the beamformer, wired up.

    Args:
        recording: it is repeated to fill `duration_s`, at the tracker's sample rate.
        on_reading: called with each reading's Row, in which the truth is NaN.
    """

    def __init__(
        self,
        recording: Channels,
        tracker: Tracker,
        listen: Listen,
        duration_s: float,
        calibration: PathLike | None = None,
        on_reading: Callable[[Row], object] | None = None,
    ) -> None:
        array, rate = tracker.array, tracker.sample_rate
        self.samples = round(checks.positive("duration_s", duration_s, 1e7) * rate)
        if self.samples < tracker.dwell:
            raise InputError(f"duration_s is {duration_s:g}, which is less than one dwell")
        repeated = recording.samples < self.samples
        period = listen.whole_periods(recording.samples, rate) if repeated else recording.samples
        self._player = player = _Player(recording, period, self.samples)
        front_end = coherent_front_end(array, rate, calibration=calibration, live=False, wait_for_weights=True)
        detector = detector_for(listen, rate)
        self._beamformer = beamformer = spsa_beamformer(array, lambda *_, **__: tracker, rate, tracker.dwell)
        beamformer.on_reading = self._note
        self._top = top = gr.top_block("gr_spsa replay")
        for port in range(array.size):
            top.connect((player, port), (front_end, port))
        top.connect(front_end, detector)
        top.msg_connect(detector, "power", beamformer, "power")
        top.msg_connect(beamformer, "weights", front_end, "weights")
        self._parts = (player, front_end, detector, beamformer)
        self._tracker, self._on_reading = tracker, on_reading
        self._readings = self._locked_samples = 0
        self._acquired_s: float | None = None
        self._locked_since: int | None = None
        self._frequency_hz = math.nan

    def run(self, on_progress: Callable[[int], object] = lambda samples: None) -> Outcome:
        """Run to the end, telling `on_progress` the samples so far. A fault is raised as RunError."""
        run_to_end(self._top, self._parts, lambda: on_progress(self._player.position))
        if self._beamformer.fault:
            raise RunError(self._beamformer.fault)
        self._count_to(self.samples)
        tracker = self._tracker
        u, v = map(float, tracker.direction)
        return Outcome(
            self.samples,
            self._readings,
            tracker.state,
            u,
            v,
            self._acquired_s,
            self._locked_samples / self.samples,
            bool(tracker.has_lock_test),
            float(tracker.error_deg),
            self._frequency_hz,
        )

    def _note(self, reading: Reading, time_s: float) -> None:
        tracker = self._tracker
        self._readings += 1
        self._count_to(reading.end)
        if tracker.state == LOCKED and self._acquired_s is None:
            self._acquired_s = reading.end / tracker.sample_rate
        if not math.isnan(reading.power):
            self._frequency_hz = reading.frequency_hz
        if self._on_reading:
            (u, v), unknown = tracker.direction, math.nan
            row = Row(time_s, tracker.state, u, v, unknown, unknown, reading.power, unknown, tracker.snr_db)
            self._on_reading(row._replace(error_deg=tracker.error_deg, frequency_hz=reading.frequency_hz))

    def _count_to(self, sample: int) -> None:
        if self._locked_since is not None:
            self._locked_samples += sample - self._locked_since
        self._locked_since = sample if self._tracker.state == LOCKED else None
