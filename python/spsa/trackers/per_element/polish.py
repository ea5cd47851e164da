"""Keeps good phases good: simultaneous perturbation of every phase, in pairs of probes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..phase_gradient import climbed, gradient
from .retrieval import Fit

_PERTURBATION = 0.15  # radians, which costs 0.1 dB
_JITTER = 0.01  # rad²: the phases' mean square error that the readings' noise may cause
_LARGEST_STEP = 0.5
_LEVEL_MEMORY, _NOISE_MEMORY = 16, 64  # pairs
_LOST_SHARE = 0.25  # of the signal's usual power


@dataclass(slots=True)
class Pair:
    """The phases plus and minus one pattern of signs, and the first reading that came of the two."""

    signs: NDArray
    phases: NDArray
    first: float | None = None


class Polisher:
    """Normalised least mean squares, with a step that is set from the scatter of the readings."""

    def __init__(self, fit: Fit, random: np.random.Generator) -> None:
        self.phases = np.angle(fit.gains)
        self._random = random
        self._floor = fit.floor
        self._usual = self._level = fit.peak
        self._noise = 0.0
        self._previous: float | None = None
        self._pairs = 0

    @property
    def lost(self) -> bool:
        return self._level < _LOST_SHARE * self._usual

    def ask(self) -> tuple[Pair, NDArray]:
        """A pair, and the weights of its plus and its minus probe."""
        signs = self._random.integers(2, size=len(self.phases)) * 2.0 - 1
        return Pair(signs, self.phases), np.exp(1j * (self.phases + np.outer([1, -1], _PERTURBATION * signs)))

    def tell(self, pair: Pair, sign: int, power: float) -> None:
        if pair.first is None:
            pair.first = sign * power
            return
        difference, mean = pair.first + sign * power, (abs(pair.first) + power) / 2
        signal = min(mean - self._floor, 4 * self._usual)
        self._level += (signal - self._level) / _LEVEL_MEMORY
        self._usual += (signal - self._usual) / (_LEVEL_MEMORY * (_LEVEL_MEMORY + len(self.phases)))
        previous, self._previous = self._previous, signal
        if previous is None:
            return
        # The pairs' means do not depend on the signs, so their scatter is the readings' noise alone.
        self._pairs += 1
        scatter = 2 * gradient(signal - previous, 2 * self._usual, _PERTURBATION) ** 2
        self._noise += (scatter - self._noise) / min(self._pairs, _NOISE_MEMORY)
        elements = len(self.phases)
        step = min(_LARGEST_STEP, 2 * _JITTER / (_JITTER + elements * self._noise)) * min(1, self._pairs / 8)
        measured = gradient(difference, 2 * self._usual, _PERTURBATION)
        self.phases = climbed(self.phases, pair.phases, pair.signs, measured, step, 1 / math.sqrt(elements))
