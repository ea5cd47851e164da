"""What the live view remembers. The block's thread adds to it, and the window's thread reads it."""

import threading
from collections import deque
from typing import Generic, NamedTuple, TypeVar

from numpy.typing import NDArray

from ....array.geometry import PlanarArray

MAX_POINTS = 500  # in a span, however quickly messages come


class Status(NamedTuple):
    time_s: float
    u: float
    v: float
    state: str
    power: float
    snr_db: float
    lost: int


class Truth(NamedTuple):
    time_s: float
    u: float
    v: float
    nrsp: float


class Beam(NamedTuple):
    array: PlanarArray
    weights: NDArray


class Snapshot(NamedTuple):
    statuses: list[Status]
    truths: list[Truth]
    beam: Beam | None


Point = TypeVar("Point", Status, Truth)


class _Trail(Generic[Point]):
    """The points of the last span: the latest in each of its slots of time."""

    def __init__(self, span_s: float) -> None:
        self.points: deque[Point] = deque(maxlen=MAX_POINTS)
        self._span_s = span_s

    def add(self, point: Point) -> None:
        points, slot_s = self.points, self._span_s / MAX_POINTS
        if points and point.time_s < points[-1].time_s:  # a new run
            points.clear()
        if points and point.time_s // slot_s == points[-1].time_s // slot_s:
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
        self._truths: _Trail[Truth] = _Trail(span_s)
        self._beam: Beam | None = None
        self._lock = threading.Lock()

    def add_status(self, status: Status, beam: Beam | None) -> None:
        with self._lock:
            self._statuses.add(status)
            self._beam = beam or self._beam
            self.news += 1

    def add_truth(self, truth: Truth) -> None:
        with self._lock:
            self._truths.add(truth)
            self.news += 1

    def snapshot(self) -> Snapshot:
        with self._lock:
            return Snapshot(list(self._statuses.points), list(self._truths.points), self._beam)
