"""PX4's ULog."""

import io
import re
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from ...errors import InputError, optional
from .census import DEFINITIONS_BYTES, Opening, check_records
from .report import Report
from .track import Track, check_count, quaternion_angles

MAGIC = b"ULog\x01\x12\x35"
_TOPIC = "vehicle_attitude"


class _File(io.BufferedReader):
    """Does not step back from its end.

    After a damaged header pyulog steps back by the size that it asked for. Where the file ended sooner, that is too
    far, and it would go round for ever.
    """

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(0 if whence == io.SEEK_CUR and not self.peek(1) else offset, whence)


def _openings(path: Path) -> list[Opening]:
    """A message is its size, its type and, for data, the number that its topic was given when it was added."""
    with path.open("rb") as file:
        start = file.read(DEFINITIONS_BYTES)
    added = re.search(rb"\x13\0A\0(..)" + _TOPIC.encode(), start, re.DOTALL)
    first = added and re.compile(rb"[\x1a-\xff]\0D" + re.escape(added[1])).search(start, added.end())
    return [first[0]] if first else []


def read_ulog(path: Path, report: Report) -> Track:
    pyulog = optional("pyulog", "logs", "reading a ULog")
    check_records(path, _openings(path))
    try:
        with _File(io.FileIO(path)) as file, redirect_stdout(io.StringIO()):  # pyulog prints its complaints
            log = pyulog.ULog(file, [_TOPIC])
        data = log.data_list[0].data if log.data_list else None
        rows = data and np.column_stack([data["timestamp"] * 1e-6, *(data[f"q[{part}]"] for part in range(4))])
    except Exception as error:  # pyulog has no error of its own
        raise InputError(f"is a damaged ULog ({type(error).__name__}: {str(error)[:80]!r})") from error
    if rows is None:
        raise InputError(f"is a ULog with no {_TOPIC} in it")
    check_count(len(rows))
    report.place = "record"
    report.note(f"a PX4 ULog, from {_TOPIC}")
    if log.file_corruption:
        report.warn("parts of the log are damaged, and were skipped")
    return Track(np.arange(1, len(rows) + 1), rows[:, 0], quaternion_angles(rows[:, 1:]))
