"""The rows of a table that its sensor marks invalid: in a column of their own, or by nines in place of an angle."""

import numpy as np
from numpy.typing import NDArray

from .layout import Layout
from .report import Report

MARK = "mark "  # the prefix of these columns' keys in Layout.columns
_ROLES = ("valid", "invalid", "status", "covariance")
_FLAGS = {
    **dict.fromkeys(["false", "no", "n", "f"], "0"),
    **dict.fromkeys(["true", "yes", "y", "t"], "1"),
    **dict.fromkeys(["invalid", "v", "void", "bad", "error", "fail", "failed", "fault"], "-1"),  # V is NMEA's
}
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999)


def mark_columns(layout: Layout) -> dict[str, int]:
    return {f"{MARK}{index}": index for role in _ROLES for index in layout.having(role)}


def as_flags(cells: list[str]) -> list[str]:
    """The cells, with a number in place of each known word. −1 is for a word that says invalid under any heading."""
    return [_FLAGS.get(cell.strip().lower(), cell) for cell in cells]


def invalid_rows(marks: dict[str, NDArray], values: NDArray, layout: Layout, report: Report) -> NDArray:
    """`marks` has the numbers of each of mark_columns, and `values` the attitudes as they were logged."""
    invalid = _has_nines(values)
    for key, flags in marks.items():
        marked = (flags == -1) | _by_number(layout.heading(key).role, flags, values)
        if marked.all():
            report.warn(f"{layout.name(key)} marks every row invalid, so it was taken as unused")
        else:
            invalid |= marked
    return invalid


def _by_number(role: str | None, flags: NDArray, values: NDArray) -> NDArray:
    if role == "valid":
        return flags == 0
    if role == "invalid":
        return flags > 0
    # A status of 0 is good to one maker and bad to the next. A code is bad if the attitude is blank wherever it stands.
    is_blank = ~np.nan_to_num(values).any(axis=1)
    if role == "status" and np.count_nonzero(~is_blank) > 1:
        return is_blank & np.isfinite(flags) & ~np.isin(flags, flags[~is_blank])
    return np.zeros(len(flags), bool)  # a ROS covariance marks a row only by −1, which the caller looks for


def _has_nines(values: NDArray) -> NDArray:
    """Which rows have a value such as 999.9, which means no data, unless an unwrapped heading is passing through it."""
    nines = np.isin(np.abs(values), _NINES)
    others = np.where(nines, 0, np.nan_to_num(np.abs(values)))
    return (nines & (others.max(axis=0) <= 720)).any(axis=1)
