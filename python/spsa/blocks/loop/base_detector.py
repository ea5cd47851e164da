"""From a tagged stream to readings."""

import math
from collections.abc import Callable, Sequence

from numpy.typing import NDArray

from ... import checks
from ...detectors.base import Detector
from ...trackers.sequencer import Reading
from ..plumbing.base import Block
from .messages import ProbeTag, encode_fault, encode_readings
from .tags import TagReader


class DetectorBlock(Block):
    """Gives a detector exactly each probe's samples, and posts its readings on `power`.

    A reading that the front end reports lost, or that the next tag cuts short, has a power of NaN.

    Attributes:
        deliver: takes the readings of each call, on the stream's own thread. It posts them, by default.
    """

    def __init__(
        self, name: str, detector: Detector, sample_rate: float | None, guard: int, decimation: float, delay: int
    ) -> None:
        Block.__init__(self, name, inputs=1)
        self.set_guard(guard)
        self._detector = detector
        self._tags = TagReader(self, decimation, delay)
        self._front_end_rate = None if sample_rate is None else float(sample_rate * decimation)
        self._post = self.outlet("power")
        self.deliver: Callable[[list[Reading]], None] = self._post_readings
        self._open: ProbeTag | None = None
        self._guarded_samples = self._to_skip = 0
        self._read = 0
        self._readings: list[Reading] = []

    def set_guard(self, guard: int) -> None:
        self._guard = checks.whole("guard", guard, 0, checks.MAX_DWELL)

    def fail(self, cause: Exception | str) -> None:
        Block.fail(self, cause)
        self._post(encode_fault(self.fault))

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        stream, read = inputs[0], self.gateway.nitems_read(0)
        if read != self._read:  # started again with new buffers
            self._open = None
        done = 0
        for index, tag in self._tags.read(stream):
            self._feed(stream[done:index])
            done = index
            self._begin_dwell(tag, read + index)
        self._feed(stream[done:])
        if self._readings:
            self.deliver(self._readings)
            self._readings = []
        self._read = read + len(stream)
        self.gateway.consume_each(len(stream))
        return 0

    def _post_readings(self, readings: list[Reading]) -> None:
        self._post(encode_readings(readings, self._front_end_rate))

    def _begin_dwell(self, tag: ProbeTag, offset: int) -> None:
        if self._open and (tag.samples or tag.name >= self._open.name):
            if self._open.name != tag.name:
                self._readings.append(Reading(self._open.name, math.nan, tag.start, tag.start))
            self._open = None
        if not tag.samples:
            self._readings.append(Reading(tag.name, math.nan, tag.start, tag.start))
            return
        self._open = tag
        self._to_skip, samples = self._tags.dwell(tag, self._guard)
        self._guarded_samples = round(self._to_skip * self._tags.decimation)
        self._detector.open(samples, offset + self._to_skip)

    def _feed(self, samples: NDArray) -> None:
        if self._open is None or not len(samples):
            return
        skipped = min(self._to_skip, len(samples))
        self._to_skip -= skipped
        self._detector.feed(samples[skipped:] if skipped else samples)
        if not self._detector.remaining:
            name, count, start = self._open
            guard = min(self._guarded_samples, count)
            power, looks, relative, frequency_hz = self._detector.read()
            self._readings.append(Reading(name, power, start, start + count, guard, looks, relative, frequency_hz))
            self._open = None
