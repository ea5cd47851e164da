"""From the rows that a reader found to a motion: finite, in order of time, and with its gaps reported."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ...sky.frames import attitude_angles
from ...world.motion import LoggedMotion
from .options import AXES, LogOptions, option
from .report import Report, counted

MAX_ATTITUDES = 5_000_000
MAX_ANGLE_DEG = 1e7  # leaves room for a heading that is not wrapped
MAX_TIME = 1e20  # in any unit
MARKED_INVALID = "the sensor's mark of invalid data"
_MIN_STEP_S = 1e-7
_NEAR_STEPS = 20  # how far a row may lie from its place, and still be only out of order
_GAP_STEPS, _GAP_S = 3, 0.1
_JITTER_WINDOW = 31
_BATCH = 100_000  # Ctrl-C waits for a call into scipy to end


class Track(NamedTuple):
    """Rows as they were logged. NaN marks what could not be read."""

    places: NDArray  # line numbers, or whatever the Report's `place` says
    times_s: NDArray | None
    angles_deg: NDArray  # columns: roll, pitch, yaw
    marked: ArrayLike = ()  # the places whose NaN stand for what the sensor marks invalid


def check_count(count: int) -> None:
    """Readers call this before they hold so many rows."""
    if count > MAX_ATTITUDES:
        raise InputError(f"has more than the limit of {MAX_ATTITUDES:,} rows: cut out the part that you need")


def within(values: NDArray, limit: float) -> NDArray:
    """The values, with NaN for those beyond ±limit."""
    return np.where(np.abs(values) <= limit, values, np.nan)


def usual_step(times: NDArray) -> float:
    """The median distance between times that differ, or 0."""
    steps = np.diff(np.sort(times[np.isfinite(times)]))
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def stale_after_s(step_s: float) -> float:
    """The age at which an angle that usually comes at this interval says nothing, in a log or a live feed."""
    return min(max(_GAP_STEPS * step_s, 1.5), 10.0)


def quaternion_angles(wxyz: NDArray) -> NDArray:
    """Roll, pitch and yaw in degrees, or NaN for a row that is not near unit length."""
    from scipy.spatial.transform import Rotation

    angles = np.full((len(wxyz), 3), np.nan)
    valid = np.flatnonzero(np.abs(np.linalg.norm(within(wxyz, 2), axis=1) - 1) < 0.1)
    for start in range(0, len(valid), _BATCH):
        rows = valid[start : start + _BATCH]
        angles[rows] = attitude_angles(Rotation.from_quat(wxyz[rows][:, [1, 2, 3, 0]]).as_matrix())
    return angles


def angle_at(at: NDArray, times: NDArray, angles_deg: NDArray) -> NDArray:
    """One angle at other times, by the shorter way round."""
    order = np.argsort(times, kind="stable")
    return np.interp(at, times[order], np.unwrap(angles_deg[order], period=360))


def without_jitter(times: NDArray, angles_deg: NDArray) -> NDArray:
    """Even out the times at which a steady sensor's lines arrived, if that makes the motion clearly smoother.

    A running median of the lateness leaves gaps where they are, and keeps the times in order.
    """
    from scipy.ndimage import uniform_filter1d

    steps = np.diff(times)
    if len(times) < _JITTER_WINDOW or not (steps >= 0).all():
        return times
    span = min(_JITTER_WINDOW, len(times) // 4)
    paces = (times[span:] - times[:-span]) / span
    grid = np.arange(len(times)) * paces[paces <= 1.1 * np.median(paces)].mean()
    lateness = _running_median(times - grid)
    averaged = uniform_filter1d(lateness, _JITTER_WINDOW // 2, mode="mirror")
    even = grid + np.where(np.abs(averaged - lateness) < grid[1] / 4, averaged, lateness)
    turns = (np.diff(np.nan_to_num(angles_deg), axis=0) + 180) % 360 - 180

    def roughness(candidate: NDArray) -> float:
        return np.abs(np.diff(turns / np.maximum(np.diff(candidate), 1e-4)[:, None], axis=0)).sum()

    return even if (np.diff(even) > 0).all() and roughness(even) < 0.9 * roughness(times) else times


def _running_median(values: NDArray, window: int = _JITTER_WINDOW, piece: int = 2**14) -> NDArray:
    """In pieces, since Ctrl-C cannot end one long call. SciPy 1.15's median_filter can write past a short array."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, window // 2, "reflect"), window)
    pieces = (windows[start : start + piece] for start in range(0, len(values), piece))
    return np.concatenate([np.partition(part, window // 2)[:, window // 2].copy() for part in pieces])


def to_motion(track: Track, options: LogOptions, report: Report) -> LoggedMotion:
    places, times, angles, marked = track
    if options.rate_hz:
        times = np.arange(len(places)) / options.rate_hz
        report.note(f"time from the stated rate of {options.rate_hz:g} Hz")
    angles = within(angles, MAX_ANGLE_DEG)
    unread = np.isnan(angles).any(axis=1)
    rows = _without(unread & np.isin(places, marked), np.arange(len(places)), places, MARKED_INVALID, report)
    rows = _without(unread[rows], rows, places, "no readable attitude", report)
    if not rows.size:
        raise report.nothing_read()
    if times is None:
        raise InputError(f"has no times: give its rate with {option('rate_hz', 'HZ')}")
    rows = _without(np.isnan(within(times[rows], MAX_TIME)), rows, places, "no readable time", report)
    if not rows.size:
        raise report.nothing_read(
            f"its times are neither numbers nor dates: give a rate with {option('rate_hz', 'HZ')}"
        )
    rows = _in_order(rows, places, times, report)
    rows, times = _distinct(rows, places, times[rows] - times[rows[0]], angles[rows], report)
    _report_gaps(places[rows], times, report)
    if (steep := np.abs(angles[rows, 1] % 360 - 180) < 89.9).any():
        report.warn(f"the pitch is beyond ±90°, first at {report.place} {places[rows[steep]][0]}: is it in degrees?")
    if options.invert:
        report.note(f"{' and '.join(options.invert)} inverted")
    signs = [-1 if axis in options.invert else 1 for axis in AXES]
    return LoggedMotion(times, *(angles[rows] * signs).T)


def _without(bad: NDArray, rows: NDArray, places: NDArray, reason: str, report: Report) -> NDArray:
    if bad.any():
        report.skip(reason, int(places[rows[bad]].min()), int(bad.sum()))
    return rows[~bad]


def _in_order(rows: NDArray, places: NDArray, all_times: NDArray, report: Report) -> NDArray:
    times = all_times[rows]
    steps = np.diff(times)
    back = steps < 0
    if not back.any():
        return rows
    if not (steps > 0).any():
        report.note("newest row first")
        return rows[::-1]
    if back.sum() < 0.25 * len(rows):  # more than that is a table sorted by another column
        near = _NEAR_STEPS * float(np.median(steps[steps > 0]))
        beside_a_step_back = np.append(back, False) | np.append(False, back)
        stray = beside_a_step_back & (np.abs(times - _running_median(times, 5)) > near)
        rows = _without(stray, rows, places, "a time far from its neighbours'", report)
        times = all_times[rows]
        behind = np.maximum.accumulate(times) - times
        if (behind > near).any():
            first = np.argmax(behind > near)
            raise InputError(
                f"time goes back by {behind[first]:g} s at {report.place} {places[rows[first]]}: split the log there, "
                f"or ignore its times with {option('rate_hz', 'HZ')}"
            )
        back = np.diff(times) < 0
    if back.any():
        where = f"{report.place} {places[rows[np.argmax(back) + 1]]}"
        report.warn(f"time goes back {counted(int(back.sum()), 'time')}, first at {where}: sorted by time")
    return rows[np.argsort(times, kind="stable")]


def _distinct(
    rows: NDArray, places: NDArray, times: NDArray, angles: NDArray, report: Report
) -> tuple[NDArray, NDArray]:
    repeated = np.append(False, np.diff(times) < _MIN_STEP_S)
    moved = np.append(False, np.diff(angles, axis=0).any(axis=1))
    if (repeated & moved).any() and repeated[1:].all():
        raise InputError(f"every row has the same time: give the rate with {option('rate_hz', 'HZ')}")
    if (repeated & moved).sum() > 0.1 * len(rows):
        spread = _spread(times, repeated)
        if (np.diff(spread) > 0).all():
            report.warn(f"rows share their times, and were spread evenly; {option('rate_hz', 'HZ')} sets the rate")
            return rows, spread
    return _without(repeated, rows, places, "a repeated time", report), times[~repeated]


def _spread(times: NDArray, repeated: NDArray) -> NDArray:
    """Times for rows whose clock ticks more slowly than they come."""
    starts = np.flatnonzero(~repeated)
    sizes = np.diff(starts, append=len(times))
    tick = usual_step(times[starts])
    lengths = np.minimum(np.diff(times[starts], append=np.inf), 1.5 * tick)
    steps = lengths / sizes
    # The log may begin and end within a tick.
    steps[[0, -1]] = np.minimum(steps[[0, -1]], tick / np.maximum(sizes[[0, -1]], np.median(sizes)))
    origins = times[starts]
    origins[0] += lengths[0] - steps[0] * sizes[0]
    return np.repeat(origins, sizes) + (np.arange(len(times)) - np.repeat(starts, sizes)) * np.repeat(steps, sizes)


def _report_gaps(places: NDArray, times: NDArray, report: Report) -> None:
    steps = np.diff(times)
    gaps = steps > max(_GAP_STEPS * usual_step(times), _GAP_S) * (1 + 1e-6)
    if gaps.any():
        report.warn(
            f"{counted(int(gaps.sum()), 'gap')} of up to {steps.max():.3g} s, the first before {report.place} "
            f"{places[np.argmax(gaps) + 1]}: bridged by the shortest rotation"
        )
