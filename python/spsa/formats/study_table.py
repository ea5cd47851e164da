"""The CSV tables that studies write."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from .output import PathLike, as_text, whole_file


def csv_line(cells: Iterable[Any]) -> bytes:
    """One row. Names stay text, None is empty, and numbers keep every digit."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return line.getvalue().encode()


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with whole_file(path) as partial, partial.open("wb") as file:
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))
