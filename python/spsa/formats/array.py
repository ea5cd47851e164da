"""The array file: a CSV table of element positions in metres, with their phases and amplitudes if those are known."""

import logging
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..array.geometry import SPEED_OF_LIGHT, Array
from ..errors import InputError
from .input_file import quoted, reading
from .numerals import lone_number
from .output import PathLike
from .stored_table import Row, StoredTable, value

_BODY, _LEVEL = ("x_m", "y_m", "z_m"), ("east_m", "north_m", "up_m")
_PHASE, _AMPLITUDE, _CHANNEL = "phase_deg", "amplitude", "channel"
_UNITS = dict.fromkeys(_BODY + _LEVEL, "m") | {_PHASE: "deg"}
# A height or a phase under another name or unit, which would be taken for an extra column and left out.
_MISNAMED = re.compile(r"(?:z|up|down|height|phase)(?:_(?:[cm]?m|met(?:re|er)s|ft|in|rad(?:ians)?|deg(?:rees)?))?")
_LIKE_AMPLITUDE = re.compile(r"(?:^|_)(?:amp|ampl|amplitudes?|gain|taper|weights?|mag|magnitude|atten\w*)(?:_|$)")
_SUMMARY = re.compile(
    r"(?:grand |sub-?)?total[es]?|sum(?:me|a)?|somme|gesamt\w*|ergebnis|average|avg|mean|mittelwert|moyenne|median"
    r"|min(?:imum)?|max(?:imum)?|count|std ?dev|итого|合计|合計|σ",
    re.IGNORECASE,
)
_log = logging.getLogger(__name__)


def read_array(path: PathLike, carrier_hz: float | None) -> Array:
    """Read `x_m,y_m[,z_m]` (forward, left, up), or `east_m,north_m[,up_m]` of a level array that heads north.

    `phase_deg`, if present, is the phase that each element adds, and `amplitude` its voltage gain. Elements are in the
    order of the rows, or of a `channel` column. Other columns are left out, as is a spreadsheet's row of totals.
    Positions that repeat are refused, and so is a height or a phase under another name, such as `z_mm`.
    """
    with reading(path):
        table = StoredTable(Path(path))
        axes = _axes(table)
        if carrier_hz is None:
            raise InputError("gives positions in metres, so it needs --carrier (carrier_hz)")
        wavelength_m = SPEED_OF_LIGHT / checks.number("--carrier (carrier_hz)", carrier_hz, 1e3, 1e13)
        rows = {line: _bare(row) for line, row in table.rows() if row.get(axes[0], "").strip("[( )]") != "m"}
        for line in _summaries(rows, axes[:2]):
            _log.warning("%s: line %d sums up the others, so it was not taken for an element", path, line)
            del rows[line]
        for name in filter(_LIKE_AMPLITUDE.search, sorted(set(table.names) - {_AMPLITUDE})):
            _log.warning("%s: the column %s was left out: a taper is `amplitude`, as voltage gains", path, quoted(name))
        if not rows:
            raise InputError("has no elements under its header")
        filled = {name for row in rows.values() for name in row if row[name]} | set(axes[:2])
        if _CHANNEL in filled:
            rows = _by_channel(rows)
        positions = np.column_stack([_column(rows, name) for name in axes if name in filled]) / wavelength_m
        if axes == _LEVEL:
            positions[:, :2] = positions[:, 1::-1] * [1, -1]  # x is north, and y is west
        _refuse_repeats(positions, list(rows))
        return Array(positions, *(_column(rows, name) if name in filled else None for name in (_PHASE, _AMPLITUDE)))


def _axes(table: StoredTable) -> tuple[str, ...]:
    axes = _BODY if table.header(_BODY[:2], _LEVEL[:2]) == _BODY[:2] else _LEVEL
    for name in table.names:
        is_the_phase = "phase" in name.split("_") and _PHASE not in table.names
        if name not in (*axes, _PHASE) and (name in _BODY + _LEVEL or _MISNAMED.fullmatch(name) or is_the_phase):
            raise InputError(
                f"has a column {quoted(name)} beside {axes[0]},{axes[1]}: "
                f"the height must be {axes[2]}, the phase {_PHASE}, and the positions given once"
            )
    return axes


def _summaries(rows: dict[int, Row], axes: tuple[str, ...]) -> list[int]:
    """The lines that sum up the others: those with a label such as "Total", or else a last one with the sums."""
    labelled = [
        line
        for line, row in rows.items()
        if not row.get(_CHANNEL, "").isdecimal()
        and any(_SUMMARY.fullmatch(cell.strip(" :.*")) for cell in row.values())
    ]
    if labelled or len(rows) < 3:
        return labelled
    names = {*axes, *next(iter(rows.values()))} - {_PHASE, _AMPLITUDE}
    columns = {name: np.array([lone_number(row.get(name, "")) for row in rows.values()]) for name in names}
    has_sums = all(np.isclose(columns[name][-1], columns[name][:-1].sum(), 1e-3, 1e-6) for name in axes)
    is_unnumbered = any(np.isnan(each[-1]) and (np.diff(each[:-1]) == 1).all() for each in columns.values())
    # A real element can lie at the sum of the others: a square's fourth corner, a ring's centre, or a line's end.
    is_no_chance = len(rows) > 4 and all(abs(columns[name][-1]) > 1e-6 for name in axes)
    return [max(rows)] if has_sums and (is_unnumbered or is_no_chance) else []


def _bare(row: Row) -> Row:
    """The row, with the unit that its heading gives taken off each cell."""
    return {name: cell.strip().removesuffix(_UNITS.get(name, "")) for name, cell in row.items()}


def _column(rows: dict[int, Row], name: str) -> NDArray:
    values = []
    for line_number, row in rows.items():
        with reading(f"line {line_number}"):
            values.append(checks.number(name, value(row, name), -1e7, 1e7))
    return np.array(values)


def _by_channel(rows: dict[int, Row]) -> dict[int, Row]:
    """The rows in order of channel, so that a sorted table suits its recording. Channels with names stay in place."""
    if not all(row.get(_CHANNEL, "").isdecimal() for row in rows.values()):
        return rows
    lines: dict[float, int] = {}
    for line_number, channel in zip(rows, _column(rows, _CHANNEL), strict=True):
        if lines.setdefault(channel, line_number) != line_number:
            raise InputError(f"lines {lines[channel]} and {line_number} both give channel {channel:g}")
    return {lines[channel]: rows[lines[channel]] for channel in sorted(lines)}


def _refuse_repeats(positions: NDArray, line_numbers: list[int]) -> None:
    seen: dict[tuple[float, ...], int] = {}
    for line_number, position in zip(line_numbers, map(tuple, positions), strict=True):
        if seen.setdefault(position, line_number) != line_number:
            raise InputError(f"positions repeat: lines {seen[position]} and {line_number} give the same place")
