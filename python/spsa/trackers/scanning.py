"""What the classical baselines share: an exhaustive search, then rounds of probes about the beam that it found."""

import math
import statistics
from abc import abstractmethod

import numpy as np

from .. import checks
from ..array.geometry import PlanarArray
from .base import ACQUIRING, LOCKED, Probe, Tracker, usable

Direction = tuple[float, float]

_MOST_AT_ONCE = 64
_POOR_ROUNDS = 3  # in a row, after which the search starts again
_LEVEL_MEMORY = 100  # rounds


class Scanning(Tracker):
    """Searches a square grid of full-array beams, and follows the best until its level drops.

    Args:
        grid_loss_db: the most that a satellite between the grid's beams loses.
        max_angle_deg: how far from boresight the search goes.
        drop_db: the fall in level at which it searches again.

    Attributes:
        widths: the distance from the beam's peak to its first null along u and v; 0 along a side of one element.
        floor: the noise in a reading, as the search's median showed it.
    """

    _ahead: list[Direction]  # of the search
    _level: float  # the search's best reading, and then the mean of recent rounds

    def __init__(
        self,
        array: PlanarArray,
        sample_rate: float,
        dwell: int,
        seed: int,
        grid_loss_db: float,
        max_angle_deg: float,
        drop_db: float,
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed)
        self.widths = [1 / (count * array.spacing) if count > 1 else 0.0 for count in array.shape]
        self.floor = 0.0
        self._drop = 10 ** (-checks.positive("drop_db", drop_db, 100) / 10)
        reach = math.sin(math.radians(checks.positive("max_angle_deg", max_angle_deg, 90)))
        self._grid = self._make_grid(checks.number("grid_loss_db", grid_loss_db, 0.25, 6), reach)
        self._readings: dict[Probe, tuple[Direction, float | None]] = {}
        self._search(self._grid)

    def point(self, u: float, v: float) -> None:
        """The direction is tried against the nulls around it, and the grid is searched only if it fails."""
        super().point(u, v)
        width_u, width_v = self.widths
        self._search([*((u + a * width_u, v + b * width_v) for a in (1, -1) for b in (1, -1)), (u, v)])

    def ask(self) -> list[Probe]:
        if self._readings:
            return []
        if self.state == LOCKED:
            beams = self._round()
        else:
            beams, self._ahead = self._ahead[:_MOST_AT_ONCE], self._ahead[_MOST_AT_ONCE:]
        self._readings = {Probe(self.array.steering(*beam), self.dwell): (beam, None) for beam in beams}
        self._unanswered = len(beams)
        return list(self._readings)

    def tell(self, probe: Probe, power: float, time: float) -> None:
        beam, earlier = self._readings.get(probe, (self.direction, 0.0))
        if earlier is not None:
            return
        self._readings[probe] = beam, float(power)
        self._unanswered -= 1
        if self.state != LOCKED and usable(power):
            self._found.append(float(power))
            if power > self._level:
                self._level = float(power)
                self.move_to(*beam)
        if self._unanswered:
            return
        powers = [power for _, power in self._readings.values() if power is not None and usable(power)]
        whole, self._readings = len(powers) == len(self._readings), {}
        if self.state != LOCKED:
            self._end_search()
        elif whole:  # a round with a lost reading is made again
            self._end_round(powers)

    def move_to(self, u: float, v: float) -> None:
        """Set the direction, or the nearest on the horizon."""
        radius = max(1.0, math.hypot(u, v))
        self.direction = u / radius, v / radius

    @abstractmethod
    def _round(self) -> list[Direction]:
        """Where the next round's probes point."""

    @abstractmethod
    def _follow(self, powers: list[float]) -> None:
        """Take that round's readings."""

    def _search(self, beams: list[Direction]) -> None:
        self.state, self.snr_db = ACQUIRING, math.nan
        self._ahead = beams
        self._found: list[float] = []
        self._level, self._poor_rounds = 0.0, 0
        self._readings, self._unanswered = {}, 0

    def _end_search(self) -> None:
        if self._ahead:
            return
        if self._found:
            # The cube root of a reading of noise is close to Gaussian; the best of n lies about √(2 ln n) σ up.
            self.floor = statistics.median_low(self._found)
            score = ((self._level / self.floor) ** (1 / 3) - 1) * 3 * math.sqrt(self.dwell)
            if score > math.sqrt(2 * math.log(len(self._found))) + 2.5:
                self.state = LOCKED
                return
        self._search(self._grid)

    def _end_round(self, powers: list[float]) -> None:
        mean = sum(power / len(powers) for power in powers)
        if mean - self.floor > self._drop * (self._level - self.floor):
            self._poor_rounds = 0
            self._level += (mean - self._level) / _LEVEL_MEMORY
            self._follow(powers)
        else:
            self._poor_rounds += 1
            if self._poor_rounds == _POOR_ROUNDS:
                self._search(self._grid)

    def _make_grid(self, loss_db: float, reach: float) -> list[Direction]:
        """Nearest boresight first. The beam is about exp(−(π x)² / 3), x widths off its peak along each axis."""
        step = 2 * math.sqrt(loss_db * math.log(10) / 10 / 2 * 3) / math.pi
        extent = min(reach, 0.5 / self.array.spacing)  # beyond it lie only aliases
        axes = []
        for width in self.widths:
            each_side = math.ceil(extent / (step * width) - 0.5) if width else 0
            axes.append(np.arange(-max(each_side, bool(width)), max(each_side, bool(width)) + 1) * step * width)
        u, v = (grid.ravel() for grid in np.meshgrid(*axes))
        order = np.argsort(np.hypot(u, v), kind="stable")
        order = order[np.hypot(u, v)[order] <= reach + step * math.hypot(*self.widths) / 2]
        return list(zip(u[order].tolist(), v[order].tolist(), strict=True))
