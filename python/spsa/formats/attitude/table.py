"""CSV and its relatives, with Euler angles or quaternions."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..cells import SPACES, rows
from ..numerals import decimal_mark, number, numbers, unit_suffix
from .clock import Stamps, has_clock
from .headings import DEGREES_PER, understand
from .layout import Layout
from .options import AXES, SECONDS_PER, LogOptions, option
from .report import Report
from .track import MAX_ANGLE_DEG, Track, angle_at, quaternion_angles, within

_BATCH = 10_000
_FULL_TURN_RAD = 6.3


def read_table(lines: Iterable[tuple[int, str]], layout: Layout, options: LogOptions, report: Report) -> Track:
    report.note(f"a table with {', '.join(f'{role} in {layout.name(role)}' for role in layout.columns)}")
    for doubt in layout.doubts:
        report.warn(doubt)
    places, times, values = _columns(_data_rows(lines, layout, report), layout, options, report)
    if "qw" in layout.columns:
        angles = quaternion_angles(values)
        if np.isnan(angles).all():
            raise report.nothing_read("holds no quaternion of unit length")
    else:
        angles = _euler(values, times, layout, options, report)
    return Track(places, times, _in_ned(angles, _frame(layout, options, report)))


def _data_rows(lines: Iterable[tuple[int, str]], layout: Layout, report: Report) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row that have a role."""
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
) -> tuple[NDArray, NDArray | None, NDArray]:
    places, values, fractions = [], [], []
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
        values.append(np.column_stack([numbers(cells[role], mark) for role in layout.attitude]))
        if "time" in cells:
            stamps.add(cells["time"], cells.get("date"))
        if "nanoseconds" in cells:
            fractions.append(numbers(cells["nanoseconds"], mark))
    if stamps is None:
        raise report.nothing_read(f"has no rows under its header on line {layout.header_line}")
    times = None
    if "time" in layout.columns and not options.rate_hz:
        unit = layout.heading("time").unit
        times = stamps.seconds(unit if unit in SECONDS_PER else None, options, report)
        if fractions and not ((nanoseconds := np.concatenate(fractions)) >= 1e9).any() and not np.any(times % 0.5 > 0):
            times += nanoseconds * 1e-9
    return np.concatenate(places), times, within(np.concatenate(values), MAX_ANGLE_DEG)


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


def _frame(layout: Layout, options: LogOptions, report: Report) -> str:
    frame = options.frame or next((found for role in layout.attitude if (found := layout.heading(role).frame)), None)
    if frame is None:
        from_ros = "qw" in layout.columns and "orientation." in layout.name("qw")
        frame, other = ("enu", "ned") if from_ros else ("ned", "enu")
        axes = "east-north-up, as in ROS" if from_ros else "north-east-down"
        # Roll, pitch and yaw that are marked as degrees are this project's own format, whose frame is defined.
        own_format = all(layout.heading(role).unit == "deg" for role in layout.attitude)
        remark = report.note if own_format else report.warn
        remark(f"the frame was taken as {axes}; if not, give {option('frame', other)}")
    else:
        report.note(f"frame {frame}")
    return frame


def _in_ned(angles: NDArray, frame: str) -> NDArray:
    # With z up and y left, pitch is nose down and yaw anticlockwise, from the world's first axis.
    return angles if frame == "ned" else angles * [1, -1, -1] + [0, 0, 90 if frame == "enu" else 0]
