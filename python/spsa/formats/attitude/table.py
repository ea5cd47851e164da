"""CSV and its relatives, with Euler angles or quaternions."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..cells import SPACES, rows
from ..numerals import decimal_mark, lone_number, number, numbers, unit_suffix
from .clock import Stamps, has_clock, past_midnight
from .frame import in_ned
from .headings import BARE, DEGREES_PER, understand
from .layout import Layout
from .options import AXES, SECONDS_PER, LogOptions, option
from .report import Report
from .track import MAX_ANGLE_DEG, Track, angle_at, quaternion_angles, usual_step, within
from .validity import MARK, as_flags, invalid_rows, mark_columns

_BATCH = 10_000
_FULL_TURN_RAD = 6.3
_BESIDE = ("counter", "az")  # roles that help to read the others
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)|update|output|data)[ _]?(?:rate|frequency)\W+(\d{1,6}(?:[.,]\d{1,9})?) ?Hz", re.I
)


def read_table(lines: Iterable[tuple[int, str]], layout: Layout, options: LogOptions, report: Report) -> Track:
    report.note(f"a table with {', '.join(f'{role} in {layout.name(role)}' for role in layout.columns)}")
    for doubt in layout.doubts:
        report.warn(doubt)
    layout.columns |= {role: found[0] for role in _BESIDE if (found := layout.having(role))}
    marks = mark_columns(layout)
    layout.columns |= marks
    places, stamps, columns = _columns(_data_rows(lines, layout, report), layout, options, report)
    times = None if options.rate_hz else _times(stamps, columns, layout, options, report)
    values = within(np.column_stack([columns[role] for role in layout.attitude]), MAX_ANGLE_DEG)
    invalid = invalid_rows({role: columns[role] for role in marks}, values, layout, report)
    values[invalid] = np.nan
    if "qw" in layout.columns:
        angles = quaternion_angles(values)
        if np.isnan(angles).all() or (layout.heading("qw").doubt == BARE and _are_mostly_wrong(values, angles)):
            raise report.nothing_read(f"holds no quaternion of unit length: name its columns with {option('columns')}")
    else:
        angles = _euler(values, times, layout, options, report)
    angles[invalid] = np.nan  # also where angles on different rows were joined
    acceleration = columns.get("az") if layout.having("ax") else None  # alone, "az" may be an azimuth
    return Track(places, times, in_ned(angles, acceleration, layout, options, report), places[invalid])


def _are_mostly_wrong(quaternions: NDArray, angles: NDArray) -> bool:
    """Whether so many rows are not of unit length that x, y, z and w must be something other than a quaternion."""
    given = np.isfinite(quaternions).all(axis=1) & quaternions.any(axis=1)
    return bool(np.isnan(angles[given, 0]).mean() > 0.1)


def _data_rows(lines: Iterable[tuple[int, str]], layout: Layout, report: Report) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number, and its cells in the columns that have a role."""
    wanted = list(layout.columns.values())
    width, time = len(layout.names), layout.columns.get("time", 0)
    spaced = layout.delimiter == SPACES
    for place, cells in rows((item for item in lines if item[0] > layout.header_line), layout.delimiter):
        if spaced and len(cells) > width and has_clock(cells[time + 1]):
            cells[time : time + 2] = [" ".join(cells[time : time + 2])]
        # A note may follow the last column, but a number there means that the cells have shifted.
        if (spaced and len(cells) < width) or (len(cells) > width and math.isfinite(number(cells[width]))):
            report.skip("another number of cells than the header", place)
            continue
        if (cells[0].strip() or any(map(str.strip, cells))) and cells != layout.names:
            yield place, [cells[index] if index < len(cells) else "" for index in wanted]


def _columns(
    data: Iterator[tuple[int, list[str]]], layout: Layout, options: LogOptions, report: Report
) -> tuple[NDArray, Stamps, dict[str, NDArray]]:
    """The rows' line numbers, their times, and the numbers of every other role."""
    places: list[NDArray] = []
    values: dict[str, list[NDArray]] = {role: [] for role in layout.columns if role not in ("time", "date")}
    mark, stamps = ".", None
    while batch := list(islice(data, _BATCH)):
        cells = {role: [row[index] for _, row in batch] for index, role in enumerate(layout.columns)}
        if stamps is None:
            suffixes = _units_in_cells(cells, layout)
        for role, suffix in suffixes.items():
            cells[role] = [cell.strip().removesuffix(suffix) for cell in cells[role]]
        if stamps is None:
            angles = (cell for role in layout.attitude for cell in cells[role][:: 1 + len(batch) // 500])
            mark = decimal_mark(angles, cells.get("time", ()), options.decimal, option("decimal", "point|comma"))
            stamps = Stamps(mark)
        places.append(np.array([place for place, _ in batch]))
        for role, batches in values.items():
            batches.append(numbers(as_flags(cells[role]) if role.startswith(MARK) else cells[role], mark))
        if "time" in cells:
            stamps.add(cells["time"], cells.get("date"))
    if stamps is None:
        raise report.nothing_read(f"has no rows under its header on line {layout.header_line}")
    return np.concatenate(places), stamps, {role: np.concatenate(batches) for role, batches in values.items()}


def _times(
    stamps: Stamps, columns: dict[str, NDArray], layout: Layout, options: LogOptions, report: Report
) -> NDArray | None:
    stated = _RATE.search(layout.preamble)
    # Xsens's SampleTimeFine has a tick that differs from one of its sensors to the next.
    if "time" in layout.columns and not (stated and "SampleTimeFine" in layout.name("time") and not options.time_unit):
        times = stamps.seconds(layout.heading("time").unit, options, report)
        if "nanoseconds" in columns and not (columns["nanoseconds"] >= 1e9).any() and not np.any(times % 0.5 > 0):
            times += columns["nanoseconds"] * 1e-9
        return times
    if not stated or not (rate_hz := lone_number(stated[1])) > 0:
        return None
    report.note(f"time from the rate of {rate_hz:g} Hz above the header")
    counts = within(columns.get("counter", np.empty(0)), 2**32)
    if not usual_step(counts):
        return np.arange(len(columns[layout.attitude[0]])) / rate_hz
    counts = past_midnight(counts, 2**16 if np.nanmax(counts) < 2**16 else 2**32)
    return counts / usual_step(counts) / rate_hz


def _units_in_cells(cells: dict[str, list[str]], layout: Layout) -> dict[str, str]:
    """The unit that most of a column's numbers carry, where they do. It becomes the column's."""
    suffixes = {}
    for role, column in cells.items():
        suffix = Counter(map(unit_suffix, column[:50])).most_common(1)[0][0]
        if (unit := understand(suffix).unit) in (DEGREES_PER if role in AXES else SECONDS_PER):
            suffixes[role] = suffix
            layout.headings[layout.columns[role]] = layout.heading(role)._replace(unit=unit)
    return suffixes


def _euler(values: NDArray, times: NDArray | None, layout: Layout, options: LogOptions, report: Report) -> NDArray:
    logged = {role: column for role, column in zip(layout.attitude, values.T, strict=True) if np.isfinite(column).any()}
    if not logged:
        raise report.nothing_read(f"has no number in {layout.name(layout.attitude[0])}")
    units = _angle_units(logged, layout, options, report)
    report.note(f"angles in {' and '.join(sorted(set(units.values())))}")
    angles = np.zeros((len(values), 3))
    for role, column in logged.items():
        angles[:, AXES.index(role)] = column * DEGREES_PER[units[role]]
    if missing := " and ".join(axis for axis in AXES if axis not in logged):
        if list(logged) == ["yaw"] and len(layout.names) == len(layout.columns):
            report.note("a heading alone, so level")
        else:
            report.warn(f"found no {missing}, and took 0°; name a column with {option('columns', 'ANGLE=NAME')}")
    known = np.isfinite(angles)
    if 2 * known.all(axis=1).sum() < np.isfinite(values).any(axis=1).sum():
        report.note("angles on different rows, joined by straight lines")
        along = np.arange(len(angles)) if times is None else times
        for column, usable in zip(angles.T, (known & np.isfinite(along)[:, None]).T, strict=True):
            if usable.any():
                column[:] = angle_at(along, along[usable], column[usable])
    return angles


def _angle_units(logged: dict[str, NDArray], layout: Layout, options: LogOptions, report: Report) -> dict[str, str]:
    if options.angles:
        return dict.fromkeys(logged, options.angles)
    stated = {role: unit for role in logged if (unit := layout.heading(role).unit) in DEGREES_PER}
    # A percentile, so that a few damaged cells cannot decide.
    sizes = {role: np.nanpercentile(np.abs(logged[role]), 99) for role in logged if role not in stated}
    settle = option("angles", "deg|rad")
    if not any(sizes.values()):
        unit = "deg"
    elif max(sizes.values()) > _FULL_TURN_RAD:
        unit = "deg"
        first_yaw = next((abs(yaw) for yaw in logged.get("yaw", ()) if math.isfinite(yaw)), math.inf)
        if first_yaw < _FULL_TURN_RAD and max(sizes.get("roll", 0), sizes.get("pitch", 0)) < math.pi / 2 and not stated:
            report.warn(f"the angles have no unit, and were taken as degrees; settle it with {settle}")
        elif max(sizes.get("roll", 0), sizes.get("pitch", 0)) > 360:
            raise InputError(f"its angles are too large for degrees: put their unit in the header, or give {settle}")
    elif len(set(stated.values())) == 1:
        unit = next(iter(stated.values()))
        report.warn(f"{' and '.join(sizes)} had no unit, and took {unit} from the other angles; or give {settle}")
    else:
        raise InputError(f"its angles have no unit and stay within ±2π, so may be radians or degrees: give {settle}")
    return {role: stated.get(role, unit) for role in logged}
