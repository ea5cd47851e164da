"""From a tagged stream to readings."""

import math
from collections.abc import Sequence

from numpy.typing import NDArray

from ... import checks
from ...detectors.base import Detector
from ...errors import InputError
from ...trackers.pilot import Reading
from ..plumbing.base import Block
from .messages import PROBE_TAG, ProbeTag, decode_tag, encode_fault, encode_readings


class DetectorBlock(Block):
    """Gives a detector exactly each probe's samples, and posts its readings on `power`.

    A reading that the front end reports lost, or that the next tag cuts short, has a power of NaN.
    """

    def __init__(self, name: str, detector: Detector, guard: int, decimation: int) -> None:
        Block.__init__(self, name, inputs=1)
        self.set_guard(guard)
        self._detector = detector
        self._decimation = checks.whole("decimation", decimation, 1)
        self._post = self.outlet("power")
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
        for index, tag in self._tags(read, len(stream)):
            self._feed(stream[done:index])
            done = index
            self._begin_dwell(tag, read + index)
        self._feed(stream[done:])
        if self._readings:
            self._post(encode_readings(self._readings))
            self._readings = []
        self._read = read + len(stream)
        self.gateway.consume_each(len(stream))
        return 0

    def _tags(self, read: int, count: int) -> list[tuple[int, ProbeTag]]:
        tags = []
        for tag in self.gateway.get_tags_in_range(0, read, read + count, PROBE_TAG):
            try:
                tags.append((tag.offset - read, decode_tag(tag.value, tag.offset * self._decimation)))
            except InputError as error:
                self.warn(f"dropped a `probe` tag: {error}", kind="tag")
        return sorted(tags)

    def _begin_dwell(self, tag: ProbeTag, offset: int) -> None:
        if self._open and (tag.samples or tag.name >= self._open.name):
            if self._open.name != tag.name:
                self._readings.append(Reading(self._open.name, math.nan, tag.start, tag.start))
            self._open = None
        if not tag.samples:
            self._readings.append(Reading(tag.name, math.nan, tag.start, tag.start))
            return
        samples = max(1, tag.samples // self._decimation)
        if self._guard >= samples:
            self.warn(f"the guard of {self._guard} samples covers a whole dwell, so its last sample alone is read")
        self._open = tag
        self._guarded_samples = self._to_skip = min(self._guard, samples - 1)
        self._detector.open(samples - self._to_skip, offset + self._to_skip)

    def _feed(self, samples: NDArray) -> None:
        if self._open is None or not len(samples):
            return
        skipped = min(self._to_skip, len(samples))
        self._to_skip -= skipped
        self._detector.feed(samples[skipped:] if skipped else samples)
        if not self._detector.remaining:
            name, count, start = self._open
            guard = self._guarded_samples * self._decimation
            power, looks, relative, frequency_hz = self._detector.read()
            self._readings.append(Reading(name, power, start, start + count, guard, looks, relative, frequency_hz))
            self._open = None
