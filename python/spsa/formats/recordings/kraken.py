"""The KrakenSDR's frames (.iqf), as iq_header.py and iq_recorder.py of its DAQ firmware, Heimdall, define them.

A frame is a header of 1,024 bytes, and then all of channel 0's samples, all of channel 1's, and so on. The recorder
writes a file for each frame, and pads it with zeros.
"""

import logging
import mmap
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .storage import Storage, read_into

SYNC = struct.pack("<I", 0x2BF7B95A)
_HEADER_BYTES, _MOST_CHANNELS = 1024, 32
_FIELDS = struct.Struct("<4xI20xI8xQ8xQI4xQ4xI12xI132xII")
_DATA = 0  # the other kinds of frame are empty, or hold the noise source, which would pass for a satellite at boresight
_NUMBERS = {0: "<f4", 32: "<f4", 8: "u1"}  # by the header's bits in I or Q, which may be left at 0
_log = logging.getLogger(__name__)


class _Frame(NamedTuple):
    kind: int
    channels: int
    carrier_hz: int
    sample_rate: int
    samples: int
    time_stamp: int
    serial: int
    bits: int
    has_delay_sync: int
    has_phase_sync: int
    path: Path
    offset: int  # of its samples

    @property
    def size(self) -> int:
        return self.samples * self.channels * 2 * int(_NUMBERS[self.bits][-1])


@dataclass(frozen=True)
class _Frames(Storage):
    """Each run of bytes is a frame, whose file stands in `paths`. `given` has the files that were passed over too."""

    paths: Sequence[Path] = ()
    given: Sequence[Path] = ()

    @property
    def files(self) -> list[Path]:
        return list(self.given)

    def _fill(self, data: NDArray, position: int) -> None:
        rows = data.reshape(-1, self.channels, self.sample_bytes // self.channels)
        for run, within, size in self._spans(position, data.size):
            part, rows = np.split(rows, [size // self.sample_bytes])
            stored = np.empty((self.channels, size // self.channels), np.uint8)
            for channel, piece in enumerate(stored):
                read_into(
                    piece, self.paths[run], self.offsets[run] + (channel * self.sizes[run] + within) // self.channels
                )
            part[:] = stored.reshape(self.channels, len(part), -1).swapaxes(0, 1)


def kraken_carrier(path: Path) -> float | None:
    return next((frame.carrier_hz for frame in _frames(path, Counter())), None) or None


def kraken_storage(paths: Sequence[Path]) -> Storage:
    """The frames of data, with nothing between them. Several files are put in the order of their times."""
    skipped: Counter[str] = Counter()
    files = [found for path in dict.fromkeys(paths) if (found := list(_frames(path, skipped)))]
    frames = [frame for file in sorted(files, key=lambda file: (file[0].time_stamp, file[0].serial)) for frame in file]
    data = [frame for frame in frames if frame.kind == _DATA and frame.size]
    in_step = [frame for frame in data if frame.has_delay_sync and frame.has_phase_sync]
    skipped += Counter({"of calibration or empty": len(frames) - len(data)})
    skipped += Counter({"taken before the channels were in step": len(data) - len(in_step or data)})
    causes = ", ".join(f"{count:,} {cause}" for cause, count in skipped.items())
    if not (kept := in_step or data):
        raise InputError(f"holds no whole KrakenSDR frame of data{causes and f', only {causes}'}")
    first = kept[0]
    for frame in kept:
        if frame[1:4] != first[1:4] or frame.bits != first.bits:
            where = f"byte {frame.offset - _HEADER_BYTES:,} of {frame.path.name}"
            raise InputError(f"the KrakenSDR's channels, carrier or rate change at {where}: split the recording there")
    if causes:
        _log.warning("%s: passed over KrakenSDR frames: %s", paths[0], causes)
    if not in_step:
        _log.warning(
            "%s: no frame says that the KrakenSDR's channels were in step, so directions may be wrong", paths[0]
        )
    if gaps := sum(later.serial > earlier.serial + 1 for earlier, later in pairwise(kept)):
        _log.warning("%s: frames are missing in %d places, which were closed up, so times run short", paths[0], gaps)
    offsets, sizes, sources = zip(*((frame.offset, frame.size, frame.path) for frame in kept), strict=True)
    number, stated = _NUMBERS[first.bits], (first.sample_rate or None, first.carrier_hz or None)
    return _Frames(
        paths[0], offsets, sizes, number, 2, first.channels, *stated, is_rtl=True, paths=sources, given=paths
    )


def _frames(path: Path, skipped: Counter[str]) -> Iterator[_Frame]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        end = 0
        skipped["damaged or cut short"] += data.find(SYNC) > 0  # the file begins within a frame
        while (start := data.find(SYNC, end)) >= 0:
            end = start + _HEADER_BYTES
            frame = _Frame._make((*_FIELDS.unpack_from(data[start:end].ljust(_HEADER_BYTES)), path, end))
            if frame.bits not in _NUMBERS or frame.channels > _MOST_CHANNELS or end + frame.size > len(data):
                skipped["damaged or cut short"] += 1
            else:
                end += frame.size
                yield frame
