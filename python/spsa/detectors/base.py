"""What every detector is: samples in, one measurement for each dwell out."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from numpy.typing import NDArray


class Measurement(NamedTuple):
    """What a detector makes of one dwell. The fields are those of a Reading."""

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

    def feed(self, samples: NDArray) -> int:
        """Take as many samples as the dwell still needs, and say how many that was."""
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
        return used

    @abstractmethod
    def read(self) -> Measurement:
        """The dwell that has just been fed."""

    @abstractmethod
    def _next_piece(self) -> NDArray:
        """Room for the next piece, of at most `remaining` samples."""

    @abstractmethod
    def _take(self, piece: NDArray, start: int) -> None:
        """Work on a piece that is full."""


def equal_piece(samples: int, longest: int) -> int:
    """The length of the fewest equal pieces, none over `longest`, that so many samples make."""
    return samples // -(-samples // longest)
