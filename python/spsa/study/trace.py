"""A run's readings, thinned as they come, so that a plot of any run takes the same memory."""

from ..trackers.base import LOCKED
from ..world.score import ON_NOTHING, ON_OTHER, Row

_MOST_POINTS = 4096


class Trace:
    """Each of `rows` stands for equally many readings: their mean NRSP, and the one that was worst off."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._readings_per_row = 1
        self._in_last_row = 1

    def add(self, row: Row) -> None:
        if self._in_last_row < self._readings_per_row:
            self._in_last_row += 1
            self.rows[-1] = _merged(self.rows[-1], row, 1 / self._in_last_row)
            return
        if len(self.rows) == _MOST_POINTS:
            self.rows = [_merged(*pair, 0.5) for pair in zip(self.rows[::2], self.rows[1::2], strict=True)]
            self._readings_per_row *= 2
        self.rows.append(row)
        self._in_last_row = 1


def _trouble(row: Row) -> tuple[bool, ...]:
    return row.state != LOCKED, row.locked_on in (ON_OTHER, ON_NOTHING), not row.transmit


def _merged(earlier: Row, later: Row, later_share: float) -> Row:
    shown = max(later, earlier, key=_trouble)
    return shown._replace(nrsp=earlier.nrsp + (later.nrsp - earlier.nrsp) * later_share)
