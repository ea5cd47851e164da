"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .input_file import quoted

_TIDY = str.maketrans({"−": "-", "–": "-", "’": "'", "º": "°"})
_WRAPPING = " \t\"'=°\u200b\u200e\ufeff"
_MAX_NUMBER = 80  # characters
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[., ']\d{2,3})*[., ']\d{3}")
_MARKED = re.compile(r"[-+]?[\d., ']*([.,])\d+(?:[eE][-+]?\d+)?")


def decimal_mark(angles: Iterable[str], times: Iterable[str], stated: str | None, option: str) -> str:
    """The decimal mark, "." or ",", that these cells show. No angle is large enough to have its digits grouped.

    `option` is how a message names the setting that gives `stated`.
    """
    if stated:
        return "," if stated == "comma" else "."
    marks = [found[1] for cell in angles if (found := _MARKED.fullmatch(_tidy(cell)))]
    doubtful = None
    for cell in map(_tidy, () if marks else times):
        if found := _MARKED.fullmatch(cell):
            if not _GROUPED.fullmatch(cell):
                marks.append(found[1])
            elif found[1] == ",":
                doubtful = cell
    if doubtful and not marks:
        raise InputError(f"the comma in {quoted(doubtful)} may be decimal: say with {option}")
    return "," if marks.count(",") > marks.count(".") else "."


def number(cell: str, mark: str = ".") -> float:
    """The cell's value, or NaN."""
    text = _tidy(cell)
    if mark == "." and text.replace(".", "", 1).isdecimal():
        return float(text)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    whole, _, fraction = text.partition(mark)
    if not whole.isdigit() and _GROUPED.fullmatch(whole):
        text = f"{re.sub(r'[^-0-9]', '', whole)}.{fraction}"
    try:
        return math.nan if "_" in text else float(text.replace(",", "."))
    except ValueError:
        return math.nan


def lone_number(cell: str) -> float:
    """As `number`, where no column shows the decimal mark: it is a comma if the last mark is the only comma."""
    return number(cell, "," if cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".") else ".")


def unit_suffix(cell: str) -> str:
    """What follows the number in a cell such as "12.5 deg", or nothing."""
    found = re.search(r"(?<=\d) ?([^\W\d_]{1,12}|°)$", cell.strip()[-40:])
    return found[1] if found else ""


def numbers(cells: Sequence[str], mark: str | None) -> NDArray:
    """As `number`, but quick where every cell is plain. With no `mark`, as `lone_number`."""
    if mark is None:
        return np.array([lone_number(cell) if cell else math.nan for cell in cells], float)
    joined = "".join(cells)
    if "_" not in joined and (mark == "." or "." not in joined):
        try:
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            return np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            pass
    return np.array([number(cell, mark) for cell in cells])


def _tidy(cell: str) -> str:
    if len(cell := cell.strip()) > _MAX_NUMBER:
        return ""
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell.translate(_TIDY))).strip(_WRAPPING)
