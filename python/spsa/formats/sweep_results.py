"""A sweep's results: a plain CSV with a row per trial, which grows as trials finish and can be taken up again.

Every row names the format's version and a digest of the settings, so the file alone is enough to refuse other
settings. A JSON file beside it spells them out, for people and to name what differs. Columns are found by name, and
a file keeps those that it was started with, so a further figure needs no further version of the format.
"""

import csv
import hashlib
import json
import logging
import math
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, get_args, get_type_hints

import numpy as np

from .. import __version__
from ..errors import InputError, RunError
from ..world.score import Result
from .output import PathLike, csv_line, from_text, whole_file

FORMAT_VERSION = 1
MAX_TRIALS = 10_000_000  # in all
MAX_COMBINATIONS = 10_000
RELEASED_AXES = ("array", "algorithm", "snr_db", "dwell", "latency_s", "phase_bits", "motion")
AXES = (*RELEASED_AXES, "look")
_MAX_POINTS = 400  # of a trial's curve; the longest trial has fewer
_MAX_LINE = 1 << 16
_MAX_SETTINGS = 1 << 24
_FIRST_RELEASE = "0.1.0"
_DERIVED = "_look"  # a geostationary satellite's direction, whose last bit differs from one numpy to the next
_log = logging.getLogger(__name__)

Label = str | float | None  # a setting's value as the results show it
Trial = dict[str, Any]  # a row's cells by column; None where one is empty or the file has no such column

# Every file has these, and `_MAY_BE_EMPTY` says which of them a row can leave empty.
_WHICH = ("combination", "trial", "seed", "start_s")
_REQUIRED = (*RELEASED_AXES, *_WHICH, "readings", "acquired", "acquired_s", "loss_db", "outage_share", "locked_share")
_MAY_BE_EMPTY = ("phase_bits", "acquired_s")
_NEVER_NEGATIVE = {*_REQUIRED, "true_error_deg", "availability", "wrong_share"} - {"snr_db"}
# The type of each column's cells. A trial carries every field of Result, so a new field there is a new column here.
_KINDS: dict[str, type] = {
    **dict.fromkeys(("array", "algorithm", "motion", "look"), str),
    **dict.fromkeys(("dwell", "phase_bits", "combination", "trial", "seed", "acquired"), int),
    **dict.fromkeys(("snr_db", "latency_s", "start_s", "look_azimuth_deg", "look_elevation_deg"), float),
    "nrsp": list,
    **{name: (get_args(hint) or [hint])[0] for name, hint in get_type_hints(Result).items()},
}
_RELEASED = (*_REQUIRED, "true_error_deg", "output_snr_db", "margin_db", "availability", "wrong_share")
_STAMP = ("settings_id", "format_version")
COLUMNS = tuple(dict.fromkeys([*_RELEASED, *_STAMP, *_KINDS]))  # released columns keep their places


class _Row(NamedTuple):
    """A line of the file, from offset `start` to before `end`."""

    line: int
    start: int
    end: int
    settings_id: str
    trial: Trial


def settings_path(results: PathLike) -> Path:
    return beside(results, ".settings.json")


def beside(results: PathLike, ending: str) -> Path:
    """The name of a file that goes with the results."""
    name = os.fspath(results)
    return Path((name[:-4] if name.lower().endswith(".csv") else name) + ending)


class ResultsFile:
    """Holds only each row's place in the file, so that memory hardly grows with the sweep. Open with `open_results`."""

    def __init__(self, path: PathLike, file: BinaryIO, settings: dict[str, Any], combinations: int) -> None:
        self._path, self._file, self._settings = path, file, _without(settings, _DERIVED)
        self._first_settings = {name: value for name, value in settings.items() if name != "time"}
        self._id = _digest(self._settings)
        self._columns: tuple[str, ...] = COLUMNS
        self.made_by = __version__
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
        """Each (combination, trial) with no row, trial by trial, so that a sweep cut short has every combination."""
        for trial in range(trials):
            for combination in np.flatnonzero(self._offsets[trial] == 0).tolist():
                yield combination, trial

    def add(self, trial: Trial) -> None:
        if not self._size:
            self._append(csv_line(COLUMNS))
            self._write_settings()
        offset, cells = self._size, trial | {"settings_id": self._id, "format_version": FORMAT_VERSION}
        self._append(csv_line(map(cells.get, self._columns)))
        self._offsets[trial["trial"], trial["combination"]] = offset

    def sort(self) -> None:
        """Put the rows in order of combination and trial, whatever the order in which they came. Add no more after."""
        with whole_file(self._path) as partial, partial.open("wb") as ordered, open(self._path, "rb") as rows:
            ordered.write(csv_line(self._columns))
            for offsets in self._offsets.T:
                for offset in filter(None, offsets):
                    rows.seek(offset)
                    ordered.write(rows.readline())
            ordered.flush()
            os.fsync(ordered.fileno())  # hours of work are about to be replaced by this copy

    def take_up(self) -> None:
        """Find the rows that are there, and drop a last one that a crash cut short."""
        combinations = self._offsets.shape[1]
        with open(self._path, "rb") as file:
            header = _header(self._path, file, "remove it, or give another output file")
            for row in _rows(self._path, file, header):
                if not self._size:
                    self._adopt(row.settings_id, header)
                if row.settings_id != self._id:
                    raise InputError(
                        f"{self._path} holds trials with other settings{self._difference(row.settings_id)}: "
                        "give the same settings to go on, or another output file"
                    )
                combination, trial = row.trial["combination"], row.trial["trial"]
                if not (combination < combinations and trial < MAX_TRIALS // combinations):
                    raise InputError(f"{self._path}, line {row.line}: this sweep has no such trial")
                if trial >= len(self._offsets):
                    self.reserve(min(2 * trial + 1, MAX_TRIALS // combinations))
                self._offsets[trial, combination] = row.start
                self._size = row.end
        self._file.truncate(self._size)

    def _adopt(self, settings_id: str, header: tuple[str, ...]) -> None:
        """Go on with the file's own columns, and with its own digest if that is of the same settings."""
        self._columns, record = header, self._record(settings_id)
        self.made_by = str(record.get("gr-spsa", __version__))
        # The first release counted its version and the derived figures as settings, and did not count an orbit's start.
        stored = record.get("settings", {})
        then = self._first_settings | {"gr-spsa": stored.get("gr-spsa", _FIRST_RELEASE)}
        if settings_id == _digest(then) or _without(stored, _DERIVED) == _without(then, _DERIVED):
            self._id, self.made_by = settings_id, str(then["gr-spsa"])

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
        record["gr-spsa"] = __version__
        with whole_file(settings_path(self._path)) as partial:
            partial.write_text(json.dumps(record, indent=1) + "\n")

    def _record(self, settings_id: str) -> dict[str, Any]:
        """The file of the settings, if it is there and is of this digest."""
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            path = settings_path(self._path)
            record = json.loads(path.read_bytes()) if path.is_file() and path.stat().st_size < _MAX_SETTINGS else {}
            if record["settings_id"] == settings_id and isinstance(record["settings"], dict):
                return record
        return {}

    def _difference(self, settings_id: str) -> str:
        before = self._record(settings_id).get("settings", self._settings)
        found = next(_changes(_without(before, "gr-spsa", _DERIVED), self._settings), "")
        return found and f" ({found})"


def check_ordinary(path: PathLike) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} must be an ordinary file, because a sweep reads its results back")


@contextmanager
def open_results(path: PathLike, settings: dict[str, Any], combinations: int) -> Iterator[ResultsFile]:
    """Start the file or go on with it. Anything else that is there is refused, and left as it was."""
    check_ordinary(path)
    existed = os.path.lexists(path)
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
    """Each trial once, in the file's order."""
    settings_id, labels = "", dict[int, list[Label]]()
    seen: dict[int, bytearray] = defaultdict(bytearray)
    try:
        with open(path, "rb") as file:
            header = _header(path, file, "give the file that was the sweep's --out")
            for row in _rows(path, file, header, read_only=True):
                combination, trial = row.trial["combination"], row.trial["trial"]
                settings_id, own = settings_id or row.settings_id, [row.trial[name] for name in AXES]
                if row.settings_id != settings_id or labels.setdefault(combination, own) != own:
                    raise InputError(f"{path}, line {row.line} is from a sweep with other settings")
                flags = seen[combination]
                flags.extend(bytes(max(0, trial + 1 - len(flags))))
                if not flags[trial]:
                    flags[trial] = 1
                    yield row.trial
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error
    if not seen:
        raise InputError(f"{path} holds no trial")


def _digest(settings: dict[str, Any]) -> str:
    # The letter keeps a spreadsheet from reading it as a number.
    return "s" + hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]


def _without(settings: Any, *names: str) -> Any:
    """The settings, less the entries with these names at any depth."""
    if isinstance(settings, dict):
        return {name: _without(value, *names) for name, value in settings.items() if name not in names}
    return [_without(item, *names) for item in settings] if isinstance(settings, list) else settings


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


def _header(path: PathLike, file: BinaryIO, cure: str) -> tuple[str, ...]:
    first = file.readline(_MAX_LINE)
    header = tuple(_cells(first.removeprefix(b"\xef\xbb\xbf")))
    if not first or "format_version" in header:
        return header
    if b"format_version" in first.replace(b"\0", b"").lower():
        raise InputError(f"{path} was saved again in another form: a sweep's results are UTF-8, with commas alone")
    raise InputError(f"{path} is not a sweep's results: {cure}")


def _rows(path: PathLike, file: BinaryIO, header: tuple[str, ...], read_only: bool = False) -> Iterator[_Row]:
    """The rows after the header. A file that is only read may lack its last line break."""
    end = file.tell()
    lacking = [name for name in (*_REQUIRED, *_STAMP) if name not in header]
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE), b""), 2):
        start, end = end, end + len(line)
        cells = _cells(line)
        row = dict(zip(header, cells, strict=False))
        if not line.endswith(b"\n") and len(line) < _MAX_LINE and not (read_only and _is_whole(row, header)):
            if read_only:
                _log.warning("%s, line %d was cut short, and is left out", path, number)
            return
        if not line.strip(b", \r\n"):
            continue
        if len(cells) == len(header) and (version := row["format_version"]) not in (str(FORMAT_VERSION), ""):
            raise InputError(f"{path} has format version {version[:20]!r}, and this gr-spsa reads {FORMAT_VERSION}")
        if lacking:
            raise InputError(f"{path} no longer has the columns that a sweep writes: it lacks {', '.join(lacking)}")
        try:
            if len(cells) != len(header):
                raise ValueError(f"{len(cells)} cells, not {len(header)}")
            trial = {name: _value(name, kind, row.get(name, "")) for name, kind in _KINDS.items()}
        except ValueError as error:
            raise InputError(
                f"{path}, line {number} is damaged ({error}): delete it to run that trial again"
            ) from error
        if trial["combination"] >= MAX_COMBINATIONS or trial["trial"] >= MAX_TRIALS // (trial["combination"] + 1):
            raise InputError(f"{path}, line {number}: this sweep has no such trial")
        yield _Row(number, start, end, row["settings_id"], trial)


def _is_whole(row: dict[str, str], header: tuple[str, ...]) -> bool:
    return header[-1] in row and bool(row.get("format_version"))


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode(errors="replace")]), [])
    except csv.Error:
        return []


def _value(name: str, kind: type, cell: str) -> Any:
    if kind is str:
        return from_text(cell)
    if kind is list:
        values = list(map(float, cell.split()))
        if len(values) > _MAX_POINTS or not all(0 <= value <= 1 for value in values):
            raise ValueError(f"{name} is {cell[:20]}")
        return values
    if not cell and (name in _MAY_BE_EMPTY or name not in _REQUIRED):
        return None
    value = math.nan
    with suppress(ValueError):
        value = float(cell)  # pandas saves 3 as 3.0 beside a gap
    fits = (0 if name in _NEVER_NEGATIVE else -1e100) <= value < 1e100 and (kind is float or value.is_integer())
    if not fits and (name, cell) != ("snr_db", "inf"):
        raise ValueError(f"{name} is {cell[:20]!r}")
    return value if kind is float else int(cell if cell.isdecimal() else value)


def _changes(before: Any, now: Any, name: str = "") -> Iterator[str]:
    """Each setting that differs, in words."""
    if isinstance(before, dict) and isinstance(now, dict) and before.get("type") == now.get("type"):
        for key in now | before:
            yield from _changes(before.get(key), now.get(key), f"{name} {key}".lstrip())
    elif before != now:
        old, new = (json.dumps(each.get("type") if isinstance(each, dict) else each) for each in (before, now))
        old, new = ("unset" if text == "null" else text for text in (old, new))
        yield (
            f"{name} has changed" if "sha256:" in old + new or len(old + new) > 120 else f"{name} was {old}, not {new}"
        )
