"""What calibration and codebook files share: a CSV table under a line with its kind, its version and the array."""

import re
from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path

from ..errors import InputError
from .cells import DELIMITERS, rows, split
from .input_file import head_of, quoted
from .numerals import number
from .text_file import check_lines, encoding_of, is_binary, numbered_lines

Row = dict[str, str]

_MAX_BYTES, _MAX_LINES = 2**24, 2**17
_ARRAY = r"array\W+(\d{1,9})\s*[x×]\s*(\d{1,9})"
_PICKLE = re.compile(rb"\x80[\x02-\x05]")


class StoredTable:
    """Reads such a file as it was written or typed, also after a spreadsheet has saved it again.

    Call `title`, `header` and `rows`, in that order.
    """

    def __init__(self, path: Path) -> None:
        head = head_of(path, _MAX_BYTES)
        if _PICKLE.match(head):
            raise InputError("is a pickle, which is never opened: write its values as a table")
        encoding = encoding_of(head)
        if is_binary(head, encoding):
            raise InputError("is not text")
        check_lines(path, encoding, _MAX_LINES)
        self._lines = iter(list(numbered_lines(path, encoding)))
        self._delimiter = ","
        self.names: list[str] = []

    def title(self, kind: str, version: int, more_form: str = "", more_pattern: str = "") -> tuple[str, ...]:
        """The array's rows and columns, and the groups of what this kind of file states after them."""
        form = f"# gr-spsa {kind} version {version} array ROWSxCOLS{more_form}"
        for line_number, line in self._lines:
            if title := re.search(rf"gr-spsa\W+{kind}\W+version\W+(\d{{1,9}})", line, re.I):
                if int(title[1]) != version:
                    raise InputError(f"is of version {title[1]}, and this gr-spsa reads version {version}")
                if not (array := re.search(_ARRAY + more_pattern, line, re.I)):
                    raise InputError(f"line {line_number} must read '{form}'")
                return array.groups()
        raise InputError(f"is no {kind}: it lacks the line '{form}'")

    def header(self, *choices: Sequence[str]) -> Sequence[str]:
        """The first of these sets of columns that the table has. `names` then holds all of its columns."""
        for _, line in self._lines:
            for delimiter in () if line.startswith("#") else DELIMITERS:
                names = _names(split(line, delimiter))
                if columns := next((choice for choice in choices if set(choice) <= set(names)), None):
                    if repeated := [name for name in names if name and names.count(name) > 1]:
                        raise InputError(f"has two columns named {quoted(repeated[0])}")
                    self._delimiter, self.names = delimiter, names
                    return columns
        raise InputError(f"lacks the header {' or '.join(map(','.join, choices))}")

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row's line number, and its cells by column."""
        for line_number, cells in rows(self._lines, self._delimiter):
            if any(cell.strip() for cell in cells[len(self.names) :]):
                raise InputError(
                    f"line {line_number}: it has more cells than the header's {len(self.names)}; is a comma decimal?"
                )
            if any(cell.strip() for cell in cells) and _names(cells) != self.names:
                yield line_number, dict(zip(self.names, cells, strict=False))


def value(row: Row, name: str, whole: bool = False) -> float:
    """No angle or cosine reaches a thousand, so its comma is decimal. In a `whole` number it groups digits."""
    cell = row.get(name, "")
    found = number(cell, "," if "," in cell and not whole else ".")
    if not isfinite(found):
        raise InputError(f"{name} must be a number, not {quoted(cell)}")
    return found


def _names(cells: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet adds at the end."""
    names = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names
