"""Satellites as they are seen from a place on the Earth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from .satellite import Satellite

_EQUATOR_RADIUS_M, _FLATTENING = 6378137.0, 1 / 298.257223563  # WGS 84
_GEOSTATIONARY_RADIUS_M = 42164170.0


@dataclass(frozen=True)
class Site:
    """A place on the WGS 84 ellipsoid. North and east are positive."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0

    def __post_init__(self) -> None:
        checks.number("the latitude of --site", self.latitude_deg, -90, 90)
        checks.number("the longitude of --site", self.longitude_deg, -180, 360)
        checks.number("the height of --site, in metres,", self.height_m, -1e3, 1e5)

    def __str__(self) -> str:
        return f"{self.latitude_deg:g},{self.longitude_deg:g}"

    @classmethod
    def of(cls, place: "Site | tuple[float, ...]") -> "Site":
        """A Site, from itself or from (latitude, longitude) with an optional height."""
        if isinstance(place, Site):
            return place
        has_height = isinstance(place, tuple | list | np.ndarray) and len(place) == 3
        return cls(*checks.numbers("--site (latitude, longitude)", place, 3 if has_height else 2))

    def towards(self, earth_fixed_m: NDArray) -> NDArray:
        """The vectors (north, east, down) in metres from here to Earth-fixed positions, shape (..., 3)."""
        latitude, longitude = np.radians([self.latitude_deg, self.longitude_deg])
        up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        squash = (1 - _FLATTENING) ** 2
        normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - (1 - squash) * up[2] ** 2)
        here = up * (normal_m * np.array([1, 1, squash]) + self.height_m)
        return (earth_fixed_m - here) @ np.array([np.cross(up, east), east, -up]).T


def elevation_deg(look: NDArray) -> NDArray:
    """The angle above the horizon of vectors (north, east, down)."""
    return np.degrees(np.arctan2(-look[..., 2], np.hypot(look[..., 0], look[..., 1])))


class Geostationary(Satellite):
    """The slot over the equator at a longitude (east is positive), which must be above the site's horizon."""

    def __init__(self, longitude_deg: float, site: Site | tuple[float, ...]) -> None:
        self.longitude_deg = checks.number("a geostationary slot's longitude", longitude_deg, -180, 360)
        self.site = Site.of(site)
        vector = self._towards(np.array(self.longitude_deg))
        self._look = vector / np.linalg.norm(vector)
        if (elevation := elevation_deg(vector)) < 0:
            raise InputError(
                f"{_slot(self.longitude_deg)} is {-elevation:.1f}° below the horizon at --site {self.site}: "
                f"{self._slots_in_view()}"
            )

    def __repr__(self) -> str:
        return f"Geostationary({self.longitude_deg!r}, {self.site!r})"

    def look(self, times: NDArray) -> NDArray:
        return np.broadcast_to(self._look, (len(times), 3))

    def _towards(self, longitudes_deg: NDArray) -> NDArray:
        angles = np.radians(longitudes_deg)
        return self.site.towards(_GEOSTATIONARY_RADIUS_M * np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1))

    def _slots_in_view(self) -> str:
        longitudes = round(self.site.longitude_deg) + np.arange(-90.0, 91)
        seen = longitudes[elevation_deg(self._towards(longitudes)) >= 0]
        if not seen.size:
            return "no geostationary slot is in view so near the pole"
        return f"the slots in view run eastward from {_slot(seen[0])} to {_slot(seen[-1])}"


def _slot(longitude_deg: float) -> str:
    east = (longitude_deg + 180) % 360 - 180
    return f"geo:{abs(east):g}{'W' if east < 0 else 'E'}"
