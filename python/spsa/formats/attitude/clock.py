"""Times as loggers write them: plain numbers in some unit, times of day, or dates."""

import math
import re
from array import array
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..input_file import quoted
from ..numerals import numbers
from .options import SECONDS_PER, LogOptions, option
from .report import Report
from .track import MAX_TIME, usual_step, within

DAY_S = 86400.0
# A time of day: H:MM:SS, HHMMSS after a date, H:MM or MM:SS. A fraction, am or pm, and a zone may follow.
_CLOCK = re.compile(
    r"(?:(?<![\d+])(?<!\d\d\d\d:)(\d\d?):(\d\d):(\d\d)(?!:\d\d(?!\d))|(?<=\d{8})[T_-](\d\d)(\d\d)(\d\d)"
    r"|(?<![\d:])(?:(?<=[ T])(\d\d?):(\d\d)()|()(\d\d?):(\d\d))(?![\d:]))"
    r"(?:[.,:](\d{1,12})(?![\d.:]))?\s?([ap])?(?(14)\.?m\b\.?)\s?(?:UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?(?![\d.]))?",
    re.ASCII | re.IGNORECASE,
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = re.compile(
    rf"(?<!\d)(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}}|\d{{8}})(?!\d)",
    re.ASCII | re.IGNORECASE,
)
_MAX_DATES = 10_000
_MAX_STAMP = 200  # characters that are searched for a time
_EPOCH_S = (6e8, 4.2e9)  # 1989 to 2103
_STEP_S = (4e-4, 0.05, 60.0)  # between attitudes: the least that is plausible, the typical and the most
_SPREADSHEET_DAYS = (30e3, 75e3)


def has_clock(text: str) -> bool:
    return ":" in text[:_MAX_STAMP] and bool(_CLOCK.search(text[:_MAX_STAMP]))


def past_midnight(times_s: NDArray, period_s: float = DAY_S) -> NDArray:
    """Times of day, counted on through midnight."""
    times = times_s.copy()
    known = np.isfinite(times)
    times[known] += period_s * np.cumsum(np.round(-np.diff(times[known], prepend=times[known][:1]) / period_s))
    return times


class Stamps:
    """A column of times, taken in batches. Its first batch shows whether they are plain numbers."""

    def __init__(self, mark: str | None = None) -> None:
        self._mark = mark
        self._clocks: bool | None = None
        self._period_s = DAY_S
        self._values = array("d")
        self._days = array("i")  # indices into _dates
        self._dates: dict[str, int] = {"": 0}

    @property
    def mostly_known(self) -> bool:
        return 2 * int(np.isfinite(self._values).sum()) > len(self._values)

    def add(self, cells: Sequence[str], dates: Sequence[str] | None = None) -> None:
        if self._clocks is None and (sample := [cell for cell in cells if cell.strip()][:200]):
            self._clocks = 2 * sum(bool(_CLOCK.search(cell[:_MAX_STAMP])) for cell in sample) > len(sample)
        if not self._clocks:
            self._values.frombytes(within(numbers(cells, self._mark), MAX_TIME).tobytes())
            self._days.extend([0] * len(cells))
            return
        for index, cell in enumerate(cells):
            found = _CLOCK.search(cell[:_MAX_STAMP])
            day = _DATE.search((dates[index] if dates else cell)[:_MAX_STAMP])
            self._values.append(self._time_of_day(found) if found else math.nan)
            self._days.append(self._dates.setdefault(day[0] if day else "", len(self._dates)))
        if len(self._dates) > _MAX_DATES:
            raise InputError(f"has more than the limit of {_MAX_DATES:,} different dates")

    def seconds(self, unit: str | None, options: LogOptions, report: Report) -> NDArray:
        """Every time so far, or NaN. `unit` is the one that the header gives, which counts if it is one of time."""
        values = np.array(self._values)
        if not self._clocks:
            return _scaled(values, options.time_unit or (unit if unit in SECONDS_PER else None), report)
        days = np.array(self._days)
        if 2 * np.count_nonzero(days) <= len(days):
            return past_midnight(values, self._period_s)
        return values + DAY_S * _day_numbers(list(self._dates)[1:], options.dates, report)[days]

    def _time_of_day(self, found: re.Match[str]) -> float:
        *fields, fraction, half, sign, zone_hours, zone_minutes = found.groups()
        hours, minutes, seconds = (int(field or 0) for field in fields if field is not None)
        if fields[-1] is not None:  # minutes and seconds alone, as a spreadsheet shows a fine time
            self._period_s = 3600.0
        elif minutes > 59:
            return math.nan
        if half:
            hours = hours % 12 + 12 * (half in "pP")
        zone = int(f"{sign}1") * (60 * int(zone_hours) + int(zone_minutes or 0)) if sign else 0
        return 60 * (60 * hours + minutes - zone) + seconds + float(f"0.{fraction or 0}") if seconds < 62 else math.nan


def _day_numbers(texts: list[str], order: str | None, report: Report) -> NDArray:
    """Days from the first date, after a NaN for rows that have none."""
    if len(texts) == 1:
        return np.array([np.nan, 0])
    readings = {name: np.array([_day(text, name) for text in texts]) for name in ([order] if order else ["dmy", "mdy"])}
    ranked = sorted(readings, key=lambda name: (np.isnan(readings[name]).sum(), np.ptp(np.nan_to_num(readings[name]))))
    best, other = readings[ranked[0]], readings[ranked[-1]]
    if not np.isnan(other).any() and np.ptp(best - other):
        report.warn(
            f"dates such as {quoted(texts[0])} were taken as {ranked[0]}; if not, give {option('dates', ranked[1])}"
        )
    return np.append(np.nan, best - np.nan_to_num(best[0], nan=date(2000, 1, 1).toordinal()))


def _day(text: str, order: str) -> float:
    from dateutil.parser import parse

    numeric = re.fullmatch(r"(\d\d?)\D(\d\d?)\D\d+", text)
    try:
        day = parse(text, default=datetime(2000, 1, 1), dayfirst=bool(numeric) and order == "dmy")
    except (ValueError, OverflowError):
        return math.nan
    # dateutil tries the other order where the one asked for is impossible.
    return day.toordinal() if not numeric or day.month == int(numeric[2 if order == "dmy" else 1]) else math.nan


def _scaled(values: NDArray, unit: str | None, report: Report) -> NDArray:
    known = values[np.isfinite(values)]
    if unit is None and _is_hhmmss(known):
        report.note("time as hhmmss")
        return past_midnight(values // 10000 * 3600 + values // 100 % 100 * 60 + values % 100)
    unit = unit or _likely_unit(known, report)
    report.note(f"time in {unit}")
    return (values - (np.median(known) if known.size else 0)) * SECONDS_PER[unit]


def _is_hhmmss(values: NDArray) -> bool:
    minutes = values // 100
    if not values.size or not ((values >= 0) & (values < 240000) & (values % 100 < 60) & (minutes % 100 < 60)).all():
        return False
    carries = np.diff(values % 100)[np.diff(minutes) != 0]
    step = usual_step(values)
    return bool(carries.size) and step <= 2 and bool((np.abs(carries + 60 - step) <= step / 2).all())


def _likely_unit(values: NDArray, report: Report) -> str:
    step = usual_step(values)
    if not step:
        return "s"
    least, typical, most = _STEP_S
    middle = float(np.median(values))
    units = ["s", "ms", "us", "ns"]
    plausible = [unit for unit in units if least <= step * SECONDS_PER[unit] <= most]
    since_1970 = [unit for unit in plausible if _EPOCH_S[0] < middle * SECONDS_PER[unit] < _EPOCH_S[1]]
    if plausible == ["s"] or (since_1970 and step * SECONDS_PER[since_1970[0]] < 2):
        return (since_1970 or plausible)[0]
    if step < least and _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1]:
        units = ["days"]
    unit = min(units, key=lambda name: abs(math.log(step) + math.log(SECONDS_PER[name] / typical)))
    report.warn(
        f"the times have no unit, and were taken as {unit}, so rows are {step * SECONDS_PER[unit]:.3g} s apart; "
        f"settle it with {option('time_unit', 's|ms|us|ns')}"
    )
    return unit
