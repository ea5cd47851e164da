"""The front end for a receiver with one channel for each element."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ... import checks
from ...array.calibration import Calibration
from ...array.geometry import Array
from ...devices.stream_clock import outruns_clock
from ...errors import InputError
from ...formats.correction import Correction
from ...formats.output import PathLike
from ...trackers.base import Probe
from ..loop.assumptions import Assumptions
from ..plumbing.base import Composite
from ..simulation.lock_step import Inbox, Stepper
from .uhd_commands import RX_FREQ, RX_RATE, number_in

MAX_STREAMS = 256


def stream_count(array: Array) -> int:
    """How many streams an array needs: one for each element."""
    if array.size > MAX_STREAMS:
        raise InputError(f"a stream for each element needs an array of at most {MAX_STREAMS}, not {array}")
    return array.size


class _Combiner(Stepper):
    def __init__(
        self, array: Array, sample_rate: float, correction: Correction, patience_s: float, wait_for_weights: bool
    ) -> None:
        Stepper.__init__(
            self, "coherent_front_end", stream_count(array), array, sample_rate, patience_s, wait_for_weights
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)  # each channel of a radio carries the same tags
        self._correction = correction
        self._tuning_hz: float | None = None
        self.switch(Probe(array.steering(0, 0), 0))

    def begin(self) -> None:
        Stepper.begin(self)
        self._began: tuple[float, int] | None = (time.monotonic(), self.position) if self.latency is None else None

    def probe_ended(self, name: int) -> None:
        if self._began:
            time_s, position = self._began
            if outruns_clock((self.position - position) / self._sample_rate, time.monotonic() - time_s):
                self._began = None
                self.warn("samples come faster than from a radio at this sample_rate; for a file, set live=False")

    def switch(self, probe: Probe) -> None:
        self._factors = self._correction.factors(probe.weights).astype(np.complex64).ravel()

    def make(self, inputs: Sequence[NDArray], out: NDArray, start: int, count: int) -> int:
        # Element by element, since a matrix product would round differently as the stream is cut up differently.
        total, term = out[start : start + count], np.empty(count, np.complex64)
        total.fill(0)
        for channel, factor in zip(inputs, self._factors, strict=True):
            if factor:
                total += np.multiply(channel[start : start + count], factor, out=term)
        read, written = self.gateway.nitems_read(0), self.gateway.nitems_written(0)
        for tag in self.gateway.get_tags_in_range(0, read + start, read + start + count):
            self.gateway.add_item_tag(0, tag.offset - read + written, tag.key, tag.value, tag.srcid)
            self._check_radio(tag)
        return count

    def _check_radio(self, tag: Any) -> None:
        if pmt.eq(tag.key, RX_RATE):
            self.assumes.compare(Assumptions(sample_rate=number_in(tag.value)), self, "the radio")
        elif pmt.eq(tag.key, RX_FREQ):
            before_hz, self._tuning_hz = self._tuning_hz, number_in(tag.value)
            if before_hz not in (None, self._tuning_hz):
                self.warn("the radio was retuned, which can change its channels' phases: calibrate again")


class coherent_front_end(Composite):
    """Forms the beam digitally, and changes it at the exact sample.

    Inputs: one for each element, in the array's order (a grid's is row by row).
    Output: their weighted sum, with the tags of input 0 and a `probe` tag where each probe takes effect.

    Messages: `weights` in. With nothing on it, the stream passes on boresight weights.

    Args:
        calibration: a Calibration or the path of one. Every probe is corrected by it, and by the array's `phase_deg`.
        steering_sign: −1 for a receiver that conjugates its samples, as a spectrum inversion does.
        live: the inputs come from a radio, so they are never kept waiting. Set it False for files and simulations,
            which then run in lock-step and repeat to the bit.
        latency_s: in lock-step, from the end of a reading to the earliest start of a probe that depends on it.
        patience_s: how long a stalled loop is waited for, before a reading is given up.
        wait_for_weights: in lock-step, make no sample before the first `weights`.
    """

    def __init__(
        self,
        array: Array,
        sample_rate: float = 1e6,
        *,
        calibration: Calibration | PathLike | None = None,
        steering_sign: int = 1,
        live: bool = True,
        latency_s: float = 0.0,
        patience_s: float = 3.0,
        wait_for_weights: bool = False,
    ) -> None:
        correction, rate = Correction(array, calibration, steering_sign), checks.sample_rate(sample_rate)
        latency = round(checks.number("latency_s", latency_s, 0, 60) * rate)
        if live and (latency_s or wait_for_weights):
            raise InputError("latency_s and wait_for_weights need live=False: a radio's samples cannot wait")
        Composite.__init__(self, "coherent_front_end", stream_count(array), 1)
        stream = _Combiner(array, rate, correction, checks.positive("patience_s", patience_s), wait_for_weights)
        stream.latency = None if live else latency
        inbox = Inbox(stream)
        self.parts = [stream, inbox]
        for port in range(array.size):
            self.connect((self, port), (stream, port))
        self.connect(stream, self)
        self.msg_connect(stream, "roll_call", inbox, "weights")
        self.expose_input("weights", inbox)
