"""Where and how a recording's samples are stored."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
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
        is_rtl: unsigned bytes have their zero at 127.5, as an RTL-SDR's do, and not at 128 as in WAV and SigMF.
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
    is_rtl: bool = False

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
    def zero_step(self) -> float:
        """How far from zero the nearest value that can be stored lies."""
        return 0.5 / 128 if self.number.endswith("u1") and self.is_rtl else 0.0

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
        self._fill(data, start * self.sample_bytes)
        if self.number == INT24:
            data = np.pad(data.reshape(-1, 3), [(0, 0), (1, 0)])  # a low byte of zero makes it 32 bits
        stored = data.view("<i4" if self.number == INT24 else self.number)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32, copy=False)
        if stored.dtype.kind != "f":
            values *= 2.0 ** (1 - 8 * stored.itemsize)
        if stored.dtype.kind == "u":
            values -= 1 - self.zero_step
        return values.reshape(count, self.channels, self.parts)

    def _fill(self, data: NDArray, position: int) -> None:
        for run, within, size in self._spans(position, data.size):
            read_into(data[:size], self.path, self.offsets[run] + within)
            data = data[size:]

    def _spans(self, position: int, size: int) -> Iterator[tuple[int, int, int]]:
        """Each run that holds some of these bytes, where in it they start, and how many it holds."""
        while size:
            run = int(self._ends.searchsorted(position, "right"))
            left = int(self._ends[run]) - position
            yield run, self.sizes[run] - left, min(left, size)
            position, size = position + left, max(size - left, 0)


def read_into(piece: NDArray, path: Path, offset: int) -> None:
    try:
        with path.open("rb") as file:
            file.seek(offset)
            if file.readinto(piece.data) < piece.size:
                raise RunError(f"{path} became shorter while it was being read")
    except OSError as error:
        raise RunError(f"cannot read {path}: {error.strerror or error}") from error
