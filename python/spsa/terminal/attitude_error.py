"""Learns why the satellite is not quite where the attitude and its look angles put it."""

import math

import numpy as np
from numpy.typing import NDArray

# Small rotations about the world's axes (the look angles, the sensor's heading), about the array's (the mounting, the
# sensor's tilt), and the drift of the last four.
_WORLD, _ARRAY, _DRIFTS, _STATES = slice(0, 3), slice(3, 6), slice(6, 10), 10
_DRIFTING = np.diag([0.0, 0, 1, 1, 1, 1], k=4)
# One pass hardly tells a drift from a turn about the line of sight, so a filter that allows for drift errs widely at a
# hand-over when there is none. There is a filter for each of these rms drifts, in degrees a second.
_DRIFTS_DEG_S = (0.0005, 0.008, 0.1)
_DRIFT_HOLDS_S, _DRIFT_CHANGES_S = 30.0, 1e4
_WALK_DEG = 0.004  # of each angle, in √s
_ODDS = 4.0  # the log-likelihood by which a filter must beat the next steadier one
_LIKELIHOOD_MEMORY = 0.9998  # from one update to the next
_SIGMAS_TRUSTED = 3.0
_MOST_VARIANCE = math.radians(20) ** 2  # what no motion reveals would otherwise grow for ever
_MODEL_ERROR = math.radians(0.2)  # of one comparison: the sensor's noise and lag


class AttitudeError:
    """A multiple-model Kalman bank. At first the mount, the look angles and the heading are out by at most so much."""

    def __init__(self, mount_deg: float, look_deg: float, heading_deg: float) -> None:
        angles_deg = [min(angle, 30) / _SIGMAS_TRUSTED for angle in [look_deg] * 2 + [heading_deg] + [mount_deg] * 3]
        self._filters = [Filter(angles_deg, drift) for drift in _DRIFTS_DEG_S]
        self.best = self._filters[0]

    def predict(self, time: float) -> None:
        for each in self._filters:
            each.predict(time)

    def update(self, array_to_world: NDArray, look: NDArray, seen: NDArray, error_deg: float) -> None:
        """Take the unit vector at which the array saw the satellite, with that rms error."""
        for each in self._filters:
            each.update(array_to_world, look, seen, error_deg)
        scores = [each.log_likelihood - _ODDS * rank for rank, each in enumerate(self._filters)]
        self.best = self._filters[scores.index(max(scores))]


class Filter:
    """An extended Kalman filter, from the rms of each angle and of the drifts."""

    def __init__(self, angles_deg: list[float], drift_deg_s: float) -> None:
        self._prior = np.radians(angles_deg + [drift_deg_s] * 4) ** 2
        self._walk = np.diag(np.append(np.radians([_WALK_DEG] * 6) ** 2, self._prior[_DRIFTS] / _DRIFT_CHANGES_S))
        self.log_likelihood = 0.0
        self._errors, self._covariance = np.zeros(_STATES), np.diag(self._prior)
        self._turns = np.eye(3), np.eye(3)  # of the world and of the array: what has been learnt so far
        self._time: float | None = None
        self._residual_variance = 0.0

    def direction(self, array_to_world: NDArray, look: NDArray) -> NDArray:
        """The unit vector at which the array should see a satellite that lies towards `look`."""
        world_turn, array_turn = self._turns
        towards = array_turn @ (world_turn @ look @ array_to_world)
        return towards / math.sqrt(towards @ towards)

    def rms_deg(self, array_to_world: NDArray, look: NDArray) -> float:
        """The error of `direction`. It is larger far from the directions that have been learnt from."""
        slopes = self._slopes(array_to_world, self.direction(array_to_world, look))
        return math.degrees(math.sqrt(np.vdot(slopes @ self._covariance, slopes) + self._residual_variance))

    def yaw_deg(self, array_to_world: NDArray) -> float:
        """The part of the whole error that is a turn about the vertical, clockwise from above."""
        world_turn, array_turn = self._turns
        turn = array_to_world @ array_turn @ array_to_world.T @ world_turn
        return math.degrees(math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1]))

    def predict(self, time: float) -> None:
        interval = 0.0 if self._time is None else min(max(time - self._time, 0.0), _DRIFT_HOLDS_S)
        self._time = time
        move = np.eye(_STATES) + interval * _DRIFTING
        covariance = move @ self._covariance @ move.T + self._walk * interval
        shrink = np.sqrt(np.minimum(1, _MOST_VARIANCE / covariance.diagonal()))
        self._covariance = (covariance + covariance.T) * np.outer(shrink, shrink / 2)
        self._absorb(move @ self._errors)

    def update(self, array_to_world: NDArray, look: NDArray, seen: NDArray, error_deg: float) -> None:
        expected = self.direction(array_to_world, look)
        innovation, slopes = seen - expected, self._slopes(array_to_world, expected)
        noise = max(math.radians(error_deg) ** 2 + _MODEL_ERROR**2, self._residual_variance / 2)
        shared = slopes @ self._covariance
        inverse = np.linalg.inv(shared @ slopes.T + noise * np.eye(3))
        gain = shared.T @ inverse
        fit = math.log(np.linalg.det(inverse)) - innovation @ inverse @ innovation
        self.log_likelihood = _LIKELIHOOD_MEMORY * self.log_likelihood + fit / 2
        self._covariance -= gain @ shared
        correction = gain @ innovation
        self._absorb(self._errors + correction)
        residual = innovation - slopes @ correction
        self._residual_variance += (residual @ residual - self._residual_variance) / 8

    def _absorb(self, errors: NDArray) -> None:
        """Move the angles into the rotations, so that the filter stays linear however large they grow."""
        world_turn, array_turn = self._turns
        self._turns = _rotation(errors[_WORLD]) @ world_turn, _rotation(errors[_ARRAY]) @ array_turn
        self._errors[_DRIFTS] = errors[_DRIFTS]

    def _slopes(self, array_to_world: NDArray, direction: NDArray) -> NDArray:
        """The change of the direction with each state: that angle's axis × the direction."""
        slopes = np.zeros((3, _STATES))
        slopes[:, _ARRAY] = -_cross_matrix(direction)
        slopes[:, _WORLD] = slopes[:, _ARRAY] @ self._turns[1] @ array_to_world.T
        return slopes


def _cross_matrix(vector: NDArray) -> NDArray:
    x, y, z = vector.tolist()
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def _rotation(angles: NDArray) -> NDArray:
    """Cayley's form: an exact rotation, by nearly these angles."""
    cross = _cross_matrix(angles)
    return np.eye(3) + (cross + cross @ cross / 2) / (1 + angles @ angles / 4)
