"""The CSV log of a run or of a terminal in service, whose columns are Row's fields."""

import csv
import logging
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from io import FileIO
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..world.score import Row
from .input_file import head_of, quoted, reading
from .output import PathLike, as_text, check_outputs, from_text, is_device, naming, whole_file
from .text_file import encoding_of, numbered_lines

_KINDS = Row.__annotations__
_FORMATS = dict.fromkeys(("u", "v", "true_u", "true_v"), "%.7f")
_FORMATS |= {"time_s": "%.9f", "power": "%.8g", "nrsp": "%.7g", "snr_db": "%.2f", "frequency_hz": "%.2f"}
_LINE = ",".join(_FORMATS.get(name, {float: "%.4f", int: "%d", str: "%s"}[kind]) for name, kind in _KINDS.items())
_HEADER = (",".join(Row._fields) + "\n").encode()
_FIRST_COLUMNS = Row._fields[:4]  # the columns that every release's log has
_ABSENT: dict[str, Any] = {name: "" if kind is str else math.nan for name, kind in _KINDS.items()} | {"transmit": 1}
_FILES_KEPT = 10
_log = logging.getLogger(__name__)


@lru_cache(maxsize=256)
def _cell(text: str) -> str:
    """Text that is no formula and stays on one line, so that a follower of the log can take it line by line."""
    text = as_text(" ".join(text.splitlines()))
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def _line(row: Row) -> bytes:
    cells = [_cell(value) if isinstance(value, str) else value for value in row]
    return (_LINE % tuple(cells) + "\n").encode(errors="replace")


@contextmanager
def log_writer(path: PathLike) -> Iterator[Callable[[Row], object]]:
    """Give a function that writes one row. The file appears at the end, or after Ctrl-C, and not after a failure."""
    with ExitStack() as stack:
        file = stack.enter_context(stack.enter_context(whole_file(path)).open("wb"))
        file.write(_HEADER)
        try:
            yield naming(path, lambda row: file.write(_line(row)))
        except KeyboardInterrupt:
            stack.close()  # as if it had ended well, so that the file is kept
            raise


class LiveLog:
    """The log of a terminal that runs unattended. Any thread may write to it, and writing never raises.

    Each row reaches the system at once and whole, so the file can be followed, and a kill loses nothing. An earlier
    log is continued. A full disk, or any other failure, ends the log with one warning.

    Args:
        limit_mb: for all of its files. At a tenth of this, NAME becomes NAME.1, that NAME.2, and so on to NAME.9.
    """

    def __init__(self, path: PathLike, limit_mb: float = 1000.0) -> None:
        check_outputs({"the log": path})
        self._path, self._is_file = Path(path), not is_device(Path(path))
        self._most_bytes = checks.number("limit_mb", limit_mb, 0.01, 1e9) * 1e6 / _FILES_KEPT
        self._file: FileIO | None = None
        self._lock = threading.Lock()
        self._has_failed = self._has_dropped = False
        if self._is_file:
            self._path = self._path.resolve()
            with reading(path):
                if not _HEADER.startswith(self._head()[: len(",".join(_FIRST_COLUMNS))]):
                    raise InputError("holds something other than a log, so it is left as it is: choose another name")

    def write(self, row: Row) -> None:
        with self._lock:
            if self._has_failed:
                return
            try:
                self._append(_line(row))
            except BlockingIOError:  # the loop must not wait
                if not self._has_dropped:
                    _log.warning("the reader of %s is behind, so rows are left out", self._path)
                self._has_dropped = True
            except OSError as error:
                self._has_failed = True
                _log.warning("cannot write %s: %s. The log ends here.", self._path, error.strerror or error)

    def close(self) -> None:
        """A later row opens it again."""
        with self._lock, suppress(OSError):
            file, self._file = self._file, None
            if file:
                file.close()

    def _head(self) -> bytes:
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            return file.read(len(_HEADER))
        return b""

    def _append(self, line: bytes) -> None:
        file = self._file or self._open()
        size = os.fstat(file.fileno()).st_size
        if self._is_file and size + len(line) > self._most_bytes:
            file.close()
            self._rotate()
            file, size = self._open(), len(_HEADER)
        try:
            while line:  # a disk that fills takes a part, and then refuses the rest
                line = line[os.write(file.fileno(), line) :]
        except OSError:
            if self._is_file:
                file.truncate(size)
            raise

    def _open(self) -> FileIO:
        if self._is_file and self._head() not in (b"", _HEADER):  # another release's columns
            self._rotate()
        no_wait = getattr(os, "O_NONBLOCK", 0)
        mode = "a+" if self._is_file else "a"
        self._file = file = FileIO(self._path, mode, opener=lambda name, flags: os.open(name, flags | no_wait, 0o666))
        if not (self._is_file and file.seek(0, os.SEEK_END)):
            os.write(file.fileno(), _HEADER)
        elif file.seek(-1, os.SEEK_END) and file.read(1) != b"\n":  # a power cut tore its last row
            file.write(b"\n")
        return file

    def _rotate(self) -> None:
        names = [str(self._path), *(f"{self._path}.{age}" for age in range(1, _FILES_KEPT))]
        for age in reversed(range(1, _FILES_KEPT)):
            with suppress(FileNotFoundError):
                os.replace(names[age - 1], names[age])


def read_rows(path: PathLike) -> Iterator[Row]:
    """The rows of a log of any release. Where its time starts again, the later run is put after the earlier."""
    with reading(path):
        lines = numbered_lines(Path(path), encoding_of(head_of(Path(path))))
        header = next(lines, (0, ""))[1]
        delimiter = max(",;\t", key=header.count)
        names = [name.strip(' "').lower() for name in header.split(delimiter)]
        if not set(_FIRST_COLUMNS) <= set(names):
            raise InputError(f"is not a log: it needs the columns {', '.join(_FIRST_COLUMNS)}, not {quoted(header)}")
        good = bad = first_bad = 0
        last_s, shift_s = -math.inf, 0.0
        for number, line in lines:
            try:
                cells = zip(names, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)), strict=True)
                row = Row(**_ABSENT | {name: _value(name, cell) for name, cell in cells if name in _KINDS})
                checks.number("time_s", row.time_s, -1e12, 1e12)
            except (ValueError, OverflowError, csv.Error):
                bad, first_bad = bad + 1, first_bad or number
                continue
            shift_s += last_s - min(row.time_s, 0.0) if row.time_s < last_s else 0.0
            good, last_s = good + 1, row.time_s
            yield row._replace(time_s=row.time_s + shift_s)
        if not good:
            raise InputError(f"has no whole row: line {first_bad} is damaged" if bad else "has no rows")
        if bad:
            _log.warning("%s: passed over %d damaged rows, the first on line %d", path, bad, first_bad)


def _value(name: str, cell: str) -> Any:
    """A spreadsheet may have saved a decimal comma, and nothing for NaN."""
    kind = _KINDS[name]
    return from_text(cell.strip()) if kind is str else kind(float(cell.replace(",", ".").strip() or "nan"))
