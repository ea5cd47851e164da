"""The CSV log of a run: a row for each reading."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..world.score import Row
from .output import PathLike, whole_file

_FORMATS = dict.fromkeys(("u", "v", "true_u", "true_v"), "%.7f")
_FORMATS |= {"time_s": "%.9f", "power": "%.8g", "nrsp": "%.7g", "snr_db": "%.2f", "frequency_hz": "%.2f"}
_USUAL_FORMATS = {float: "%.4f", int: "%d", str: "%s"}
_ROW = ",".join(_FORMATS.get(name, _USUAL_FORMATS[kind]) for name, kind in Row.__annotations__.items()) + "\n"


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
