"""Inertial aiding: an attitude sensor says how the satellite moves across the array, and readings correct the rest."""

import math
from bisect import bisect
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ....sky.frames import unit_vector
from ..model.aperture import Aperture, Pair
from .alignment import Alignment
from .filters import AGILITY, FilterBank

_SHORTEST_INTERVAL_S = 0.004  # samples that come faster are passed over
_LONGEST_INTERVAL_S = 2.5
_OTHER_CLOCK_S = 10.0
_HISTORY = 4096  # directions kept, to set beside samples that come late
_HISTORY_STEP_S = 0.003
_SETTLING_S = 0.028  # of tracking, before its directions are worth learning from
_FARTHEST_SHARE, _FARTHEST_S = 3.5, 0.1  # how far two directions are extrapolated: of their interval, and at most
_MISSED_SAMPLES, _JITTER_S = 3, 0.05  # after which a sensor has stopped
_FIRST_ADVANTAGE, _MOST_ADVANTAGE = -2.0, 12.0  # a sensor must earn its place, and can lose it in a few cycles
_DRIFT_VARIANCE = 1e-3  # (cosines a second)², at first, of the rate that the sensor leaves unexplained
_MOST_APART = 0.25  # beam widths between the aided and the unaided prediction; more is a fault of the sensor
_MEMORY = 0.995  # of the comparison between the two, from one cycle to the next


def rotation_or_none(matrix: NDArray) -> NDArray | None:
    rotation = np.array(matrix, float)
    sound = rotation.shape == (3, 3) and np.abs(rotation).max() < 1.1
    return rotation if sound and np.abs(rotation.T @ rotation - np.eye(3)).max() < 0.01 else None


class Aiding:
    """The sensor's `motion` sums the changes of (u, v) that it reports; a second bank follows what that leaves."""

    def __init__(self, aperture: Aperture) -> None:
        self._width = aperture.width
        self._agility = AGILITY * aperture.width
        self._steerable = aperture.steerable.tolist()
        self._history: deque[tuple[float, float, float]] = deque(maxlen=_HISTORY)
        self._rotation = np.eye(3)
        self._sampled = self._learnt_from = self._fresh_until = -math.inf
        self._interval = 0.0
        self._alignment: Alignment | None = None
        self._latest = np.zeros(2)  # the direction by the latest sample
        self._sums: deque[NDArray] = deque([np.zeros(2)], 4)
        self._jitter = 0.0  # variance of a sample
        self._motion: FilterBank | None = None
        self._rest: FilterBank | None = None
        self._advantage = 0.0  # log-likelihood of the aided predictions, less that of the unaided
        self._share = 0.0  # of the aided prediction in the blend

    def wants(self, time: float, now: float) -> bool:
        """Whether to take a sample. One that comes too soon, is out of order or is on another clock is passed over."""
        return time - self._sampled >= _SHORTEST_INTERVAL_S and abs(time - now) < _OTHER_CLOCK_S

    def tell(self, rotation: NDArray, time: float, now: float) -> None:
        interval = time - self._sampled
        if interval > _LONGEST_INTERVAL_S:
            self._motion, self._interval = None, 0.0
            self._forget_rest()
        else:
            self._interval = max(interval, 0.9 * self._interval)
            self._align(rotation, time)
            self._advance(rotation, time)
        self._rotation, self._sampled = rotation, time
        self._fresh_until = now + _MISSED_SAMPLES * self._interval + _JITTER_S

    def restart(self) -> None:
        """Tracking begins anew, so its earlier directions do not join up with the next."""
        self._history.clear()
        self._forget_rest()

    def update(self, unaided: FilterBank, time: float, measured: Pair, variance: Pair) -> None:
        """Take a cycle's measurement, before the unaided filters do."""
        if time > self._fresh_until:
            self._forget_rest()
            return
        plain = unaided.at(time)
        if not self._history or time > self._history[-1][0] + _HISTORY_STEP_S:
            self._history.append((time, *self.blend(plain, time)))
        if not self._motion:
            return
        moved_u, moved_v = self._motion.at(time)
        rest = measured[0] - moved_u, measured[1] - moved_v
        prior = unaided.variance(time)
        if self._rest and math.dist(aided := self._aided(self._motion, self._rest, time), plain) < 2 * self._width:
            self._advantage *= _MEMORY
            for axis in (0, 1):
                better = (measured[axis] - plain[axis]) ** 2 - (measured[axis] - aided[axis]) ** 2
                self._advantage += better / (2 * (variance[axis] + prior[axis]))
            self._advantage = min(max(self._advantage, -_MOST_ADVANTAGE), _MOST_ADVANTAGE)
            self._share = 1 / (1 + math.exp(-self._advantage))
        else:
            start = plain[0] - moved_u, plain[1] - moved_v
            self._rest = FilterBank(self._agility, time, start, prior, (0.0, 0.0), (_DRIFT_VARIANCE,) * 2)
            self._advantage, self._share = _FIRST_ADVANTAGE, 0.0
        self._rest.update(time, rest, variance)

    def blend(self, unaided: Pair, time: float) -> Pair:
        """The unaided prediction, moved towards the aided one as far as that has lately been the better."""
        if self._share < 0.01 or not (self._motion and self._rest):
            return unaided
        (u, v), (aided_u, aided_v) = unaided, self._aided(self._motion, self._rest, time)
        if math.hypot(aided_u - u, aided_v - v) > _MOST_APART * self._width:
            return unaided
        return u + self._share * (aided_u - u), v + self._share * (aided_v - v)

    def variance(self, unaided: FilterBank, time: float) -> Pair:
        """Of the blend."""
        if self._share <= 0.5 or not (self._motion and self._rest):
            return unaided.variance(time)
        (moved_u, moved_v), (rest_u, rest_v) = self._motion.variance(time), self._rest.variance(time)
        return moved_u + rest_u, moved_v + rest_v

    def reckon(self, time: float, now: float) -> tuple[Pair, Pair, float] | None:
        """The direction by the sensor alone, its rate and its rms error; None unless the sensor is sound."""
        motion, alignment = self._motion, self._alignment
        if not (motion and alignment and alignment.sound and now < self._fresh_until):
            return None
        u, v = ((self._latest + motion.at(time + alignment.lag_s) - self._sums[-1]) * self._steerable).tolist()
        rate_u, rate_v = motion.rate
        return (u, v), (rate_u, rate_v), math.sqrt(alignment.mean_square_error / 2 + abs(max(motion.variance(time))))

    def _forget_rest(self) -> None:
        self._rest, self._share = None, 0.0

    @staticmethod
    def _aided(motion: FilterBank, rest: FilterBank, time: float) -> Pair:
        (moved_u, moved_v), (rest_u, rest_v) = motion.at(time), rest.at(time)
        return moved_u + rest_u, moved_v + rest_v

    def _align(self, rotation: NDArray, time: float) -> None:
        """Set the sample beside the tracked direction at its date, from the two that are nearest."""
        history = self._history
        if len(history) < 2 or history[-1][0] - history[0][0] < _SETTLING_S:
            return
        index = min(max(bisect(history, (time,)), 1), len(history) - 1)
        (early, early_u, early_v), (late, late_u, late_v) = history[index - 1], history[index]
        share = (time - early) / (late - early)
        if not 0 <= share < _FARTHEST_SHARE or min(abs(time - early), abs(time - late)) > _FARTHEST_S:
            return
        u, v = early_u + share * (late_u - early_u), early_v + share * (late_v - early_v)
        seen = np.array(unit_vector(u, v))
        if not self._alignment:
            self._alignment = Alignment(self._width, time, rotation, seen)
        elif self._motion and late > self._learnt_from:  # the same two directions would teach nothing more
            self._learnt_from = late
            rate_u, rate_v = self._motion.rate
            self._alignment.learn(time, rotation, seen, (rate_u, rate_v), self._jitter)

    def _advance(self, rotation: NDArray, time: float) -> None:
        """Both rotations go through the same alignment, so that refining it adds no motion."""
        if not self._alignment:
            return
        sums, self._latest = self._sums, self._alignment.direction(time, rotation)
        sums.append(
            sums[-1] + (self._latest - self._alignment.direction(self._sampled, self._rotation)) * self._steerable
        )
        if len(sums) == 4:
            third = sums[3] - sums[0] + 3 * (sums[1] - sums[2])  # of white noise, its variance is 20 times a sample's
            self._jitter += (min(third @ third / 40, 10 * self._jitter + 1e-7) - self._jitter) / 16
        u, v = sums[-1].tolist()
        jitter = (self._jitter + 1e-12,) * 2
        if self._motion:
            self._motion.update(time, (u, v), jitter)
        else:
            self._motion = FilterBank(self._agility, time, (u, v), jitter, (0.0, 0.0), (1.0, 1.0))
