"""What every detector is: samples in, one measurement for each dwell out."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from numpy.typing import NDArray


class Measurement(NamedTuple):
    """What a detector makes of one dwell, in a Reading's fields. `looks` counts its independent noise samples."""

    power: float
    looks: float = 0.0
    relative: bool = False
    frequency_hz: float = math.nan


class Detector(ABC):
    """Call `open`, then `feed` until nothing is `remaining`, then `read`.

    A dwell is worked on in pieces of the detector's choosing, so the result does not depend on how samples arrive.
    """

    remaining = 0

    def __init__(self) -> None:
        self._filled = self._position = 0

    def open(self, samples: int, start: int = 0) -> None:
        """Begin a dwell, whose first sample is number `start` of the stream."""
        self.remaining, self._position, self._filled = samples, start, 0

    def feed(self, samples: NDArray) -> None:
        """Take as many of these samples as the dwell still needs."""
        used = 0
        while self.remaining and used < len(samples):
            if not self._filled:
                self._piece = self._next_piece()
            count = min(len(self._piece) - self._filled, len(samples) - used)
            self._piece[self._filled : self._filled + count] = samples[used : used + count]
            used += count
            self.remaining -= count
            self._filled = (self._filled + count) % len(self._piece)
            if not self._filled:
                self._take(self._piece, self._position)
                self._position += len(self._piece)

    @abstractmethod
    def read(self) -> Measurement:
        """The dwell that has just been fed."""

    @abstractmethod
    def _next_piece(self) -> NDArray:
        """Room for the next piece, of at most `remaining` samples."""

    @abstractmethod
    def _take(self, piece: NDArray, start: int) -> None:
        """Work on a piece that is full."""


class Method(ABC):
    """A way of listening: it makes the detector, and knows what suits it. registry.py names each, and Listen uses it.

    Attributes:
        signal: its name as it is printed, or a sequence's samples.
        usual_search_hz: None if it searches no frequencies. It may then take a band.
    """

    kind: str
    usual_search_hz: float | None = None
    default_sample_rate: float | None = None
    default_carrier_hz: float | None = None

    def __init__(self, signal: Any, search_hz: float | None, band_hz: tuple[float, float] | None) -> None:
        self.signal, self._search_hz, self._band_hz = signal, search_hz, band_hz

    @abstractmethod
    def detector(self, sample_rate: float) -> Detector:
        """A new detector for a stream at this rate."""

    @abstractmethod
    def dwell(self, sample_rate: float) -> int:
        """A dwell that suits it, in samples."""

    def period(self, sample_rate: float) -> float:
        """The samples after which the signal repeats."""
        return 1

    def sent(self, sample_rate: float) -> str | NDArray | None:
        """What a simulated satellite sends to be heard: a built-in signal, samples to repeat, or None for anything."""
        return None

    def simulated_offset_hz(self, sample_rate: float) -> float:
        return 0.0

    def search_hz(self, sample_rate: float) -> float:
        return min(self._search_hz or self.usual_search_hz or 0.0, sample_rate / 2)


def equal_piece(samples: int, longest: int) -> int:
    """The length of the fewest equal pieces, none over `longest`, that so many samples make."""
    return samples // -(-samples // longest)
