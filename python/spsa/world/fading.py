"""The link's changes with time: blockage, rain, scintillation and scattered paths."""

import numpy as np
from numpy.typing import NDArray

from ..array.geometry import Array
from .link import Link
from .seeds import stream
from .spells import road

_SCINTILLATION_WAVES = 48
_SCATTERERS = 32


class Fading:
    """The attenuation that is common to all elements."""

    def __init__(self, link: Link, seed: int) -> None:
        self._link = link
        self._road = road(link.road_s, seed) if link.road_s else None
        self._starts, self._stops = np.sort(np.reshape(link.blockages, (-1, 2)).T)
        random = stream(seed, "scintillation")
        # One frequency from each equal share of a spectrum that is flat to the corner and then falls as f^(-8/3).
        places = np.arange(_SCINTILLATION_WAVES) + random.uniform(0.1, 0.9, _SCINTILLATION_WAVES)
        share = places / _SCINTILLATION_WAVES
        corners = np.where(share < 5 / 8, share * 8 / 5, ((1 - share) * 8 / 3) ** (-3 / 5))
        self._radians_per_s = 2 * np.pi * link.scintillation_hz * corners
        self._phases = random.uniform(0, 2 * np.pi, _SCINTILLATION_WAVES)

    def blocked(self, times: NDArray) -> NDArray:
        """Whether the sky is blocked at each of these increasing times."""
        blocked = self._starts.searchsorted(times, "right") > self._stops.searchsorted(times, "right")
        return blocked | self._link.blocked | (self._road.interrupted(times) if self._road else False)

    def amplitude(self, times: NDArray) -> NDArray:
        link = self._link
        swell = np.sin(np.pi * times / link.rain_period_s) ** 2 if link.rain_period_s else 1.0
        loss_db = link.blockage_db * self.blocked(times) + link.rain_db * swell
        if link.scintillation_db:
            waves = np.sin(times[:, None] * self._radians_per_s + self._phases).sum(1)
            loss_db += link.scintillation_db * np.sqrt(2 / _SCINTILLATION_WAVES) * waves
        return np.exp(-np.log(10) / 20 * loss_db)


class Scatter:
    """The diffuse part of a Rician channel: equal plane waves from all over the array's sky, each with its Doppler."""

    def __init__(self, link: Link, k_db: float, array: Array, seed: int) -> None:
        random = stream(seed, "scatter")
        self.cosine = random.uniform(0, 1, _SCATTERERS)  # from boresight: even over the solid angle
        around = 2 * np.pi * (np.arange(_SCATTERERS) + random.uniform(0, 1, _SCATTERERS)) / _SCATTERERS
        u, v = np.sqrt(1 - self.cosine**2) * [np.cos(around), np.sin(around)]
        self._radians_per_s = 2 * np.pi * link.scatter_hz * u  # the vehicle moves along x
        self._phases = random.uniform(0, 2 * np.pi, _SCATTERERS)
        steering = np.array([array.steering(*direction).ravel() for direction in zip(u, v, strict=True)])
        self._steering = (steering * np.sqrt(10 ** (-k_db / 10) / _SCATTERERS)).astype(np.complex64)

    def at_elements(self, times: NDArray, pattern: NDArray) -> NDArray:
        """The scattered wave at each time and element, against a direct one of amplitude 1."""
        waves = pattern * np.exp(1j * (times[:, None] * self._radians_per_s + self._phases))
        return waves.astype(np.complex64) @ self._steering
