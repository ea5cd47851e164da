"""Counts a log's records without parsing them, so that one with too many is refused in seconds, not in a minute."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..text_file import chunks
from . import track

Opening = Sequence[int | None]  # a record's first 1 to 9 bytes. After the first, None matches any byte
DEFINITIONS_BYTES = 2**24  # how far into an autopilot's log the definitions of its records are looked for
_WORD = 8
_CHUNK = 2**18  # bytes, few enough to stay in the processor's cache
_SHORTEST_RECORD = 8  # bytes


def opening(text: str) -> Opening:
    """The opening that this text spells, in which a dot matches any character."""
    return [None if character == "." else ord(character) for character in text]


def check_records(path: Path, openings: Iterable[Opening], encoding: str | None = None) -> None:
    """Count the places where a record opens. A reader still counts as it goes, for those that this misses."""
    if path.stat().st_size <= _SHORTEST_RECORD * track.MAX_ATTITUDES:
        return
    tests = defaultdict(list)
    for first, *rest in openings:
        mask = bytes(0 if byte is None else 0xFF for byte in rest)
        tests[first].append([np.uint64(int.from_bytes(word, "little")) for word in (mask, bytes(b or 0 for b in rest))])
    count, data = 0, b""
    for chunk in chain(chunks(path, encoding, _CHUNK), [bytes(_WORD)]):
        data = data[-_WORD:] + chunk
        if (starts := len(data) - _WORD) > 0:
            words_after: NDArray = np.ndarray(starts, "<u8", data, offset=1, strides=(1,))
            for first, pairs in tests.items():
                words = words_after[np.flatnonzero(np.frombuffer(data, np.uint8, starts) == first)]
                count += sum(np.count_nonzero(words & mask == wanted) for mask, wanted in pairs)
        track.check_count(count)
