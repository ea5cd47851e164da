"""The directions in which a search works. An attitude sensor carries them along, so the satellite stands still."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..clock import Clock
from ..model.aperture import Pair, minus, plus
from ..model.measurement import Fix, Hint, Source
from ..selection.sky import Selection
from ..tracking.aiding import Aiding

Placed = TypeVar("Placed", Fix, Hint, Source)


def _still(time: float) -> Pair:
    return 0.0, 0.0


class Frame:
    """It also shows the selection in those directions.

    Attributes:
        path: gives, for a time, what must be added to a direction of the frame to have the array's.
    """

    def __init__(self, selection: Selection, aiding: Aiding, clock: Clock) -> None:
        self.selection, self._aiding, self._clock = selection, aiding, clock
        self.renew(0.0, False)

    def renew(self, time: float, carried: bool) -> None:
        """Let it agree with the array's directions at this time. Whatever was kept in the old ones is void."""
        aiding = self._aiding
        self.path: Callable[[float], Pair] = _still
        if carried and math.isfinite(aiding.sampled):
            origin = aiding.carried(time)
            self.path = lambda time: minus(aiding.carried(time), origin)

    def into(self, placed: Placed, time: float) -> Placed:
        return placed._replace(direction=minus(placed.direction, self.path(time)))

    def out_of(self, placed: Placed, time: float) -> Placed:
        return placed._replace(direction=plus(placed.direction, self.path(time)))

    @property
    def hint(self) -> Hint | None:
        return (hint := self.selection.hint) and self.into(hint, self._present)

    @property
    def sources(self) -> list[Source]:
        return [self.into(source, self._present) for source in self.selection.sources]

    def nearest_alias(self, fix: Fix) -> Fix:
        return self.into(self.selection.nearest_alias(self.out_of(fix, self._present)), self._present)

    def prior(self, known: list[Source], outside: bool) -> NDArray:
        return self.selection.prior(known, outside, np.array(self.path(self._present), np.float32))

    @property
    def _present(self) -> float:
        return self._clock.present(self._aiding.sampled)
