"""Output files that are whole or absent and never one of the inputs, and tables that are safe in a spreadsheet."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, RunError

PathLike = str | os.PathLike[str]


def check_outputs(outputs: dict[str, PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse, before any work, an output (keyed by its option) that cannot be written or would replace another file."""
    taken = [(Path(path), "an input of this run") for path in inputs if path]
    for option, name in outputs.items():
        if name is None:
            continue
        path = Path(name)
        try:
            problem = _problem(path) or next((f"is also {role}" for other, role in taken if _same(path, other)), None)
        except (OSError, RuntimeError) as error:
            problem = f"cannot be written: {getattr(error, 'strerror', error)}"
        if problem:
            raise InputError(f"{option} {name} {problem}")
        if not is_device(path):
            taken.append((path, f"the output of {option}"))


@contextmanager
def whole_file(name: PathLike) -> Iterator[Path]:
    """Give a path to write, which replaces `name` only if the block ends well. A pipe or device is used as is."""
    path = Path(name)
    if is_device(path):
        partial = path
    else:
        path = path.resolve()
        partial = path.with_name(f".{path.stem[:100]}.{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        if partial != path:
            partial.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {name}: {error.strerror or error}") from error
    finally:
        if partial != path:
            partial.unlink(missing_ok=True)


def naming(name: PathLike, write: Callable[[Any], object]) -> Callable[[Any], None]:
    """A writer for a flowgraph's threads, whose errors name the file."""

    def named(value: Any) -> None:
        try:
            write(value)
        except OSError as error:
            raise RunError(f"cannot write {name}: {error.strerror or error}") from error

    return named


def picture_format(path: PathLike) -> str:
    """The format that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".") or "png"
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"the plot {path} must end in .png, .svg or .pdf")
    return kind


def as_text(cell: str) -> str:
    """A name from a user's file, kept from being run as a formula by a spreadsheet."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")) else cell


def from_text(cell: str) -> str:
    """The name that `as_text` made this of."""
    return cell[1:] if as_text(cell[1:]) == cell else cell


def csv_line(cells: Iterable[Any]) -> bytes:
    """One row of a table. Names stay text, None is empty, and numbers keep every digit."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return line.getvalue().encode()


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with whole_file(path) as partial, partial.open("wb") as file:
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))


def _problem(path: Path) -> str | None:
    if path.is_dir():
        return "is a folder"
    folder = path.resolve().parent
    if is_device(path):
        return None
    if not folder.is_dir():
        return f"cannot be written: there is no folder {path.parent}"
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "cannot be written: permission denied"
    return None


def is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
