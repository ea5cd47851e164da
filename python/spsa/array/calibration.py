"""The phase that each element adds, and its correction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .geometry import PlanarArray


@dataclass(frozen=True, eq=False)
class Calibration:
    """`phase_deg`, of shape (rows, cols), is the phase that each element adds to the wave that reaches it."""

    phase_deg: NDArray

    def __post_init__(self) -> None:
        phases = np.array(self.phase_deg, float)
        if phases.ndim != 2 or not np.isfinite(phases).all():
            raise InputError("a calibration's phase_deg must be finite, with shape (rows, cols)")
        object.__setattr__(self, "phase_deg", phases)

    @classmethod
    def from_weights(cls, array: PlanarArray, weights: NDArray, direction: tuple[float, float]) -> "Calibration":
        """From the real array's best weights for a satellite at (u, v). The phases' common part is left out."""
        errors = weights * array.steering(*direction).conj()
        return cls(np.degrees(np.angle(errors * np.exp(-1j * np.angle(errors.sum())))))

    @cached_property
    def _phasors(self) -> NDArray:
        return np.exp(1j * np.radians(self.phase_deg))

    def check_fits(self, array: PlanarArray) -> None:
        if self.phase_deg.shape != array.shape:
            rows, cols = self.phase_deg.shape
            raise InputError(f"the calibration is for a {rows}x{cols} array, not for {array}")

    def apply(self, weights: NDArray) -> NDArray:
        """The weights that give the real array the beam that `weights` give an ideal one."""
        return weights * self._phasors
