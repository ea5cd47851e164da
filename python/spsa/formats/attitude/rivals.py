"""Where several columns could fill one role and their headings cannot decide, the table's first rows do."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..cells import rows
from ..input_file import quoted
from ..numerals import numbers
from .clock import Stamps
from .headings import BARE, Heading, understand
from .layout import Layout
from .options import AXES, QUATERNION, LogOptions, option
from .report import Report

Cells = list[list[str]]  # by column
_ROS_GROUPS = ("orientation", "rotation", "position", "translation", "linear", "angular")
_UNIT_LENGTH = 0.01  # what two decimals can miss it by


def settle_by_rows(layout: Layout, head: Sequence[tuple[int, str]], options: LogOptions) -> None:
    below = (item for item in head if item[0] > layout.header_line)
    sample = [row for _, row in rows(below, layout.delimiter) if len(row) >= len(layout.names) and row != layout.names]
    if not sample:
        return
    cells = [[row[index].strip() for row in sample] for index in range(len(layout.names))]
    if not layout.stated.keys() & {*AXES, *QUATERNION}:
        _name_groups(layout, cells)
    _keep_the_best_clock(layout, cells, options)
    layout.choose_columns()
    if "qw" in layout.columns and "qw" not in layout.stated and any(_twins(layout, part) for part in QUATERNION):
        _keep_the_unit_quaternion(layout, cells)
    for role in layout.attitude:
        if twins := [index for index in _twins(layout, role) if cells[index] != cells[layout.columns[role]]]:
            raise _repeated(layout, role, twins[0])


def _stem(name: str) -> str:
    """A heading without the number that pandas adds to one that repeats."""
    return re.sub(r"\.\d+$", "", name.strip().casefold())


def _twins(layout: Layout, role: str) -> list[int]:
    """The other columns with this role's heading."""
    if role in layout.stated:
        return []
    chosen, bare = layout.columns[role], Heading(role, doubt=BARE)
    if layout.headings[chosen] == bare:
        return [index for index in layout.having(role)[1:] if layout.headings[index] == bare]
    rivals = (index for index in layout.having(role) if index != chosen)
    return [
        index
        for index in rivals
        if _stem(layout.names[index]) == _stem(layout.names[chosen]) and layout.headings[index].doubt != BARE
    ]


def _repeated(layout: Layout, role: str, twin: int) -> InputError:
    first, second = sorted([layout.columns[role] + 1, twin + 1])
    example = ",".join(f"{each}=NUMBER" for each in layout.attitude)
    return InputError(
        f"the heading {quoted(layout.names[first - 1])} repeats, in columns {first} and {second}: "
        f"choose with {option('columns', example)}"
    )


def _name_groups(layout: Layout, cells: Cells) -> None:
    """A flattened ROS message has an empty column `orientation`, and then `x`, `y`, `z` and `w`."""
    group = ""
    for index, name in enumerate(layout.names):
        if not any(cells[index]):
            group = _stem(name)
        elif layout.headings[index].doubt == BARE and group in _ROS_GROUPS:
            layout.headings[index] = understand(f"{group}.{_stem(name)}")


def _keep_the_unit_quaternion(layout: Layout, cells: Cells) -> None:
    """Where a position, a velocity and a quaternion are all headed x, y and z, choose the columns of unit length."""
    groups = [range(start, start + 4) for start in range(len(cells) - 3)]
    groups = [group for group in groups if {layout.headings[index].role for index in group} == set(QUATERNION)]
    lengths = [np.linalg.norm([numbers(cells[index], None) for index in group], axis=0) for group in groups]
    fitting = [
        group for group, length in zip(groups, lengths, strict=True) if np.mean(abs(length - 1) < _UNIT_LENGTH) > 0.5
    ]
    if len(fitting) == 1 or (not fitting and len(groups) == 1):
        layout.stated |= {str(layout.headings[index].role): index for index in (fitting or groups)[0]}
        layout.choose_columns()
        return
    role = next(part for part in QUATERNION if _twins(layout, part))
    raise _repeated(layout, role, _twins(layout, role)[0])


def _keep_the_best_clock(layout: Layout, cells: Cells, options: LogOptions) -> None:
    """Pass over a clock that was never set, and one of receipt that comes in bursts beside a steady one."""
    clocks = layout.having("time")
    if "time" in layout.stated or len(clocks) < 2 or len(cells[0]) < 3:
        return
    unset = [index for index in clocks if not any(cell.strip("0.") for cell in cells[index])]
    if "nanoseconds" in layout.columns and not {layout.columns["time"], layout.columns["nanoseconds"]} <= set(unset):
        return
    running = [index for index in clocks if index not in unset]
    steps = [_steps(cells[index], layout.headings[index], options) for index in running]
    passed_over = unset if running else []
    if running and not _is_steady(steps[0]):
        steady = [_is_steady(each) and 0.7 * steps[0].sum() < each.sum() < 1.3 * steps[0].sum() for each in steps]
        passed_over += running[: int(np.argmax(steady))]
    for index in passed_over:
        layout.headings[index] = Heading()


def _steps(cells: list[str], heading: Heading, options: LogOptions) -> NDArray:
    stamps = Stamps()
    stamps.add(cells)
    return np.diff(stamps.seconds(heading.unit, options, Report()))


def _is_steady(steps: NDArray) -> bool:
    usual = np.median(steps)
    return bool(np.mean(abs(steps - usual) < usual / 4) >= 0.9)
