"""A trial: cycles that nudge the beam by ± two patterns of phase, where one plane wave would read all four alike.

The difference within a pair of probes is the power's gradient along that pattern (phase_gradient.py). The difference
between the two pairs compares the curvatures of the power along the two patterns, which are both 1 for a plane wave.
"""

import math
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ...phase_gradient import gradient
from .cycle import SLOTS, Check, Cycle, Plan
from .patterns import Patterns

SIGNIFICANT = 3.0  # standard deviations
_GRADIENT_ERROR = 0.12  # radians rms, to which a weak signal's gradient is averaged
_MOST_GRADIENT_CYCLES = 32
_CURVATURE_CYCLES, _CURVATURE_S = 12, 0.2  # a trial of curvature may last until it has passed both
# Curvatures are compared until a difference of the first size is ruled out or in, or until its rms error is the second.
_LARGE_DIFFERENCE, _CURVATURE_ERROR = 0.36, 0.04
_MEDIAN_SQUARE = 0.455  # of a Gaussian number, over its variance
_RULED_OUT = 2.3  # standard deviations, once in 100


class Kind(Enum):
    """What a trial measures, and along which patterns."""

    COMA = auto()  # gradients, as is the next
    RANDOM = auto()
    CURVATURE = auto()  # along the first pattern, less that along the second


class Trial:
    """It is played until it is `settled`. A result that stands out is measured again, as it may be a pulse's.

    Attributes:
        results: the two gradients, or the one difference of curvatures, from all cycles so far.
        variance: of each result.
        slope: of a trial of curvature: the largest gradient along either pattern in any cycle.
        error: of such a trial: the phase errors along its two patterns, by the latest cycle.
    """

    def __init__(self, kind: Kind, patterns: Patterns, first: NDArray, second: NDArray, nudge: float) -> None:
        self.kind, self.patterns, self.nudge = kind, (first, second), nudge
        # A level that drifts spoils least a pair that is played together, and two pairs with the same middle.
        rows = (first, second, -second, -first) if kind is Kind.CURVATURE else (first, -first, second, -second)
        self._nudges = nudge * np.array(rows)
        self._gains = patterns.gain(self._nudges).tolist()
        self._readings: list[list[float]] = []
        self.results, self.variance, self.settled = np.zeros(1), math.inf, False
        self.slope, self.error, self._order = 0.0, 0 * first, -1

    def cycle(self, plan: Plan) -> Cycle:
        """Every other one plays in reverse, so that what depends on a probe's place is not found again and again."""
        self._order = -self._order
        gains, nudges = self._gains[:: self._order], self._nudges[:: self._order]
        return Cycle(plan, [(0.0, 0.0)] * SLOTS, gains, Check.TRIAL, nudges, self)

    def take(self, cycle: Cycle, snrs: list[float], variance: float, seconds: float) -> None:
        """Take a cycle's four readings, the variance of each over its square, and the cycle's length."""
        order = 1 if np.array_equal(np.asarray(cycle.nudges), self._nudges) else -1
        a, b, c, d = (snr / gain for snr, gain in zip(snrs[::order], self._gains, strict=True))
        if self.kind is Kind.CURVATURE:
            first, second = gradient(a - d, a + d, self.nudge), gradient(b - c, b + c, self.nudge)
            self.error = first * self.patterns[0] + second * self.patterns[1]
            # Off the peak, a Gaussian lobe is flatter along the way to it.
            self._readings.append(
                [2 * (b + c - a - d) / ((a + b + c + d) * self.nudge**2) + 2 * (first**2 - second**2)]
            )
            self.slope = max(self.slope, abs(first), abs(second))
            self._combine(variance / self.nudge**4)
        else:
            total = (a + b + c + d) / 2
            self._readings.append([gradient(a - b, total, self.nudge), gradient(c - d, total, self.nudge)])
            self._combine(variance / (8 * self.nudge**2))
        count, error, largest = len(self._readings), math.sqrt(self.variance), float(np.abs(self.results).max())
        if count < (5 if self.kind is Kind.CURVATURE else 3) and largest > SIGNIFICANT * error:
            self.settled = False
        elif self.kind is Kind.CURVATURE:
            most = max(_CURVATURE_CYCLES, _CURVATURE_S / seconds)
            known = abs(largest - _LARGE_DIFFERENCE) > _RULED_OUT * error or error < _CURVATURE_ERROR
            hopeless = error * math.sqrt(count / most) * _RULED_OUT > _LARGE_DIFFERENCE
            self.settled = known or hopeless or count >= most
        else:
            self.settled = error < _GRADIENT_ERROR or count >= _MOST_GRADIENT_CYCLES

    def _combine(self, variance: float) -> None:
        """The mean of the cycles' results, but for those that lie far from their median."""
        readings, count = np.array(self._readings), len(self._readings)
        kept = np.ones(readings.shape, bool)
        if count > 2:
            deviations = np.abs(readings - np.sort(readings, axis=0)[count // 2])
            variance = max(variance, float((np.sort(deviations, axis=0)[count // 2] ** 2).mean()) / _MEDIAN_SQUARE)
            kept = deviations <= SIGNIFICANT * math.sqrt(variance)
        self.results, self.variance = (readings * kept).sum(0) / kept.sum(0), variance / float(kept.sum(0).min())
