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
from ..errors import InputError, RunError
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

    A variant overrides `perturbation`, `gradient` or `step`. Their k counts from 1, and afresh on each sub-array.

    Args:
        subarrays: (rows, cols, iterations) of each stage before the full array. None doubles from 2×2.
        a, b_deg, omega, zeta, xi: the paper's constants.
        epsilon: hold the weights once the mean reading on the full array changes by less. 0 never stops.
        min_step: a floor under η, so that the estimate can follow motion.
        subarray_exponent: η is scaled by (all elements / active elements) to this power. 0 is the literal form.
        reference_power: the reading of one element, which `a` and `epsilon` assume to be 1; or "measure".

    Attributes:
        angles: the estimate Φ = (α, β), in radians.
        a, b, omega, zeta, xi: the constants, with b in radians.
        random: a numpy Generator from `seed`, for a variant to draw from.
        stopped: whether `epsilon` has been met.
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
        self.a = checks.positive("a", a)
        self.b = math.radians(checks.number("b_deg", b_deg, 1e-6, 90))
        self.omega = checks.number("omega", omega, 0, 10)
        self.zeta = checks.number("zeta", zeta, 0)
        self.xi = checks.number("xi", xi, 0, 10)
        self._epsilon = checks.number("epsilon", epsilon, 0)
        self._min_step = checks.number("min_step", min_step, 0)
        self._exponent = checks.number("subarray_exponent", subarray_exponent, 0, 10)
        self._reference = None if reference_power == "measure" else checks.positive("reference_power", reference_power)
        self.random = np.random.default_rng(self.seed)
        self.angles = np.zeros(2)
        self.iteration = 0
        self.subarray = self._active
        self.state = ACQUIRING if self._stages else LOCKED
        self._k = 1
        self._readings: dict[Probe, float | None] = {}
        self._recent: list[float] = []
        self._previous_mean = math.inf
        self.stopped = False

    def point(self, u: float, v: float) -> None:
        super().point(u, v)
        self.angles = np.array([math.asin(min(1.0, math.hypot(u, v))), math.atan2(v, u)])

    def ask(self) -> list[Probe]:
        if self._readings:
            return []
        if self._reference is None:
            beams = [self.array.steering(0, 0, (1, 1))]
        elif self.stopped:
            beams = [self.weights]
        else:
            self._offsets = offsets = np.array(self.perturbation(self._k), float)
            if offsets.shape[1:] != (2,) or not (offsets.size and all(map(math.isfinite, offsets.flat))):
                raise RunError(f"{type(self).__name__}.perturbation() must give a finite (α, β) for each reading")
            beams = [self.array.steering(*cosines(*each), self._active) for each in (self.angles + offsets).tolist()]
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
        if self.stopped or not all(map(usable, powers)):
            return  # an iteration with a lost reading is made again
        if self._reference is None:
            self._reference = powers[0]
        else:
            self._iterate([power / self._reference for power in powers])

    @abstractmethod
    def perturbation(self, k: int) -> NDArray:
        """The offsets δ from Φ to read in iteration k: a row (α, β) for each reading, in radians.

        It is called again with the same k if one of the readings is lost.
        """

    @abstractmethod
    def gradient(self, k: int, offsets: NDArray, powers: NDArray) -> NDArray:
        """ĝ along (α, β), from the readings at those offsets, in units of `reference_power`."""

    def step(self, k: int) -> float | NDArray:
        """η, for both angles or for each. On a sub-array it is then scaled as `subarray_exponent` says."""
        return max(self.a / (self.zeta + k) ** self.xi, self._min_step)

    @property
    def _active(self) -> tuple[int, int]:
        return self._stages[0][:2] if self._stages else self.array.shape

    def _iterate(self, powers: list[float]) -> None:
        self.subarray = rows, cols = self._active
        with np.errstate(over="ignore", invalid="ignore"):
            step = self.step(self._k) * (self.array.size / (rows * cols)) ** self._exponent
            angles = self.angles + step * np.asarray(self.gradient(self._k, self._offsets, np.array(powers)))
        if all(map(math.isfinite, angles.tolist())):
            self.angles = angles
        self.direction = cosines(*self.angles.tolist())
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
        if len(self._recent) >= self._readings_per_comparison:
            mean = sum(self._recent) / len(self._recent)
            self.stopped = abs(mean - self._previous_mean) < self._epsilon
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
    """The paper's two-point form, whose `perturbation`, `gradient` and `step` a subclass can override.

    Its arguments are (array, sample_rate, dwell, seed) and the options of "two-point".
    """

    _readings_per_comparison = 2

    def perturbation(self, k: int) -> NDArray:
        """δ and −δ, with δ = b x / (k + 1)^Ω and random signs x."""
        delta = self.b / (k + 1) ** self.omega * (2.0 * self.random.integers(2, size=2) - 1)
        return np.array([delta, -delta])

    def gradient(self, k: int, offsets: NDArray, powers: NDArray) -> NDArray:
        """(P(Φ + δ) − P(Φ − δ)) / 2δ, and zero along an angle that was not perturbed."""
        apart = offsets[0] - offsets[1]
        return np.divide(powers[0] - powers[1], apart, out=np.zeros(2), where=apart != 0)


class OnePoint(AngleSpsa):
    """The paper's modified one-point form, whose `perturbation`, `gradient` and `step` a subclass can override.

    Its arguments are (array, sample_rate, dwell, seed) and the options of "one-point".
    """

    _readings_per_comparison = len(_CYCLE)
    _previous: tuple[float, NDArray]

    def perturbation(self, k: int) -> NDArray:
        """δ = b x / (k + 1)^Ω, with signs x that repeat every four iterations."""
        return np.array([self.b / (k + 1) ** self.omega * _CYCLE[(k - 1) % len(_CYCLE)]])

    def gradient(self, k: int, offsets: NDArray, powers: NDArray) -> NDArray:
        """(P(k) − P(k−1)) / (δ(k) − δ(k−1)), and zero along an angle whose sign stayed."""
        power, delta = self._previous if k > 1 else (powers[0], offsets[0])
        self._previous = powers[0], offsets[0]
        return np.divide(powers[0] - power, offsets[0] - delta, out=np.zeros(2), where=offsets[0] * delta < 0)
