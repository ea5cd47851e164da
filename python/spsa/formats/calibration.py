"""The calibration file: a CSV table of element phases under a line that gives its version and the array."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .. import checks
from ..array.calibration import Calibration
from ..array.geometry import Array
from ..errors import InputError
from .input_file import quoted, reading
from .output import PathLike, whole_file
from .stored_table import StoredTable, element_columns, title_line, value


def write_calibration(path: PathLike, calibration: Calibration) -> None:
    """Save a calibration. The file is whole or absent."""
    if not isinstance(calibration, Calibration):
        raise InputError(f"there is no calibration to write to {path}, only {calibration!r}")
    wrapped = (calibration.phase_deg + 180) % 360 - 180
    lines = [title_line("calibration", wrapped.shape), ",".join([*element_columns(wrapped.shape), "phase_deg"])]
    lines += [",".join([*map(str, element), f"{phase:.2f}"]) for element, phase in np.ndenumerate(wrapped)]
    with whole_file(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def read_calibration(path: PathLike) -> Calibration:
    """Read what write_calibration wrote, also after a spreadsheet or an editor has saved it again."""
    with reading(path):
        table = StoredTable(Path(path))
        shape, _ = table.title("calibration")
        return Calibration(_phases(shape, table))


def load_calibration(source: Calibration | PathLike | None, array: Array) -> Calibration | None:
    """A block's `calibration` setting, checked against its array. GRC gives "" for none."""
    if source is None or (isinstance(source, str) and not source):
        return None
    if isinstance(source, Calibration):
        source.check_fits(array)
        return source
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"calibration must be a Calibration or a file's path, not {quoted(repr(source))}")
    calibration = read_calibration(source)
    with reading(source):
        calibration.check_fits(array)
    return calibration


def hardware_calibration(source: Calibration | PathLike | None, array: Array) -> Calibration | None:
    """All that is to be taken out of real elements: the array's own `phase_deg`, and `source` for what remains.

    They add, because a calibration is measured through a front end that already takes out the array's own.
    """
    calibration = load_calibration(source, array)
    if array.phase_deg is None:
        return calibration
    return Calibration(array.phase_deg + (calibration.phase_deg.ravel() if calibration else 0))


def _phases(shape: tuple[int, ...], table: StoredTable) -> np.ndarray:
    columns = element_columns(shape)

    def named(element: Iterable[float]) -> str:
        return ", ".join(f"{column} {count:g}" for column, count in zip(columns, element, strict=True))

    table.header((*columns, "phase_deg"))
    phases = np.full(shape, math.nan)
    for line_number, cells in table.rows():
        with reading(f"line {line_number}"):
            given = [value(cells, column) for column in columns]
            element = tuple(map(int, given))
            if list(element) != given or not all(0 <= count < side for count, side in zip(element, shape, strict=True)):
                raise InputError(f"the array has no {named(given)}; the last is {named(np.subtract(shape, 1))}")
            if not math.isnan(phases[element]):
                raise InputError(f"it gives {named(element)} a second time")
            phases[element] = checks.number("phase_deg", value(cells, "phase_deg"), -720, 720)
    if len(missing := np.argwhere(np.isnan(phases))):
        raise InputError(f"lacks {len(missing)} of {phases.size} elements, the first at {named(missing[0])}")
    return phases
