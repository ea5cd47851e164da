"""ArduPilot's DataFlash logs, binary or as text.

pymavlink decodes the records. They are found here, because its own reader prints a line for each damaged byte and
stops, or never returns, at some damaged formats.
"""

import re
import struct
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, optional
from ..numerals import number
from ..text_file import numbered_lines
from .census import DEFINITIONS_BYTES, check_records
from .report import Report
from .track import Track, check_count

_SYNC, _FORMAT = b"\xa3\x95", 0x80
MAGIC = _SYNC + bytes([_FORMAT])
_FORMAT_RECORD = struct.Struct("<3xBB4s16s64s")
_ATTITUDE_FORMAT = re.compile(MAGIC + rb"(.).ATT\0", re.DOTALL)
_ANGLES = ("Roll", "Pitch", "Yaw")
_CLOCKS = {"TimeUS": 1e-6, "TimeMS": 1e-3}
TEXT_FORMAT = re.compile(r"FMT, ?\d+, ?\d+, ?(\w+), ?\w+, ?(.*)")


def read_dataflash(path: Path, report: Report) -> Track:
    library = optional("pymavlink.DFReader", "logs", "reading a DataFlash log")
    with path.open("rb") as file:
        if found := _ATTITUDE_FORMAT.search(file.read(DEFINITIONS_BYTES)):
            check_records(path, [_SYNC + found[1]])
    report.place = "byte"
    # Not mapped, because mmap.find reads past the end of the file, and crashes, in Python 3.11.2.
    return _track(_binary_records(path.read_bytes(), library, report), report)


def read_dataflash_text(path: Path, encoding: str, report: Report) -> Track:
    check_records(path, [b"\rATT,", b"\nATT,"], encoding)
    return _track(_text_records(numbered_lines(path, encoding), report), report)


def _track(records: Iterable[tuple[int, dict[str, float]]], report: Report) -> Track:
    values = array("d")
    for count, (place, record) in enumerate(records, 1):
        check_count(count)
        time_s = next((record[clock] * unit for clock, unit in _CLOCKS.items() if clock in record), np.nan)
        values.extend((place, time_s, *(record.get(angle, np.nan) for angle in _ANGLES)))
    if not values:
        raise report.nothing_read("is a DataFlash log with no ATT record")
    report.note("an ArduPilot DataFlash log, from ATT")
    rows = np.reshape(values, (-1, 5))
    return Track(rows[:, 0].astype(int), rows[:, 1], rows[:, 2:])


def _text_records(lines: Iterable[tuple[int, str]], report: Report) -> Iterator[tuple[int, dict[str, float]]]:
    columns: list[str] = []
    for place, line in lines:
        if line.startswith("ATT,"):
            cells = line.rstrip(",").split(",")[1:]
            if len(cells) == len(columns):
                yield place, dict(zip(columns, map(number, cells), strict=True))
            else:
                report.skip("another number of cells than its FMT", place)
        elif (found := TEXT_FORMAT.match(line)) and found[1] == "ATT":
            columns = [name.strip() for name in found[2].rstrip(",").split(",")]


def _binary_records(data: bytes, library: Any, report: Report) -> Iterator[tuple[int, dict[str, float]]]:
    lengths = {MAGIC: _FORMAT_RECORD.size}
    attitude_header = attitude_format = None
    offset, size = 0, len(data)
    while 0 <= offset < size:
        header = data[offset : offset + 3]
        end = offset + lengths.get(header, 0)
        # Records have no checksum. One that was cut short shows in what follows it, unless that is blank flash.
        if not offset < end <= size or (data[end : end + 2] != _SYNC and data.find(_SYNC, offset + 3, end + 1) >= 0):
            damaged, offset = offset, data.find(_SYNC, offset + 1)
            if offset >= 0:  # the end of a log is usually ragged
                report.skip("damage", damaged)
            continue
        if header == attitude_header and attitude_format:
            fields = struct.unpack(attitude_format.msg_struct, data[offset + 3 : end])
            message = library.DFMessage(attitude_format, list(fields), True, None)
            present = attitude_format.colhash.keys() & {*_CLOCKS, *_ANGLES}
            yield offset, {name: getattr(message, name) for name in present}
        elif header == MAGIC:
            kind, length, *texts = _FORMAT_RECORD.unpack(data[offset:end])
            name, codes, columns = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
            if length >= 3 and lengths.setdefault(_SYNC + bytes([kind]), length) == length and name == "ATT":
                attitude_header = _SYNC + bytes([kind])
                attitude_format = _checked_format(library, kind, length, codes, columns)
        offset = end


def _checked_format(library: Any, kind: int, length: int, codes: str, columns: str) -> Any:
    numeric = all(library.FORMAT_TO_STRUCT.get(code, (None, None, str))[2] is not str for code in codes)
    if numeric and len(columns.split(",")) == len(codes):
        form = library.DFFormat(kind, "ATT", length, codes, columns)
        if struct.calcsize(form.msg_struct) == length - 3:
            return form
    raise InputError("is a DataFlash log whose format for ATT is damaged")
