"""Learns, while locked, what turns an attitude sensor's rotation into the satellite's direction.

The tracker is not told the look angles, and a sensor is neither aligned nor punctual. So a Kalman filter follows
small errors: rotations about the world's three axes (the look angles, and the sensor's heading), about the
array's three (the mounting), about the two level axes that turn with the heading (tilt), the drift of each,
and a lag.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..model.aperture import Pair

_WORLD, _ANGLES, _DRIFTS, _LAG = slice(0, 3), slice(0, 8), slice(8, 16), 16
# Variances, at first and gained in each second, of the angles, their drifts and the lag in seconds.
_VARIANCE = np.array([*np.radians([3] * 3 + [1.5] * 5 + [0.1] * 3 + [0.05] * 5), 0.01]) ** 2
_WALK = np.array([*np.radians([0.15] * 3 + [0.05] * 5 + [0.01] * 3 + [0.003] * 5), 0.0005]) ** 2
_MOST_VARIANCE = 25 * _VARIANCE  # what no motion reveals would otherwise grow without bound
_DRIFTING = np.zeros((len(_VARIANCE), len(_VARIANCE)))
_DRIFTING[_ANGLES, _DRIFTS] = np.eye(8)
_DRIFT_HOLDS_S = 20.0
_TRACKING_ERROR, _TRACKING_ERROR_S = 0.025, 0.05  # in beam widths, and the time for which it stays the same
_WILD, _SOUND = 0.5, 0.25  # beam widths: an error that is passed over, and the rms error of a sound sensor
_MOST_WILD = 8  # in a row, after which the learning starts again
_TRUST_MEMORY_S = 0.5


class Alignment:
    """Starts from one rotation (array to world) and the unit vector at which the array then saw the satellite.

    Attributes:
        mean_square_error: of its recent predictions, in cosines².
    """

    _look: NDArray  # the unit vector towards the satellite, in the sensor's world
    _errors: NDArray
    _covariance: NDArray
    _wild_in_a_row: int

    def __init__(self, width: float, time: float, rotation: NDArray, seen: NDArray) -> None:
        self._width, self._time = width, time
        self.mean_square_error = 0.0
        self._start(rotation, seen)

    @property
    def sound(self) -> bool:
        return self.mean_square_error < (_SOUND * self._width) ** 2

    @property
    def lag_s(self) -> float:
        """By which the samples are older than their dates."""
        return float(self._errors[_LAG])

    def direction(self, time: float, rotation: NDArray) -> NDArray:
        """The (u, v) of the satellite at the instant of a sample."""
        nominal, slopes = self._linearise(rotation)
        drifted = self._errors[_DRIFTS] * min(time - self._time, _DRIFT_HOLDS_S)
        return nominal + slopes @ (self._errors[_ANGLES] + drifted)

    def learn(self, time: float, rotation: NDArray, seen: NDArray, rate: Pair, jitter: float) -> None:
        """Take a sample, whose variance is `jitter`, with the tracked unit vector and its rate at that date."""
        interval, self._time = min(time - self._time, _DRIFT_HOLDS_S), time
        move = np.eye(len(_VARIANCE)) + interval * _DRIFTING
        self._errors = move @ self._errors
        self._covariance = move @ self._covariance @ move.T + np.diag(_WALK * interval)
        slopes = np.zeros((2, len(_VARIANCE)))
        (nominal, slopes[:, _ANGLES]), slopes[:, _LAG] = self._linearise(rotation), rate
        innovation = seen[:2] - nominal - slopes @ self._errors
        squared, wild = float(innovation @ innovation), (_WILD * self._width) ** 2
        self.mean_square_error += (1 - math.exp(-interval / _TRUST_MEMORY_S)) * (
            min(squared, wild) - self.mean_square_error
        )
        if squared > wild:
            self._wild_in_a_row += 1
            if self._wild_in_a_row >= _MOST_WILD:
                self.mean_square_error = wild
                self._start(rotation, seen)
            return
        self._wild_in_a_row = 0
        noise = jitter + (_TRACKING_ERROR * self._width) ** 2 * max(1.0, _TRACKING_ERROR_S / interval)
        shared = slopes @ self._covariance
        gain = np.linalg.solve(shared @ slopes.T + noise * np.eye(2), shared).T
        self._errors += gain @ innovation
        covariance = self._covariance - gain @ shared
        shrink = np.sqrt(np.minimum(1, _MOST_VARIANCE / np.abs(covariance.diagonal())))
        self._covariance = (covariance + covariance.T) * np.outer(shrink, shrink / 2)
        (north, east, down), (x, y, z) = self._look.tolist(), self._errors[_WORLD].tolist()
        look = np.array([north + y * down - z * east, east + z * north - x * down, down + x * east - y * north])
        self._look, self._errors[_WORLD] = look / math.sqrt(look @ look), 0

    def _start(self, rotation: NDArray, seen: NDArray) -> None:
        self._look = rotation @ seen
        self._errors, self._covariance = np.zeros(len(_VARIANCE)), np.diag(_VARIANCE)
        self._wild_in_a_row = 0

    def _linearise(self, rotation: NDArray) -> tuple[NDArray, NDArray]:
        """(u, v) with no errors, and its change with each angle: that angle's axis × the direction."""
        u, v, w = (self._look @ rotation).tolist()
        north, east, down = rotation.tolist()
        heading = math.atan2(east[0], north[0])
        cos, sin = math.cos(heading), math.sin(heading)
        ahead, right = ([a * n + b * e for n, e in zip(north, east, strict=True)] for a, b in ((cos, sin), (-sin, cos)))
        axes = north, east, down, (1, 0, 0), (0, 1, 0), (0, 0, 1), ahead, right
        return np.array([u, v]), np.array([[w * y - v * z for _, y, z in axes], [u * z - w * x for x, _, z in axes]])
