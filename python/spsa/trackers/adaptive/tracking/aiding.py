"""Inertial aiding: an attitude sensor carries the beam, and the readings follow the offset that it leaves.

    direction(t) = carried(t) + offset(t)

`carried` sums the changes of (u, v) that the sensor's turns give the satellite. The offset hardly moves, so slow
readings can follow it. The unaided filters take the same measurements, and take over as far as they predict better.
"""

import math
from bisect import bisect
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....sky.frames import unit_vector
from ..clock import Clock
from ..model.aperture import Aperture, Pair, minus, plus
from .alignment import Alignment
from .filters import AGILITY, FilterBank

_SHORTEST_INTERVAL_S = 0.004  # samples that come faster are passed over
_LONGEST_INTERVAL_S = 2.5
_OTHER_CLOCK_S = 10.0
_KEPT = 1024  # samples, to set beside slow readings; and directions, to set beside samples that come late
_SETTLING_S = 0.028  # of tracking, before its directions are worth learning from
_FARTHEST_S = 0.1  # between a sample and the direction that it is set beside
_MISSED_SAMPLES, _JITTER_S = 3, 0.05  # after which a sensor has stopped
_NOISIEST = 0.1  # widths rms, of a sensor that is believed before it has been tested
_TRUSTED, _UNTRUSTED, _MOST_ADVANTAGE = 4.0, -2.0, 12.0  # to start with; it can lose its place in a few cycles
_MEMORY = 0.995  # of the comparison between the two, from one cycle to the next
_DRIFT, _MOST_DRIFT = 0.03, 0.06  # rms, at first, of the offset's rate: in cosines a second, and in widths a cycle
# No vehicle leaves a predicted path by more than so many widths, and so many cosines for each second squared.
_JUMP, _SWERVE = 0.25, 10.0


class _Sample(NamedTuple):
    time: float
    carried: Pair
    rotation: NDArray


def rotation_or_none(matrix: NDArray) -> NDArray | None:
    rotation = np.array(matrix, float)
    sound = rotation.shape == (3, 3) and np.abs(rotation).max() < 1.1
    return rotation if sound and np.abs(rotation.T @ rotation - np.eye(3)).max() < 0.01 else None


class Aiding:
    """One bank of filters smooths and predicts what the sensor has carried, and a second follows the offset.

    Attributes:
        sampled: the time of the latest sample.
    """

    def __init__(self, aperture: Aperture, clock: Clock) -> None:
        self._width, self._steerable, self._clock = aperture.width, aperture.steerable, clock
        self._agility = AGILITY * aperture.width
        self._samples: deque[_Sample] = deque(maxlen=_KEPT)
        self._directions: deque[tuple[float, Pair]] = deque(maxlen=_KEPT)
        self.sampled = self._learnt_from = self._fresh_until = self._measured_before = -math.inf
        self._interval = self._jitter = 0.0  # between samples; the variance of one
        self._alignment: Alignment | None = None
        self._sum, self._satellite, self._jumped = np.zeros(2), (0.0, 0.0), False
        self._motion: FilterBank | None = None
        self._offset: FilterBank | None = None
        self._advantage = _TRUSTED  # log-likelihood of the aided predictions, less that of the unaided

    @property
    def is_quiet(self) -> bool:
        return self._jitter < (_NOISIEST * self._width) ** 2

    @property
    def is_trusted(self) -> bool:
        """Whether it has lately been the better guide to the satellite that is followed."""
        return self._advantage > 0

    @property
    def rate(self) -> Pair:
        return self._motion.rate if self._motion and self._is_fresh and self.is_quiet else (0.0, 0.0)

    def wants(self, time: float) -> bool:
        """Whether to take a sample. One that comes too soon, is out of order or is on another clock is passed over."""
        return time - self.sampled >= _SHORTEST_INTERVAL_S and abs(time - self._clock.now) < _OTHER_CLOCK_S

    def tell(self, rotation: NDArray, time: float, satellite: Pair | None) -> None:
        """Take a sample, and where the satellite was thought to be at the one before, if that is known at all."""
        interval, self.sampled = time - self.sampled, time
        if interval > _LONGEST_INTERVAL_S:
            self._samples.clear()
            self._motion, self._offset, self._interval = None, None, 0.0
        else:
            self._interval = max(interval, 0.9 * self._interval)
            self._learn_jitter(rotation)
            self._carry(rotation, time, satellite)
        u, v = self._motion.position if self._motion else self._sum.tolist()
        self._samples.append(_Sample(time, (u, v), rotation))
        self._fresh_until = self._clock.present(time) + _MISSED_SAMPLES * self._interval + _JITTER_S

    def carried(self, time: float) -> Pair:
        """Only its changes have a meaning."""
        samples = self._samples
        if self._motion and self._is_fresh and time >= samples[-2].time:
            return self._motion.at(time)
        if not samples or time >= samples[-1].time or time <= samples[0].time:
            return samples[-(time > samples[0].time)].carried if samples else (0.0, 0.0)
        index = bisect(samples, (time,))
        (early, (u, v), _), (late, (next_u, next_v), _) = samples[index - 1], samples[index]
        share = (time - early) / (late - early)
        return u + share * (next_u - u), v + share * (next_v - v)

    def restart(self, time: float, direction: Pair, variance: Pair, cycle_s: float) -> None:
        """Tracking begins anew, with cycles of this length. A sensor that seems sound steers from the first."""
        self._directions.clear()
        self._measured_before, self._drift = time, min(_DRIFT, _MOST_DRIFT * self._width / cycle_s)
        self._advantage = _TRUSTED if self._motion and self.is_quiet else _UNTRUSTED
        self._offset = self._offset_from(time, direction, variance) if self._motion else None

    def update(self, unaided: FilterBank, time: float, measured: Pair, variance: Pair) -> None:
        """Take a cycle's measurement, before the unaided filters do."""
        if not (self._motion and self._is_fresh):
            self._offset = None
            return
        plain, carried, offset = unaided.at(time), self.carried(time), self._offset
        if offset:
            aided, prior, self._measured_before = plus(carried, offset.at(time)), unaided.variance(time), offset.time
            self._advantage *= _MEMORY
            for axis in (0, 1):
                better = (measured[axis] - plain[axis]) ** 2 - (measured[axis] - aided[axis]) ** 2
                self._advantage += better / (2 * (variance[axis] + prior[axis]))
            self._advantage = min(max(self._advantage, -_MOST_ADVANTAGE), _MOST_ADVANTAGE)
        if offset and math.dist(aided, measured) < 2 * self._width:
            offset.update(time, minus(measured, carried), variance)
        else:
            self._offset = offset = self._offset_from(time, measured, variance)
        self._align(time, self.blend(plain, time), max(offset.variance(time)))

    def blend(self, unaided: Pair, time: float) -> Pair:
        """The unaided prediction, moved towards the aided one as far as that has lately been the better."""
        if not (self._offset and self._is_fresh):
            return unaided
        (u, v), (aided_u, aided_v) = unaided, plus(self.carried(time), self._offset.at(time))
        if self._is_jump(math.hypot(aided_u - u, aided_v - v), time - self._measured_before):
            return unaided
        share = 1 / (1 + math.exp(-self._advantage))
        return u + share * (aided_u - u), v + share * (aided_v - v)

    def variance(self, unaided: FilterBank, time: float) -> Pair:
        """Of the blend. A probe that is steered as it plays needs the sensor foreseen only up to its next sample."""
        if not (self._offset and self._motion and self._is_fresh and self.is_trusted):
            return unaided.variance(time)
        foreseen = min(time, self.sampled + self._interval) if self._clock.steered else time
        return plus(self._motion.variance(foreseen), self._offset.variance(time))

    def reckon(self, time: float) -> tuple[Pair, Pair, float] | None:
        """The direction by the sensor alone, its rate and its rms error; None unless the sensor is sound."""
        motion, alignment = self._motion, self._alignment
        if not (motion and alignment and alignment.sound and self._is_fresh):
            return None
        latest = alignment.direction(self.sampled, self._samples[-1].rotation)
        u, v = ((latest + self.carried(time + alignment.lag_s) - self._sum) * self._steerable).tolist()
        foreseen = min(time, self.sampled + self._interval) if self._clock.steered else time
        return (u, v), motion.rate, math.sqrt(alignment.mean_square_error / 2 + abs(max(motion.variance(foreseen))))

    @property
    def _is_fresh(self) -> bool:
        return self._clock.now < self._fresh_until

    def _is_jump(self, distance: float, seconds: float) -> bool:
        return distance > _JUMP * self._width + _SWERVE * seconds**2

    def _offset_from(self, time: float, direction: Pair, variance: Pair) -> FilterBank:
        offset = minus(direction, self.carried(time))
        return FilterBank(self._agility, time, offset, variance, (0.0, 0.0), (self._drift**2,) * 2)

    def _learn_jitter(self, rotation: NDArray) -> None:
        """The third difference of white noise has 20 times its variance, and hardly any of a vehicle's motion."""
        if len(samples := self._samples) >= 3:
            third = rotation - samples[-3].rotation + 3 * (samples[-2].rotation - samples[-1].rotation)
            seen = (rotation @ unit_vector(*self._satellite) @ third)[:2]
            most = 10 * self._jitter + 1e-7 if len(samples) > 3 else math.inf
            self._jitter += (min(seen @ seen / 40, most) - self._jitter) / min(len(samples) - 2, 16)

    def _carry(self, rotation: NDArray, time: float, satellite: Pair | None) -> None:
        """Both rotations go through the same alignment, so that refining it adds no motion."""
        if satellite is None:
            self._motion = None
            return
        (before, _, last), alignment, motion = self._samples[-1], self._alignment, self._motion
        if alignment and math.dist(start := alignment.direction(before, last), satellite) < self._width:
            step = (alignment.direction(time, rotation) - start) * self._steerable
        else:
            towards = np.array(unit_vector(*satellite))
            step = (last @ towards @ rotation - towards)[:2] * self._steerable
        if math.dist(satellite, self._satellite) > self._width:  # another direction moves at another rate
            motion = None
        self._satellite, jitter = plus(satellite, step.tolist()), (self._jitter + 1e-12,) * 2
        jumped, self._jumped = self._jumped, False
        if motion and not jumped and self._is_jump(math.dist(self._sum + step, motion.at(time)), time - before):
            step, self._jumped = motion.at(time) - self._sum, True
        self._sum = self._sum + step
        if motion:
            motion.update(time, self._sum.tolist(), jitter)
        else:
            rate = (step / (time - before)).tolist()
            self._motion = FilterBank(self._agility, time, self._sum.tolist(), jitter, rate, (1.0, 1.0))

    def _align(self, time: float, direction: Pair, variance: float) -> None:
        """Set the latest sample that tracking has caught up with beside the direction that is nearest in time."""
        directions, samples = self._directions, self._samples
        directions.append((time, direction))
        sample = samples[max(bisect(samples, (time,)) - 1, 0)]
        if not max(self._learnt_from, directions[0][0] + _SETTLING_S) < sample.time <= time:
            return
        index = bisect(directions, (sample.time,))
        then, direction = min(directions[index - 1], directions[index], key=lambda each: abs(each[0] - sample.time))
        if abs(then - sample.time) > _FARTHEST_S:
            return
        seen = np.array(unit_vector(*plus(direction, minus(self.carried(sample.time), self.carried(then)))))
        self._learnt_from = sample.time
        if not self._alignment:
            self._alignment = Alignment(self._width, sample.time, sample.rotation, seen)
        elif self._motion:
            self._alignment.learn(sample.time, sample.rotation, seen, self._motion.rate, self._jitter + variance)
