"""A whole file of orbital elements as one constellation."""

import logging
from collections import Counter
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from ..errors import InputError, optional
from ..sky.constellation import DEFAULT_MIN_ELEVATION_DEG, Constellation, Orbits
from ..sky.orbits import MeanElements, Site
from .element_sets import ElementSet, read_element_sets, usable, utc_time
from .input_file import reading
from .orbits import STALE_DAYS, has_decayed
from .output import PathLike

_log = logging.getLogger(__name__)


def read_constellation(
    path: PathLike,
    site: Site | tuple[float, ...] | None = (),
    time: str | datetime | None = None,
    min_elevation_deg: float = DEFAULT_MIN_ELEVATION_DEG,
) -> Constellation:
    """Every object in a file of TLEs or OMMs. Damaged, stale and decayed ones are skipped, and counted in a warning.

    Args:
        site: a Site, or (latitude, longitude) in degrees. Without one, a Terminal waits for set_site().
        time: the start, in UTC unless it has a zone, or "now". None is the elements' median epoch.
    """
    if site is None:
        raise InputError("--constellation needs --site LAT,LON")
    place = Site.if_given(site)
    start = None if time is None else datetime.now(timezone.utc) if time == "now" else utc_time("--time", time)
    optional("sgp4.api", "orbits", "a constellation")
    with reading(path):
        sets, damaged = usable(read_element_sets(Path(path)))
    usual_epoch = sorted(elements.epoch for _, elements in sets)[len(sets) // 2].replace(microsecond=0)
    if start is None:
        start = usual_epoch
        _log.warning("with no --time, the run starts at %s, the epoch of %s", f"{start:%Y-%m-%dT%H:%M:%SZ}", path)
    objects = _nearest_in_time(sets, start)
    fresh = {name: each for name, each in objects.items() if abs(each.epoch - start) <= timedelta(days=STALE_DAYS)}
    anywhere = place or Site(0, 0)  # a decayed orbit shows from any place
    places = Orbits(list(fresh.values()), anywhere, start).vectors_m(np.arange(len(fresh)), np.zeros(1))
    alive = {name: fresh[name] for name, north_m in zip(fresh, places[:, 0, 0], strict=True) if np.isfinite(north_m)}
    alive = {name: each for name, each in alive.items() if not has_decayed(each, start)}
    skipped = {
        f"stale (over {STALE_DAYS} days from --time; the file is of {usual_epoch:%Y-%m-%d})": len(objects) - len(fresh),
        "decayed": len(fresh) - len(alive),
        f"damaged (first, {damaged[0] if damaged else ''})": len(damaged),
    }
    count = sum(skipped.values())
    constellation = Constellation(tuple(alive), tuple(alive.values()), place, start, min_elevation_deg, count)
    if count:
        causes = ", ".join(f"{number:,} {cause}" for cause, number in skipped.items() if number)
        _log.warning("%s: skipped %s of %s objects: %s", path, f"{count:,}", f"{count + len(alive):,}", causes)
    if place and not constellation.name_at(0):
        _log.warning("%s: no satellite is above %g° at the start, so the terminal waits", path, min_elevation_deg)
    return constellation


def _nearest_in_time(sets: list[tuple[ElementSet, MeanElements]], start: datetime) -> dict[str, MeanElements]:
    """One set for each object, by its name; objects that share a name get their numbers too."""
    farthest_first = sorted(sets, key=lambda pair: abs(pair[1].epoch - start), reverse=True)
    objects = {found.number or found.name: (found, elements) for found, elements in farthest_first}
    uses = Counter(found.name for found, _ in objects.values())
    return {
        found.name if uses[found.name] == 1 else f"{found.name} ({key})": elements
        for key, (found, elements) in sorted(objects.items())
    }
