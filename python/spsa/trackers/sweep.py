"""An exhaustive sweep, as a baseline."""

from ..array.geometry import Array
from .scanning import Scanning
from .sky_search import Direction

_PROBES_AT_ONCE = 4


class Sweep(Scanning):
    """Tries every beam of a grid, holds the best, and sweeps again when its level drops. See Scanning for options."""

    def __init__(
        self,
        array: Array,
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        grid_loss_db: float = 1.0,
        max_angle_deg: float = 90.0,
        drop_db: float = 3.0,
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed, grid_loss_db, max_angle_deg, drop_db)

    def _round(self) -> list[Direction]:
        return [self.direction] * _PROBES_AT_ONCE

    def _follow(self, powers: list[float]) -> None:
        pass
