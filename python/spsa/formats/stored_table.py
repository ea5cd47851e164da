"""What calibration and codebook files share: a CSV table under a line with its kind, its version and the array.

Version 1 is for a grid, and version 2 for any other array.
"""

import re
from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path

from .. import checks
from ..array.geometry import PlanarArray
from ..errors import InputError
from .cells import DELIMITERS, rows, split
from .input_file import head_of, quoted
from .numerals import number
from .text_file import check_lines, encoding_of, is_binary, numbered_lines

Row = dict[str, str]

_MAX_BYTES, _MAX_LINES = 2**24, 2**17
_ELEMENTS = r"array\W+(\d{1,9})\W+elements?"
_GRID = r"array\W+(\d{1,9})\s*[x×]\s*(\d{1,9})"
_PICKLE = re.compile(rb"\x80[\x02-\x05]")


class StoredTable:
    """Reads such a file as it was written or typed, also after a spreadsheet has saved it again.

    Call `title`, and then `header` and `rows` for each table.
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

    def title(self, kind: str, grid_form: str = "", grid_pattern: str = "") -> tuple[tuple[int, ...], tuple[str, ...]]:
        """The shape of the array's weights, and the groups of `grid_pattern`, which follows a grid's size."""
        forms = {
            1: (f"# gr-spsa {kind} version 1 array ROWSxCOLS{grid_form}", _GRID + grid_pattern),
            2: (f"# gr-spsa {kind} version 2 array N elements", _ELEMENTS),
        }
        for line_number, line in self._lines:
            if title := re.search(rf"gr-spsa\W+{kind}\W+version\W+(\d{{1,9}})", line, re.I):
                if (version := int(title[1])) not in forms:
                    raise InputError(f"is of version {version}, and this gr-spsa reads versions 1 and 2")
                form, pattern = forms[version]
                if not (array := re.search(pattern, line, re.I)):
                    raise InputError(f"is of version {version}, so line {line_number} must read '{form}'")
                if version == 2:
                    return (checks.whole("the number of elements", int(array[1]), 1, checks.MAX_SIDE**2),), ()
                return PlanarArray(int(array[1]), int(array[2])).shape, array.groups()[2:]
        raise InputError(f"is no {kind}: it lacks the line '{forms[1][0]}'")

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

    def rows(self, until: str | None = None) -> Iterator[tuple[int, Row]]:
        """Each row's line number, and its cells by column. `until` is a column of the next table, if one follows."""
        lines = list(self._lines)
        ends = (place for place, (_, line) in enumerate(lines) if until in _names(split(line, self._delimiter)))
        end = next(ends, len(lines)) if until else len(lines)
        self._lines = iter(lines[end:])
        for line_number, cells in rows(lines[:end], self._delimiter):
            if any(cell.strip() for cell in cells[len(self.names) :]):
                raise InputError(
                    f"line {line_number}: it has more cells than the header's {len(self.names)}; is a comma decimal?"
                )
            if any(cell.strip() for cell in cells) and _names(cells) != self.names:
                yield line_number, dict(zip(self.names, cells, strict=False))


def title_line(kind: str, shape: tuple[int, ...]) -> str:
    array = f"1 array {shape[0]}x{shape[1]}" if len(shape) == 2 else f"2 array {shape[0]} elements"
    return f"# gr-spsa {kind} version {array}"


def element_columns(shape: tuple[int, ...]) -> tuple[str, ...]:
    """The columns that say which element a row is about."""
    return ("row", "col") if len(shape) == 2 else ("element",)


def value(row: Row, name: str, whole: bool = False) -> float:
    """A cell's number. No angle or cosine reaches 1,000, so a comma is decimal. In a `whole` one it groups digits."""
    cell = row.get(name, "")
    found = number(cell, "," if "," in cell and not whole else ".")
    if not isfinite(found):
        raise InputError(f"{name} must be a number, not {quoted(cell)}")
    return found


def _names(cells: list[str]) -> list[str]:
    """The cells as names of columns, less the empty ones that a spreadsheet adds at the end."""
    names = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names
