"""NRSP against readings, as the paper draws it: recorded in each trial, and summarised in constant memory."""

from collections.abc import Iterator

import numpy as np

from ...trackers.base import Probe, Tracker
from ...world.channel import Channel

MAX_CURVES = 100  # the combinations that get one, since each takes up to a megabyte
_LEVELS = 1000  # NRSP is kept to three decimals
PERCENTILES = {"nrsp_median": 50, "nrsp_p10": 10, "nrsp_p90": 90}


def _next_point(readings: int) -> int:
    """Every reading up to 20, and then steps of a tenth. Stored sweeps rely on it."""
    return readings + max(1, readings // 10)


class Recorder:
    """Notes the NRSP of a tracker's unperturbed weights, from 0 readings on. A longer probe counts as more readings."""

    def __init__(self, tracker: Tracker) -> None:
        self.nrsp: list[float] = []
        self._tracker, self._dwell = tracker, tracker.dwell
        self._samples = self._point = 0

    def before(self, channel: Channel, probe: Probe) -> None:
        """The weights stay as they are until this probe has been read."""
        self._samples += probe.samples
        nrsp = None
        while self._point * self._dwell < self._samples:
            nrsp = round(channel.nrsp(self._tracker.weights), 3) if nrsp is None else nrsp
            self.nrsp.append(min(nrsp, 1.0) if nrsp > 0 else 0.0)
            self._point = _next_point(self._point)


class Band:
    """A histogram over the trials at each point that all of them reached."""

    def __init__(self, points: int) -> None:
        self._counts = np.zeros((points, _LEVELS + 1), np.int32)

    def add(self, nrsp: list[float]) -> None:
        self._counts = counts = self._counts[: len(nrsp)]
        counts[np.arange(len(counts)), [round(value * _LEVELS) for value in nrsp[: len(counts)]]] += 1

    def rows(self) -> Iterator[dict[str, float]]:
        """Percentiles lie between the two nearest trials, as numpy's do."""
        readings = 0
        for below in map(np.cumsum, self._counts):
            ranks = (below[-1] - 1) * np.array(list(PERCENTILES.values())) / 100
            low, high = (np.searchsorted(below, rank, "right") for rank in (np.floor(ranks), np.ceil(ranks)))
            values = np.round((low + (high - low) * (ranks % 1)) / _LEVELS, 6).tolist()
            yield {"readings": readings, **dict(zip(PERCENTILES, values, strict=True))}
            readings = _next_point(readings)
