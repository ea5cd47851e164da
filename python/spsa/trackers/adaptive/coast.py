"""Where the satellite probably is while it cannot be heard, and the probes that watch for it there."""

import math

import numpy as np

from .beams import Beam, Ladder, Observation
from .clock import Clock
from .follow import Follower
from .posterior import Hint
from .survey import Survey

_RATE_HOLDS_S = 2.0  # the time in which a vehicle's rate of turn loses its meaning
_UNFORESEEN_RATE, _UNFORESEEN_ACCELERATION = 0.03, 0.4  # cosines a second, and a second squared
_SENSOR_DRIFT = 0.002  # cosines a second
_PATIENCE = 8  # batches of probes
_LOWS = 8  # readings in a row
_TIGHT = 0.3  # beam widths of doubt, within which the full beam is the best place to wait


class Coast:
    """Dead reckoning from the last lock: by the inertial sensor while that is sound, or else by the last rate."""

    def __init__(self, ladder: Ladder, random: np.random.Generator, clock: Clock, follower: Follower) -> None:
        self._ladder, self._random, self._clock, self._aiding = ladder, random, clock, follower.aiding
        self.follower = follower
        filters = follower.filters
        self.since = self._time = filters.time
        self._direction, self._rate = follower.at(filters.time), filters.rate
        self._doubt = math.sqrt(max(map(abs, np.array(filters.variance(filters.time)) * ladder.steerable)))
        self._batches = 0
        self._tight = True
        self.knows_levels = True  # whether the last lock's signal and floor still hold
        self._returns = self._lows = 0

    def hint(self, time: float) -> Hint:
        if aided := self._aiding.reckon(time, self._clock.now):
            self._time = time
            self._direction, self._rate, doubt = aided
            self._doubt = doubt + _SENSOR_DRIFT * (time - self.since)
        ahead = max(0.0, time - self._time)
        fading = math.exp(-ahead / _RATE_HOLDS_S)
        travel = _RATE_HOLDS_S * (1 - fading)
        (u, v), (rate_u, rate_v) = self._direction, self._rate
        u, v = u + rate_u * travel, v + rate_v * travel
        if (radius := math.hypot(u, v)) > max(1.0, math.hypot(*self._direction)):
            u, v = u / radius, v / radius
        doubt = min(1.0, self._doubt + ahead * (_UNFORESEEN_RATE + ahead * _UNFORESEEN_ACCELERATION / 2))
        return Hint((u, v), (doubt, doubt), (rate_u * fading, rate_v * fading))

    def ask(self, time: float, dwell: int, rung: int) -> list[Beam]:
        """Up to four aimed beams, fewer as the doubt grows. `rung` is that of the widest beam that would hear."""
        ladder = self._ladder
        (u, v), (doubt, _), _ = self.hint(time)
        watch = Beam(u, v, ladder.top, self.follower.lock.samples(dwell))
        self._batches += 1
        self._tight = doubt < _TIGHT * min(ladder.widths[-1])
        if (self._returns and self.knows_levels) or self.patient:
            return [watch] * 4
        if self._tight:
            return [watch] * (4 if self._batches % 4 else 3)
        if doubt > 0.5:
            return [watch]
        while rung < ladder.top and min(ladder.widths[rung + 1]) > 3 * doubt:
            rung += 1
        off_u, off_v = (doubt * self._random.standard_normal(2) * ladder.steerable).tolist()
        return [watch, Beam(u + off_u, v + off_v, rung, watch.samples)]

    @property
    def patient(self) -> bool:
        """Most gaps in a signal are short, and a search would spoil the start of what follows them."""
        return self._tight and self.follower.settled and self._batches <= _PATIENCE

    def heard_as_before(self, seen: Observation, survey: Survey) -> bool:
        """Whether the full beam, where the satellite should be, reads about its old level."""
        lock = self.follower.lock
        if seen.beam.rung < self._ladder.top or not self.knows_levels:
            return False
        expected, (doubt, _), _ = self.hint(seen.time)
        if max(doubt, math.dist(seen.beam[:2], expected)) > min(self._ladder.widths[-1]) / 2:
            self._returns = 0
            return False  # so far out, it could be a side lobe on a signal that has come back stronger
        as_before = 0.55 < (seen.power / lock.floor - 1) / lock.snr < 1.8
        as_before = as_before and survey.floor < lock.floor * (1 + 0.3 * lock.snr)
        self._returns = self._returns + 1 if as_before else 0
        return as_before

    def floor_fell(self, seen: Observation) -> bool:
        """Whether aimed beams keep reading less than noise did, so that the receiver's gain must have dropped."""
        low = seen.power < self.follower.lock.floor * (0.85 - 3 / math.sqrt(seen.beam.samples))
        self._lows = self._lows + 1 if low else 0
        return self.knows_levels and self._lows >= _LOWS

    def resume(self, seen: Observation) -> bool:
        """Restart tracking where that beam pointed, once enough such readings have come in a row."""
        lock = self.follower.lock
        if self._returns < 3 or self._returns * lock.snr**2 * seen.beam.samples < 200 * lock.excess:
            return False
        _, (doubt, _), rate = self.hint(seen.time)
        variance_u, variance_v = (min(doubt, _TIGHT * width) ** 2 for width in self._ladder.widths[-1])
        rate_doubt = min(2.0, 0.1 + 2 * (seen.time - self._time))
        self.follower.restart(seen.time, seen.beam[:2], (variance_u, variance_v), rate, (rate_doubt**2, rate_doubt**2))
        return True
