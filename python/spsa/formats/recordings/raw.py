"""Files of bare samples, whose format is in their name alone."""

import re
import struct
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .names import named
from .storage import Storage

_NUMBERS = {"cf32": "<f4", "ci16": "<i2", "ci8": "i1", "cu8": "u1", "cf64": "<f8"}
SAMPLE_FORMATS = tuple(_NUMBERS)
FORMAT_OF_SUFFIX = {
    **{f".{name}": name for name in SAMPLE_FORMATS},
    **dict.fromkeys([".fc32", ".cfile"], "cf32"),
    **dict.fromkeys([".cs16", ".sc16", ".c16", ".s16", ".i16", ".iq16"], "ci16"),
    **dict.fromkeys([".cs8", ".sc8", ".c8", ".s8"], "ci8"),
    ".u8": "cu8",
    ".fc64": "cf64",
}
LARGEST_VALUE = 1e12
_CONVERT = "convert it to raw I/Q, WAV or SigMF"
# Formats that are not read, by the pattern that each starts with.
_OTHER_FILES = {
    rb"\x93NUMPY": f"a NumPy file: {_CONVERT}",
    rb"fLaC\0": f"FLAC: {_CONVERT}",
    rb"OggS\0": f"Ogg: {_CONVERT}",
    rb"ID3[\x03\x04]\0": f"MP3: {_CONVERT}",
    rb"\x89HDF": f"HDF5: {_CONVERT}",
    rb"BLUE(?:EEEI|IEEE)": f"a MIDAS BLUE file: {_CONVERT}",
    rb"ZIQ[_2]": f"SatDump's ZIQ: {_CONVERT}",
    rb"FORM....AIF[FC]|RIFX....WAVE|riff\x2e\x91\xcf\x11|\.snd\0\0|caff\0\x01": f"an audio file: {_CONVERT}",
    # A serialised PMT dict, whose order of keys varies.
    rb"[\x07\x09]\x07\x02\0.{0,140}rx_rate": "from GNU Radio's File Meta Sink, with headers among its samples: "
    "play it through a File Meta Source into a File Sink",
}
_SDRANGEL_HEADER = struct.Struct("<IQQIII")  # rate, carrier, time, bits, filler, CRC-32 of those
_CURE = f"give --signal-format (sample_format), one of {', '.join(SAMPLE_FORMATS)}"


def raw_storage(path: Path, head: bytes, sample_format: str | None) -> Storage:
    """A name that gives no format is taken for complex64, which GNU Radio's File Sink writes."""
    name = sample_format or FORMAT_OF_SUFFIX.get(path.suffix.lower(), "cf32")
    for start, kind in _OTHER_FILES.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(f"is {kind}")
    _refuse_sdrangel(path, head)
    if not sample_format:
        if re.fullmatch(rb"(?:\xef\xbb\xbf)?[\t\r\n -~]+", head) and b"\n" in head:
            raise InputError("is text, not samples")
        words = np.frombuffer(head, "<f4", len(head) // 4)
        if name == "cf32" and not _could_be_floats(words):
            raise InputError(f"does not hold complex64 samples, as its values are wild: {_CURE}")
        if name == "ci16" and _are_surely_floats(words):
            raise InputError(f"seems to hold floats, not 16-bit I/Q: {_CURE}")
    rate, carrier = named(path)
    return Storage(path, [0], [path.stat().st_size], _NUMBERS[name], 2, 1, rate, carrier, is_raw=True, is_rtl=True)


def _refuse_sdrangel(path: Path, head: bytes) -> None:
    size = _SDRANGEL_HEADER.size
    rate, carrier, _, bits, _, crc = _SDRANGEL_HEADER.unpack_from(head.ljust(size))
    if crc == zlib.crc32(head[: size - 4]) and bits == 16:
        raise InputError(
            f"is an SDRangel recording: convert it with 'tail -c +{size + 1} FILE > FILE.cs16', "
            f"and give that with --sample-rate {rate} --carrier {carrier}"
        )
    if (crc == zlib.crc32(head[: size - 4]) and bits == 24) or path.suffix.lower() == ".sdriq":
        raise InputError("is an SDRangel recording: convert it by playing it in SDRangel into a File Sink named .wav")


def _could_be_floats(words: NDArray) -> bool:
    # Integers read as floats are NaN, huge or vanishingly small, and their sizes are spread over the whole range.
    with np.errstate(invalid="ignore"):
        size = np.abs(words)
        canonical_nan = words.view("<u4") & 0x7FFFFFFF == 0x7FC00000
        wild, tiny = ~(size < LARGEST_VALUE) & ~canonical_nan, (size > 0) & (size < 1e-30)
    return wild.sum() <= 0.01 * len(words) and tiny.sum() <= 0.3 * len(words)


def _are_surely_floats(words: NDArray) -> bool:
    # Read as integers, a float's upper half stays in the band of usual exponents while its lower half is noise.
    halves = words[words.view("<u4") != 0].view("<u2").reshape(-1, 2) & 0x7FFF
    if len(halves) < 100:
        return False
    lower, upper = ((halves > 0x3000) & (halves < 0x4A00)).mean(axis=0)
    return upper > 0.99 and 0.1 < lower < 0.3
