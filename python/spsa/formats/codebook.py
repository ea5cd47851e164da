"""The codebook file, a CSV table of stored beams under a line with its version and the array; and their phases."""

import math
from pathlib import Path

import numpy as np

from .. import checks
from ..array.calibration import Calibration
from ..array.codebook import Codebook
from ..array.geometry import Array, PlanarArray
from ..errors import InputError
from .input_file import reading
from .numerals import number
from .output import PathLike, whole_file
from .stored_table import StoredTable, element_columns, title_line, value

_SPACING = r"\W+spacing[^\w.]+(\d*[.,]?\d+)"
_COSINES, _ANGLES = ("index", "u", "v"), ("index", "theta_deg", "phi_deg")
_POSITION = ("x_wavelengths", "y_wavelengths", "z_wavelengths")


def write_codebook(path: PathLike, codebook: Codebook) -> None:
    """Save a codebook. The file is whole or absent."""
    array = codebook.array
    lines = [*_array_lines(array), ",".join(_COSINES + _subarray_columns(array))]
    for index, (u, v), subarray in zip(codebook.indices, codebook.directions, codebook.subarrays, strict=True):
        # Towards zero, so that a direction on the horizon stays visible.
        lines.append(f"{index},{_towards_zero(u):.6f},{_towards_zero(v):.6f},{','.join(map(str, subarray))}")
    with whole_file(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_phases(
    path: PathLike, codebook: Codebook, calibration: Calibration | None = None, bits: int | None = None, sign: int = 1
) -> None:
    """Save what each element's shifter is to be set to for each beam. With `bits`, each phase also gets its code.

    With `sign` +1 a shifter advances its element's signal by its setting, and with −1 it delays it.
    """
    steps, shape = 2**bits if bits else 36_000, codebook.array.shape
    elements = [",".join(map(str, element)) for element in np.ndindex(shape)]
    with whole_file(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(f"{title_line('phases', shape)} sign {sign:+d}\n")
        file.write(f"index,{','.join(element_columns(shape))},on,phase_deg{',code' if bits else ''}\n")
        for index in codebook.indices:
            weights = codebook.weights(index)
            weights = calibration.apply(weights) if calibration else weights
            on = weights != 0
            codes = np.round(-sign * np.angle(weights) / (2 * np.pi) * steps).astype(int) % steps * on  # y = wᴴx
            file.writelines(
                f"{index},{element},{lit:d},{code * 360 / steps:.10g}{f',{code}' if bits else ''}\n"
                for element, lit, code in zip(elements, on.flat, codes.flat, strict=True)
            )


def read_codebook(path: PathLike) -> Codebook:
    """Read a codebook as it was written or typed, also after a spreadsheet has saved it again.

    For an array that is not a grid, the file is of version 2. A table of x_wavelengths, y_wavelengths, z_wavelengths
    and any phase_deg comes before the beams. A beam's `elements`, the count of central ones that are on, then replaces
    `rows` and `cols`.
    """
    with reading(path):
        table = StoredTable(Path(path))
        shape, more = table.title("codebook", " spacing WAVELENGTHS", _SPACING)
        array = PlanarArray(shape[0], shape[1], number(more[0].replace(",", "."))) if more else _array(shape[0], table)
        return _beams(array, table)


def _array_lines(array: Array) -> list[str]:
    """The title gives a grid. Any other array follows it as a table."""
    title = title_line("codebook", array.shape)
    if isinstance(array, PlanarArray):
        return [f"{title} spacing {array.spacing:.9g}"]
    columns = dict(zip(_POSITION, array.positions.T, strict=True))
    if array.phase_deg is not None:
        columns["phase_deg"] = array.phase_deg
    rows = (",".join(f"{cell:.9f}" for cell in row) for row in zip(*columns.values(), strict=True))
    return [title, ",".join(columns), *rows]


def _array(count: int, table: StoredTable) -> Array:
    table.header(_POSITION)
    columns = [*_POSITION, *{"phase_deg"} & set(table.names)]
    rows = []
    for line_number, row in table.rows(until="index"):
        with reading(f"line {line_number}"):
            rows.append([value(row, name) for name in columns])
    if len(rows) != count:
        raise InputError(f"gives the positions of {len(rows)} elements, and its first line says {count}")
    cells = np.array(rows)
    return Array(cells[:, :3], cells[:, 3] if "phase_deg" in columns else None)


def _subarray_columns(array: Array) -> tuple[str, ...]:
    return ("rows", "cols") if isinstance(array, PlanarArray) else ("elements",)


def _towards_zero(cosine: float) -> float:
    return math.trunc(round(cosine * 1e6, 4)) / 1e6


def _beams(array: Array, table: StoredTable) -> Codebook:
    columns = table.header(_COSINES, _ANGLES)
    sides = _subarray_columns(array)
    if 0 < len(set(sides) & set(table.names)) < len(sides):
        raise InputError("must have both of the columns rows and cols, or neither")
    indices, directions, subarrays = [], [], []
    for line_number, row in table.rows():
        with reading(f"line {line_number}"):
            indices.append(checks.whole("index", value(row, "index", whole=True)))
            first, second = (value(row, name) for name in columns[1:])
            directions.append(_cosines(first, second) if columns == _ANGLES else _visible(first, second))
            given = any(row.get(name, "").strip() for name in sides)
            subarrays.append([value(row, name) for name in sides] if given else list(array.shape))
    return Codebook(array, directions, indices, subarrays)


def _cosines(theta_deg: float, phi_deg: float) -> tuple[float, float]:
    sine = math.sin(math.radians(checks.number("theta_deg", theta_deg, -90, 90)))
    phi = math.radians(checks.number("phi_deg", phi_deg, -360, 360))
    return sine * math.cos(phi), sine * math.sin(phi)


def _visible(u: float, v: float) -> tuple[float, float]:
    length = math.hypot(u, v)
    rounded_outwards = 1 < length < 1.01
    return checks.direction("the direction", (u / length, v / length) if rounded_outwards else (u, v))
