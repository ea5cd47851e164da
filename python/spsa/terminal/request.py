"""Look angles that a client such as Gpredict gives, again and again."""

import numpy as np
from numpy.typing import NDArray

from ..sky.frames import angle_deg, attitude_matrix, look_angles, look_vector
from ..sky.satellite import Look
from .attitude import Sample
from .expectation import Expectation, Lock, wrapped

_COMPARISONS = 5  # of the lock's azimuth with a request's, before that is out of date


class Request(Expectation):
    """Gpredict sends no more while the beam keeps up, so the cone goes with the lock, and with the sensor's error."""

    satellite: Look
    _centre: Look | None  # by the sensor, once it is not where the request puts it
    _anchor: tuple[NDArray, NDArray] | None  # an earlier request, and the centre at that time
    _comparisons: int  # that are left

    def __init__(self, before: Expectation, time: float) -> None:
        """Go on from what was expected before, and from what it had learnt."""
        look = _above_horizon(before.satellite.look(np.array([time]))[0]) if before.risen else Look()
        super().__init__(look, before._within_deg, before._attitudes, before._heading_known)
        self._start_from(before.heading_offset_deg)
        self._seen_at = before._seen_at
        if before.risen and not before.on_ring:
            self._centre = _above_horizon(before.sensed_look(time))

    def ask_for(self, look: Look, time: float) -> bool:
        """Take new look angles. False if they are another satellite's."""
        within_deg, centre = self._within_deg, self._look(time)
        last, asked = (self._turn @ _vector(each) for each in (self.satellite, look))
        if self._anchor is None or _apart_deg(centre, self._anchor[1]) > within_deg / 2:
            self._anchor = last, centre
        # Small steps belong to one satellite for as long as the lock moves too.
        reach_deg = within_deg + _apart_deg(centre, self._anchor[1])
        small = _apart_deg(asked, last) <= within_deg and _apart_deg(asked, self._anchor[0]) <= reach_deg
        same = small or _apart_deg(asked, centre) <= within_deg
        before, self.satellite = self.satellite, look
        carried = self._comparisons < _COMPARISONS  # whether a lock has moved the cone since the last request
        if not (small or (same and carried)):
            self._start_from(self.heading_offset_deg)
        elif self._centre and not carried:
            azimuth_deg = self._centre.azimuth_deg + look.azimuth_deg - before.azimuth_deg
            elevation_deg = self._centre.elevation_deg + look.elevation_deg - before.elevation_deg
            self._centre = _above_horizon(look_vector(azimuth_deg, elevation_deg))
        self._comparisons = _COMPARISONS
        return same

    def _start_from(self, heading_offset_deg: float) -> None:
        super()._start_from(heading_offset_deg)
        self._centre, self._anchor, self._comparisons = None, None, _COMPARISONS

    def _compare(self, lock: Lock, sample: Sample, seen: NDArray, error_deg: float) -> None:
        self._centre = _above_horizon(sample.array_to_world @ seen)
        if self._comparisons and not self._heading_known:
            step_deg = wrapped(self._centre.azimuth_deg - self.satellite.azimuth_deg - self.heading_offset_deg)
            self.heading_offset_deg = wrapped(self.heading_offset_deg + step_deg / _COMPARISONS)
            self._turn = attitude_matrix(0, 0, self.heading_offset_deg)
        self._comparisons = max(0, self._comparisons - 1)

    def _look(self, time: float) -> NDArray:
        return _vector(self._centre) if self._centre else super()._look(time)


def _above_horizon(look: NDArray) -> Look:
    azimuth_deg, elevation_deg = look_angles(look)
    return Look(azimuth_deg, max(elevation_deg, 0.0))


def _vector(look: Look) -> NDArray:
    return look_vector(look.azimuth_deg, look.elevation_deg)


def _apart_deg(first: NDArray, second: NDArray) -> float:
    return angle_deg(first.tolist(), second.tolist())
