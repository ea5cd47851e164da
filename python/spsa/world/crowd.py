"""The satellites of a constellation that do not serve the terminal."""

import math

import numpy as np
from numpy.typing import NDArray

from ..sky.constellation import Constellation
from .scenario import Scenario
from .waves import plane_waves

_HOLD_S = 0.25  # a low orbit moves by up to 0.2° in this time, and hand-overs fall on whole seconds
_HOLD_TURN = math.radians(0.2)  # of the array, likewise


class Crowd:
    """Hundreds of wide-band signals sum to noise, so only their power through the beam is worked out."""

    def __init__(self, scenario: Scenario, constellation: Constellation) -> None:
        self._scenario, self._constellation = scenario, constellation
        self._power = scenario.signal_power * 10 ** (scenario.constellation_db / 10)
        self._hold = -1
        self._looks = self._heard = np.empty((0, 3))
        self._attitude = np.zeros((3, 3))

    def looks(self, time_s: float) -> NDArray:
        """Unit vectors (north, east, down) towards those in view."""
        if (hold := int(time_s // _HOLD_S)) != self._hold:
            middle_s = (hold + 0.5) * _HOLD_S
            indices, looks = self._constellation.in_view(middle_s)
            self._hold, self._looks = hold, looks[indices != self._constellation.serving(np.array([middle_s]))]
        return self._looks

    def power(self, taps: NDArray, time_s: float, array_to_world: NDArray) -> float:
        """What the array receives of them all, where the serving satellite's wave has an amplitude of 1."""
        looks, change = self.looks(time_s), array_to_world - self._attitude
        if looks is not self._heard or np.vdot(change, change) > 2 * _HOLD_TURN**2:
            self._heard, self._attitude, cosines = looks, array_to_world, looks @ array_to_world
            self._waves = plane_waves(self._scenario.array, cosines)
            self._amplitudes = self._scenario.elements.pattern(cosines[:, 2])
        received = self._waves.array_factors(taps, slice(None)) * self._amplitudes
        return self._power * float(np.vdot(received, received).real)
