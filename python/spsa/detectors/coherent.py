"""What the beacon and sequence detectors share: a dwell is cut into segments, and each is integrated coherently."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .base import Detector, Measurement, equal_piece
from .search import FOUND_NATS, HINT_NATS, Peak, Search
from .track import CENTRE, Axis, Track

LEAST_USUAL_SEGMENT, _SHORTEST_SEGMENT = 256, 64  # samples: by default at low rates, and on request
_FORGET_S = 10.0
_GOLDEN = (math.sqrt(5) - 1) / 2
_log = logging.getLogger(__name__)


class Correlator(ABC):
    """Matches segments of one length to a signal. Powers are in units of the noise beside it.

    Attributes:
        axes: frequency in hertz, then whatever else is unknown. A place is a value on each.
        allowed: for each cell, whether the signal may be there.
        scale: the power in the receiver's units that reads 1 in the present segment.
        rest_s: how long the search pauses after a strong signal was heard.
    """

    axes: Sequence[Axis]
    allowed: NDArray
    rest_s, scale = 0.0, 1.0

    @abstractmethod
    def cells(self, segment: NDArray, start: int) -> NDArray:
        """The power in every cell of the search, with a mean of 1."""

    @abstractmethod
    def place(self, cell: int) -> Sequence[float]:
        """Where a cell lies."""

    @abstractmethod
    def patch(self, segment: NDArray, start: int, place: Sequence[float]) -> tuple[NDArray, float]:
        """The power at a place plus PATCH along each axis, and that of the signal's sidebands, if it shows any."""


def squared(values: NDArray) -> NDArray:
    return values.real**2 + values.imag**2


class CoherentDetector(Detector):
    """Reads 1 + the SNR of one segment, averaged over a dwell's segments.

    Each segment is read where earlier segments say that the signal is, so noise alone reads 1 whatever has been found.
    A segment keeps its length when dwells grow, so that the same beam gives the same reading.

    Args:
        correlator: makes one for segments of a given length.
        usual_segment, longest_segment: in samples.
    """

    def __init__(
        self, correlator: Callable[[int], Correlator], usual_segment: int, longest_segment: int, sample_rate: float
    ) -> None:
        Detector.__init__(self)
        self._make_correlator, self._sample_rate = correlator, sample_rate
        self._usual_segment, self._longest_segment = usual_segment, longest_segment
        self._segment = np.empty(0, np.complex64)
        self._track: Track | None = None
        self._searches = 0

    def open(self, samples: int, start: int = 0) -> None:
        if not 0 < len(self._segment) <= samples:
            self._fit_segment(samples)
        if start < self._position:  # the stream has started again
            self._track = None
        Detector.open(self, samples, start)
        self._total, self._segments = 0.0, 0

    def read(self) -> Measurement:
        track, time_s = self._track, self._position / self._sample_rate
        frequency_hz = track.predict(time_s)[0] if track and track.hearings > 1 else math.nan
        return Measurement(self._total / self._segments, float(self._segments), True, frequency_hz)

    def _fit_segment(self, dwell: int) -> None:
        if dwell < _SHORTEST_SEGMENT:
            raise InputError(f"a beacon or sequence needs a dwell of {_SHORTEST_SEGMENT} samples or more, not {dwell}")
        if 2 * dwell < self._usual_segment:
            loss_db = 10 * math.log10(self._usual_segment / dwell)
            text = "a dwell of %d samples hears the signal %.0f dB less well than one of %d, a whole segment"
            _log.warning(text, dwell, loss_db, self._usual_segment)
        self._segment = np.empty(equal_piece(dwell, self._longest_segment), np.complex64)
        self._correlator = self._make_correlator(len(self._segment))
        self._search, self._track = Search(self._correlator.allowed), None

    def _next_piece(self) -> NDArray:
        return self._segment[: self.remaining]

    def _take(self, piece: NDArray, start: int) -> None:
        if len(piece) == len(self._segment):
            self._segments += 1
            piece -= piece.sum() / len(piece)  # a radio's spike at 0 Hz
            size = float(np.abs(piece).max())
            self._correlator.scale = size * size
            self._total += self._power(piece * (1 / size), start) if 1e-30 < size < math.inf else math.nan

    def _power(self, segment: NDArray, start: int) -> float:
        time_s = (start + len(segment) / 2) / self._sample_rate
        if self._track and time_s - self._track.heard_s > _FORGET_S:
            self._track = None
        power = self._follow(self._track, segment, start, time_s) if self._track else 0.0
        if self._track and self._track.is_fresh(time_s, self._correlator.rest_s):
            return power
        cells = self._correlator.cells(segment, start)
        peak = self._search.add(cells)
        if peak.nats >= FOUND_NATS:
            return self._change_track(peak, segment, start, time_s) if cells[peak.cell] > 2 * power else power
        if self._track is None:
            self._searches += 1
            power = float(cells[int(self._searches * _GOLDEN % 1 * len(cells))])  # any cell is a fair sample of noise
        return max(power, peak.nats - HINT_NATS)

    def _follow(self, track: Track, segment: NDArray, start: int, time_s: float) -> float:
        patch, sidebands = self._correlator.patch(segment, start, track.predict(time_s))
        track.add(patch, time_s)
        return float(patch[(CENTRE,) * patch.ndim]) + sidebands

    def _change_track(self, peak: Peak, segment: NDArray, start: int, time_s: float) -> float:
        correlator = self._correlator
        self._track = track = Track(correlator.axes, correlator.place(peak.cell), peak.snr, time_s)
        power = self._follow(track, segment, start, time_s)
        if track.hearings:  # this segment alone shows the signal, and has said where between the cells it lies
            patch, sidebands = correlator.patch(segment, start, track.predict(time_s))
            power = max(float(patch.max()), float(patch[(CENTRE,) * patch.ndim]) + sidebands)
        return power
