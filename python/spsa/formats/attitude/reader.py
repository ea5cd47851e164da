"""Recognises a log's format and hands it to its reader, or says how to convert a format that has none."""

import logging
import os
import re
from itertools import islice
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...world.motion import BUILT_IN_MOTIONS, LoggedMotion, Motion, is_built_in
from ..input_file import head_of, quoted, reading
from ..output import PathLike
from ..text_file import check_lines, encoding_of, is_binary, numbered_lines
from . import dataflash, mavlink, ulog
from .census import check_records, opening
from .layout import find_layout
from .nmea import is_nmea, read_nmea
from .options import LogOptions, option
from .report import Report
from .rivals import settle_by_rows
from .sentences import OPENINGS, XDR_PITCHES
from .table import read_table
from .track import Track, check_count, to_motion

MAX_LOG_BYTES = 2**30
MAX_LOG_LINES = 10_000_000
_HEAD_LINES, _HEAD_CHARACTERS = 500, 2**17  # searched for a header
_ROS = "export its attitude as CSV, with rostopic echo -p or PlotJuggler"
_NOT_READ = {b"#ROSBAG V": f"is a ROS bag: {_ROS}", b"\x89MCAP": f"is an MCAP file: {_ROS}"}
# PGN 127250 is the heading and 127257 the attitude. In hexadecimal they are 1F112 and 1F119, also within a CAN address.
_NMEA_2000 = re.compile(
    r"(?:,\d,|\"pgn\": ?|PDGY,)1[23]\d{4}[,}]| 12725[07] [AV]|\$(?:PCDIN|MXPGN),01F[0-9A-F]{3},"
    r"|\b(?:[01][159D]F[0-9A-F]{5}|1F11[29])(?:#|\s+(?:\[\d\]\s+)?)[0-9A-F]{2}",
    re.IGNORECASE,
)
_log = logging.getLogger(__name__)


def read_motion(path: PathLike, options: LogOptions | None = None) -> LoggedMotion:
    """Read a table, NMEA 0183, a ULog, a DataFlash log or a MAVLink log. What is doubtful is logged as a warning.

    In a table, ROS's header.stamp is the first choice of clock, and a true heading is preferred to a magnetic one. A
    row is invalid if a column such as `valid` or `status` says so, if ROS's orientation_covariance0 is −1, or if it has
    nines such as −999 for an angle. In NMEA, the marks are checksums, PASHR's status and PSXN,20's quality. A mark that
    every row has is taken for an unused field.

    Rows out of order are sorted, and a logger's jitter is evened out where that makes the motion clearly smoother. A
    gap is over three usual steps and 0.1 s. A clock that starts again is refused, except in a MAVLink log.
    """
    return read_log(path, options)[0]


def read_log(path: PathLike, options: LogOptions | None = None) -> tuple[LoggedMotion, list[str]]:
    """As read_motion, with notes on what was understood."""
    options, report = options or LogOptions(), Report()
    with reading(path), np.errstate(invalid="ignore", over="ignore"):  # such values are skipped, and reported
        motion = to_motion(_read(Path(path), options, report), options, report)
    for warning in report.warnings():
        _log.warning("%s: %s", path, warning)
    return motion, report.notes


def load_motion(source: PathLike | Motion, options: LogOptions | None = None) -> Motion | str:
    """Read a log, but pass a Motion or the name of a built-in one as it is."""
    if isinstance(source, Motion) or (isinstance(source, str) and is_built_in(source)):
        return source
    if not os.path.lexists(source):
        raise InputError(f"--motion {source}: no such file, and not one of {', '.join(BUILT_IN_MOTIONS)}, turn:RATE")
    return read_motion(source, options)


def _read(path: Path, options: LogOptions, report: Report) -> Track:
    head = head_of(path, MAX_LOG_BYTES)
    for magic, problem in _NOT_READ.items():
        if head.startswith(magic):
            raise InputError(problem)
    if head.startswith(ulog.MAGIC):
        return _not_a_table(ulog.read_ulog(path, report), options, report)
    if head.count(dataflash.MAGIC) > 2 or head.startswith(dataflash.MAGIC):
        return _not_a_table(dataflash.read_dataflash(path, report), options, report)
    encoding = options.encoding or encoding_of(head)
    if not is_binary(head, encoding):
        return _read_text(path, encoding, options, report)
    if mavlink.is_telemetry(head):
        return _not_a_table(mavlink.read_telemetry(path, report), options, report)
    raise InputError("is not text, a ULog, a DataFlash log or a MAVLink log")


def _read_text(path: Path, encoding: str, options: LogOptions, report: Report) -> Track:
    try:
        line_count = check_lines(path, encoding, MAX_LOG_LINES)
    except UnicodeError as error:
        raise InputError(f"is not {encoding}: give {option('encoding', 'NAME')}") from error
    if encoding != "utf-8":
        report.note(f"text in {encoding}")
    head, size = [], 0
    for item in islice(numbered_lines(path, encoding), _HEAD_LINES):
        head.append(item)
        if (size := size + len(item[1])) > _HEAD_CHARACTERS:
            break
    if not head:
        raise InputError("has only blank lines")
    try:
        return _read_lines(path, encoding, head, line_count, options, report)
    except InputError as error:
        # This is checked last, because a gateway may send NMEA 0183 beside NMEA 2000.
        if 3 * sum(bool(_NMEA_2000.search(line[:300])) for _, line in head) > len(head):
            raise InputError(
                "is NMEA 2000: decode it with canboat's 'analyzer -json', and convert the time, roll, pitch and yaw "
                "of PGN 127257 (Attitude) to a CSV table"
            ) from error
        raise


def _read_lines(
    path: Path, encoding: str, head: list[tuple[int, str]], line_count: int, options: LogOptions, report: Report
) -> Track:
    lines = numbered_lines(path, encoding)
    if any(dataflash.TEXT_FORMAT.match(line) for _, line in head):
        return _not_a_table(dataflash.read_dataflash_text(path, encoding, report), options, report)
    layout = find_layout(head, options)
    if is_nmea(head) and (options.sentence or not (layout and layout.is_confirmed and layout.attitude)):
        check_records(path, map(opening, OPENINGS), encoding)
        if any("XDR," in line for _, line in head):
            check_records(path, map(opening, XDR_PITCHES), encoding)
        around = layout if layout and layout.is_around_sentences(head) else None
        return _not_a_table(read_nmea(lines, around, options, report), options, report, "angles", "frame")
    if layout:
        settle_by_rows(layout, head, options)
    if layout is None or not layout.attitude:
        seen = dict(head).get(layout.header_line if layout else 0, head[0][1])
        raise InputError(
            f"found no NMEA, and no heading such as roll, pitch, yaw or qw in {quoted(seen)}: "
            f"name or number the columns with {option('columns', 'time=1,roll=2,pitch=3,yaw=4')}"
        )
    check_count(line_count - layout.header_line)
    return read_table(lines, layout, options, report)


def _not_a_table(track: Track, options: LogOptions, report: Report, *fields: str) -> Track:
    """Warn of the options that apply only to tables."""
    for field in fields or ("angles", "frame", "time_unit", "columns", "sentence"):
        if getattr(options, field):
            report.warn(f"{option(field)} does not apply to this format, and was ignored")
    return track
