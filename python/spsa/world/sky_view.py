"""Where every satellite is at one moment, and which of them a beam is on."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array.geometry import Array
from ..sky.frames import angle_deg, unit_vector
from .waves import plane_waves

WANTED, OTHER = 0, 1
OUTAGE_NRSP = 0.5  # 3 dB down


class Sky(NamedTuple):
    """A snapshot of the truth, which any thread may keep and ask.

    Attributes:
        wanted: the wanted satellite's (u, v, w).
        visible: whether it is above the horizon.
        looks: K×3 unit vectors (north, east, down) towards the others.
    """

    array: Array
    wanted: tuple[float, ...]
    visible: bool
    looks: NDArray
    array_to_world: NDArray

    @property
    def others(self) -> NDArray:
        """The (u, v, w) of each other satellite that is above the horizon."""
        return self.looks[above_horizon(self.looks)] @ self.array_to_world

    def error_deg(self, u: float, v: float) -> float:
        """The angle from a direction to the wanted satellite; NaN while that is below the horizon."""
        return angle_deg(unit_vector(u, v), self.wanted) if self.visible else math.nan

    def beam_on(self, u: float, v: float) -> int | None:
        """WANTED if a beam steered to (u, v) has that satellite within 3 dB, else OTHER if it has another, or None."""
        # NRSP ≥ 1 − the variance of the phase errors, which settles the usual case without a sum over the elements.
        variance = math.dist(unit_vector(u, v), self.wanted) ** 2 * self.array.phase_variance
        if self.visible and variance <= 1 - OUTAGE_NRSP:
            return WANTED
        taps = (self.array.steering(u, v).conj() * self.array.taper / self.array.taper.sum()).astype(np.complex64)
        factors = plane_waves(self.array, np.vstack([self.wanted, self.others])).array_factors(taps, slice(None))
        within = np.abs(factors) ** 2 >= OUTAGE_NRSP
        return WANTED if within[0] and self.visible else OTHER if within[1:].any() else None


def above_horizon(looks: NDArray) -> NDArray:
    return looks[..., 2] <= 1e-9
