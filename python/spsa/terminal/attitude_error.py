"""Learns why the satellite is not quite where the attitude and its look angles put it."""

import math

import numpy as np
from numpy.typing import NDArray

# Small rotations about the world's axes (the sensor's heading, the look angles), about the array's (the mounting, the
# sensor's tilt), and the drift of each.
_WORLD, _ARRAY, _DRIFTS = slice(0, 3), slice(3, 6), slice(6, 12)
_DRIFT = math.radians(0.05)  # rms at first, in a second
_WALK = np.radians([0.02] * 6 + [0.002] * 6) ** 2  # variance gained in a second
_DRIFTING = np.eye(12, k=6)
_DRIFT_HOLDS_S = 30.0
_SIGMAS_TRUSTED = 3.0
_MODEL_ERROR = math.radians(0.2)  # of one comparison: the sensor's noise and lag


class AttitudeError:
    """An extended Kalman filter of the attitude's error, which is at first within `within_deg`."""

    def __init__(self, within_deg: float) -> None:
        self._prior = np.array([math.radians(min(within_deg, 30) / _SIGMAS_TRUSTED)] * 6 + [_DRIFT] * 6) ** 2
        self._errors, self._covariance = np.zeros(12), np.diag(self._prior)
        self._turns = np.eye(3), np.eye(3)  # of the world and of the array: what has been learnt so far
        self._time: float | None = None
        self._innovation_variance = 0.0

    def direction(self, array_to_world: NDArray, look: NDArray) -> NDArray:
        """The unit vector at which the array should see a satellite that lies towards `look`."""
        world_turn, array_turn = self._turns
        towards = array_turn @ (world_turn @ look @ array_to_world)
        return towards / math.sqrt(towards @ towards)

    def rms_deg(self, array_to_world: NDArray, look: NDArray) -> float:
        """The error of `direction`. It is larger far from the directions that have been learnt from."""
        slopes = self._slopes(array_to_world, self.direction(array_to_world, look))
        return math.degrees(math.sqrt(np.vdot(slopes @ self._covariance, slopes) + self._innovation_variance))

    def predict(self, time: float) -> None:
        interval = 0.0 if self._time is None else min(max(time - self._time, 0.0), _DRIFT_HOLDS_S)
        self._time = time
        move = np.eye(12) + interval * _DRIFTING
        covariance = move @ self._covariance @ move.T + np.diag(_WALK * interval)
        shrink = np.sqrt(np.minimum(1, 4 * self._prior / covariance.diagonal()))  # what no motion reveals is bounded
        self._covariance = (covariance + covariance.T) * np.outer(shrink, shrink / 2)
        self._absorb(move @ self._errors)

    def update(self, array_to_world: NDArray, look: NDArray, seen: NDArray, error_deg: float) -> None:
        """Take the unit vector at which the array saw the satellite, with that rms error."""
        expected = self.direction(array_to_world, look)
        innovation, slopes = seen - expected, self._slopes(array_to_world, expected)
        self._innovation_variance += (innovation @ innovation - self._innovation_variance) / 8
        noise = max(math.radians(error_deg) ** 2 + _MODEL_ERROR**2, self._innovation_variance / 2)
        shared = slopes @ self._covariance
        gain = np.linalg.solve(shared @ slopes.T + noise * np.eye(3), shared).T
        self._covariance -= gain @ shared
        self._absorb(self._errors + gain @ innovation)

    def _absorb(self, errors: NDArray) -> None:
        """Move the angles into the rotations, so that the filter stays linear however large they grow."""
        world_turn, array_turn = self._turns
        self._turns = _rotation(errors[_WORLD]) @ world_turn, _rotation(errors[_ARRAY]) @ array_turn
        self._errors[_DRIFTS] = errors[_DRIFTS]

    def _slopes(self, array_to_world: NDArray, direction: NDArray) -> NDArray:
        """The change of the direction with each state: that angle's axis × the direction."""
        slopes = np.zeros((3, 12))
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
