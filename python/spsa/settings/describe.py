"""From a Scenario back to the settings that build it."""

import math
from typing import Any

import numpy as np

from ..array.geometry import MAX_TAPER_DB, Array, PlanarArray
from ..sky.constellation import Constellation
from ..sky.orbits import Geostationary
from ..sky.satellite import Look, Satellite
from ..world.link import Neighbour
from ..world.motion import Motion, Turn
from ..world.scenario import Scenario
from ..world.sensor import Sensor
from ..world.traffic import Traffic
from .setting import fields
from .world import WORLD

UNKNOWN = "\0"  # the value of a flag that would name a file, or cannot say what the scenario holds


def keywords_of(scenario: Scenario) -> dict[str, Any]:
    """The keywords of read_scenario that build this scenario. None stands for a setting that is not given."""
    link, budget, sensor = scenario.link, scenario.budget, scenario.sensor
    return {
        **_array(scenario.array),
        **_satellite(scenario.satellite),
        **_changed(link, "link"),
        **_changed(scenario.elements, "elements"),
        **(_sensor(sensor) if sensor else {}),
        **(_fields(budget, "budget") if budget else {"snr": scenario.snr_db}),
        **({"neighbour_power": scenario.constellation_db} if isinstance(scenario.satellite, Constellation) else {}),
        **_neighbours(link.all_neighbours, scenario.satellite),
        **({"blockage": UNKNOWN} if link.blocked else {}),
        "traffic": _traffic(link.traffic) if isinstance(link.traffic, Traffic) else None,
        "rough": scenario.roughened() == scenario or None,
        **_fields(scenario, "scenario"),
        "motion": _motion(scenario.motion),
        "mount": scenario.mount_deg if any(scenario.mount_deg) else None,
        "calibration": scenario.calibration and UNKNOWN,
    }


def _fields(part: Any, owner: str) -> dict[str, Any]:
    return {name: getattr(part, field) for name, field in fields(WORLD, owner).items()}


def _changed(part: Any, owner: str) -> dict[str, Any]:
    usual = _fields(type(part)(), owner)
    return {name: value for name, value in _fields(part, owner).items() if value != usual[name]}


def _sensor(sensor: Sensor) -> dict[str, Any]:
    """The sensor's rate is always stated, since a scenario with none of the sensor's settings has no sensor."""
    return {"sensor_rate": sensor.rate_hz} | _changed(sensor, "sensor")


def _taper_db(array: Array) -> float | str | None:
    if array.amplitude is None:
        return None
    unit = array.tapered(1).taper.min()
    taper_db = round(math.log(max(array.amplitude.min(), 1e-300)) / math.log(unit), 9) if unit < 1 else math.inf
    is_gaussian = taper_db <= MAX_TAPER_DB and np.allclose(array.tapered(taper_db).taper, array.amplitude)
    return taper_db if is_gaussian else UNKNOWN


def _array(array: Array) -> dict[str, Any]:
    taper_db = _taper_db(array)
    if taper_db == UNKNOWN:  # only an array file can hold it
        return {"array": UNKNOWN}
    return _layout(array) | {"taper": taper_db}


def _layout(array: Array) -> dict[str, Any]:
    if isinstance(array, PlanarArray):
        return {"array": f"{array.rows}x{array.cols}", "spacing": array.spacing}
    radius = float(array.positions[0, 0])
    if radius > 0 and array.phase_deg is None and not array.difference(Array.circle(array.size, radius)):
        return {"array": f"circle:{array.size}", "spacing": 2 * radius * math.sin(math.pi / array.size)}
    return {"array": UNKNOWN}


def _satellite(satellite: Satellite) -> dict[str, Any]:
    if isinstance(satellite, Look):
        return {"look": (satellite.azimuth_deg, satellite.elevation_deg)}
    if isinstance(satellite, Geostationary) and satellite.site and not satellite.site.height_m:
        site, east = satellite.site, satellite.longitude_deg
        return {"satellite": f"geo:{abs(east)}{'EW'[east < 0]}", "site": (site.latitude_deg, site.longitude_deg)}
    return {"constellation" if isinstance(satellite, Constellation) else "satellite": UNKNOWN}


def _neighbours(neighbours: tuple[Neighbour, ...], wanted: Satellite) -> dict[str, Any]:
    if not neighbours:
        return {}
    places = [_satellite(each.satellite) for each in neighbours]
    sites = {place["site"] for place in (*places, _satellite(wanted)) if "site" in place}
    return {
        "neighbour": [place.get("look") or place.get("satellite", UNKNOWN) for place in places],
        "neighbour_power": [each.power_db for each in neighbours],
        "neighbour_offset": [each.offset_hz for each in neighbours],
        "neighbour_signal": [each.signal if isinstance(each.signal, str) else UNKNOWN for each in neighbours],
        "site": UNKNOWN if len(sites) > 1 else next(iter(sites), None),
    }


def _motion(motion: Motion | str) -> str:
    if isinstance(motion, Turn) and not motion.heading_deg:
        return f"turn:{motion.rate_deg_s}"
    return motion if isinstance(motion, str) else UNKNOWN


def _traffic(traffic: Traffic) -> str:
    (on_min, on_max), (off_min, off_max) = ((np.min(turn), np.max(turn)) for turn in (traffic.on_s, traffic.off_s))
    is_regular = on_min == on_max and off_min == off_max
    if traffic.idle_share:
        return f"frames:{1 / on_min},{traffic.idle_share}" if is_regular and not off_max else UNKNOWN
    return f"periodic:{on_min},{off_min}" if is_regular else f"bursts:{on_min},{on_max},{off_min},{off_max}"
