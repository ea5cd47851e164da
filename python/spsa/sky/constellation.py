"""Many satellites over one site, and which of them is booked when."""

import copy
import threading
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta, timezone
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError, optional
from .orbits import MeanElements, Site, Sited, elevation_deg

NONE = -1  # the index of the satellite that serves under an empty sky
DEFAULT_MIN_ELEVATION_DEG = 25.0
_PLAN_AHEAD_S, _SHORTEST_BOOKING_S = 900, 5
_SURVEY_S = 60  # the satellites that can be above the horizon are picked out anew this often
_FASTEST_M_S = 11.5e3
_EMPTY_SKY_M = (0.0, 0.0, 1e6)  # straight down, where nothing is received
_SPLINE_MARGIN_S = 3
_LEAST_MOVE_M = 200.0  # a site's shorter move is ignored: it shifts a satellite 550 km up by about 0.02°
_J2000, _J2000_JULIAN_DAY = datetime(2000, 1, 1, 12, tzinfo=timezone.utc), 2451545.0


@dataclass(frozen=True)
class Constellation(Sited):
    """Satellites that serve a site in turn. As a Satellite, it is whichever one is booked at each time.

    The one that will stay longest above `min_elevation_deg` is booked, until the last whole second before it sinks
    below. That needs the orbits alone, so a terminal books ahead, and a simulated sky serves the same bookings.

    Attributes:
        start: the run's time 0.
        skipped: how many objects of the file were left out.
    """

    names: tuple[str, ...] = field(repr=False)
    elements: tuple[MeanElements, ...] = field(repr=False)
    site: Site | None
    start: datetime
    min_elevation_deg: float = DEFAULT_MIN_ELEVATION_DEG
    skipped: int = 0

    def __post_init__(self) -> None:
        checks.number("min_elevation_deg", self.min_elevation_deg, 0, 89)
        if not len(set(self.names)) == len(self.names) == len(self.elements) or "" in self.names:
            raise InputError("a constellation needs a name of its own for each set of elements")

    def __reduce__(self) -> tuple[Any, ...]:
        """sgp4's models do not pickle."""
        return type(self), tuple(getattr(self, each.name) for each in fields(self))

    def seen_from(self, site: Site, time_s: float = 0.0) -> "Constellation":
        """The satellite that is booked at this time stays so, for as long as it is high enough from there."""
        site = Site.of(site)
        if self.site and self.site.distance_m(site) < _LEAST_MOVE_M:
            return self
        moved = replace(self, site=site)
        if self.site:
            vars(moved)["_bookings"] = self._bookings.moved(site, time_s)  # as cached_property would
        return moved

    def look(self, times: NDArray) -> NDArray:
        vectors = self._bookings.vectors_m(times)
        return vectors / np.sqrt((vectors * vectors).sum(1, keepdims=True))

    def range_m(self, times: NDArray) -> NDArray:
        return np.linalg.norm(self._bookings.vectors_m(times), axis=1)

    def name_at(self, time_s: float) -> str:
        index = self._bookings.serving(time_s) if self.site else NONE
        return "" if index == NONE else self.names[index]

    def serving(self, times: NDArray) -> NDArray:
        """The index in `names` of the satellite that is booked at each time, or NONE."""
        return np.array([self._bookings.serving(time_s) for time_s in np.asarray(times).tolist()], int)

    def in_view(self, time_s: float) -> tuple[NDArray, NDArray]:
        """The indices of all that are above the horizon, and unit vectors (north, east, down) towards them."""
        near = self._bookings.orbits.near(time_s)
        vectors = self._bookings.orbits.vectors_m(near, np.array([time_s]))[:, 0]
        up = vectors[:, 2] <= 0
        return near[up], vectors[up] / np.linalg.norm(vectors[up], axis=1, keepdims=True)

    @cached_property
    def _bookings(self) -> "_Bookings":
        return _Bookings(Orbits(self.elements, self._place, self.start), self.min_elevation_deg)


class Orbits:
    """Propagates satellites together. UT1 is taken for UTC, which moves a low one by at most 0.05°."""

    def __init__(self, elements: Sequence[MeanElements], site: Site, start: datetime) -> None:
        self._site, self._start_days = site, (start - _J2000) / timedelta(days=1)
        self._models = [each.sgp4_model() for each in elements]
        # Past an orbit's decay, SGP4 can fling it outwards and report no error.
        self._farthest_km = np.array([1.1 * (1 + model.alta) * model.radiusearthkm for model in self._models])
        self._survey = lru_cache(4)(self._find_near)
        self._lock = threading.Lock()  # SGP4 writes to its models

    def seen_from(self, site: Site) -> "Orbits":
        moved = copy.copy(self)  # shares the models and their lock
        moved._site, moved._survey = site, lru_cache(4)(moved._find_near)
        return moved

    def vectors_m(self, indices: NDArray, times: NDArray) -> NDArray:
        """North, east and down from the site, shape (indices, times, 3); NaN where an orbit has decayed."""
        if not len(indices):
            return np.empty((0, len(times), 3))
        whole_days, part = divmod(self._start_days, 1)
        days = part + times / 86400
        with self._lock:
            models = optional("sgp4.api", "orbits", "an orbit").SatrecArray([self._models[i] for i in indices.tolist()])
            failed, inertial_km, _ = models.sgp4(np.full(len(times), _J2000_JULIAN_DAY + whole_days), days)
        inertial_km[(failed != 0) | (np.linalg.norm(inertial_km, axis=2) > self._farthest_km[indices, None])] = np.nan
        # Greenwich mean sidereal time of 1982, less its whole turns, which carries SGP4's frame into the Earth's.
        turns = 0.779057273264 + 0.002737909350795 * (whole_days + days) + days
        across = (inertial_km[..., 0] + 1j * inertial_km[..., 1]) * np.exp(-2j * np.pi * turns)
        return self._site.towards(1e3 * np.stack([across.real, across.imag, inertial_km[..., 2]], -1))

    def near(self, time_s: float) -> NDArray:
        """The indices of those that can be above the horizon in the minute that holds this time."""
        return self._survey(time_s // _SURVEY_S)

    def _find_near(self, minute: float) -> NDArray:
        vectors = self.vectors_m(np.arange(len(self._models)), np.array([(minute + 0.5) * _SURVEY_S]))
        return np.flatnonzero(vectors[:, 0, 2] < _FASTEST_M_S * _SURVEY_S / 2)


class _Bookings:
    """Which satellite serves when, worked out on demand. A booking lasts from a whole second to the next's start."""

    def __init__(self, orbits: Orbits, min_elevation_deg: float) -> None:
        self.orbits = orbits
        self._min_elevation_deg = min_elevation_deg
        self._starts, self._indices = [0], list[int]()
        self._path = lru_cache(4)(self._fit_path)
        self._lock = threading.Lock()

    def moved(self, site: Site, time_s: float) -> "_Bookings":
        """The bookings from this time on at another site, beginning with the satellite that serves now."""
        moved, start_s = _Bookings(self.orbits.seen_from(site), self._min_elevation_deg), max(0, int(time_s))
        moved._starts = [start_s]
        if (index := self.serving(time_s)) != NONE:
            lasts_s = moved._lasts_s(moved._elevations(np.array([index]), start_s, _PLAN_AHEAD_S))
            if lasts_s[0] > 0:
                moved._starts, moved._indices = [start_s, start_s + int(lasts_s[0])], [index]
        return moved

    def serving(self, time_s: float) -> int:
        return self._indices[self._place(time_s)]

    def vectors_m(self, times: NDArray) -> NDArray:
        if not len(times):
            return np.empty((0, 3))
        first, last = self._place(times.min()), self._place(times.max())
        vectors = self._path(first)(times)
        for place in range(first + 1, last + 1):
            later = times >= self._starts[place]
            vectors[later] = self._path(place)(times[later])
        return vectors

    def _place(self, time_s: float) -> int:
        while self._starts[-1] <= max(time_s, self._starts[0]):
            with self._lock:
                index, seconds = self._choose(self._starts[-1])
                self._indices.append(index)
                self._starts.append(self._starts[-1] + seconds)
        return max(0, bisect(self._starts, time_s) - 1)

    def _choose(self, start_s: int) -> tuple[int, int]:
        """The satellite to book at this time, and for how many seconds."""
        near = self.orbits.near(start_s)
        high = near[self._elevations(near, start_s, 0)[:, 0] >= self._min_elevation_deg]
        elevations = self._elevations(high, start_s, _PLAN_AHEAD_S)
        lasts_s = self._lasts_s(elevations)
        usable = lasts_s >= _SHORTEST_BOOKING_S
        if not usable.any():
            rest_s = _SURVEY_S - start_s % _SURVEY_S
            risen = (self._elevations(near, start_s + 1, rest_s - 1) >= self._min_elevation_deg).any(0)
            return NONE, 1 + int(risen.argmax()) if risen.any() else rest_s
        # One that has outlasted its booking is kept. Of several that will outlast this one, the highest by then wins.
        kept = usable & np.isin(high, self._indices[-1:])
        best = np.lexsort((np.nan_to_num(elevations[:, -1]), lasts_s, kept))[-1]
        return int(high[best]), int(lasts_s[best])

    def _lasts_s(self, elevations: NDArray) -> NDArray:
        return np.cumprod(elevations >= self._min_elevation_deg, axis=1).sum(1) - 1

    def _elevations(self, indices: NDArray, start_s: int, seconds: int) -> NDArray:
        return elevation_deg(self.orbits.vectors_m(indices, start_s + np.arange(seconds + 1.0)))

    def _fit_path(self, place: int) -> Any:
        from scipy.interpolate import CubicSpline

        if self._indices[place] == NONE:
            return lambda times: np.tile(_EMPTY_SKY_M, (len(times), 1))
        times = np.arange(self._starts[place] - _SPLINE_MARGIN_S, self._starts[place + 1] + _SPLINE_MARGIN_S + 1.0)
        vectors = self.orbits.vectors_m(np.array([self._indices[place]]), times)[0]
        known = np.isfinite(vectors[:, 0])
        return CubicSpline(times[known], vectors[known])
