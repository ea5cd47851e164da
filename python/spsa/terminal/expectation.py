"""Where the array should see the wanted satellite, and how surely."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..sky.frames import angle_deg, look_angles
from ..sky.satellite import Look, Satellite
from .attitude import Attitudes, Sample
from .attitude_error import AttitudeError

_SIGMAS = 2.5
_ORBIT_ERROR_DEG = 0.5  # of a satellite that has not been seen yet, from elements that are a day old
_DOUBLING_S = 0.25  # of the cone after a hand-over, in case it was too tight
_RELEARNING_S = 30.0  # after a hand-over, in which what has been learnt may prove to be wrong


class Cone(NamedTuple):
    """Round a unit vector in the array's frame."""

    centre: tuple[float, float, float]
    within_deg: float

    def holds(self, direction: tuple[float, float, float]) -> bool:
        return angle_deg(self.centre, direction) <= self.within_deg


WHOLE_SKY = Cone((0.0, 0.0, 1.0), 180.0)


class Expectation:
    """A satellite whose look angles, through the attitude, are trusted to `within_deg`.

    The cone is centred by what has been learnt of the attitude's error. It is narrowed only at a hand-over: a narrow
    cone at other times would let a fault of the sensor pull the beam off a satellite that it holds.

    Attributes:
        name: of the satellite that is asked for; empty under an empty sky.
        risen: whether there is one, above the horizon.
    """

    def __init__(self, satellite: Satellite, within_deg: float, attitudes: Attitudes) -> None:
        self.satellite = satellite
        self.name = self._last_served = satellite.name_at(0)
        self.risen = True
        self.handovers = 0
        self._within_deg, self._attitudes = within_deg, attitudes
        self._handed_over_at = -math.inf
        self._narrowest_deg = within_deg
        self.forget()

    def forget(self) -> None:
        """What has been learnt came from another satellite."""
        look_deg = self._within_deg if isinstance(self.satellite, Look) else _ORBIT_ERROR_DEG
        self._error = AttitudeError(self._within_deg, look_deg)

    def cone(self, time: float) -> Cone:
        name = self.satellite.name_at(time)
        changed, self.name = name != self.name, name
        if name and name != self._last_served:
            self.handovers += bool(self._last_served)
            self._last_served = name
        look, attitude = self._look(time), self._attitudes.extrapolated(time)
        self.risen = bool(look[2] <= 0)
        if attitude is None or not self.risen:
            return WHOLE_SKY
        array_to_world, turned = attitude
        if changed:
            self._error.predict(time)
            self._handed_over_at = time
            self._narrowest_deg = _SIGMAS * self._error.best.rms_deg(array_to_world, look) + _ORBIT_ERROR_DEG
        u, v, w = self._error.best.direction(array_to_world, look).tolist()
        within_deg = self._within_deg
        if (since_s := time - self._handed_over_at) < _RELEARNING_S:  # it grows until it holds the uncorrected cone
            widest_deg = within_deg + angle_deg((u, v, w), (look @ array_to_world).tolist())
            within_deg = min(widest_deg, self._narrowest_deg * 2 ** (since_s / _DOUBLING_S))
        within_deg += math.degrees(turned) / 2
        if w < 0:  # behind the array, so the nearest point of its horizon stands for it
            across = max(math.hypot(u, v), 1e-9)
            u, v, w = u / across, v / across, 0.0
        return Cone((u, v, w), min(within_deg, 180.0))

    def serves(self, time: float) -> bool:
        """Whether the satellite of the latest cone is above the horizon, and still the one that is booked."""
        return self.risen and self.satellite.name_at(time) == self.name

    def learn(self, sample: Sample, seen: NDArray, error_deg: float) -> None:
        """Take the unit vector at which the array saw the satellite at the time of an attitude."""
        self._error.predict(sample.time)
        self._error.update(sample.array_to_world, self._look(sample.time), seen, error_deg)

    def _look(self, time: float) -> NDArray:
        return self.satellite.look(np.array([time]))[0]


class Request(Expectation):
    """Look angles from a client. Gpredict sends no more while the beam keeps up, so the cone goes with the lock."""

    def __init__(self, look: Look, within_deg: float, attitudes: Attitudes) -> None:
        self._asked_for = look
        super().__init__(look, within_deg, attitudes)

    def forget(self) -> None:
        super().forget()
        self.satellite = self._asked_for

    def learn(self, sample: Sample, seen: NDArray, error_deg: float) -> None:
        azimuth_deg, elevation_deg = look_angles(sample.array_to_world @ seen)
        self.satellite = Look(azimuth_deg, max(elevation_deg, 0.0))
