"""Satellites by name."""

from datetime import datetime

from ..errors import InputError
from ..world.orbits import Geostationary, Site
from ..world.satellite import Satellite
from .output import PathLike


def read_satellite(
    name: str,
    site: Site | tuple[float, ...] | None,
    orbits: PathLike | None = None,
    time: str | datetime | None = None,
    duration_s: float = 0.0,
) -> Satellite:
    if site is None or not name.startswith("geo:"):
        raise InputError("--satellite needs geo:LONGITUDE and --site LAT,LON")
    return Geostationary(float(name[4:].rstrip("EW")) * (-1 if name.endswith("W") else 1), site)
