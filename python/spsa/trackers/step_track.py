"""Step tracking, as a baseline."""

from dataclasses import dataclass
from itertools import cycle

from .. import checks
from .scanning import Scanning
from .sky_search import Direction


@dataclass(eq=False, kw_only=True)
class StepTrack(Scanning):
    """Tries a step along each axis in turn: keeps it if the power rose, and otherwise goes the other way next time.

    Args:
        step: in beam widths (peak to first null).
        readings: averaged on each side of a comparison.
        grid_loss_db, max_angle_deg, drop_db: of the search; see Scanning.
    """

    step: float = 0.08
    readings: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._steps = 2 * [checks.number("step", self.step, 1e-3, 0.5)]
        self._count = checks.whole("readings", self.readings, 1, 32)
        self._axes = cycle([axis for axis in (0, 1) if self.widths[axis]] or [0])

    def _round(self) -> list[Direction]:
        self._axis, (u, v) = next(self._axes), self.direction
        step = self._steps[self._axis] * self.widths[self._axis]
        self._trial = (u, v + step) if self._axis else (u + step, v)
        return [self.direction] * self._count + [self._trial] * self._count

    def _follow(self, powers: list[float]) -> None:
        if sum(powers[self._count :]) > sum(powers[: self._count]):
            self.move_to(*self._trial)
        else:
            self._steps[self._axis] *= -1
