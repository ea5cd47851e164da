"""WAV and RF64 headers.

They are read here because the standard library knows no floats, and scipy cannot stream 24 bits or a cut file.
"""

import logging
import struct
from pathlib import Path

from ...errors import InputError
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
_MAX_CHUNKS = 1000
_log = logging.getLogger(__name__)


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def wav_storage(path: Path) -> Storage:
    chunks = _chunks(path)
    if b"data" not in chunks or len(header := chunks.get(b"fmt ", (0, 0, b""))[2]) < 16:
        raise InputError("is a damaged WAV file: it lacks its format or its data")
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", header)
    if code == _EXTENSIBLE:
        code = int.from_bytes(header[24:26], "little")
    if channels not in (1, 2):
        raise InputError(f"has {channels} channels, where it needs 2 for I/Q or 1 for real audio")
    number = _NUMBERS.get((code, frame_bytes // channels))
    if number is None or frame_bytes % channels:
        raise InputError(f"is a WAV file of type {code} with {bits} bits: convert it to PCM or floats")
    offset, size, _ = chunks[b"data"]
    present = path.stat().st_size - offset
    if size == _UNKNOWN_SIZE and b"ds64" in chunks:
        size = int.from_bytes(chunks[b"ds64"][2][8:16], "little")
    # A recorder that was stopped leaves no size, and one that went past 4 GiB leaves only its low bits.
    if size in (0, _UNKNOWN_SIZE) or (b"ds64" not in chunks and present > _UNKNOWN_SIZE):
        size = present
    storage = Storage(path, offset, min(size, present), number, channels, rate)
    if size > present:
        _log.warning("%s: is cut short, with %d of the %d bytes that its header gives", path, present, size)
    return storage


def _chunks(path: Path) -> dict[bytes, tuple[int, int, bytes]]:
    """The offset, size and first bytes of each chunk, as far as the data and its format."""
    chunks: dict[bytes, tuple[int, int, bytes]] = {}
    offset = 12
    with path.open("rb") as file:
        for _ in range(_MAX_CHUNKS):
            file.seek(offset)
            start = file.read(48)
            if len(start) < 8 or (b"data" in chunks and b"fmt " in chunks):
                break
            name, size = struct.unpack_from("<4sI", start)
            chunks.setdefault(name, (offset + 8, size, start[8 : 8 + size]))
            offset += 8 + size + size % 2
    return chunks
