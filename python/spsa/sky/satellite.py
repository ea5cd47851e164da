"""Where the satellite is, as the vehicle sees it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .frames import look_vector


class Satellite(ABC):
    """A satellite against the run's time, which starts at 0."""

    @property
    def needs_site(self) -> bool:
        """Whether it has no look angles until seen_from() gives it a site."""
        return False

    def seen_from(self, site: Any, time_s: float = 0.0) -> "Satellite":
        """The same satellite from another Site, which is reached at this time. Fixed look angles stay as they are."""
        return self

    @abstractmethod
    def look(self, times: NDArray) -> NDArray:
        """Unit vectors (north, east, down) towards it, shape (len(times), 3)."""

    def range_m(self, times: NDArray) -> NDArray | None:
        """Its distance at each time, or None where that is not known."""
        return None

    def name_at(self, time_s: float) -> str:
        """What the log calls it. A change of name is a hand-over."""
        return ""


@dataclass(frozen=True)
class Look(Satellite):
    """Fixed look angles: azimuth clockwise from north, elevation above the horizon."""

    azimuth_deg: float = 180.0
    elevation_deg: float = 50.0

    def __post_init__(self) -> None:
        checks.number("azimuth_deg", self.azimuth_deg, -360, 360)
        checks.number("elevation_deg", self.elevation_deg, 0, 90)

    @classmethod
    def from_cosines(cls, u: float, v: float) -> "Look":
        """The look angles that a level array heading north sees at (u, v)."""
        u, v = checks.direction("direction", (u, v))
        return cls(float(np.degrees(np.arctan2(-v, u))), float(np.degrees(np.arccos(min(1.0, np.hypot(u, v))))))

    def look(self, times: NDArray) -> NDArray:
        return np.broadcast_to(look_vector(self.azimuth_deg, self.elevation_deg), (len(times), 3))
