"""The codebook file, a CSV table of stored beams under a line with its version and the array; and their phases."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import checks
from ..array.calibration import Calibration
from ..array.codebook import MAX_BEAMS, Codebook
from ..array.geometry import PlanarArray
from ..errors import InputError
from .attitude.cells import DELIMITERS, rows, split
from .attitude.numerals import number
from .input_file import head_of, quoted, reading
from .output import PathLike, whole_file
from .text_file import check_lines, encoding_of, is_binary, numbered_lines

VERSION = 1
_MAX_BYTES, _MAX_LINES = 2**22, 16 * MAX_BEAMS
_TITLE = re.compile(r"gr-spsa\W+codebook\W+version\W+(\d{1,9})", re.I)
_ARRAY = re.compile(r"array\W+(\d{1,9})\s*[x×]\s*(\d{1,9})\W+spacing[^\w.]+(\d*[.,]?\d+)", re.I)
_TITLE_FORM = f"# gr-spsa codebook version {VERSION} array ROWSxCOLS spacing WAVELENGTHS"
_COSINES, _ANGLES, _SUBARRAY = ("u", "v"), ("theta_deg", "phi_deg"), ("rows", "cols")

Lines = Iterator[tuple[int, str]]


def write_codebook(path: PathLike, codebook: Codebook) -> None:
    """Save a codebook. The file is whole or absent."""
    array = codebook.array
    lines = [f"# gr-spsa codebook version {VERSION} array {array} spacing {array.spacing:.9g}", "index,u,v,rows,cols"]
    for index, (u, v), (on_x, on_y) in zip(codebook.indices, codebook.directions, codebook.subarrays, strict=True):
        # Towards zero, so that a direction on the horizon stays visible.
        lines.append(f"{index},{_towards_zero(u):.6f},{_towards_zero(v):.6f},{on_x},{on_y}")
    with whole_file(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_phases(
    path: PathLike, codebook: Codebook, calibration: Calibration | None = None, bits: int | None = None, sign: int = 1
) -> None:
    """Save what each element's shifter is to be set to for each beam. With `bits`, each phase also gets its code.

    With `sign` +1 a shifter advances its element's signal by its setting, and with −1 it delays it.
    """
    steps = 2**bits if bits else 36_000
    with whole_file(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(f"# gr-spsa phases version {VERSION} array {codebook.array} sign {sign:+d}\n")
        file.write(f"index,row,col,on,phase_deg{',code' if bits else ''}\n")
        for index in codebook.indices:
            weights = codebook.weights(index)
            weights = calibration.apply(weights) if calibration else weights
            on = weights != 0
            codes = np.round(-sign * np.angle(weights) / (2 * np.pi) * steps).astype(int) % steps * on  # y = wᴴx
            file.writelines(
                f"{index},{row},{col},{on[row, col]:d},{code * 360 / steps:.10g}{f',{code}' if bits else ''}\n"
                for (row, col), code in np.ndenumerate(codes)
            )


def read_codebook(path: PathLike) -> Codebook:
    """Read a codebook as it was written or typed, also after a spreadsheet has saved it again."""
    with reading(path):
        file = Path(path)
        head = head_of(file, _MAX_BYTES)
        encoding = encoding_of(head)
        if is_binary(head, encoding):
            raise InputError("is not text")
        check_lines(file, encoding, _MAX_LINES)
        lines = iter(list(numbered_lines(file, encoding)))
        return _beams(_array(lines), lines)


def _towards_zero(value: float) -> float:
    return math.trunc(round(value * 1e6, 4)) / 1e6


def _array(lines: Lines) -> PlanarArray:
    for line_number, line in lines:
        if title := _TITLE.search(line):
            if int(title[1]) != VERSION:
                raise InputError(f"is of version {title[1]}, and this gr-spsa reads version {VERSION}")
            if not (array := _ARRAY.search(line)):
                raise InputError(f"line {line_number} must read '{_TITLE_FORM}'")
            return PlanarArray(int(array[1]), int(array[2]), number(array[3]))
    raise InputError(f"is no codebook: it lacks the line '{_TITLE_FORM}'")


def _header(lines: Lines) -> tuple[str, list[str]]:
    for _, line in lines:
        for delimiter in DELIMITERS:
            names = _names(split(line, delimiter))
            if "index" in names and (set(_COSINES) <= set(names) or set(_ANGLES) <= set(names)):
                if repeated := [name for name in names if name and names.count(name) > 1]:
                    raise InputError(f"has two columns named {quoted(repeated[0])}")
                if len(set(_SUBARRAY) & set(names)) == 1:
                    raise InputError("must have both of the columns rows and cols, or neither")
                return delimiter, names
    raise InputError("lacks the header index,u,v or index,theta_deg,phi_deg")


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in cells]


def _beams(array: PlanarArray, lines: Lines) -> Codebook:
    delimiter, names = _header(lines)
    direction = _COSINES if set(_COSINES) <= set(names) else _ANGLES
    indices, directions, subarrays = [], [], []
    for line_number, cells in rows(lines, delimiter):
        if not any(cell.strip() for cell in cells) or _names(cells) == names:
            continue
        try:
            if any(cell.strip() for cell in cells[len(names) :]):
                raise InputError(f"it has more cells than the header's {len(names)}; is a comma decimal?")
            row = dict(zip(names, cells, strict=False))
            indices.append(checks.whole("index", _value(row, "index")))
            first, second = (_value(row, name) for name in direction)
            directions.append(_cosines(first, second) if direction == _ANGLES else _visible(first, second))
            given = any(row.get(name, "").strip() for name in _SUBARRAY)
            subarrays.append([_value(row, name) for name in _SUBARRAY] if given else list(array.shape))
        except InputError as error:
            raise InputError(f"line {line_number}: {error}") from error
    return Codebook(array, directions, indices, subarrays)


def _value(row: dict[str, str], name: str) -> float:
    # No direction reaches a thousand, so its comma is decimal; an index has no decimals.
    cell = row.get(name, "")
    value = number(cell, "," if "," in cell and name != "index" else ".")
    if not math.isfinite(value):
        raise InputError(f"{name} must be a number, not {quoted(cell)}")
    return value


def _cosines(theta_deg: float, phi_deg: float) -> tuple[float, float]:
    sine = math.sin(math.radians(checks.number("theta_deg", theta_deg, -90, 90)))
    phi = math.radians(checks.number("phi_deg", phi_deg, -360, 360))
    return sine * math.cos(phi), sine * math.sin(phi)


def _visible(u: float, v: float) -> tuple[float, float]:
    length = math.hypot(u, v)
    rounded_outwards = 1 < length < 1.01
    return checks.direction("the direction", (u / length, v / length) if rounded_outwards else (u, v))
