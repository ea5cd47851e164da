"""Where a codebook's beams lie against each other. Beams are named by their place in it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...array.codebook import Codebook

_COVER = 0.7  # widths between the beams of a sweep
_LEAST_OFFSET = 0.3  # widths; a closer beam reads too much like the best one to say anything
_LEAST_SINE = 0.5  # between the two neighbours of a look


class Seen(NamedTuple):
    """A reading. Its power is per active element: floor + signal × gain."""

    place: int
    samples: int
    power: float
    time: float


class Sky:
    """Distances are in widths of the narrowest beam, and 0 along an axis that cannot be steered."""

    def __init__(self, codebook: Codebook) -> None:
        self.codebook = codebook
        self._period = 1 / codebook.array.spacing
        self.elements = int(codebook.active.max())
        self._share = codebook.active / self.elements
        self._narrow = np.flatnonzero(self._share == 1)
        self.widths = codebook.widths[self._narrow[0]]
        self.steerable = codebook.subarrays[self._narrow[0]] > 1

    def gains(self, places: NDArray | list[int], us: NDArray, vs: NDArray) -> tuple[NDArray, NDArray]:
        """The two factors of each beam's gain per active element, over a grid. It peaks at 1 for a narrow beam."""
        along_u = self.codebook.axis_gains(0, places, us) * self._share[places, None]
        return along_u, self.codebook.axis_gains(1, places, vs)

    def gain(self, place: int, direction: NDArray) -> float:
        along_u, along_v = self.gains([place], direction[:1], direction[1:])
        return float(along_u[0, 0] * along_v[0, 0])

    def best(self, direction: NDArray) -> int:
        return int(self.codebook.nrsp(*direction).argmax())

    def blindest(self, direction: NDArray) -> int:
        """The narrow beam that hears least from around a direction."""
        us, vs = direction[:, None] + np.outer(self.widths * self.steerable, [-0.2, 0, 0.2])
        along_u, along_v = self.gains(self._narrow, us, vs)
        return int(self._narrow[(along_u.max(1) * along_v.max(1)).argmin()])

    def closest(self, direction: NDArray, count: int) -> list[int]:
        """Narrow beams around a direction, the nearest first, that are far enough apart to tell something each."""
        offsets = self.offsets(self._narrow, direction)
        distance, chosen = np.hypot(*offsets.T), list[int]()
        while len(chosen) < count and np.isfinite(distance.min()):
            chosen.append(int(distance.argmin()))
            distance[np.hypot(*(offsets - offsets[chosen[-1]]).T) < _LEAST_OFFSET] = np.inf
        return self._narrow[chosen].tolist()

    def neighbours(self, home: int, towards: NDArray) -> list[int]:
        """Up to two beams near `towards` that, with `home`, fix both cosines."""
        spokes = self.offsets(self._narrow, self.codebook.directions[home])
        lengths = np.hypot(*spokes.T)
        distance = np.where(lengths >= _LEAST_OFFSET, np.hypot(*self.offsets(self._narrow, towards).T), np.inf)
        first = int(distance.argmin())
        if not np.isfinite(distance[first]):
            return []
        across = np.abs(spokes @ [-spokes[first, 1], spokes[first, 0]]) > _LEAST_SINE * lengths * lengths[first]
        for allowed in across, spokes @ spokes[first] < 0:
            if np.isfinite((remaining := np.where(allowed, distance, np.inf)).min()):
                return self._narrow[[first, remaining.argmin()]].tolist()
        return [int(self._narrow[first])]

    def offsets(self, places: NDArray, direction: NDArray) -> NDArray:
        apart = self.codebook.directions[places] - direction
        return (apart - self._period * np.round(apart / self._period)) / self.widths * self.steerable

    def visible(self, direction: NDArray) -> NDArray:
        """A direction, or where it has left the sky, the grating lobe or the point on the horizon that is nearest."""
        if np.hypot(*direction) <= 1:
            return direction
        folded = direction - self._period * np.round(direction / self._period)
        return folded / max(1.0, np.hypot(*folded))

    @cached_property
    def quick_sweep(self) -> list[int]:
        """Few beams that cover all the others, wide ones first."""
        return self._cover(np.argsort(self._share, kind="stable"))

    @cached_property
    def deep_sweep(self) -> list[int]:
        """The same with narrow beams alone, for a weak signal."""
        return self._cover(self._narrow)

    def _cover(self, places: NDArray) -> list[int]:
        kept, uncovered = [], np.ones(len(places), bool)
        for position, place in enumerate(places):
            if uncovered[position]:
                kept.append(int(place))
                offsets = self.offsets(places, self.codebook.directions[place]) * self.widths
                uncovered &= np.hypot(*(offsets / self.codebook.widths[place]).T) >= _COVER
        # A fit of direction, signal and floor needs more readings than it has unknowns.
        return kept if len(kept) >= 8 else places[:: max(1, len(places) // 8)].tolist()
