"""From a tracker's weights to those that a real array needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..array.calibration import Calibration
from ..array.geometry import Array
from ..errors import InputError
from .calibration import hardware_calibration
from .output import PathLike


class Correction:
    """The calibration comes before the sign, so one that was measured through a front end suits that front end."""

    def __init__(self, array: Any, calibration: Calibration | PathLike | None, steering_sign: int) -> None:
        if not isinstance(array, Array):
            raise InputError(f"array must be an Array or a PlanarArray, not {array!r}")
        if isinstance(steering_sign, bool) or steering_sign not in (1, -1):
            raise InputError(f"steering_sign must be 1 or -1, not {steering_sign!r}")
        self._calibration = hardware_calibration(calibration, array)
        self._sign = steering_sign

    def factors(self, weights: NDArray) -> NDArray:
        """What each element's signal is to be multiplied by, before the sum."""
        if self._calibration:
            weights = self._calibration.apply(weights)
        return np.conj(weights) if self._sign == 1 else weights

    def setting(self, weights: NDArray) -> tuple[NDArray, NDArray]:
        """A driver's arguments: the phase in degrees that each element is to add, and whether it is on."""
        factors = self.factors(weights)
        on = np.abs(factors) > 0.5
        return on * np.degrees(np.angle(factors.astype(complex))).round(4) % 360, on
