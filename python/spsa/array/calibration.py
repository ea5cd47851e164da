"""The phase that each element adds, and its correction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .geometry import Array


@dataclass(frozen=True, eq=False)
class Calibration:
    """`phase_deg`, in the shape of the array's weights, is the phase that each element adds to the wave."""

    phase_deg: NDArray

    def __post_init__(self) -> None:
        phases = np.array(self.phase_deg, float)
        if phases.ndim not in (1, 2) or not phases.size or not np.isfinite(phases).all():
            raise InputError("a calibration's phase_deg must be finite, with shape (rows, cols) or (elements,)")
        object.__setattr__(self, "phase_deg", phases)

    @classmethod
    def from_weights(cls, array: Array, weights: NDArray, direction: tuple[float, float]) -> "Calibration":
        """From the real array's best weights for a satellite at (u, v). The phases' common part is left out."""
        errors = weights * array.steering(*direction).conj()
        return cls(np.degrees(np.angle(errors * np.exp(-1j * np.angle(errors.sum())))))

    @cached_property
    def _phasors(self) -> NDArray:
        return np.exp(1j * np.radians(self.phase_deg))

    def check_fits(self, array: Array) -> None:
        """One row of a grid also serves any other array of as many elements."""
        shape = self.phase_deg.shape
        if array.shape not in (shape, shape[1:] if shape[0] == 1 else None):
            mine = "x".join(map(str, shape)) if len(shape) == 2 else f"{shape[0]}-element"
            raise InputError(f"the calibration is for a {mine} array, not for a {array} one")

    def apply(self, weights: NDArray) -> NDArray:
        """The weights that give the real array the beam that `weights` give an ideal one."""
        return weights * self._phasors.reshape(weights.shape)
