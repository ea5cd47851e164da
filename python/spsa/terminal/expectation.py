"""Where the array should see the wanted satellite, and whether a lock is there."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..sky.frames import angle_deg, attitude_matrix, look_angles
from ..sky.satellite import Look, Satellite
from .attitude import Attitudes, Sample
from .attitude_error import AttitudeError

LEARNING_INTERVAL_S = 0.2
_SIGMAS = 2.5
_ORBIT_ERROR_DEG = 0.5  # of a satellite that has not been seen yet, from elements that are a day old
_DOUBLING_S = 0.25  # of the cone after a hand-over, in case it was too tight
_RELEARNING_S = 30.0  # in which what has been learnt may prove to be wrong, after a hand-over or an unexpected lock
_HEADING_LASTS_S = 60.0  # with no lock, after which a MEMS gyro may have drifted out of the cone
_TILT_DEG = 1.0  # of a sensor with no heading; allowing for more would let the tracker's errors pass for a tilt
_SWERVE_DEG_S2 = 100.0  # the angular acceleration that a vehicle may have had since the last attitude
_ROOM_DEG = 1.0  # between a lock and the edge of a cone that is widened to hold it

Vector = tuple[float, float, float]


class Cone(NamedTuple):
    """Round a unit vector in the array's frame."""

    centre: Vector
    within_deg: float

    def holds(self, direction: Vector) -> bool:
        return angle_deg(self.centre, direction) <= self.within_deg


WHOLE_SKY = Cone((0.0, 0.0, 1.0), 180.0)


@dataclass
class Lock:
    """What is known of one unbroken lock, and so of one satellite.

    Attributes:
        verdict: the modem's, once it has given one.
        outside_deg: how far outside the cone or the ring it lay at the latest check; negative inside, NaN unchecked.
        expected: whether it has been found near enough to the cone's centre to be learnt from.
    """

    since: float
    verdict: bool | None = None
    outside_deg: float = math.nan
    expected: bool = False
    checked_at: float = -math.inf
    learnt_at: float = -math.inf

    @property
    def learning_due(self) -> float:
        return max(self.since, self.learnt_at) + LEARNING_INTERVAL_S


class Expectation:
    """A satellite whose look angles, through the attitude, are trusted to `within_deg`.

    The cone is centred by what has been learnt of the attitude's error. It is narrowed only at a hand-over: a narrow
    cone at other times would let a fault of the sensor pull the beam off a satellite that it holds. Until an unknown
    heading is found, the satellite may be anywhere on the ring at its elevation, and the cone is all inside that ring.

    Attributes:
        name: of the satellite that is asked for; empty under an empty sky.
        risen: whether there is one, above the horizon.
        heading_offset_deg: the sensor's yaw less the true one; 0 if the heading is known, and NaN until it is found.
    """

    def __init__(self, satellite: Satellite, within_deg: float, attitudes: Attitudes, heading_known: bool) -> None:
        self.satellite = satellite
        self.name = self._last_served = satellite.name_at(0)
        self.risen = not satellite.needs_site
        self.handovers = 0
        self._within_deg, self._attitudes, self._heading_known = within_deg, attitudes, heading_known
        self._handed_over_at = self._seen_at = -math.inf
        self._narrowest_deg = within_deg
        self.forget()

    @property
    def on_ring(self) -> bool:
        """Whether the heading is still to be found."""
        return math.isnan(self.heading_offset_deg)

    def forget(self) -> None:
        """What has been learnt came from another satellite."""
        self._start_from(0.0 if self._heading_known else math.nan)

    def cone(self, time: float, lock: Lock | None, direction: Vector) -> Cone:
        """What to tell a tracker that points in this direction."""
        if self.satellite.needs_site:
            return WHOLE_SKY
        if not (self._heading_known or self.on_ring) and time - self._seen_at > _HEADING_LASTS_S:
            self.forget()
        name = self.satellite.name_at(time)
        changed, self.name = name != self.name, name
        if name and name != self._last_served:
            self.handovers += bool(self._last_served)
            self._last_served = name
        look, attitude = self._look(time), self._attitudes.extrapolated(time)
        self.risen = bool(look[2] <= 0)
        if attitude is None or not self.risen:
            return WHOLE_SKY
        array_to_world, turned, age_s = attitude
        if changed and not self.on_ring:
            self._error.predict(time)
            self._handed_over_at = time
            self._narrowest_deg = _SIGMAS * self._error.best.rms_deg(array_to_world, look) + _ORBIT_ERROR_DEG
        (u, v, w), ring_deg, within_deg = self._region(array_to_world, look, time)
        if w < 0:  # behind the array, so the nearest point of its horizon stands for it
            across = max(math.hypot(u, v), 1e-9)
            within_deg += math.degrees(math.atan2(-w, across)) if ring_deg else 0
            u, v, w = u / across, v / across, 0.0
        within_deg += ring_deg
        outside_deg = lock.outside_deg if lock and not changed else math.nan
        if not outside_deg > 0:  # the attitude's age is no excuse for a lock that was outside when it was taken
            within_deg += math.degrees(turned) / 2
        if outside_deg <= 0:  # nor may it push the tracker off one that was inside
            holding_deg = angle_deg((u, v, w), direction) + _ROOM_DEG
            within_deg = min(max(within_deg, holding_deg), within_deg + _SWERVE_DEG_S2 * age_s**2 / 2)
        return Cone((u, v, w), min(within_deg, 180.0))

    def serves(self, time: float) -> bool:
        """Whether the satellite of the latest cone is above the horizon, and still the one that is booked."""
        return self.risen and self.satellite.name_at(time) == self.name

    def outside_deg(self, sample: Sample, seen: NDArray) -> float:
        """How far outside the cone or the ring a unit vector lay at the time of an attitude; negative inside."""
        centre, ring_deg, within_deg = self._region(sample.array_to_world, self._look(sample.time), sample.time)
        return abs(angle_deg(centre, seen.tolist()) - ring_deg) - within_deg

    def needs_heading(self, time: float) -> bool:
        """Whether a heading is still to be taken. A satellite overhead neither needs one nor shows it."""
        return self.on_ring and _zenith_angle_deg(self._look(time)) > self._within_deg

    def learn(self, lock: Lock, sample: Sample, seen: NDArray, error_deg: float) -> None:
        """Take the unit vector at which the array saw the satellite at the time of an attitude, with its rms error."""
        lock.learnt_at = self._seen_at = sample.time
        if self.needs_heading(sample.time):
            self._start_from(look_angles(sample.array_to_world @ seen)[0] - look_angles(self._look(sample.time))[0])
        if not self.on_ring:
            self._compare(lock, sample, seen, error_deg)

    def sensed_look(self, time: float) -> NDArray:
        """The unit vector in the sensor's world at which the satellite is expected."""
        look, sample = self._look(time), self._attitudes.latest(time)
        return sample.array_to_world @ self._error.best.direction(sample.array_to_world, look) if sample else look

    def _start_from(self, heading_offset_deg: float) -> None:
        self.heading_offset_deg = self._first_offset_deg = wrapped(heading_offset_deg)
        self._turn = attitude_matrix(0, 0, 0 if self.on_ring else heading_offset_deg)  # into the sensor's world
        look_deg = self._within_deg if isinstance(self.satellite, Look) else _ORBIT_ERROR_DEG
        if self._heading_known:
            self._error = AttitudeError(self._within_deg, look_deg, self._within_deg)
        else:
            self._error = AttitudeError(min(self._within_deg, _TILT_DEG), look_deg, 180)

    def _compare(self, lock: Lock, sample: Sample, seen: NDArray, error_deg: float) -> None:
        time, array_to_world = sample
        look, error = self._look(time), self._error
        error.predict(time)
        if not lock.expected:  # a new lock that is far from where the last one was may be on a neighbour in the cone
            likely_deg = _SIGMAS * math.hypot(error.best.rms_deg(array_to_world, look), error_deg) + _ORBIT_ERROR_DEG
            near = angle_deg(error.best.direction(array_to_world, look).tolist(), seen.tolist()) < likely_deg
            relearning = time < self._handed_over_at + _RELEARNING_S or time > lock.since + _RELEARNING_S
            lock.expected = near or relearning or bool(lock.verdict)
        if lock.expected:
            error.update(array_to_world, look, seen, error_deg)
            if not self._heading_known:
                self.heading_offset_deg = wrapped(self._first_offset_deg + error.best.yaw_deg(array_to_world))

    def _region(self, array_to_world: NDArray, look: NDArray, time: float) -> tuple[Vector, float, float]:
        """An axis in the array's frame, the satellite's angle from it, and how far that may be out."""
        if self.on_ring:
            u, v, w = (-array_to_world[2] / np.linalg.norm(array_to_world[2])).tolist()
            return (u, v, w), _zenith_angle_deg(look), self._within_deg
        u, v, w = self._error.best.direction(array_to_world, look).tolist()
        within_deg = self._within_deg
        if (since_s := time - self._handed_over_at) < _RELEARNING_S:  # it grows until it holds the uncorrected cone
            widest_deg = within_deg + angle_deg((u, v, w), (look @ array_to_world).tolist())
            within_deg = min(widest_deg, self._narrowest_deg * 2 ** (since_s / _DOUBLING_S))
        return (u, v, w), 0.0, within_deg

    def _look(self, time: float) -> NDArray:
        return self._turn @ self.satellite.look(np.array([time]))[0]


def wrapped(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180


def _zenith_angle_deg(look: NDArray) -> float:
    return 90 - look_angles(look)[1]
