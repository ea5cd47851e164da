"""An exhaustive sweep, as a baseline."""

from dataclasses import dataclass

from .scanning import Scanning
from .sky_search import Direction

_PROBES_AT_ONCE = 4


@dataclass(eq=False, kw_only=True)
class Sweep(Scanning):
    """Tries every beam of a grid, holds the best, and sweeps again when its level drops. See Scanning for options."""

    grid_loss_db: float = 1.0
    drop_db: float = 3.0

    def _round(self) -> list[Direction]:
        return [self.direction] * _PROBES_AT_ONCE

    def _follow(self, powers: list[float]) -> None:
        pass
