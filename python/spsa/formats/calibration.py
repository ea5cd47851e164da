"""The calibration file: a CSV table of element phases under a line that gives its version and the array."""

import math
from pathlib import Path

import numpy as np

from .. import checks
from ..array.calibration import Calibration
from ..array.geometry import PlanarArray
from ..errors import InputError
from .input_file import quoted, reading
from .output import PathLike, whole_file
from .stored_table import StoredTable, value

VERSION = 1
_COLUMNS = ("row", "col", "phase_deg")


def write_calibration(path: PathLike, calibration: Calibration) -> None:
    """Save a calibration. The file is whole or absent."""
    if not isinstance(calibration, Calibration):
        raise InputError(f"there is no calibration to write to {path}, only {calibration!r}")
    wrapped = (calibration.phase_deg + 180) % 360 - 180
    rows, cols = wrapped.shape
    lines = [f"# gr-spsa calibration version {VERSION} array {rows}x{cols}", ",".join(_COLUMNS)]
    lines += [f"{row},{col},{phase:.2f}" for (row, col), phase in np.ndenumerate(wrapped)]
    with whole_file(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def read_calibration(path: PathLike) -> Calibration:
    """Read what write_calibration wrote, also after a spreadsheet or an editor has saved it again."""
    with reading(path):
        table = StoredTable(Path(path))
        rows, cols = map(int, table.title("calibration", VERSION))
        return Calibration(_phases(PlanarArray(rows, cols), table))


def load_calibration(source: Calibration | PathLike | None, array: PlanarArray) -> Calibration | None:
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


def _phases(array: PlanarArray, table: StoredTable) -> np.ndarray:
    table.header(_COLUMNS)
    phases = np.full(array.shape, math.nan)
    for line_number, cells in table.rows():
        with reading(f"line {line_number}"):
            row, col = value(cells, "row"), value(cells, "col")
            if row not in range(array.rows) or col not in range(array.cols):
                raise InputError(f"a {array} array has no row {row:g}, col {col:g}; both count from 0")
            if not math.isnan(phases[int(row), int(col)]):
                raise InputError(f"it gives row {row:g}, col {col:g} a second time")
            phases[int(row), int(col)] = checks.number("phase_deg", value(cells, "phase_deg"), -720, 720)
    if len(missing := np.argwhere(np.isnan(phases))):
        raise InputError(
            f"lacks {len(missing)} of {array.size} elements, the first at row {missing[0, 0]}, col {missing[0, 1]}"
        )
    return phases
