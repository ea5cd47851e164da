"""A run's panels against time."""

import textwrap
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from numpy.typing import NDArray

from ...formats.display import MUTED, STATUS_COLOURS
from ...reasons import REASONS
from ...trackers.base import ACQUIRING
from ..charts import COLOURS, literal
from .course import Course

_LEAST_LOSS_DB, _LEAST_ERROR_DEG = 1e-4, 1e-3
_REASON = "#f7d58f"
_MOST_BARS = 24  # a user's tracker may have any number of states and reasons
_TRUE = {"alpha": 0.3, "linewidth": 5}


def direction(axes: Axes, course: Course) -> None:
    for index, (name, colour) in enumerate(zip("uv", COLOURS, strict=False)):
        if course.has(f"true_{name}"):
            axes.plot(course["time_s"], course[f"true_{name}"], color=colour, label=f"true {name}", **_TRUE)
        axes.plot(course["time_s"], course[name], color=colour, linewidth=1, label=f"estimated {name}")
        for count, path in enumerate(course.neighbours):
            label = None if count else f"others' {name}"
            axes.plot(course["time_s"], path[:, index], ":", color=colour, linewidth=1, label=label)
    axes.set_ylabel("Direction cosine")
    axes.legend(ncol=6, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, fontsize="small", columnspacing=1)


def azimuth(axes: Axes, course: Course) -> None:
    """The scale is cut opposite the mean, so that a satellite in the north does not flit between 0° and 360°."""
    cut = np.angle(np.nanmean(np.exp(1j * np.radians(course["azimuth_deg"]))), deg=True) - 180
    estimated, true = ((angles - cut) % 360 + cut for angles in (course["azimuth_deg"], course.true_looks[:, 0]))
    _look_angle(axes, course, estimated, true, "Azimuth (°)")
    axes.yaxis.set_major_formatter(lambda degrees, _: f"{round(degrees, 6) % 360:g}")


def elevation(axes: Axes, course: Course) -> None:
    _look_angle(axes, course, course["elevation_deg"], course.true_looks[:, 1], "Elevation (°)")


def _look_angle(axes: Axes, course: Course, estimated: NDArray, true: NDArray, label: str) -> None:
    estimated = np.where(course.verdicts == ACQUIRING, np.nan, estimated)  # a search would take up the whole scale
    for angles, style in ((true, _TRUE), (estimated, {"linewidth": 1})):
        at_cut = np.abs(np.diff(angles, prepend=angles[:1])) > 180
        axes.plot(course["time_s"], np.where(at_cut, np.nan, angles), color=COLOURS[0], **style)
    axes.set_ylabel(label)
    axes.ticklabel_format(axis="y", useOffset=False)


def error(axes: Axes, course: Course) -> None:
    for name, colour, label in (("true_error_deg", COLOURS[-1], "true"), ("error_deg", COLOURS[0], "estimated rms")):
        if course.has(name):
            axes.plot(course["time_s"], course[name].clip(_LEAST_ERROR_DEG), color=colour, linewidth=0.8, label=label)
    _logarithmic(axes, "Pointing error (°)")
    axes.legend(ncol=2, loc="upper right", fontsize="small")


def loss(axes: Axes, course: Course) -> None:
    loss_db = np.maximum(-10 * np.log10(np.maximum(course["nrsp"], 1e-10)), _LEAST_LOSS_DB)
    axes.plot(course["time_s"], loss_db, color=COLOURS[2], linewidth=0.7)
    _logarithmic(axes, "Loss (dB)")


def _logarithmic(axes: Axes, label: str) -> None:
    axes.set(yscale="log", ylabel=label)
    low, high = axes.dataLim.intervaly
    axes.set_ylim(low / 2, high * 2)  # so that a steady figure has ticks round it
    if high < 10 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def readings(axes: Axes, course: Course) -> None:
    power = course["power"]
    axes.plot(course["time_s"], 10 * np.log10(np.where(power > 0, power, np.nan)), color=COLOURS[2], linewidth=0.7)
    axes.set_ylabel("Reading (dB)")


def bars(course: Course) -> dict[str, NDArray]:
    """When each verdict held, and then each reason for not transmitting."""
    rows = {name: course.verdicts == name for name in dict.fromkeys(course.verdicts.tolist())}
    if course.has_lock_test and len(course.verdicts):
        reasons = course["reason"]
        if course.has("nrsp"):  # an older log gives no reasons, so its mutes are shown if it is of a simulation
            reasons = np.where((reasons == "") & (course["transmit"] == 0), MUTED, reasons)
        rows |= {name: reasons == name for name in dict.fromkeys(reasons.tolist()) if name}
    return dict(islice(rows.items(), _MOST_BARS))


def states(axes: Axes, course: Course) -> None:
    """A row of bars for each verdict and each reason, the latter with its sentence."""
    rows = bars(course)
    times = np.append(course["time_s"], course["time_s"][-1:])
    for row, (name, holds) in enumerate(rows.items()):
        starts, ends = times[np.flatnonzero(np.diff(holds, prepend=False, append=False))].reshape(-1, 2).T
        colour = STATUS_COLOURS.get(name, _REASON)
        axes.broken_barh(np.column_stack([starts, ends - starts]), (row - 0.3, 0.6), color=colour, linewidth=1)
        if name in REASONS:
            place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center_baseline"}
            axes.text(0.985, row, REASONS[name].sentence, fontsize="x-small", in_layout=False, **place)
    labels = [textwrap.fill(literal(name), 17) for name in rows]
    axes.set_yticks(range(len(rows)), labels, fontsize="small", linespacing=0.9)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Time (s)")


def finish(axes: Axes, course: Course) -> None:
    """The grid, and a line at each hand-over."""
    axes.grid(alpha=0.3)
    axes.margins(x=0.01)
    for time_s in course["time_s"][course.passes[1:]]:
        axes.axvline(time_s, color="black", linestyle="--", linewidth=0.6)
