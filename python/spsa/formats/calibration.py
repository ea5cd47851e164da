"""The calibration file: a CSV table of element phases under a line that gives its version and the array."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..array.calibration import Calibration
from ..array.geometry import PlanarArray
from ..errors import InputError
from .input_file import head_of, quoted, reading
from .output import PathLike, whole_file
from .text_file import check_lines, encoding_of, is_binary, numbered_lines

VERSION = 1
_COLUMNS = ("row", "col", "phase_deg")
_MAX_BYTES, _MAX_LINES = 2**24, 2**17
_TITLE = re.compile(r"gr-spsa\W+calibration\W+version\W+(\d{1,9})(?:\W+array\W+(\d{1,9})\s*[x×]\s*(\d{1,9}))?", re.I)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I)
_PICKLE = re.compile(rb"\x80[\x02-\x05]")

Lines = Iterator[tuple[int, str]]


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
        file = Path(path)
        head = head_of(file, _MAX_BYTES)
        if _PICKLE.match(head):
            raise InputError("is a pickle, which is never opened: write its phases as row,col,phase_deg")
        encoding = encoding_of(head)
        if is_binary(head, encoding):
            raise InputError("is not text")
        check_lines(file, encoding, _MAX_LINES)
        lines = iter(list(numbered_lines(file, encoding)))
        return Calibration(_phases(_array(lines), lines))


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


def _array(lines: Lines) -> PlanarArray:
    for number, line in lines:
        if title := _TITLE.search(line):
            if int(title[1]) != VERSION:
                raise InputError(f"is of version {title[1]}, and this gr-spsa reads version {VERSION}")
            if not title[2]:
                raise InputError(f"line {number} must end with the array, such as 'array 8x8'")
            return PlanarArray(int(title[2]), int(title[3]))
    raise InputError(f"is no calibration: it lacks the line '# gr-spsa calibration version {VERSION} array ROWSxCOLS'")


def _phases(array: PlanarArray, lines: Lines) -> np.ndarray:
    delimiter, names = _header(lines)
    places = [names.index(name) for name in _COLUMNS]
    phases = np.full(array.shape, math.nan)
    for number, line in lines:
        cells = _cells(line, delimiter)
        if not any(cells) or cells[0].startswith("#") or [cell.lower() for cell in cells] == names:
            continue
        if len(cells) <= max(places) or any(cells[len(names) :]):
            raise InputError(f"line {number} must have {len(names)} cells, as the header has, not {quoted(line)}")
        row, col, phase = (_number(number, name, cells[place]) for name, place in zip(_COLUMNS, places, strict=True))
        if row not in range(array.rows) or col not in range(array.cols):
            raise InputError(f"line {number}: a {array} array has no row {row:g}, col {col:g}; both count from 0")
        if not math.isnan(phases[int(row), int(col)]):
            raise InputError(f"line {number} gives row {row:g}, col {col:g} a second time")
        phases[int(row), int(col)] = phase
    if len(missing := np.argwhere(np.isnan(phases))):
        raise InputError(
            f"lacks {len(missing)} of {array.size} elements, the first at row {missing[0, 0]}, col {missing[0, 1]}"
        )
    return phases


def _header(lines: Lines) -> tuple[str, list[str]]:
    for _, line in lines:
        for delimiter in ",;\t| ":
            names = [cell.lower() for cell in _cells(line, delimiter)]
            if set(_COLUMNS) <= set(names) and not line.startswith("#"):
                return delimiter, names[: max(index for index, name in enumerate(names) if name) + 1]
    raise InputError(f"lacks the header {','.join(_COLUMNS)}")


def _cells(line: str, delimiter: str) -> list[str]:
    return [
        cell.strip() for cell in next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True))
    ]


def _number(line: int, name: str, cell: str) -> float:
    # No phase reaches a thousand degrees, so a comma within a cell is a decimal one.
    text = cell.replace("−", "-").replace(",", ".").removeprefix("'").removesuffix("°")
    if not _NUMBER.fullmatch(text) or not abs(float(text)) <= 720:
        raise InputError(f"line {line}: {name} must be a number within ±720, not {quoted(cell)}")
    return float(text)
