"""The array's recent attitudes."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

STALE_S = 2.5  # an older sample says nothing; a ship's sensor gives one a second
_KEPT = 256
_SHORTEST_INTERVAL_S = 0.004  # samples that come faster are passed over


class Sample(NamedTuple):
    time: float
    array_to_world: NDArray


class Attitudes:
    """A sensor's latest samples, or the one attitude of an array that never moves."""

    def __init__(self, fixed: NDArray | None = None) -> None:
        self.fixed = fixed
        self._samples: deque[Sample] = deque(maxlen=_KEPT)

    def __bool__(self) -> bool:
        return bool(self._samples) or self.fixed is not None

    def add(self, array_to_world: NDArray, time: float) -> None:
        """A sample that is no rotation, or is out of order, is passed over."""
        samples = self._samples
        if samples and time < samples[-1].time - STALE_S:  # the sensor's clock has started again
            samples.clear()
        if not math.isfinite(time) or (samples and time < samples[-1].time + _SHORTEST_INTERVAL_S):
            return
        rotation = np.array(array_to_world, float)
        if rotation.shape == (3, 3) and abs(np.vdot(rotation, rotation) - 3) < 0.03:
            samples.append(Sample(time, rotation))

    def latest(self, now: float) -> Sample | None:
        """The last sample that was taken by `now`, unless it is stale."""
        if self.fixed is not None:
            return Sample(now, self.fixed)
        for sample in reversed(tuple(self._samples)):  # a copy, as a server's thread may be asking
            if sample.time <= now:
                return sample if now - sample.time < STALE_S else None
        return None

    def extrapolated(self, time: float) -> tuple[NDArray, float] | None:
        """Nearly the rotation at `time`, and by how many radians it has been turned beyond the last sample."""
        if (last := self.latest(time)) is None:
            return None
        age = time - last.time
        # A baseline as long as the step keeps the sensor's noise from growing.
        earlier = self.latest(last.time - max(age, _SHORTEST_INTERVAL_S / 2)) if age else None
        if earlier is None:
            return last.array_to_world, 0.0
        step = (last.array_to_world - earlier.array_to_world) * (age / (last.time - earlier.time))
        return last.array_to_world + step, math.sqrt(np.vdot(step, step) / 2)
