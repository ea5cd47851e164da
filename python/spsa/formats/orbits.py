"""The satellite that a user names: a geostationary slot, or an object in a file of elements."""

import difflib
import logging
import math
import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from ..sky.orbits import Geostationary, MeanElements, Orbiting, Site, elevation_deg
from ..sky.satellite import Satellite
from .element_sets import ElementSet, catalogue_number, read_element_sets, usable, utc_time
from .input_file import quoted, reading
from .output import PathLike

STALE_DAYS, USELESS_DAYS = 14, 365
_SEARCH_DAYS, _SEARCH_STEP_S = 3, 30.0
_SEARCHES_DAYS = (0.5, _SEARCH_DAYS)  # the short one is quick, and usually enough
_GOOD_ELEVATION_DEG = 30.0
_SLOT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)) ?°? ?([EW]?)", re.ASCII)
_log = logging.getLogger(__name__)


def read_satellite(
    name: str | int,
    site: Site | tuple[float, ...] | None = (),
    orbits: PathLike | None = None,
    time: str | datetime | None = None,
    duration_s: float = 0.0,
) -> Satellite:
    """A satellite that is above the site's horizon at the start.

    Args:
        name: a slot such as "geo:19.2E", or a name or catalogue number in `orbits`.
        site: a Site, or (latitude, longitude) in degrees. Without one, a Terminal waits for set_site().
        orbits: a file of TLEs or OMMs.
        time: the start, in UTC unless it has a zone, or "now". None picks a good pass after the elements' epoch.
        duration_s: warn if the satellite sets within this time.
    """
    name = str(name).strip()
    if site is None:
        raise InputError(f"--satellite {name} needs --site LAT,LON")
    place = Site.if_given(site)
    start = None if time is None else datetime.now(timezone.utc) if time == "now" else utc_time("--time", time)
    if name.lower().startswith("geo:"):
        return Geostationary(_longitude_deg(name), place)
    if orbits is None:
        raise InputError(f"--satellite {name} needs --orbits FILE, with its TLE or OMM; a slot is named as geo:19.2E")
    with reading(orbits):
        sets, errors = usable(_named(name, read_element_sets(Path(orbits))))
    if errors:
        _log.warning("%s: passed over %d of the sets of %s; first, %s", orbits, len(errors), name, errors[0])
    history = [elements for _, elements in sets]
    elements = min(history, key=lambda each: abs(each.epoch - (start or max(known.epoch for known in history))))
    satellite = Orbiting(sets[0][0].name, elements, place, start or elements.epoch.replace(microsecond=0))
    if place is None:
        if stale := _staleness(satellite):
            _log.warning("%s", stale)
        if has_decayed(elements, satellite.start):
            raise InputError(f"the orbit of {satellite.name} has decayed by {_iso(satellite, 0)}")
        return satellite
    if start is None:
        satellite = _on_a_good_pass(satellite)
    _check(satellite, checks.number("duration_s", min(duration_s, _SEARCH_DAYS * 86400), 0))
    return satellite


def has_decayed(elements: MeanElements, time: datetime) -> bool:
    """Whether the object came down at any moment between its epoch and this time.

    SGP4 reports a decay only for a while, and then flings the object outwards with no error. That while lasts longer
    than the fall took, so it is found by trying times that are each 1.5 times the last. An eccentric orbit counts as
    down once its perigee is under the ground.
    """
    model, minutes = elements.sgp4_model(), (time - elements.epoch) / timedelta(minutes=1)
    for step in range(math.ceil(math.log(max(minutes / 30, 1.5), 1.5)) if minutes > 0 else 0)[::-1]:  # from 30 min
        if model.sgp4_tsince(minutes / 1.5**step)[0] or model.am * (1 - model.em) < 1 < 1 + model.altp:
            return True
    return False


def _longitude_deg(name: str) -> float:
    found = _SLOT.fullmatch(name[4:].strip().upper().replace(",", "."))
    if not found or (found[2] and found[1].startswith("-")):
        raise InputError(f"--satellite {name} must give a longitude, as in geo:19.2E or geo:97W")
    east = -float(found[1]) if found[2] == "W" else float(found[1])
    return east + 360 if -360 <= east < -180 else east


def _named(name: str, sets: list[ElementSet]) -> list[ElementSet]:
    """Every set of one object, by its name, its number, or one of the names in "ISS (ZARYA)"."""
    wanted = _folded(name)
    matches = (
        [found for found in sets if _folded(found.name) == wanted]
        or [found for found in sets if found.number and found.number == catalogue_number(name)]
        or [found for found in sets if wanted and _unpadded(name) in map(_unpadded, _names(found))]
    )
    objects = {found.number or found.name: found for found in matches}
    if len(objects) > 1:
        listed = ", ".join(f"{found.name} ({found.number})" for found in list(objects.values())[:8])
        raise InputError(f"{quoted(name)} fits {len(objects)} objects: give a whole name or a number, of {listed}")
    if not matches:
        names = {_folded(found.name): found.name for found in sets}
        nearest = [key for key in names if wanted in key][:5] or difflib.get_close_matches(wanted[:60], names, 5, 0.0)
        raise InputError(f"has no {quoted(name)}; the nearest names are {', '.join(names[key] for key in nearest)}")
    return matches


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _unpadded(name: str) -> str:
    """AMSAT writes AO-7 as AO-07."""
    return _folded(re.sub(r"(?<!\d)0+(?=\d)", "", name))


def _names(found: ElementSet) -> list[str]:
    return [found.name, *re.split(r"[()\[\]]", found.name)]


def _on_a_good_pass(satellite: Orbiting) -> Orbiting:
    for days in _SEARCHES_DAYS:
        times, elevations = _survey(satellite, days * 86400)
        if (elevations >= _GOOD_ELEVATION_DEG).any():
            break
    if not (elevations > 0).any():
        return satellite
    good = elevations >= min(_GOOD_ELEVATION_DEG, np.nanmax(elevations))
    satellite = replace(satellite, start=satellite.start + timedelta(seconds=times[np.argmax(good)]))
    _log.warning("with no --time, the run starts at %s, on a pass of %s", _iso(satellite, 0), satellite.name)
    return satellite


def _staleness(satellite: Orbiting) -> str:
    """A remark on stale elements, or empty. Useless ones are refused."""
    name, epoch = satellite.name, satellite.elements.epoch
    age_days = abs(satellite.start - epoch) / timedelta(days=1)
    stale = f"the elements of {name} are stale: their epoch, {epoch:%Y-%m-%d}, is {age_days:.0f} days from --time"
    if age_days > USELESS_DAYS:
        raise InputError(f"{stale}; get elements of that time, or give a --time near the epoch")
    return stale if age_days > STALE_DAYS else ""


def _check(satellite: Orbiting, duration_s: float) -> None:
    name, stale = satellite.name, _staleness(satellite)
    remark = f"; {stale}" if stale else ""
    times, elevations = _survey(satellite, duration_s)
    if np.isnan(elevations).any():
        raise InputError(
            f"the orbit of {name} has decayed by {_iso(satellite, times[np.isnan(elevations)][0])}{remark}"
        )
    if elevations[0] < 0:
        depth = f"{-elevations[0]:.1f}° below the horizon"
        raise InputError(f"{name} is {depth} at {_iso(satellite, 0)}: {_next_pass(satellite)}{remark}")
    if remark:
        _log.warning("%s, so the pass may differ from the real one", stale)
    if (elevations < 0).any():
        sets_s = _crossing_s(satellite, times, int(np.argmax(elevations < 0)))
        _log.warning("%s sets about %.0f s into the run, and is not received below the horizon", name, sets_s)


def _next_pass(satellite: Orbiting) -> str:
    for days in _SEARCHES_DAYS:
        times, elevations = _survey(satellite, days * 86400)
        rise = int(np.argmax(elevations > 0))
        length = int(np.argmin(elevations[rise:] > 0))
        if rise and (length or days == _SEARCH_DAYS):
            peak = rise + int(np.argmax(elevations[rise : rise + length if length else None]))
            around = times[peak] + np.arange(-_SEARCH_STEP_S, _SEARCH_STEP_S)
            fine = np.nan_to_num(elevation_deg(satellite.vectors_m(around)))
            return (
                f"its next pass begins at --time {_iso(satellite, _crossing_s(satellite, times, rise))} "
                f"and reaches {fine.max():.0f}° at {_iso(satellite, around[np.argmax(fine)])}"
            )
    return f"it makes no pass over --site {satellite.site} in the next {_SEARCH_DAYS} days"


def _survey(satellite: Orbiting, duration_s: float) -> tuple[NDArray, NDArray]:
    times = np.append(np.arange(0, duration_s, _SEARCH_STEP_S), duration_s)
    elevations = elevation_deg(satellite.vectors_m(times))
    is_down = np.logical_or.accumulate(np.isnan(elevations)) | has_decayed(satellite.elements, satellite.start)
    return times, np.where(is_down, np.nan, elevations)


def _crossing_s(satellite: Orbiting, times: NDArray, after: int) -> float:
    """The first second beyond the horizon, which is crossed just before times[after]."""
    seconds = np.append(np.arange(times[after - 1], times[after]), times[after])
    above = elevation_deg(satellite.vectors_m(seconds)) >= 0
    return float(seconds[np.argmax(above != above[0])])


def _iso(satellite: Orbiting, time_s: float) -> str:
    """A time of the run in ISO 8601. It is rounded up to a second, so that a rise is not given too early."""
    return f"{satellite.start + timedelta(seconds=time_s, microseconds=999_999):%Y-%m-%dT%H:%M:%SZ}"
