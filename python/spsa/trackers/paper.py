"""Chen and Johansson's two-point and modified one-point SPSA, in the angle domain, on successive sub-arrays.

α is the angle off boresight and β the angle around it. Inside this file both are in radians, as in the paper.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..array.geometry import PlanarArray
from ..errors import InputError
from .base import ACQUIRING, LOCKED, Probe, Tracker, usable

_ITERATIONS_PER_SUBARRAY = 6
_CYCLE = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


def doubling_subarrays(array: PlanarArray) -> list[tuple[int, int, int]]:
    """2×2, 4×4 and so on below the full array, six iterations each."""
    sides = (2**power for power in range(1, 8) if 2**power < max(array.shape))
    return [(min(side, array.rows), min(side, array.cols), _ITERATIONS_PER_SUBARRAY) for side in sides]


def cosines(alpha: float, beta: float) -> tuple[float, float]:
    """(u, v) of the paper's angles in radians."""
    return math.sin(alpha) * math.cos(beta), math.sin(alpha) * math.sin(beta)


class AngleSpsa(Tracker):
    """What the two forms share: δ = b x / (k + 1)^Ω, η = a / (ζ + k)^ξ and Φ ← Φ + η ĝ.

    Args:
        subarrays: (rows, cols, iterations) of each stage before the full array. None doubles from 2×2.
        a, b_deg, omega, zeta, xi: the paper's constants.
        epsilon: hold the weights once the mean reading on the full array changes by less. 0 never stops.
        min_step: a floor under η, so that the estimate can follow motion.
        subarray_exponent: η is scaled by (all elements / active elements) to this power. 0 is the literal form.
        reference_power: the reading of one element, which `a` and `epsilon` assume to be 1; or "measure".

    Attributes:
        angles: the estimate Φ = (α, β), in radians.
        iteration: how many iterations are complete.
        subarray: the (rows, cols) that the latest complete iteration used.
    """

    array: PlanarArray
    has_lock_test = False  # `locked` says only that the full array is in use
    _readings_per_comparison: int

    def __init__(
        self,
        array: PlanarArray,
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        subarrays: Sequence[Sequence[int]] | None = None,
        a: float = 8e-6,
        b_deg: float = 10.0,
        omega: float = 0.101,
        zeta: float = 0.602,
        xi: float = 0.602,
        epsilon: float = 0.0,
        min_step: float = 0.0,
        subarray_exponent: float = 2.5,
        reference_power: float | str = 1.0,
    ) -> None:
        if not isinstance(array, PlanarArray):
            raise InputError(
                f"the paper's two-point and one-point forms need a grid of rows and columns, not a {array} array: "
                "adaptive takes any"
            )
        super().__init__(array, sample_rate, dwell, seed)
        self._stages = self._checked(doubling_subarrays(array) if subarrays is None else subarrays)
        self._a = checks.positive("a", a)
        self._b = math.radians(checks.number("b_deg", b_deg, 1e-6, 90))
        self._omega = checks.number("omega", omega, 0, 10)
        self._zeta = checks.number("zeta", zeta, 0)
        self._xi = checks.number("xi", xi, 0, 10)
        self._epsilon = checks.number("epsilon", epsilon, 0)
        self._min_step = checks.number("min_step", min_step, 0)
        self._exponent = checks.number("subarray_exponent", subarray_exponent, 0, 10)
        self._reference = None if reference_power == "measure" else checks.positive("reference_power", reference_power)
        self._random = np.random.default_rng(self.seed)
        self.angles = np.zeros(2)
        self.iteration = 0
        self.subarray = self._active
        self.state = ACQUIRING if self._stages else LOCKED
        self._k = 1
        self._readings: dict[Probe, float | None] = {}
        self._recent: list[float] = []
        self._previous_mean = math.inf
        self._stopped = False

    def point(self, u: float, v: float) -> None:
        super().point(u, v)
        self.angles = np.array([math.asin(min(1.0, math.hypot(u, v))), math.atan2(v, u)])

    def ask(self) -> list[Probe]:
        if self._readings:
            return []
        if self._reference is None:
            beams = [self.array.steering(0, 0, (1, 1))]
        elif self._stopped:
            beams = [self.weights]
        else:
            offsets = self._perturb(self._b / (self._k + 1) ** self._omega)
            beams = [self.array.steering(*cosines(*(self.angles + offset)), self._active) for offset in offsets]
        self._readings = {Probe(weights, self.dwell): None for weights in beams}
        return list(self._readings)

    def tell(self, probe: Probe, power: float, time: float) -> None:
        if self._readings.get(probe, 0.0) is not None:
            return
        self._readings[probe] = power
        powers = [power for power in self._readings.values() if power is not None]
        if len(powers) < len(self._readings):
            return
        self._readings = {}
        if self._stopped or not all(map(usable, powers)):
            return  # an iteration with a lost reading is made again
        if self._reference is None:
            self._reference = powers[0]
        else:
            self._iterate([power / self._reference for power in powers])

    @abstractmethod
    def _perturb(self, size: float) -> list[NDArray]:
        """The offsets from Φ to probe in this iteration, each `size` along both angles."""

    @abstractmethod
    def _gradient(self, powers: list[float]) -> NDArray:
        """ĝ from the readings at those offsets."""

    @property
    def _active(self) -> tuple[int, int]:
        return self._stages[0][:2] if self._stages else self.array.shape

    def _iterate(self, powers: list[float]) -> None:
        self.subarray = rows, cols = self._active
        step = max(self._a / (self._zeta + self._k) ** self._xi, self._min_step)
        with np.errstate(over="ignore", invalid="ignore"):
            angles = self.angles + step * (self.array.size / (rows * cols)) ** self._exponent * self._gradient(powers)
        if np.isfinite(angles).all():
            self.angles = angles
        self.direction = cosines(*self.angles)
        self.iteration += 1
        self._k += 1
        if not self._stages:
            self._compare(powers)
        elif self._k > self._stages[0][2]:
            self._stages.pop(0)
            self._k = 1
            self.state = ACQUIRING if self._stages else LOCKED

    def _compare(self, powers: list[float]) -> None:
        """The ε stop. Neither form measures P(Φ), so successive mean readings stand in for it."""
        self._recent += powers
        if len(self._recent) == self._readings_per_comparison:
            mean = sum(self._recent) / len(self._recent)
            self._stopped = abs(mean - self._previous_mean) < self._epsilon
            self._previous_mean, self._recent = mean, []

    def _checked(self, subarrays: Sequence[Sequence[int]]) -> list[tuple[int, int, int]]:
        if not isinstance(subarrays, list | tuple):
            raise InputError(f"subarrays must be a list of (rows, cols, iterations), not {subarrays!r}")
        stages = [checks.numbers("each of subarrays (rows, cols, iterations)", stage, 3) for stage in subarrays]
        return [
            (
                checks.whole("a sub-array's rows", rows, 1, self.array.rows),
                checks.whole("a sub-array's cols", cols, 1, self.array.cols),
                checks.whole("a sub-array's iterations", iterations, 1),
            )
            for rows, cols, iterations in stages
        ]


class TwoPoint(AngleSpsa):
    """ĝ = (P(Φ + δ) − P(Φ − δ)) / 2δ, with random signs in δ."""

    _readings_per_comparison = 2

    def _perturb(self, size: float) -> list[NDArray]:
        self._delta = size * self._random.choice([-1.0, 1.0], 2)
        return [self._delta, -self._delta]

    def _gradient(self, powers: list[float]) -> NDArray:
        return (powers[0] - powers[1]) / (2 * self._delta)


class OnePoint(AngleSpsa):
    """ĝ = (P(k) − P(k−1)) / (δ(k) − δ(k−1)), with cyclic signs, and zero along an angle whose sign stayed."""

    _readings_per_comparison = len(_CYCLE)
    _previous: tuple[float, NDArray]

    def _perturb(self, size: float) -> list[NDArray]:
        self._delta = size * _CYCLE[(self._k - 1) % len(_CYCLE)]
        return [self._delta]

    def _gradient(self, powers: list[float]) -> NDArray:
        gradient = np.zeros(2)
        if self._k > 1:
            power, delta = self._previous
            np.divide(powers[0] - power, self._delta - delta, out=gradient, where=self._delta * delta < 0)
        self._previous = powers[0], self._delta
        return gradient
