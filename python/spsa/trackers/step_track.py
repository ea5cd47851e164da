"""Step tracking, as a baseline."""

from itertools import cycle

from .. import checks
from ..array.geometry import Array
from .scanning import Scanning
from .sky_search import Direction


class StepTrack(Scanning):
    """Tries a step along each axis in turn: keeps it if the power rose, and otherwise goes the other way next time.

    Args:
        step: in beam widths (peak to first null).
        readings: averaged on each side of a comparison.
        grid_loss_db, max_angle_deg, drop_db: of the search; see Scanning.
    """

    def __init__(
        self,
        array: Array,
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        step: float = 0.08,
        readings: int = 1,
        grid_loss_db: float = 3.0,
        max_angle_deg: float = 90.0,
        drop_db: float = 8.0,
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed, grid_loss_db, max_angle_deg, drop_db)
        step = checks.number("step", step, 1e-3, 0.5)
        self._count = checks.whole("readings", readings, 1, 32)
        self._steps = [step, step]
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
