"""From lines to cells."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

SPACES = " "
DELIMITERS = (",", ";", "\t", "|", SPACES)
COMMENT = re.compile(r"\"?(?:#(?!N/A|[A-Z/0]+[!?])|//|%)")  # a spreadsheet's #N/A and #DIV/0! are cells
# Between spaces, a quoted text is one cell, as is a heading with its (unit).
_SPACED = re.compile(r'"([^"]{0,200})"|(\S+(?: [(\[][^()\[\]]{0,20}[)\]])?)')
_MAX_CELL_LINES = 10


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        plain = not ('"' in line or "(" in line or "[" in line)
        return line.split() if plain else [inner or word for inner, word in _SPACED.findall(line)]
    return (_quoted(line, delimiter) if '"' in line else None) or line.split(delimiter)


def rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line that is no comment. A quoted cell may span lines, and a stray quote costs only its own."""
    source = iter(lines)
    ahead: deque[tuple[int, str]] = deque()
    while item := (ahead.popleft() if ahead else next(source, None)):
        number, line = item
        if line[0] in '#/%"' and COMMENT.match(line):
            continue
        if delimiter != SPACES and line.count('"') % 2:
            ahead.extend(islice(source, _MAX_CELL_LINES - len(ahead)))
            closing = next((index for index, (_, later) in enumerate(ahead) if later.count('"') % 2), None)
            if closing is not None:
                joined = " ".join([line, *(later for _, later in islice(ahead, closing + 1))])
                if cells := _quoted(joined, delimiter, strict=True):
                    for _ in range(closing + 1):
                        ahead.popleft()
                    yield number, cells
                    continue
        yield number, split(line, delimiter)


def _quoted(line: str, delimiter: str, strict: bool = False) -> list[str] | None:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=strict))
    except csv.Error:
        return None
