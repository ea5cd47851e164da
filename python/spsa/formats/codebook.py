"""The codebook file, a CSV table of stored beams under a line with its version and the array; and their phases."""

import math
from pathlib import Path

import numpy as np

from .. import checks
from ..array.calibration import Calibration
from ..array.codebook import Codebook
from ..array.geometry import PlanarArray
from ..errors import InputError
from .input_file import reading
from .numerals import number
from .output import PathLike, whole_file
from .stored_table import StoredTable, value

VERSION = 1
_SPACING = r"\W+spacing[^\w.]+(\d*[.,]?\d+)"
_COSINES, _ANGLES, _SUBARRAY = ("index", "u", "v"), ("index", "theta_deg", "phi_deg"), ("rows", "cols")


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
        table = StoredTable(Path(path))
        rows, cols, spacing = table.title("codebook", VERSION, " spacing WAVELENGTHS", _SPACING)
        return _beams(PlanarArray(int(rows), int(cols), number(spacing.replace(",", "."))), table)


def _towards_zero(cosine: float) -> float:
    return math.trunc(round(cosine * 1e6, 4)) / 1e6


def _beams(array: PlanarArray, table: StoredTable) -> Codebook:
    columns = table.header(_COSINES, _ANGLES)
    if len(set(_SUBARRAY) & set(table.names)) == 1:
        raise InputError("must have both of the columns rows and cols, or neither")
    indices, directions, subarrays = [], [], []
    for line_number, row in table.rows():
        with reading(f"line {line_number}"):
            indices.append(checks.whole("index", value(row, "index", whole=True)))
            first, second = (value(row, name) for name in columns[1:])
            directions.append(_cosines(first, second) if columns == _ANGLES else _visible(first, second))
            given = any(row.get(name, "").strip() for name in _SUBARRAY)
            subarrays.append([value(row, name) for name in _SUBARRAY] if given else list(array.shape))
    return Codebook(array, directions, indices, subarrays)


def _cosines(theta_deg: float, phi_deg: float) -> tuple[float, float]:
    sine = math.sin(math.radians(checks.number("theta_deg", theta_deg, -90, 90)))
    phi = math.radians(checks.number("phi_deg", phi_deg, -360, 360))
    return sine * math.cos(phi), sine * math.sin(phi)


def _visible(u: float, v: float) -> tuple[float, float]:
    length = math.hypot(u, v)
    rounded_outwards = 1 < length < 1.01
    return checks.direction("the direction", (u / length, v / length) if rounded_outwards else (u, v))
