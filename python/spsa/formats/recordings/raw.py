"""Files of bare samples, whose format is in their name alone."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .storage import Storage

_NUMBERS = {"cf32": "<f4", "ci16": "<i2", "ci8": "i1", "cu8": "u1", "cf64": "<f8"}
SAMPLE_FORMATS = tuple(_NUMBERS)
FORMAT_OF_SUFFIX = {
    **{f".{name}": name for name in SAMPLE_FORMATS},
    **dict.fromkeys([".fc32", ".cfile"], "cf32"),
    **dict.fromkeys([".cs16", ".sc16", ".c16", ".s16", ".i16", ".iq16"], "ci16"),
    **dict.fromkeys([".cs8", ".sc8", ".c8"], "ci8"),
    ".fc64": "cf64",
}
LARGEST_VALUE = 1e12
_OTHER_FILES = {
    b"\x93NUMPY": "a NumPy file",
    b"fLaC\0": "FLAC",
    b"OggS\0": "Ogg",
    b"ID3\x03\0": "MP3",
    b"\x89HDF": "HDF5",
}
_CURE = f"give --signal-format (sample_format), one of {', '.join(SAMPLE_FORMATS)}"


def raw_storage(path: Path, head: bytes, sample_format: str | None) -> Storage:
    """A name that gives no format is taken for complex64, which GNU Radio's File Sink writes."""
    name = sample_format or FORMAT_OF_SUFFIX.get(path.suffix.lower(), "cf32")
    for magic, kind in _OTHER_FILES.items():
        if head.startswith(magic):
            raise InputError(f"is {kind}: convert it to raw I/Q, WAV or SigMF")
    if not sample_format:
        if re.fullmatch(rb"(?:\xef\xbb\xbf)?[\t\r\n -~]+", head) and b"\n" in head:
            raise InputError("is text, not samples")
        words = np.frombuffer(head, "<f4", len(head) // 4)
        if name == "cf32" and not _could_be_floats(words):
            raise InputError(f"does not hold complex64 samples, as its values are wild: {_CURE}")
        if name == "ci16" and _are_surely_floats(words):
            raise InputError(f"seems to hold floats, not 16-bit I/Q: {_CURE}")
    return Storage(path, 0, path.stat().st_size, _NUMBERS[name])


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
