"""Satellites as they are seen from a place on the Earth."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError, RunError, optional
from .satellite import Satellite

_EQUATOR_RADIUS_M, _FLATTENING = 6378137.0, 1 / 298.257223563  # WGS 84
_GEOSTATIONARY_RADIUS_M = 42164170.0
# Over a minute, this polynomial follows any orbit to SGP4's own rounding. The nodes include both ends, so pieces join.
_PIECE_S, _DEGREE = 60.0, 7
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=timezone.utc)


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

    @classmethod
    def if_given(cls, place: "Site | tuple[float, ...] | None") -> "Site | None":
        """As of(), but None or an empty tuple is a site that is not known yet."""
        return None if place is None or (isinstance(place, tuple | list) and not place) else cls.of(place)

    def towards(self, earth_fixed_m: NDArray) -> NDArray:
        """The vectors (north, east, down) in metres from here to Earth-fixed positions, shape (..., 3)."""
        here, axes = self._frame()
        return (earth_fixed_m - here) @ axes

    def distance_m(self, other: "Site") -> float:
        """The distance to another site, in a straight line."""
        return math.dist(self._frame()[0], other._frame()[0])

    def _frame(self) -> tuple[NDArray, NDArray]:
        """Its Earth-fixed position, and north, east and down as columns."""
        latitude, longitude = np.radians([self.latitude_deg, self.longitude_deg])
        up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        squash = (1 - _FLATTENING) ** 2
        normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - (1 - squash) * up[2] ** 2)
        return up * (normal_m * np.array([1, 1, squash]) + self.height_m), np.array([np.cross(up, east), east, -up]).T


class Sited(Satellite):
    """A satellite whose look angles depend on a site. That may be None until a terminal is told its position."""

    site: Site | None

    @property
    def needs_site(self) -> bool:
        return self.site is None

    @property
    def _place(self) -> Site:
        if self.site is None:
            raise InputError(f"{self.name_at(0) or 'a constellation'} needs --site LAT,LON")
        return self.site


def elevation_deg(look: NDArray) -> NDArray:
    """The angle above the horizon of vectors (north, east, down)."""
    return np.degrees(np.arctan2(-look[..., 2], np.hypot(look[..., 0], look[..., 1])))


class Geostationary(Sited):
    """The slot over the equator at a longitude (east is positive), which must be above the site's horizon."""

    def __init__(self, longitude_deg: float, site: Site | tuple[float, ...] | None = None) -> None:
        self.longitude_deg = checks.number("a geostationary slot's longitude", longitude_deg, -180, 360)
        self.site = Site.if_given(site)
        if self.site and (elevation := elevation_deg(self._vector_m)) < 0:
            raise InputError(
                f"{_slot(self.longitude_deg)} is {-elevation:.1f}° below the horizon at --site {self.site}: "
                f"{self._slots_in_view()}"
            )

    def __repr__(self) -> str:
        return f"Geostationary({self.longitude_deg!r}, {self.site!r})"

    def seen_from(self, site: Site, time_s: float = 0.0) -> "Geostationary":
        moved = Geostationary(self.longitude_deg)
        moved.site = Site.of(site)  # unchecked, since a slot may sink below the horizon on the way
        return moved

    def look(self, times: NDArray) -> NDArray:
        return np.broadcast_to(self._vector_m / self._range_m, (len(times), 3))

    def range_m(self, times: NDArray) -> NDArray:
        return np.full(len(times), self._range_m)

    def name_at(self, time_s: float) -> str:
        return _slot(self.longitude_deg)

    @cached_property
    def _vector_m(self) -> NDArray:
        return self._towards(np.array(self.longitude_deg))

    @cached_property
    def _range_m(self) -> float:
        return float(np.linalg.norm(self._vector_m))

    def _towards(self, longitudes_deg: NDArray) -> NDArray:
        angles = np.radians(longitudes_deg)
        return self._place.towards(_GEOSTATIONARY_RADIUS_M * np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1))

    def _slots_in_view(self) -> str:
        longitudes = round(self._place.longitude_deg) + np.arange(-90.0, 91)
        seen = longitudes[elevation_deg(self._towards(longitudes)) >= 0]
        if not seen.size:
            return "no geostationary slot is in view so near the pole"
        return f"the slots in view run eastward from {_slot(seen[0])} to {_slot(seen[-1])}"


def _slot(longitude_deg: float) -> str:
    east = (longitude_deg + 180) % 360 - 180
    return f"geo:{abs(east):g}{'W' if east < 0 else 'E'}"


@dataclass(frozen=True)
class MeanElements:
    """What a TLE or an OMM gives SGP4."""

    epoch: datetime
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    ascending_node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    bstar: float = 0.0

    def __post_init__(self) -> None:
        checks.number("the mean motion", self.revolutions_per_day, 0.01, 20)
        checks.number("the eccentricity", self.eccentricity, 0, 0.999)
        checks.number("the inclination", self.inclination_deg, 0, 180)
        for angle in (self.ascending_node_deg, self.perigee_deg, self.mean_anomaly_deg):
            checks.number("each angle of the elements", angle, -360, 360)
        checks.number("BSTAR", self.bstar, -100, 100)

    def sgp4_model(self) -> Any:
        """sgp4's Satrec."""
        sgp4 = optional("sgp4.api", "orbits", "an orbit")
        days = (self.epoch - _SGP4_DAY_ZERO) / timedelta(days=1)
        drag = (self.bstar, 0.0, 0.0)  # SGP4 ignores the mean motion's derivatives
        angles = map(math.radians, (self.perigee_deg, self.inclination_deg, self.mean_anomaly_deg))
        radians_per_minute, node = self.revolutions_per_day * 2 * np.pi / 1440, math.radians(self.ascending_node_deg)
        model = sgp4.Satrec()
        model.sgp4init(sgp4.WGS72, "i", 0, days, *drag, self.eccentricity, *angles, radians_per_minute, node)
        return model


@dataclass(frozen=True)
class Orbiting(Sited):
    """A satellite that SGP4 moves, through skyfield. The run's time 0 is `start`. Light time is left out."""

    name: str
    elements: MeanElements
    site: Site | None
    start: datetime

    def seen_from(self, site: Site, time_s: float = 0.0) -> "Orbiting":
        return replace(self, site=Site.of(site))

    def look(self, times: NDArray) -> NDArray:
        vectors = self._interpolated(times)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def range_m(self, times: NDArray) -> NDArray:
        return np.linalg.norm(self._interpolated(times), axis=1)

    def name_at(self, time_s: float) -> str:
        return self.name

    def vectors_m(self, times: NDArray) -> NDArray:
        """North, east and down from the site, straight from skyfield: slow, and NaN once the orbit has decayed."""
        return self._place.towards(_earth_fixed_m(self.elements, self.start, times))

    def _interpolated(self, times: NDArray) -> NDArray:
        pieces, within = np.divmod(np.asarray(times, float), _PIECE_S)
        vectors = np.empty((len(pieces), 3))
        for piece in np.unique(pieces):
            rows = pieces == piece
            vectors[rows] = chebyshev.chebval(within[rows] * (2 / _PIECE_S) - 1, _piece(self, piece)).T
        return vectors


@lru_cache(maxsize=64)
def _piece(satellite: Orbiting, piece: float) -> NDArray:
    vectors = satellite._place.towards(_nodes_m(satellite.elements, satellite.start, piece))
    if not np.isfinite(vectors).all():
        raise RunError(f"the orbit of {satellite.name} has decayed by {_PIECE_S * (piece + 1):g} s into the run")
    return chebyshev.chebfit(_NODES, vectors, _DEGREE)


@lru_cache(maxsize=64)
def _nodes_m(elements: MeanElements, start: datetime, piece: float) -> NDArray:
    """The Earth-fixed positions at a piece's nodes. They are cached apart, so a moving site costs no propagation."""
    return _earth_fixed_m(elements, start, _PIECE_S * (piece + (_NODES + 1) / 2))


def _earth_fixed_m(elements: MeanElements, start: datetime, times: NDArray) -> NDArray:
    satellite, timescale = _propagator(elements)
    zero = timescale.from_datetime(start)
    when = timescale.tt_jd(np.full(len(times), zero.whole), zero.tt_fraction + times / 86400)
    # Nutation cancels between SGP4's frame and the Earth's, so skyfield's short series is enough.
    when._nutation_angles_radians = optional("skyfield.nutationlib", "orbits", "an orbit").iau2000b_radians(when)
    position = satellite.at(when)
    earth_fixed = position.frame_xyz(optional("skyfield.framelib", "orbits", "an orbit").itrs).m.T
    failed = np.array([message is not None for message in position.message])
    return np.where(failed[:, None], np.nan, earth_fixed)


@lru_cache(maxsize=8)
def _propagator(elements: MeanElements) -> tuple[Any, Any]:
    """skyfield's satellite and timescale. They are kept out of Orbiting, because they do not pickle."""
    skyfield = optional("skyfield.api", "orbits", "an orbit")
    timescale = skyfield.load.timescale(builtin=True)  # downloads nothing
    return skyfield.EarthSatellite.from_satrec(elements.sgp4_model(), timescale), timescale
