"""The loop on a recording with a channel for each element, through one simulated RF chain."""

from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ... import checks
from ...detectors.listen import Listen
from ...errors import InputError
from ...formats.channels import Channels
from ...formats.correction import Correction
from ...formats.output import PathLike
from ...trackers.base import LOCKED, Tracker
from ...trackers.sequencer import Reading
from ...world.channel import Tally
from ...world.score import ON_WANTED, Result, Row, Score, row_of, with_view
from ..front_ends.coherent_front_end import coherent_front_end
from ..loop.any_detector import detector_for
from ..loop.spsa_beamformer import spsa_beamformer
from ..plumbing.base import WORK_DONE, Block
from .dc_offset import has_offsets, remove_offsets
from .running import run_to_end

_PAGE_VALUES = 2**22  # read at once, over all channels; a recording that fits is read only once
_BUFFER_ITEMS = 2**15


class _Player(Block):
    """Repeats the first `period` samples of every channel, until it has made so many."""

    def __init__(self, recording: Channels, period: int, samples: int, has_offsets: bool) -> None:
        Block.__init__(self, "recording", outputs=recording.channels)
        self._recording, self._period, self._samples = recording, period, samples
        self._page_length = _PAGE_VALUES // recording.channels
        self._page_start, self._has_offsets = -1, has_offsets
        self.position = 0
        for port in range(recording.channels):
            self.set_min_output_buffer(port, _BUFFER_ITEMS)

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        first = self.position % self._period % self._page_length
        start = self.position % self._period - first
        if start != self._page_start:
            self._page_start = start
            self._page = self._recording.read(start, min(self._page_length, self._period - start)).copy(order="C")
            if self._has_offsets:
                remove_offsets(self._page)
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
        factors = Correction(array, calibration, 1).factors(np.ones(array.shape, complex))
        self._player = player = _Player(recording, period, self.samples, has_offsets(recording, array, factors))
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
        self._score, self._on_reading = Score(rate), on_reading

    def run(self, on_progress: Callable[[int], object] = lambda samples: None) -> Result:
        """Run to the end, telling `on_progress` the samples so far. A fault is raised as RunError.

        A recording has no truth, so the result's figures of loss, error and link mean nothing.
        """
        run_to_end(self._top, self._parts, lambda: on_progress(self._player.position))
        return with_view(self._score.result(Tally(self.samples)), self._beamformer.observer.view())

    def _note(self, reading: Reading, time_s: float) -> None:
        observer, locked = self._beamformer.observer, self._beamformer.terminal.state == LOCKED
        self._score.add(Tally(reading.end), ON_WANTED if locked else "", observer.why())
        if self._on_reading:
            self._on_reading(row_of(observer.view()))
