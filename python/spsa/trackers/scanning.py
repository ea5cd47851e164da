"""What the classical baselines share: a search, then rounds of probes about the beam that it found."""

import math
import statistics
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass

from .. import checks
from ..array.geometry import Array
from .base import ACQUIRING, LOCKED, Probe, Tracker, usable
from .sky_search import Cone, Direction, MainLobe, visible
from .template_search import TemplateSearch

_MOST_AT_ONCE = 64
_FEWEST_FOR_A_FLOOR = 16  # beams; most of a smaller grid may lie on the main lobe
_LOCK_MARGIN = 2.5  # σ above the best reading that noise alone should give
_LEAST_OF_PROMISE = 0.25  # a beam that gives less of what its search predicts is on a side lobe
_POOR_ROUNDS = 3  # in a row, after which the search starts again
_LEVEL_MEMORY = 100  # rounds


@dataclass(eq=False)
class Scanning(Tracker):
    """Searches a square grid of full-array beams, and follows the best until its level drops.

    It searches only the cone of `expect`, and gives up a satellite that leaves it. It cannot tell two satellites in
    the cone apart, so it ignores `reject`.

    Args:
        grid_loss_db: the most that a satellite between the grid's beams loses.
        max_angle_deg: how far from boresight the search goes.
        drop_db: the fall in level at which it searches again.

    Attributes:
        floor: the noise in a reading, as the search's median showed it.
    """

    array: Array
    sample_rate: float = 1e6
    dwell: int = 1000
    seed: int = 0
    _: KW_ONLY
    grid_loss_db: float = 3.0
    max_angle_deg: float = 90.0
    drop_db: float = 8.0

    def __post_init__(self) -> None:
        super().__init__(self.array, self.sample_rate, self.dwell, self.seed)
        self.floor = 0.0
        self._lobe = MainLobe(self.array)
        self._drop = 10 ** (-checks.positive("drop_db", self.drop_db, 100) / 10)
        self._cone = self._searched = Cone(within_deg=checks.positive("max_angle_deg", self.max_angle_deg, 90))
        self._expected = False
        # The beam is about exp(−(π x)² / 3), x widths off its peak along each axis.
        loss_db = checks.number("grid_loss_db", self.grid_loss_db, 0.25, 6)
        self._grid_step = math.sqrt(0.6 * math.log(10) * loss_db) / math.pi
        self._start_again()

    def _start_again(self) -> None:
        self.state, self.snr_db = ACQUIRING, math.nan
        self._search: TemplateSearch | None = None
        self._ahead: list[Direction] = []  # beams that are still to be compared
        self._compared: list[float] = []
        self._readings: dict[Probe, float | None] = {}  # of the probes last asked for
        self._level = 0.0  # the best of the compared readings, and then the mean of recent rounds
        self._poor_rounds = self._unanswered = 0
        self._promised: float | None = None  # the signal's power, while a direction is tried against its nulls

    @property
    def widths(self) -> tuple[float, float]:
        """The distance from the beam's peak to its first null along u and v; 0 along a side of one element."""
        return self._lobe.at(*self.direction)[0]

    def point(self, u: float, v: float) -> None:
        """The direction is tried against the nulls around it, and the sky is searched only if it fails."""
        super().point(u, v)
        self._try_against_nulls()
        self._ahead.reverse()  # the direction itself comes last, so that its level is fresh when tracking begins

    def expect(self, u: float, v: float, within_deg: float) -> None:
        super().expect(u, v, within_deg)
        first, self._expected, self._cone = not self._expected, True, Cone(u, v, within_deg)
        if self.state == LOCKED:
            elsewhere = not self._is_wanted()
        else:
            elsewhere = first or not self._searched.holds(u, v, max(self.widths))
        if elsewhere:
            self.direction, self._searched = (u, v), self._cone
            self._start_again()

    def ask(self) -> list[Probe]:
        if self._readings:
            return []
        if self.state != LOCKED and not self._ahead and not self._search:
            self._searched = self._cone
            self._begin_search()
        if self._search:
            self._readings = dict.fromkeys(self._search.ask(self.dwell))
        else:
            self._beams = self._round() if self.state == LOCKED else self._ahead[:_MOST_AT_ONCE]
            del self._ahead[:_MOST_AT_ONCE]
            self._readings = {Probe(self.array.steering(*beam), self.dwell): None for beam in self._beams}
        self._unanswered = len(self._readings)
        return list(self._readings)

    def tell(self, probe: Probe, power: float, time: float) -> None:
        if self._readings.get(probe, 0.0) is not None:
            return
        self._readings[probe] = float(power)
        self._unanswered -= 1
        if self.state != LOCKED and not self._search and usable(power):
            self._compared.append(float(power))
            if power > self._level:
                self._level = float(power)
                self.move_to(*self._beams[list(self._readings).index(probe)])
        if self._unanswered:
            return
        heard = {probe: power for probe, power in self._readings.items() if power is not None and usable(power)}
        whole, self._readings = len(heard) == len(self._readings), {}
        if self._search:
            self._end_step(self._search, heard)
        elif self.state == LOCKED:
            self._end_round(list(heard.values()) if whole else None, time)
        elif not self._ahead:
            self._end_comparison()

    def move_to(self, u: float, v: float) -> None:
        """Set the direction, or the nearest on the horizon."""
        self.direction = visible(u, v)

    @abstractmethod
    def _round(self) -> list[Direction]:
        """Where the next round's probes point."""

    @abstractmethod
    def _follow(self, powers: list[float]) -> None:
        """Take that round's readings."""

    def _advance(self, time: float) -> None:
        """Move on to the next round, whether or not this one could be used."""

    def _begin_search(self) -> None:
        """Set either the beams `_ahead`, or a `_search`."""
        self._ahead = self._cone.grid(self.array, [self._grid_step * x for x in self._lobe.narrowest(self._cone)])

    def _try_against_nulls(self, promised: float = 0.0) -> None:
        self._start_again()
        (u, v), (width_u, width_v) = self.direction, self.widths
        self._ahead = [(u, v), *((u + a * width_u, v + b * width_v) for a in (1, -1) for b in (1, -1))]
        self._promised = promised

    def _end_step(self, search: TemplateSearch, heard: dict[Probe, float]) -> None:
        search.tell(heard)
        self.move_to(*search.direction)
        if search.done:
            self._try_against_nulls(search.peak_power)

    def _end_comparison(self) -> None:
        if self._promised is None and 0 < len(self._compared) < _FEWEST_FOR_A_FLOOR:
            self._try_against_nulls()
        elif self._compared and self._stands_out() and self._is_wanted():
            self.state = LOCKED
        else:
            self._start_again()

    def _stands_out(self) -> bool:
        # The cube root of a reading of noise is close to Gaussian; the best of n lies about √(2 ln n) σ up.
        self.floor = statistics.median_low(self._compared)
        score = ((self._level / self.floor) ** (1 / 3) - 1) * 3 * math.sqrt(self.dwell / self.samples_per_look)
        strong_enough = self._level - self.floor >= _LEAST_OF_PROMISE * (self._promised or 0)
        return strong_enough and score > math.sqrt(2 * math.log(len(self._compared))) + _LOCK_MARGIN

    def _is_wanted(self) -> bool:
        """Whether the beam's half-power lobe reaches into the expected cone."""
        if not self._expected:
            return True
        # Along an axis in which the array has no beam, any direction is the expected one.
        centre, widths = self._cone[:2], self.widths
        u, v = (mine if width else at for mine, at, width in zip(self.direction, centre, widths, strict=True))
        return bool(self._cone.holds(u, v, max(widths) / 2))

    def _end_round(self, powers: list[float] | None, time: float) -> None:
        """`powers` is None if a reading was lost."""
        if powers:
            mean = sum(power / len(powers) for power in powers)
            if mean - self.floor > self._drop * (self._level - self.floor):
                self._poor_rounds = 0
                self._level += (mean - self._level) / _LEVEL_MEMORY
                self._follow(powers)
            else:
                self._poor_rounds += 1
        self._advance(time)
        if self._poor_rounds == _POOR_ROUNDS or not self._is_wanted():
            self._start_again()
