"""WAV and RF64 headers.

They are read here because the standard library knows no floats, and scipy cannot stream 24 bits or a cut file.
"""

import logging
import re
import struct
from array import array
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from .names import named
from .storage import INT24, Storage

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_NUMBERS = {
    (_PCM, 1): "u1",
    (_PCM, 2): "<i2",
    (_PCM, 3): INT24,
    (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4",
    (_FLOAT, 8): "<f8",
}
_UNKNOWN_SIZE = 0xFFFFFFFF
_CHUNK_NAME = re.compile(rb"(?!RIFF)[\w ]{4}")
_AFTER_DATA = (b"data", b"kiwi", b"LIST")
_log = logging.getLogger(__name__)


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def wav_storage(path: Path, channels: int | None = None) -> Storage:
    """Tracks are I/Q pairs. They are real if their count is odd, or if it is above 2 and equals `channels`."""
    header, offsets, sizes = _chunks(path)
    if not sizes or len(header) < 16:
        raise InputError("is a damaged WAV file: it lacks its format or its data")
    code, tracks, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", header)
    if code == _EXTENSIBLE:
        code = int.from_bytes(header[24:26], "little")
    if not tracks:
        raise InputError("is a damaged WAV file: it has 0 channels")
    number = _NUMBERS.get((code, frame_bytes // tracks))
    if number is None or frame_bytes % tracks:
        raise InputError(f"is a WAV file of type {code} with {bits} bits: convert it to PCM or floats")
    parts = 1 if tracks % 2 or 2 < tracks == channels else 2
    if parts == 1 and not tracks % 2:
        _log.warning("%s: its %d tracks were taken as real, one for each element, and not as I/Q pairs", path, tracks)
    _, carrier_hz = named(path)
    return Storage(path, offsets, sizes, number, parts, tracks // parts, rate, carrier_hz)


def _chunks(path: Path) -> tuple[bytes, Sequence[int], Sequence[int]]:
    """The format chunk, and the offset and size of each data chunk. A KiwiSDR writes one for every 512 samples."""
    header, offsets, sizes, long_size = b"", array("q"), array("q"), None
    offset, end = 12, path.stat().st_size
    with path.open("rb") as file:
        while offset + 8 <= end:
            file.seek(offset)
            start = file.read(48)
            name, size = struct.unpack_from("<4sI", start)
            content, present = start[8 : 8 + size], end - offset - 8
            if sizes and not _CHUNK_NAME.fullmatch(name):
                _log.warning(
                    "%s: the last %d bytes lie beyond what its header gives, and were left out", path, present + 8
                )
                break
            if name == b"fmt ":
                if header and content != header:
                    raise InputError(f"changes its format at byte {offset:,}: split it there")
                header = content
            elif name == b"ds64":
                long_size = int.from_bytes(content[8:16], "little")
            elif name == b"data":
                if size == _UNKNOWN_SIZE and long_size is not None:
                    size = long_size
                # A recorder that was stopped leaves no size, and one that went past 4 GiB leaves only its low bits.
                file.seek(offset + 8 + min(size, present))
                doubtful = size == 0 or (long_size is None and present > _UNKNOWN_SIZE)
                if size == _UNKNOWN_SIZE or (doubtful and file.read(4) not in _AFTER_DATA):
                    size = present
                if size > present:
                    _log.warning("%s: is cut short, with %d of the %d bytes that its header gives", path, present, size)
                offsets.append(offset + 8)
                sizes.append(min(size, present))
            elif not name.strip(b"\0"):  # a blank file would be walked 8 bytes at a time
                break
            offset += 8 + size + size % 2
    return header, offsets, sizes
