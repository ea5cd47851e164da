"""Acquisition: sweep beams that cover the sky, fit a direction to the readings, and check it with nearby beams."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .sky import Seen, Sky

_GRID_STEP = 0.12  # widths
_AROUND = 5  # beams that check a direction
_CHECKS = 3  # before the next sweep
_PROMISING, _CERTAIN = 2.5, 6.0  # standard deviations above the floor
_STRETCHES = (
    1,
    1,
    2,
    4,
    1,
    16,
    1,
    64,
)  # of the dwell in successive sweeps; short ones recur, for a signal that returns
_LONGEST_SWEEP_S = 4.0  # past this the vehicle has turned, so longer dwells gain nothing


class Fix(NamedTuple):
    """A reading per active element is floor + signal × gain(direction). `scatter` is the rms misfit of one."""

    direction: NDArray
    floor: float
    signal: float
    scatter: float


class Search:
    """Works in rounds: `next_round` gives beams, each is `tell`ed, and `conclude` may then give a fix."""

    def __init__(self, sky: Sky, start: NDArray) -> None:
        self._sky = sky
        self.direction = start
        self._sweeps = self._checks = self._stretch = 0
        self._swept: list[Seen] = []
        self._round: list[Seen] = []
        self._axes = [
            np.linspace(-1, 1, 2 * math.ceil(1 / (_GRID_STEP * width)) + 1) if steerable else np.zeros(1)
            for width, steerable in zip(sky.widths, sky.steerable, strict=True)
        ]
        self._outside = np.hypot.outer(*self._axes) > 1

    def next_round(self, dwell_s: float) -> tuple[list[int], int]:
        """The beams, and how many dwells each is to be read for."""
        sky, self._round = self._sky, []
        if self._checks:
            best = sky.best(self.direction)
            return [sky.blindest(self.direction), *sky.closest(self.direction, _AROUND), best, best], self._stretch
        beams = sky.deep_sweep if self._sweeps % len(_STRETCHES) else sky.quick_sweep
        longest = max(1, int(_LONGEST_SWEEP_S / (len(beams) * dwell_s)))
        self._stretch = min(_STRETCHES[self._sweeps % len(_STRETCHES)], longest)
        self._sweeps += 1
        return list(beams), self._stretch

    def tell(self, seen: Seen) -> None:
        self._round.append(seen)

    def conclude(self) -> Fix | None:
        checking, self._checks = self._checks, 0
        if not checking:
            self._swept = self._round
        readings = self._swept + self._round if checking else self._swept
        if len(self._round) < 4 or (fix := self._fit(readings, len(self._swept))) is None:
            return None
        heard = [seen for seen in self._round if self._sky.gain(seen.place, fix.direction) > 0.25] or self._round
        deflection = (max(seen.power for seen in heard) - fix.floor) / fix.scatter
        if checking:
            best = self._sky.best(fix.direction)
            on_best = [seen.power for seen in self._round if seen.place == best]
            strongest = max(seen.power for seen in self._round) - fix.floor
            if on_best and (level := np.mean(on_best) - fix.floor) > max(_CERTAIN * fix.scatter, 0.6 * strongest):
                return fix._replace(signal=float(level) / self._sky.gain(best, fix.direction))
        if deflection > _PROMISING and checking < _CHECKS:
            self._checks, self.direction = checking + 1, fix.direction
        return None

    def _fit(self, readings: list[Seen], swept: int) -> Fix | None:
        """Least squares in the floor and the signal at every point of the grid. Later readings count for more."""
        places, powers = [seen.place for seen in readings], np.array([seen.power for seen in readings])
        weights = np.where(np.arange(len(readings)) < swept, 1.0, 4.0)
        weights /= weights.sum()
        along_u, along_v = self._sky.gains(places, *self._axes)
        mean_gain = (along_u.T * weights) @ along_v
        variance = (along_u.T**2 * weights) @ along_v**2 - mean_gain**2 + 1e-6
        covariance = (along_u.T * (weights * (powers - weights @ powers))) @ along_v
        # A side lobe's pattern must not stand in for a beam's, so the sky that no beam covers is at a disadvantage.
        merit = np.where(self._outside, 0, covariance) / np.sqrt(variance + 0.02 * variance.max())
        point = row, col = np.unravel_index(merit.argmax(), merit.shape)
        if merit[point] <= 0:
            return None
        signal = covariance[point] / variance[point]
        gains = along_u[:, row] * along_v[:, col]
        # The floor comes from the beams that hear least, whose readings the pattern's errors disturb least.
        quiet = gains <= np.median(gains)
        floor = max(float(np.median((powers - signal * gains)[quiet])), 0.5 * powers.min())
        misfit = 1.48 * float(np.median(np.abs(powers - floor - signal * gains)))
        scatter = max(misfit, floor / math.sqrt(readings[-1].samples))
        return Fix(np.array([self._axes[0][row], self._axes[1][col]]), floor, float(signal), scatter)
