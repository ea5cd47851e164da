"""A bank of Kalman filters from nearly still to violent: multiple-model adaptive estimation (Magill, 1965).

Each has the state (position, rate, acceleration) on each axis, driven by white acceleration or white jerk of its own
density. From its innovation ν, of variance S, each gains the log-likelihood −(ν² / S + log S) / 2, and the estimate is
their mean, weighted by the exponential of the fading sum of those.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..model.aperture import Pair, minus, plus

# Spectral densities of white acceleration (cosines²/s³) and of white jerk (cosines²/s⁵), one for each filter.
_ACCELERATIONS = np.geomspace(1e-7, 1e4, 17)
_JERKS = np.geomspace(1e-4, 1e6, 11)
_COUNT = len(_ACCELERATIONS) + len(_JERKS)
_LOG_PRIOR = -0.17 * np.log(np.tile(np.r_[_ACCELERATIONS * 100, _JERKS * 10], 2))  # the calmer, the likelier
AGILITY = 0.02  # beam widths of process noise in one step; more could not be followed by small perturbations
_FIRST_RATE_VARIANCE = 100  # steps' worth of process noise
_MEMORY = 0.998  # of a filter's score, from one measurement to the next
_ACCELERATION_HOLDS_S = 0.25  # a vehicle's is not to be believed for longer
_WORST_SCORE = -12.0  # against the best, so that any filter can take over quickly
_LONGEST_STEP_S = 100.0
# Rows 0-2 of the state are position, rate and acceleration; 3-8 their covariance: pp, pr, pa, rr, ra, aa.
_LEFT, _RIGHT = np.triu_indices(3)
# A measurement takes from each row the product of two others, over S. Row 0 is then minus the innovation.
_GAIN_ROWS, _OTHER_ROWS = 3 + np.r_[0:3, _LEFT], np.r_[0, 0, 0, 3 + _RIGHT]
_FIRST_MEANS, _SECOND_MEANS = np.triu_indices(2)  # pp, pr and rr
_FIRSTS, _AXES = np.array([0, _COUNT]), np.eye(2).repeat(_COUNT, 1)  # each axis's first column, and all of its columns


class FilterBank:
    """Follows (u, v) from noisy measurements of it. The columns are the filters of u, and then those of v.

    Args:
        agility: the most process noise that a filter may assume in one step, in cosines.

    Attributes:
        time: of the latest measurement. `position` and `rate` are the mixture's at that time.
    """

    def __init__(
        self, agility: float, time: float, position: Pair, variance: Pair, rate: Pair, rate_variance: Pair
    ) -> None:
        self.time = time
        self._fresh = True
        self._most_noise = agility**2
        self._origin = position  # the state's positions count from the latest measurement, so their squares are small
        state = np.zeros((9, 2, _COUNT))
        state[[1, 3, 6]] = np.array([rate, variance, rate_variance])[:, :, None]
        state[8, :, len(_ACCELERATIONS) :] = np.minimum(_JERKS * 0.1, 1.0)
        self._state, self._scores = state.reshape(9, -1), np.zeros(2 * _COUNT)
        self._step = (0.0, np.eye(9), np.zeros_like(self._state))
        self._mix(self._scores)

    @property
    def rate_error(self) -> float:
        """Rms, on the worse axis."""
        return math.sqrt(max(abs(rr) for _, _, rr in self._covariance))

    def at(self, time: float) -> Pair:
        """The predicted (u, v)."""
        ahead = time - self.time
        (u, v), (rate_u, rate_v), (turn_u, turn_v) = self.position, self.rate, self._acceleration
        bend = ahead * min(ahead, _ACCELERATION_HOLDS_S) / 2
        return u + rate_u * ahead + turn_u * bend, v + rate_v * ahead + turn_v * bend

    def variance(self, time: float) -> Pair:
        """Of that prediction."""
        ahead = max(0.0, time - self.time)
        (pp_u, pr_u, rr_u), (pp_v, pr_v, rr_v) = self._covariance
        return pp_u + ahead * (2 * pr_u + ahead * rr_u), pp_v + ahead * (2 * pr_v + ahead * rr_v)

    def update(self, time: float, measured: Pair, variance: Pair) -> None:
        if time < self.time:  # a late measurement is brought forward
            late = self.time - time
            measured = measured[0] + self.rate[0] * late, measured[1] + self.rate[1] * late
            time = self.time
        transition, noise = self._transition(min(time - self.time, _LONGEST_STEP_S))
        self.time = time
        if self._fresh and noise.any():  # the rate given may be far out, as the wilder filters will suspect
            self._state[6] += _FIRST_RATE_VARIANCE * noise[6]
            self._fresh = False
        self._state = state = transition.dot(self._state)
        state += noise
        given = np.array((*minus(measured, self._origin), *variance)).repeat(_COUNT)
        miss, total, self._origin = state[0], state[3] + given[2 * _COUNT :], measured
        miss -= given[: 2 * _COUNT]
        scores = self._scores * _MEMORY - 0.5 * (miss * miss / total + np.log(total))
        state -= state.take(_GAIN_ROWS, 0) * state.take(_OTHER_ROWS, 0) / total
        scores -= np.maximum.reduceat(scores, _FIRSTS).repeat(_COUNT)
        self._scores = np.maximum(scores, _WORST_SCORE)
        self._mix(scores)

    def _mix(self, scores: NDArray) -> None:
        """The mixture's covariance is the filters' own, and the spread of their means."""
        weights, state = np.exp(scores + _LOG_PRIOR), self._state
        weights /= np.add.reduceat(weights, _FIRSTS).repeat(_COUNT)
        by_axis = weights * _AXES
        u, v = by_axis.dot(state.T).tolist()
        products_u, products_v = by_axis.dot((state.take(_FIRST_MEANS, 0) * state.take(_SECOND_MEANS, 0)).T).tolist()
        self.position, self.rate, self._acceleration = plus(self._origin, (u[0], v[0])), (u[1], v[1]), (u[2], v[2])
        self._covariance = [
            (mean[3] + pp - mean[0] ** 2, mean[4] + pr - mean[0] * mean[1], mean[6] + rr - mean[1] ** 2)
            for mean, (pp, pr, rr) in ((u, products_u), (v, products_v))
        ]

    def _transition(self, step: float) -> tuple[NDArray, NDArray]:
        """The matrix that moves the state on by a step, and the noise that the step adds. Steps mostly repeat."""
        if abs(step - self._step[0]) > 1e-4 * step:
            move = np.array([[1, step, step**2 / 2], [0, 1, step], [0, 0, 1]])
            left, right = move[_LEFT], move[_RIGHT]
            transition = np.zeros((9, 9))
            transition[:3, :3] = move
            transition[3:, 3:] = (
                left[:, _LEFT] * right[:, _RIGHT] + (_LEFT < _RIGHT) * left[:, _RIGHT] * right[:, _LEFT]
            )
            by_acceleration = [0, 0, 0, step**3 / 3, step**2 / 2, 0, step, 0, 0]
            by_jerk = [0, 0, 0, step**5 / 20, step**4 / 8, step**3 / 6, step**3 / 3, step**2 / 2, step]
            noise = np.hstack([np.outer(by_acceleration, _ACCELERATIONS), np.outer(by_jerk, _JERKS)])
            noise *= np.minimum(1, self._most_noise / (noise[3] + 1e-300))
            self._step = step, transition, np.tile(noise, 2)
        return self._step[1:]
