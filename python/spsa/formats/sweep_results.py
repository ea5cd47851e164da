"""A sweep's results: a plain CSV with a row per trial, which grows as trials finish and can be taken up again.

Every row names the format's version and a digest of the settings, so the file alone is enough to refuse other
settings. A JSON file beside it spells them out, for people and to name what differs.
"""

import csv
import hashlib
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..errors import InputError, RunError
from .output import PathLike, whole_file
from .study_table import csv_line

FORMAT_VERSION = 1
MAX_TRIALS = 10_000_000  # in all
AXES = ("array", "algorithm", "snr_db", "dwell", "latency_s", "phase_bits", "motion")
_MAX_LINE = 1 << 16
_MAX_SETTINGS = 1 << 24


class Trial(NamedTuple):
    """The outcome of one trial of one combination; both count from 0.

    `acquired_s` is the tracker's first lock, true or false. `acquired` is 1 if a lock was really on the satellite.
    """

    combination: int
    trial: int
    seed: int
    start_s: float
    readings: int
    acquired: int
    acquired_s: float | None
    loss_db: float
    outage_share: float
    locked_share: float


COLUMNS = (*AXES, *Trial._fields, "settings_id", "format_version")


def settings_path(results: PathLike) -> Path:
    return beside(results, ".settings.json")


def beside(results: PathLike, ending: str) -> Path:
    """The name of a file that goes with the results."""
    name = os.fspath(results)
    return Path((name[:-4] if name.lower().endswith(".csv") else name) + ending)


class ResultsFile:
    """Holds only each row's place in the file, so that memory hardly grows with the sweep. Open with `open_results`."""

    def __init__(self, path: PathLike, file: BinaryIO, settings: dict[str, Any], combinations: int) -> None:
        self._path, self._file, self._settings = path, file, settings
        # The letter keeps a spreadsheet from reading the digest as a number.
        self._id = "s" + hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]
        self._offsets = np.zeros((0, combinations), np.int64)  # by trial and combination; 0 where there is no row
        self._size = 0

    def reserve(self, trials: int) -> None:
        """Make room for so many trials of each combination."""
        if trials > len(self._offsets):
            offsets = np.zeros((trials, self._offsets.shape[1]), np.int64)
            offsets[: len(self._offsets)] = self._offsets
            self._offsets = offsets

    def count(self, trials: int) -> int:
        """How many rows there are of each combination's first `trials`."""
        return int(np.count_nonzero(self._offsets[:trials]))

    def missing(self, trials: int) -> Iterator[tuple[int, int]]:
        """(combination, trial) of the others, trial by trial, so that an unfinished sweep covers every combination."""
        for trial in range(trials):
            for combination in np.flatnonzero(self._offsets[trial] == 0).tolist():
                yield combination, trial

    def add(self, labels: Sequence[Any], trial: Trial) -> None:
        if not self._size:
            self._append(csv_line(COLUMNS))
        if self._size == len(csv_line(COLUMNS)):
            self._write_settings()
        offset = self._size
        self._append(csv_line([*labels, *trial, self._id, FORMAT_VERSION]))
        self._offsets[trial.trial, trial.combination] = offset

    def sort(self) -> None:
        """Put the rows in order of combination and trial, whatever the order in which they came. Add no more after."""
        with whole_file(self._path) as partial, partial.open("wb") as ordered, self._reader() as rows:
            ordered.write(csv_line(COLUMNS))
            for offsets in self._offsets.T:
                for offset in filter(None, offsets):
                    rows.seek(offset)
                    ordered.write(rows.readline())
            ordered.flush()
            os.fsync(ordered.fileno())  # hours of work are about to be replaced by this copy

    def take_up(self) -> None:
        """Find the rows that are there, and drop a last one that a crash cut short."""
        combinations = self._offsets.shape[1]
        with self._reader() as file:
            for line, start, end, settings_id, trial in _rows(self._path, file):
                if settings_id != self._id:
                    raise InputError(
                        f"{self._path} holds trials with other settings{self._difference(settings_id)}: "
                        "give the same settings to go on, or another output file"
                    )
                if not (0 <= trial.combination < combinations and 0 <= trial.trial < MAX_TRIALS // combinations):
                    raise InputError(f"{self._path}, line {line}: this sweep has no such trial")
                if trial.trial >= len(self._offsets):
                    self.reserve(min(2 * trial.trial + 1, MAX_TRIALS // combinations))
                self._offsets[trial.trial, trial.combination] = start
                self._size = end
        self._file.truncate(self._size)

    def _reader(self) -> BinaryIO:
        return open(self._path, "rb")

    def _append(self, line: bytes) -> None:
        """All of the line reaches the file, or none of it."""
        written = 0
        try:
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError as error:
            self._file.truncate(self._size)
            raise RunError(
                f"cannot write {self._path}: {error.strerror}; the trials so far are kept, and the same command goes on"
            ) from error
        self._size += written

    def _write_settings(self) -> None:
        record = {"format_version": FORMAT_VERSION, "settings_id": self._id, "settings": self._settings}
        with whole_file(settings_path(self._path)) as partial:
            partial.write_text(json.dumps(record, indent=1) + "\n")

    def _difference(self, settings_id: str) -> str:
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            path = settings_path(self._path)
            record = json.loads(path.read_bytes()) if path.is_file() and path.stat().st_size < _MAX_SETTINGS else {}
            if record["settings_id"] == settings_id and (
                found := next(_changes(record["settings"], self._settings), "")
            ):
                return f" ({found})"
        return ""


@contextmanager
def open_results(path: PathLike, settings: dict[str, Any], combinations: int) -> Iterator[ResultsFile]:
    """Start the file or go on with it. Anything else that is there is refused, and left as it was."""
    existed = os.path.lexists(path)
    if existed and not os.path.isfile(path) and os.path.exists(path):
        raise InputError(f"{path} must be an ordinary file, because a sweep reads its results back")
    try:
        file = open(path, "ab", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from error
    with file:
        _lock(path, file)
        results = ResultsFile(path, file, settings, combinations)
        results.take_up()
        try:
            yield results
        finally:
            if not existed and not results.count(MAX_TRIALS):
                Path(path).unlink(missing_ok=True)


def read_trials(path: PathLike) -> Iterator[Trial]:
    with open(path, "rb") as file:
        for *_, trial in _rows(path, file):
            yield trial


def _lock(path: PathLike, file: BinaryIO) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        raise InputError(f"{path} is being written by another sweep") from error
    except OSError:
        pass  # some network file systems have no locks


def _rows(path: PathLike, file: BinaryIO) -> Iterator[tuple[int, int, int, str, Trial]]:
    """Each whole row's line number, the offsets of its start and end, its settings_id and its trial."""
    first = file.readline(_MAX_LINE)
    header = _cells(first.removeprefix(b"\xef\xbb\xbf"))
    if first and "format_version" not in header:
        raise InputError(f"{path} exists and is not a sweep's results: remove it, or give another output file")
    end = len(first)
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE), b""), 2):
        if not line.endswith(b"\n") and len(line) < _MAX_LINE:
            return
        start, end = end, end + len(line)
        cells = _cells(line)
        row = dict(zip(header, cells, strict=False))
        if len(cells) == len(header) and row["format_version"] != str(FORMAT_VERSION):
            raise InputError(
                f"{path} has format version {row['format_version'][:20]!r}, and this gr-spsa reads {FORMAT_VERSION}"
            )
        if header != list(COLUMNS):
            raise InputError(f"{path} no longer has the columns that a sweep writes")
        try:
            if len(cells) != len(COLUMNS):
                raise ValueError(f"{len(cells)} cells, not {len(COLUMNS)}")
            trial = _trial(row)
        except ValueError as error:
            raise InputError(
                f"{path}, line {number} is damaged ({error}): delete it to run that trial again"
            ) from error
        yield number, start, end, row["settings_id"], trial


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode(errors="replace")]), [])
    except csv.Error:
        return []


def _trial(row: dict[str, str]) -> Trial:
    def number(name: str) -> float:
        if not 0 <= float(row[name]) < 1e100:
            raise ValueError(f"{name} is {row[name][:20]}")
        return float(row[name])

    return Trial(
        int(row["combination"]),
        int(row["trial"]),
        int(row["seed"]),
        number("start_s"),
        int(row["readings"]),
        int(row["acquired"]),
        number("acquired_s") if row["acquired_s"] else None,
        number("loss_db"),
        number("outage_share"),
        number("locked_share"),
    )


def _changes(before: Any, now: Any, name: str = "") -> Iterator[str]:
    """Each setting that differs, in words."""
    if isinstance(before, dict) and isinstance(now, dict) and before.keys() == now.keys():
        for key in now:
            yield from _changes(before[key], now[key], f"{name} {key}".lstrip())
    elif before != now:
        old, new = (json.dumps(list(value) if isinstance(value, dict) else value) for value in (before, now))
        yield (
            f"{name} has changed" if "sha256:" in old + new or len(old + new) > 120 else f"{name} was {old}, not {new}"
        )
