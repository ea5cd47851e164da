"""Where and how a recording's samples are stored."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, RunError

INT24 = "<i3"  # numpy has no such type
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Storage:
    """`size` bytes from `offset` in a file. A sample is `parts` numbers of a numpy type: 2 for I and Q, 1 if real."""

    path: Path
    offset: int
    size: int
    number: str
    parts: int = 2
    sample_rate: float | None = None
    carrier_hz: float | None = None
    metadata: Path | None = None

    def __post_init__(self) -> None:
        if self.samples < 1:
            raise InputError("holds no samples")

    @property
    def sample_bytes(self) -> int:
        return self.parts * int(self.number[-1])

    @property
    def samples(self) -> int:
        return self.size // self.sample_bytes

    def warn_if_cut(self) -> None:
        if extra := self.size % self.sample_bytes:
            _log.warning("%s: ends within a sample; the last %d bytes were left out", self.path, extra)

    def read(self, start: int, count: int) -> NDArray:
        """Samples that exist, as float32 with shape (count, parts). Integers are scaled to ±1."""
        data = np.empty(count * self.sample_bytes, np.uint8)
        try:
            with self.path.open("rb") as file:
                file.seek(self.offset + start * self.sample_bytes)
                if file.readinto(data.data) < data.size:
                    raise RunError(f"{self.path} became shorter while it was being read")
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
        return values.reshape(count, self.parts)
