"""Dead reckoning: where a satellite that cannot be heard probably is, and the watch for it there."""

import math

from ..model.beams import LEAST_GAIN, Beam, BeamSet
from ..model.measurement import BATCH, Hint, Observation
from .follower import Follower

_RATE_HOLDS_S = 2.0  # the time in which a vehicle's rate of turn loses its meaning
_UNFORESEEN_RATE, _UNFORESEEN_ACCELERATION = 0.03, 0.4  # cosines a second, and a second squared, as of a car
_SENSOR_DRIFT = 0.002  # cosines a second: 0.1°/s, as of a MEMS gyro
_SHORT_GAP = 8  # batches. Most gaps in a signal are shorter, and a search would spoil the start of what follows
_TIGHT, _SHORT_REACH = 0.3, 1.0  # widths of spread within which beams wait: in a long gap, and in a short one
_NEAR = 0.5  # widths; a beam that may be farther off could be hearing a stronger signal in a side lobe
_LONGEST_S = 30.0  # by then nothing is known of the direction, and the level may be another
_UNSETTLED, _UNSETTLED_RATE = 0.15, 0.5  # rms errors of a fix, in widths, and of its rate, in cosines a second
_FIRST_RATE_ERROR, _AGILE, _MOST_RATE_ERROR = 0.1, 2.0, 2.0  # on resuming; its growth a second, as of an aircraft
_PULL_IN = 0.3  # widths: the most that the filters are told that a direction may be out


class Coast:
    """Goes on by the inertial sensor while that is sound, or else at the last rate."""

    def __init__(self, beams: BeamSet, follower: Follower, now: float, patient: bool) -> None:
        self._aperture = aperture = beams.aperture
        self._top, self.follower = beams.top, follower
        self._batches = 0 if patient else _SHORT_GAP
        self._ends: float | None = now + _LONGEST_S
        self._time = self._measured = follower.filters.time
        direction, spread, _ = follower.source(self._time)
        self._last = Hint(direction, spread, follower.filters.rate)
        self._rate_error = _UNFORESEEN_RATE + follower.filters.rate_error
        if not follower.has_rate:  # its filters may have run away, which is perhaps why it was lost
            direction, self._time = follower.origin
            self._last = Hint(direction, _UNSETTLED * aperture.width)
            self._rate_error = _UNSETTLED_RATE
        follower.await_return()

    def expires(self, now: float) -> bool:
        """True once, when it has lasted too long. Its hints go on, since a sensor may still make them good."""
        if self._ends is None or now <= self._ends:
            return False
        self._ends = None
        return True

    def hint(self, time: float) -> Hint:
        if aided := self.follower.aiding.reckon(time):
            (direction, rate, spread), self._rate_error = aided, _UNFORESEEN_RATE
            self._time, self._last = time, Hint(direction, spread + _SENSOR_DRIFT * (time - self._measured), rate)
        ahead = max(0.0, time - self._time)
        fading = math.exp(-ahead / _RATE_HOLDS_S)
        travel = _RATE_HOLDS_S * (1 - fading)
        (u, v), spread, (rate_u, rate_v) = self._last
        u, v = u + rate_u * travel, v + rate_v * travel
        if (radius := math.hypot(u, v)) > max(1.0, math.hypot(*self._last.direction)):
            u, v = u / radius, v / radius
        spread = min(1.0, spread + ahead * (self._rate_error + ahead * _UNFORESEEN_ACCELERATION / 2))
        return Hint((u, v), spread, (rate_u * fading, rate_v * fading))

    def watch(self, hint: Hint) -> list[Beam]:
        """While the direction is known to a part of a beam, the best place to wait is there."""
        self._batches += 1
        reach = _SHORT_REACH if self._batches <= _SHORT_GAP else _TIGHT
        if hint.spread >= reach * self._aperture.width and not self.follower.loud:
            return []
        alone = self._batches <= _SHORT_GAP or self.follower.loud or self._batches % BATCH
        return [Beam(*hint.direction, self._top, self.follower.samples)] * (BATCH if alone else BATCH - 1)

    def take(self, seen: Observation, hint: Hint, seconds: float) -> bool:
        """Take an aimed reading. False if it is for the survey. With enough proof, the follower restarts."""
        follower, off = self.follower, max(hint.spread, math.dist(seen.beam[:2], hint.direction))
        reach = _SHORT_REACH if self._batches <= _SHORT_GAP else _NEAR
        if seen.beam.rung < self._top or off >= reach * self._aperture.width:
            follower.await_return(keep_proof=True)
            return False
        gain = max(float(self._aperture.gains(seen.weights[None], [hint.direction])[0, 0]), LEAST_GAIN)
        heard = follower.listen(seen, gain, seconds)
        if follower.present:
            variance = min(hint.spread, _PULL_IN * self._aperture.width) ** 2
            rate_error = min(_FIRST_RATE_ERROR + _AGILE * (seen.time - self._time), _MOST_RATE_ERROR)
            follower.resume(seen.time, seen.beam[:2], (variance, variance), hint.rate, rate_error)
        return heard or self._batches <= _SHORT_GAP
