"""Orbits for a real terminal, whose count of samples is no clock."""

import time

import numpy as np
from numpy.typing import NDArray

from .constellation import Constellation
from .orbits import Orbiting, Site
from .satellite import Satellite


def by_the_hosts_clock(satellite: Satellite | None) -> Satellite | None:
    """A satellite that does not move stays as it is."""
    return _ByTheHostsClock(satellite) if isinstance(satellite, Orbiting | Constellation) else satellite


class _ByTheHostsClock(Satellite):
    """An orbit as it is at the moment of asking, however late the stream began."""

    def __init__(self, satellite: Orbiting | Constellation) -> None:
        self._satellite, self._start = satellite, satellite.start.timestamp()

    @property
    def needs_site(self) -> bool:
        return self._satellite.needs_site

    def seen_from(self, site: Site, time_s: float = 0.0) -> Satellite:
        return _ByTheHostsClock(self._satellite.seen_from(site, time.time() - self._start))

    def look(self, times: NDArray) -> NDArray:
        return self._satellite.look(np.full(len(times), time.time() - self._start))

    def name_at(self, time_s: float) -> str:
        return self._satellite.name_at(time.time() - self._start)
