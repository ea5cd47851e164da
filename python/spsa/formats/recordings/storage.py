"""Where and how a recording's samples are stored."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from io import BufferedReader
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, RunError

INT24 = "<i3"  # numpy has no such type
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Storage:
    """Samples in a file. One channel's sample is `parts` numbers of a numpy type: 2 for I and Q, 1 if real.

    Attributes:
        offsets, sizes: of each run of bytes that holds samples.
        channels: how many are interleaved.
        is_raw: it has no header, so it states neither its format nor its channels.
    """

    path: Path
    offsets: Sequence[int]
    sizes: Sequence[int]
    number: str
    parts: int = 2
    channels: int = 1
    sample_rate: float | None = None
    carrier_hz: float | None = None
    metadata: Path | None = None
    is_raw: bool = False

    def __post_init__(self) -> None:
        if self.samples < 1:
            raise InputError("holds no samples")

    @property
    def sample_bytes(self) -> int:
        return self.channels * self.parts * int(self.number[-1])

    @property
    def samples(self) -> int:
        return int(self._ends[-1]) // self.sample_bytes

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.path, self.metadata) if path]

    @cached_property
    def _ends(self) -> NDArray:
        return np.cumsum(self.sizes)

    def warn_if_cut(self) -> None:
        if extra := self._ends[-1] % self.sample_bytes:
            _log.warning("%s: ends within a sample; the last %d bytes were left out", self.path, extra)

    def read(self, start: int, count: int) -> NDArray:
        """Samples that exist, as float32 with shape (count, channels, parts). Integers are scaled to ±1."""
        data = np.empty(count * self.sample_bytes, np.uint8)
        try:
            with self.path.open("rb") as file:
                self._fill(data, file, start * self.sample_bytes)
        except OSError as error:
            raise RunError(f"cannot read {self.path}: {error.strerror or error}") from error
        stored = (
            np.pad(data.reshape(-1, 3), [(0, 0), (1, 0)]).view("<i4")
            if self.number == INT24
            else data.view(self.number)
        )
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32, copy=False)
        if stored.dtype.kind != "f":
            values *= 2.0 ** (1 - 8 * stored.itemsize)
        if stored.dtype.kind == "u":
            values -= 1
        return values.reshape(count, self.channels, self.parts)

    def _fill(self, data: NDArray, file: BufferedReader, position: int) -> None:
        while data.size:
            run = int(self._ends.searchsorted(position, "right"))
            left = int(self._ends[run]) - position
            piece, data = data[:left], data[left:]
            file.seek(self.offsets[run] + self.sizes[run] - left)
            if file.readinto(piece.data) < piece.size:
                raise RunError(f"{self.path} became shorter while it was being read")
            position += left
