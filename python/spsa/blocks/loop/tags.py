"""`probe` tags, from the front end that writes them to the detector that reads them through whatever stands between."""

import weakref
from collections import deque
from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError, RunError
from ..plumbing.base import Block
from .lag import measure_lag
from .messages import PROBE_TAG, ProbeTag, decode_tag, encode_tag

_OPENING = 2**15  # samples from the first probe on, which are compared at the two ends
_MOST_INTERPOLATION = 4  # beyond it, less of the opening is compared
_ROUNDING = 2  # samples by which the blocks between may misplace one tag against another
_HARMLESS_SHARE, _NOTABLE_SHARE = 0.01, 0.1  # of a reading that a lag gives to another probe
_PLACE = itemgetter(0, 1)
_taggers: "weakref.WeakValueDictionary[str, Tagger]" = weakref.WeakValueDictionary()


class _Mark(NamedTuple):
    """Where a tag is at the detector, and where it was at the front end."""

    offset: int
    start: int

    def ratio(self, earlier: "_Mark") -> float:
        return (self.start - earlier.start) / (self.offset - earlier.offset)

    def excess(self, earlier: "_Mark", decimation: float) -> float:
        return self.offset - earlier.offset - (self.start - earlier.start) / decimation

    def continues(self, first: "_Mark", last: "_Mark") -> bool:
        """Whether it lies on the line through two earlier marks."""
        if not (first.offset < last.offset <= self.offset and first.start < last.start <= self.start):
            return False
        reach = (self.start - first.start) / (last.start - first.start)
        return abs(self.excess(last, last.ratio(first))) <= _ROUNDING * reach


class _Opening:
    """Keeps so many samples of a stream, from an offset on."""

    def __init__(self, offset: int, count: int) -> None:
        self.samples = np.zeros(count, np.complex64)
        self.complete = False
        self._offset = offset

    def add(self, samples: NDArray, offset: int) -> None:
        at = offset - self._offset
        piece = samples[max(0, -at) : max(0, len(self.samples) - at)]
        self.samples[max(0, at) :][: len(piece)] = piece
        self.complete = at + len(samples) >= len(self.samples)


class Tagger:
    """Writes a front end's tags. It keeps the first samples, which a detector finds by the tags' srcid."""

    def __init__(self, block: Block) -> None:
        self._gateway = block.gateway
        self._source = pmt.intern(block.symbol_name())
        self.first: ProbeTag | None = None
        self.opening: _Opening | None = None
        self.readers: list[weakref.ref[Block]] = []
        _taggers[block.symbol_name()] = self

    @property
    def reader_has_ended(self) -> bool:
        """Whether a detector that read these tags has ended, as it does behind a Head block."""
        return any((reader := ref()) and reader.has_ended for ref in self.readers)

    def forget_ended_readers(self) -> None:
        """Call it at a start, when one that is still ended is no longer in the flowgraph."""
        self.readers = [ref for ref in self.readers if (reader := ref()) and not reader.has_ended]

    def tag(self, offset: int, tag: ProbeTag) -> None:
        if self.first is None and tag.samples:
            self.opening, self.first = _Opening(offset, _OPENING), tag
        self._gateway.add_item_tag(0, offset, PROBE_TAG, encode_tag(tag), self._source)

    def wrote(self, samples: NDArray) -> None:
        """Call it with the output of each work call, after tagging that."""
        if self.opening and not self.opening.complete:
            self.opening.add(samples, self._gateway.nitems_written(0))


class TagReader:
    """Finds each dwell in a detector's input, though a filter has delayed it or a resampler has changed its length.

    GNU Radio moves tags with a change of rate, so their spacing shows it. It does not move them with a filter's delay,
    which is therefore measured, once, against the samples that the front end wrote.

    Attributes:
        decimation: the front end's samples for each one here.
        delay: samples here by which the signal comes after its tag.
    """

    def __init__(self, block: Block, decimation: float = 1, delay: int = 0) -> None:
        self.decimation = checks.number("decimation", decimation, 1e-3, 1e6)
        self.delay = checks.whole("delay", delay, 0, checks.MAX_DWELL)
        self._block, self._gateway = block, block.gateway
        self._due: deque[tuple[int, ProbeTag]] = deque()
        self._read = 0
        self._steady: tuple[_Mark, _Mark] | None = None  # the first and last of a run of tags at one rate
        self._said_rate = False
        self._listening: tuple[Tagger, _Opening, int] | None = None
        self._guard = 0
        self._slip = 0  # samples of lag beyond `delay`, which are left out of each dwell

    def read(self, stream: NDArray) -> Iterator[tuple[int, ProbeTag]]:
        """The tags whose signal starts in this input, in order, each with its index. All of it must be consumed.

        Each is given before a later one is learnt from, so the dwells do not depend on how the stream is cut up.
        """
        read, due = self._gateway.nitems_read(0), self._due
        if read != self._read:  # started again with new buffers
            due.clear()
            self._steady = self._listening = None
        self._read = end = read + len(stream)
        for offset, tag, source in self._decoded(read, end):
            while due and due[0][0] < offset:
                yield max(0, due[0][0] - read), due.popleft()[1]
            if tag.samples:
                if not self._steady:
                    self._listen(offset, tag, source)
                self._follow_rate(_Mark(offset, tag.start))
                if self._listening:
                    self._follow_lag(stream[: offset - read], read, tag)
            due.append((offset + self.delay, tag))
        if self._listening:
            self._listening[1].add(stream, read)
        while due and due[0][0] < end:
            yield max(0, due[0][0] - read), due.popleft()[1]

    def dwell(self, tag: ProbeTag, guard: int) -> tuple[int, int]:
        """How many samples to skip at this tag, and how many to read after them."""
        self._guard = guard
        margin = _ROUNDING if self.decimation % 1 else 0  # or the next tag could cut it short
        samples = max(1, int(tag.samples / self.decimation) - max(margin, -self._slip))
        if guard >= samples:
            self._block.warn(f"the guard of {guard} samples covers a whole dwell, so its last sample alone is read")
        skip = min(max(guard, self._slip), samples - 1)
        return skip, samples - skip

    def _decoded(self, start: int, stop: int) -> list[tuple[int, ProbeTag, Any]]:
        tags = []
        for tag in self._gateway.get_tags_in_range(0, start, stop, PROBE_TAG):
            offset = tag.offset
            try:
                tags.append((offset, decode_tag(tag.value, round(offset * self.decimation)), tag))
            except InputError as error:
                self._block.warn(f"dropped a `probe` tag: {error}", kind="tag")
        return sorted(tags, key=_PLACE)

    def _listen(self, offset: int, tag: ProbeTag, source: Any) -> None:
        tagger = _taggers.get(str(source.srcid))
        if tagger is None:
            return
        if (reader := weakref.ref(self._block)) not in tagger.readers:
            tagger.readers.append(reader)
        if tagger.first == tag:
            self._listening = tagger, _Opening(offset, _MOST_INTERPOLATION * _OPENING), tag.start

    def _follow_rate(self, mark: _Mark) -> None:
        """Samples that a radio drops spoil one interval between tags. A resampler stretches them all alike."""
        first, last = self._steady or (mark, mark)
        if not mark.excess(first, self.decimation):
            self._steady = first, mark
            return
        steady = mark.continues(first, last)
        self._steady = first if steady else last, mark
        if steady and abs(mark.excess(first, self.decimation)) > _ROUNDING:
            ratio = mark.ratio(first)
            whole = max(1, round(ratio))
            told, self.decimation = self.decimation, whole if abs(mark.excess(first, whole)) <= _ROUNDING else ratio
            if not self._said_rate:
                self._said_rate = True
                self._block.warn(
                    f"a resampler or decimator before it makes one sample of {self.decimation:.4g}, and not of "
                    f"{told:.4g}. It allows for that from here on; set its decimation, and no reading is lost"
                )

    def _follow_lag(self, before: NDArray, read: int, tag: ProbeTag) -> None:
        """Measure at the first tag past the opening, so that the outcome does not depend on buffers."""
        assert self._listening
        tagger, heard, start = self._listening
        if tag.start < start + _OPENING:
            return
        heard.add(before, read)
        self._listening = None
        assert tagger.opening
        count = min(round(_OPENING / self.decimation), len(heard.samples))
        lag = measure_lag(tagger.opening.samples[: round(count * self.decimation)], heard.samples[:count])
        if lag is not None:
            self._allow_for(lag, tag.samples / self.decimation)

    def _allow_for(self, lag: int, dwell: float) -> None:
        """A resampler can have a negative lag: it starts without the zeros that a filter has before its first input."""
        excess = lag - self.delay
        share = (max(0, excess - self._guard) if excess > 0 else -excess) / dwell  # that is of another probe
        if lag < -dwell / 2:
            raise RunError(f"a resampler before it runs {-lag} samples ahead of its tags: use a longer dwell")
        # Leaving samples out asks for no more latency, so it is the better way while most of a dwell is left.
        if abs(excess) > dwell / 2 and share:
            self.delay = max(lag, 0)
        if share > _HARMLESS_SHARE:
            self._slip = lag - self.delay
        if share > _NOTABLE_SHARE:
            self._block.warn(
                f"a filter before it delays the stream by {lag} samples. It allows for that from here on"
                + (f"; set delay={lag}, and the first readings are right too" if lag >= 0 else "")
            )
