"""What the live view remembers. The block's thread adds to it, and the window's thread reads it."""

import math
import threading
from collections import deque
from typing import Generic, NamedTuple, TypeVar

from numpy.typing import NDArray

from ....array.geometry import Array
from ....trackers.base import LOCKED
from ...loop.status import Status

SLOTS = 500  # a span is cut into so many, which bounds the points however quickly messages come
_MOST_IN_A_SLOT = 3
_LOOKS_SPAN_S = 900.0  # several passes of a low orbit


class Truth(NamedTuple):
    """`u` and `v` are NaN while the satellite is out of the array's sight."""

    time_s: float
    u: float
    v: float
    neighbours: NDArray
    nrsp: float
    output_snr_db: float


class Beam(NamedTuple):
    array: Array
    weights: NDArray


class Snapshot(NamedTuple):
    """`looks` are the statuses that have look angles, over a longer span, less those that failed a lock test."""

    statuses: list[Status]
    looks: list[Status]
    truths: list[Truth]
    beam: Beam | None


Point = TypeVar("Point", Status, Truth)


def _kind(point: Status | Truth) -> object:
    if isinstance(point, Truth):
        return math.isnan(point.u)
    return point.state, point.transmit, point.reason, point.satellite


class _Trail(Generic[Point]):
    """The points of the last span: the latest in each of its slots of time, and a brief change of kind besides."""

    def __init__(self, span_s: float) -> None:
        self.points: deque[Point] = deque()
        self._span_s = span_s
        self._in_slot = 0

    def add(self, point: Point) -> None:
        points, slot_s = self.points, self._span_s / SLOTS
        if points and point.time_s < points[-1].time_s:  # a new run
            points.clear()
        if not points or point.time_s // slot_s != points[-1].time_s // slot_s:
            self._in_slot = 1
        elif _kind(point) != _kind(points[-1]) and self._in_slot < _MOST_IN_A_SLOT:
            self._in_slot += 1
        else:
            points.pop()
        points.append(point)
        while points[0].time_s < point.time_s - self._span_s:
            points.popleft()


class History:
    """`news` counts the messages, so that a reader can tell whether anything has changed."""

    def __init__(self, span_s: float) -> None:
        self.span_s = span_s
        self.news = 0
        self._statuses: _Trail[Status] = _Trail(span_s)
        self._looks: _Trail[Status] = _Trail(max(span_s, _LOOKS_SPAN_S))
        self._truths: _Trail[Truth] = _Trail(span_s)
        self._beam: Beam | None = None
        self._lock = threading.Lock()

    def add_status(self, status: Status, beam: Beam | None) -> None:
        with self._lock:
            self._statuses.add(status)
            held = status.state == LOCKED or not status.has_lock_test
            if held and math.isfinite(status.azimuth_deg + status.elevation_deg):
                self._looks.add(status)
            self._beam = beam or self._beam
            self.news += 1

    def add_truth(self, truth: Truth) -> None:
        with self._lock:
            self._truths.add(truth)
            self.news += 1

    def snapshot(self) -> Snapshot:
        with self._lock:
            statuses, looks, truths = self._statuses.points, self._looks.points, self._truths.points
            return Snapshot(list(statuses), list(looks), list(truths), self._beam)
