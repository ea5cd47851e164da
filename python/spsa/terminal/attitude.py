"""The array's recent attitudes, and the beam's directions at their times."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..sky.frames import unit_vector

STALE_S = 2.5  # an older sample says nothing; a ship's sensor gives one a second
_KEPT = 256
_SHORTEST_INTERVAL_S = 0.004  # samples that come faster are passed over
_LEAST_PATIENCE_S, _MISSED = 0.5, 3  # a sensor has stopped after so long, and after so many of its longest pauses
_PAUSE_MEMORY = 0.9  # from one pause to the next
_DIRECTION_INTERVAL_S = 0.002


class Sample(NamedTuple):
    time: float
    array_to_world: NDArray


class Attitudes:
    """A sensor's latest samples, or the one attitude of an array that never moves."""

    def __init__(self, fixed: NDArray | None = None) -> None:
        self.fixed = fixed
        self._samples: deque[Sample] = deque(maxlen=_KEPT)
        self._arrived_at, self._told_at, self._pause_s = -math.inf, -math.inf, 0.0

    def add(self, array_to_world: NDArray, time: float, now: float) -> None:
        """A sample that is no rotation, or is out of order, is passed over. `now` is the latest reading's time."""
        samples = self._samples
        if samples and time < samples[-1].time - STALE_S:  # the sensor's clock has started again
            samples.clear()
        if not math.isfinite(time) or (samples and time < samples[-1].time + _SHORTEST_INTERVAL_S):
            return
        rotation = np.array(array_to_world, float)
        if rotation.shape == (3, 3) and abs(np.vdot(rotation, rotation) - 3) < 0.03:
            arrived_at = max(now, time)
            if samples and now > self._told_at:  # those between two readings are one burst
                self._pause_s = max(arrived_at - self._arrived_at, _PAUSE_MEMORY * min(self._pause_s, STALE_S))
            samples.append(Sample(time, rotation))
            self._arrived_at, self._told_at = arrived_at, now

    def silent_s(self, now: float) -> float:
        """The time since a sample last arrived."""
        return now - self._arrived_at

    def current(self, now: float) -> Sample | None:
        """The latest sample, unless the sensor has stopped."""
        patience_s = max(_LEAST_PATIENCE_S, _MISSED * self._pause_s) if self._pause_s else STALE_S
        return self.latest(now) if self.fixed is not None or self.silent_s(now) < patience_s else None

    def latest(self, now: float) -> Sample | None:
        """The last sample that was taken by `now`, unless it is stale."""
        if self.fixed is not None:
            return Sample(now, self.fixed)
        for sample in reversed(tuple(self._samples)):  # a copy, as a server's thread may be asking
            if sample.time <= now:
                return sample if now - sample.time < STALE_S else None
        return None

    def extrapolated(self, time: float) -> tuple[NDArray, float, float] | None:
        """Nearly the rotation at `time`, and by how many radians and seconds that is beyond the last sample."""
        if (last := self.current(time)) is None:
            return None
        age = time - last.time
        # A baseline as long as the step keeps the sensor's noise from growing.
        earlier = self.latest(last.time - max(age, _SHORTEST_INTERVAL_S / 2)) if age else None
        if earlier is None:
            return last.array_to_world, 0.0, age
        step = (last.array_to_world - earlier.array_to_world) * (age / (last.time - earlier.time))
        return last.array_to_world + step, math.sqrt(np.vdot(step, step) / 2), age


class Directions:
    """The tracker's directions, for as long as an attitude can be late."""

    def __init__(self) -> None:
        self._kept: deque[tuple[float, float, float]] = deque(maxlen=round(STALE_S / _DIRECTION_INTERVAL_S))

    def add(self, time: float, u: float, v: float) -> None:
        kept = self._kept
        if len(kept) > 1 and kept[-1][0] < kept[-2][0] + _DIRECTION_INTERVAL_S:
            kept.pop()
        kept.append((time, u, v))

    def at(self, time: float) -> NDArray | None:
        """As a unit vector."""
        later = None
        for then, u, v in reversed(tuple(self._kept)):  # a copy, as a server's thread may be asking
            if then <= time:
                if later:
                    share = (time - then) / (later[0] - then)
                    u, v = u + share * (later[1] - u), v + share * (later[2] - v)
                return np.array(unit_vector(u, v))
            later = then, u, v
        return np.array(unit_vector(*later[1:])) if later else None
