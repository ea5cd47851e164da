"""The CSV log of a run: a row for each reading."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..world.score import Row
from .output import PathLike, whole_file

_ROW = "%.9f,%s,%.7f,%.7f,%.7f,%.7f,%.8g,%.7g,%.2f,%.4f,%.4f,%.4f,%d,%.4f,%s,%s,%.2f\n"


@contextmanager
def log_writer(path: PathLike) -> Iterator[Callable[[Row], object]]:
    """Give a function that writes one row."""
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(Row._fields) + "\n")
        yield lambda row: file.write(_ROW % _quoted(row))


def _quoted(row: Row) -> Row:
    if "," not in row.satellite and '"' not in row.satellite:
        return row
    return row._replace(satellite='"' + row.satellite.replace('"', '""') + '"')
