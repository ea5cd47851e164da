"""The CSV log of a run: a row for each reading."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import RunError
from ..world.score import Row
from .output import PathLike, whole_file

_ROW = "%.9f,%s,%.7f,%.7f,%.7f,%.7f,%.8g,%.7g,%.2f\n"


@contextmanager
def log_writer(path: PathLike) -> Iterator[Callable[[Row], None]]:
    """Give a function that writes one row."""
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:

        def write(row: Row) -> None:
            try:
                file.write(_ROW % row)
            except OSError as error:
                raise RunError(f"cannot write {path}: {error.strerror}") from error

        file.write(",".join(Row._fields) + "\n")
        yield write
