"""Text in whatever encoding and line ends it was saved with."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError

MAX_LINE = 2**16  # characters
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]
# Padding, byte-order marks (also where files were joined) and the DOS end-of-file mark.
_INVISIBLE = " \r\n\0\ufeff\x1a\u200b"


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    # A degree sign or an accent here and there is too little to detect by. Whole words outside ASCII are enough.
    wordy = [line for line in head.splitlines() if re.search(rb"[\x80-\xff]{3}", line)]
    if not wordy:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b"\n".join(wordy[:50]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def is_binary(head: bytes, encoding: str) -> bool:
    """Whether there are too many control characters for text, even from a noisy serial line."""
    text = head.decode(encoding, "replace").strip("\0")
    return len(re.findall(r"[\0-\x08\x0e-\x19]", text)) >= 0.04 * len(text) + bool(text)


def chunks(path: Path, encoding: str | None, size: int) -> Iterator[bytes]:
    """The file in pieces. Text in UTF-16 or UTF-32 is recoded, so that each ASCII character is one byte."""
    if encoding is None or "$".encode(encoding) == b"$":
        with path.open("rb") as file:
            yield from iter(lambda: file.read(size), b"")
    else:
        with path.open(encoding=encoding, errors="replace", newline="") as text:
            yield from iter(lambda: text.read(size).encode("latin-1", "replace"), b"")


def check_lines(path: Path, encoding: str, max_lines: int) -> int:
    """Count the lines, and refuse too many or too long a one, at the speed of reading the file."""
    count = unfinished = 0
    previous = b""
    for chunk in chunks(path, encoding, MAX_LINE):  # so an overlong line always spans two chunks
        codes = np.frombuffer(chunk, np.uint8)
        feeds, returns = codes == ord("\n"), codes == ord("\r")
        ends = feeds | returns
        unfinished += int(ends.argmax()) if ends.any() else len(chunk)
        if unfinished > MAX_LINE:
            raise InputError(f"line {count + 1} is longer than the limit of {MAX_LINE:,} characters")
        if ends.any():
            pairs = np.count_nonzero(returns[:-1] & feeds[1:]) + (previous[-1:] + chunk[:1] == b"\r\n")
            count += int(np.count_nonzero(ends) - pairs)
            unfinished = len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        if count > max_lines:
            raise InputError(f"has more than the limit of {max_lines:,} lines: cut out the part that you need")
        previous = chunk
    return count + bool(unfinished)


def numbered_lines(path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, trimmed, with its number from 1."""
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file, 1):
            if (line := line.strip(_INVISIBLE)) and not line.isspace():
                yield number, line
