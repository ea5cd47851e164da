"""Patterns of phase across the array, by which a beam is nudged. Each has an rms of 1, and a mean of 0."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .aperture import Aperture

_NOTHING_LEFT = 1e-3  # of a pattern's rms, once those before it have been taken out


class Patterns:
    """Means are weighted by the taper. A mean of 0 leaves the payload's phase alone.

    Attributes:
        ramps: along each axis that can be steered. They turn the beam, and no other pattern holds any part of them.
        comas: the cubic patterns, which make the main lobe lopsided.
        elements: the number of equal elements that would average errors as well as these do.
    """

    def __init__(self, aperture: Aperture) -> None:
        self._shares = aperture.shares
        self.elements = 1 / float(self._shares @ self._shares)
        x, y, z = (aperture.phases - self._shares @ aperture.phases).T
        x, y = x * aperture.steerable[0], y * aperture.steerable[1]
        self._turning = [np.ones_like(x)]
        self.ramps = self.beyond([x, y])
        self._turning += self.ramps + self.beyond([z] * (not aperture.flat), self.ramps)
        self.comas = self.beyond([x**3, y**3, x * x * y, x * y * y])

    @property
    def freedom(self) -> int:
        """How many patterns there are that do not turn the beam."""
        return int(np.count_nonzero(self._shares)) - len(self._turning)

    def beyond(self, patterns: Sequence[NDArray], basis: Sequence[NDArray] = ()) -> list[NDArray]:
        """What is new in each pattern, after the ramps, the basis and those before it (Gram and Schmidt)."""
        known = [*self._turning, *basis]
        found: list[NDArray] = []
        for pattern in patterns:
            rest = self.without(pattern, known + found)
            if (size := self.rms(rest)) > _NOTHING_LEFT * self.rms(pattern):
                found.append(rest / size)
        return found

    def without(self, phases: NDArray, basis: Sequence[NDArray]) -> NDArray:
        """Phases less their parts along patterns that are orthogonal to each other."""
        rows = np.reshape(basis, (-1, len(phases)))
        return phases - (rows @ (self._shares * phases)) @ rows

    def random(self, random: np.random.Generator, excluded: Sequence[NDArray] = ()) -> list[NDArray]:
        """Two patterns that differ from element to element. Their sizes vary, so coarse shifters follow some."""
        rests = [
            self.without(each, [*self._turning, *excluded]) for each in random.uniform(-1, 1, (2, len(self._shares)))
        ]
        return [rest / (self.rms(rest) + 1e-30) for rest in rests]

    def along_ramps(self, phases: NDArray) -> list[float]:
        """The parts of these phases that turn the beam, in radians rms."""
        return [float(self._shares @ (ramp * phases)) for ramp in self.ramps]

    def rms(self, phases: NDArray) -> float:
        return math.sqrt(self._shares @ (phases * phases))

    def gain(self, phases: NDArray) -> NDArray:
        """Of a beam with each row's phase errors."""
        return (np.cos(phases) @ self._shares) ** 2 + (np.sin(phases) @ self._shares) ** 2


@lru_cache(maxsize=4)
def patterns_of(aperture: Aperture) -> Patterns:
    return Patterns(aperture)
