"""The front end for an array that is set through a function of the vendor's."""

import math
import time
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import checks
from ...array.calibration import Calibration
from ...array.geometry import Array
from ...devices.adar1000 import Adar1000
from ...devices.driver_thread import Driver, DriverThread
from ...devices.stream_clock import StreamClock
from ...errors import InputError
from ...formats.correction import Correction
from ...formats.output import PathLike
from ..loop.assumptions import Assumptions
from ..loop.messages import UNNAMED, ProbeTag, take_plan
from .radio_block import RadioBlock
from .uhd_commands import RX_RATE, number_in


class driver_front_end(RadioBlock):
    """Sets an array through a function, and tags only samples that the radio took after the function returned.

    Input: the radio's complex stream. Output: the same, with a `probe` tag where each probe's dwell begins. The next
    change is made only when that dwell's last sample has arrived. The stream is never kept waiting: a host that
    cannot keep up says so, and plays fewer probes. After an overflow, each probe waits longer by the time that was
    dropped, for up to 4 s. When the flowgraph stops, the array keeps the last probe.

    Messages: `weights` in.

    Args:
        driver: called on a worker thread as driver(phase_deg, on), with two arrays of the array's shape: the phase
            from 0 to 360 that each element is to add, and whether it is on. It returns once the array has changed.
        buffer_s: the longest that a sample takes from the antenna to this block's input when the host keeps up, with
            the array's settling time. What waits at the input, and what a stall of the host holds up, is counted.
        calibration: a Calibration or the path of one. Every probe is corrected by it, and by the array's `phase_deg`.
        steering_sign: −1 for an array that takes its phases as delays.
        timeout_s: a call that takes longer stops the run.
        patience_s: how long an answer from the beamformer is waited for, before a reading is given up.
    """

    def __init__(
        self,
        array: Array,
        driver: Driver,
        sample_rate: float = 1e6,
        *,
        buffer_s: float = 0.02,
        calibration: Calibration | PathLike | None = None,
        steering_sign: int = 1,
        timeout_s: float = 10.0,
        patience_s: float = 3.0,
    ) -> None:
        self._correction = Correction(array, calibration, steering_sign)
        if not callable(driver):
            raise InputError(f"driver must be a function of (phase_deg, on), not {driver!r}")
        if isinstance(driver, Adar1000) and driver.elements != array.size:
            raise InputError(f"the driver has {driver.elements} elements, and the {array} array has {array.size}")
        RadioBlock.__init__(self, "driver_front_end", array, checks.sample_rate(sample_rate))
        self._driver = driver
        self.set_buffer_s(buffer_s)
        self._timeout_s = checks.positive("timeout_s", timeout_s)
        self._patience_s = checks.positive("patience_s", patience_s)
        self._thread: DriverThread | None = None
        self._position = self._written = self._dwell_end = 0
        self.listen("weights", self._take)

    def set_buffer_s(self, buffer_s: float) -> None:
        self._buffer = math.ceil(checks.number("buffer_s", buffer_s, 0, 60) * self._rate)

    def begin(self) -> None:
        self._thread = DriverThread(self._driver, self._timeout_s, self._thread)
        self._clock = StreamClock(self._rate)
        self._weights: NDArray | None = None  # those that the array has, or is being given
        self._calling = False
        self._returned_s = 0.0
        self._arrived_by_then: int | None = None
        self._in_effect = False
        self._idle_since = self._position

    def end(self) -> None:
        if self._thread and not self._thread.stop():
            self.warn("the driver's call has not returned, and is left running")

    def check_tag(self, tag: Any) -> None:
        if pmt.eq(tag.key, RX_RATE):
            self._assumes.compare(Assumptions(sample_rate=number_in(tag.value)), self, "the radio")

    def is_idle(self) -> bool:
        return self._position >= self._dwell_end

    def follow(self, arrived: int, count: int) -> None:
        written = self.gateway.nitems_written(0)
        if written != self._written:  # started again with new buffers; what the old ones held is gone
            self._written, self._dwell_end = written, self._position
            self._give_up()
        self._follow_call(self._position + arrived)
        self._start_probes(self._position + count)
        if self._queue.waiting or not self._queue.unheard:
            self._idle_since = self._position
        elif self._position - max(self._idle_since, self._dwell_end) >= self._patience_s * self._rate:
            self.warn(f"no answer for {self._patience_s:g} s, so the awaited readings are given up")
            self._give_up()
        self._position += count
        self._written += count
        self._change_if_due()

    def _take(self, message: Any) -> None:
        self._queue.accept(take_plan(self, message, self._assumes))
        self._change_if_due()

    def _wants_change(self) -> bool:
        return self._weights is None or not np.array_equal(self._queue.waiting[0].probe.weights, self._weights)

    def _change_if_due(self) -> None:
        if self._calling or self._position < self._dwell_end or not (self._queue.waiting and self._wants_change()):
            return
        assert self._thread
        self._weights = self._queue.waiting[0].probe.weights
        self._calling, self._arrived_by_then, self._in_effect = True, None, False
        self._thread.call(*self._correction.setting(self._weights))

    def _follow_call(self, arrived: int) -> None:
        assert self._thread
        self._clock.arrived(arrived, time.monotonic())
        if self._calling:
            # The scheduler counted this input a while ago, perhaps before the return. The next count is surely later.
            if (returned_s := self._thread.returned_at()) is not None:
                self._calling, self._returned_s = False, returned_s
        elif self._arrived_by_then is None:
            self._arrived_by_then = arrived

    def _start_probes(self, stop: int) -> None:
        if self._arrived_by_then is None:
            return
        # The count covers a flowgraph that is always behind, and the clock a radio that has been left unread.
        certain = max(self._arrived_by_then, self._clock.due_by(self._returned_s)) + self._buffer
        queue = self._queue
        while queue.waiting and not self._wants_change():
            start = max(self._position, self._dwell_end, 0 if self._in_effect else certain)
            if queue.waiting[0].name == UNNAMED:
                queue.waiting.popleft()
            elif start < stop and self.pace.admit():
                tag = queue.started(queue.waiting.popleft(), start)
                self._dwell_end, self._in_effect = start + tag.samples, True
                self._tag(tag)
            else:
                break

    def _give_up(self) -> None:
        self._idle_since = self._position
        for tag in self._queue.lost(self._position):
            self._tag(tag)

    def _tag(self, tag: ProbeTag) -> None:
        self._tagger.tag(self._written + tag.start - self._position, tag)
