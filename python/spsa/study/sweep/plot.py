"""A sweep's summary as a picture: a panel for each figure, against one swept setting, and NRSP against readings."""

import logging
import math
import os
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from ...errors import InputError
from ...formats.sweep_results import AXES
from ..charts import COLOURS, DASHES, draw_band, literal, new_figure
from .curve import PERCENTILES
from .metrics import CURVE, METRICS, Metric, Rows, checked_panels, is_meant, show, shown_metrics

MAX_GROUPS = 12
_MAX_ACROSS = 4
_MAX_BANDS = 12  # panels of NRSP in a group
_ALONG = {  # in order of preference for the x axis
    "snr_db": "SNR at one element (dB)",
    "dwell": "Dwell (samples)",
    "latency_s": "Latency (s)",
    "phase_bits": "Phase bits",
    "array": "Array",
    "motion": "Motion",
    "look": "Look angles (deg)",
    "algorithm": "Algorithm",
}
_AS_LINES = ("algorithm", "array", "motion", "look", "dwell", "latency_s", "phase_bits")
_UNORDERED = ("motion", "look", "algorithm")  # no line joins their points, so these can stand side by side
_MARKERS = "osD^vPX*"
_MAX_TICKS = 8
_MAX_NAME = 28
_SIDE_BY_SIDE = 0.08  # of the distance between two names
_MAX_LINEAR = 200  # readings; a longer curve gets a logarithmic axis, or its start could not be seen
_log = logging.getLogger(__name__)


def draw(rows: Rows, curves: Rows, caption: str, panels: str | Iterable[str] | None) -> Figure:
    names = [metric.column for metric in shown_metrics(rows)] if panels is None else checked_panels(panels)
    metrics = [METRICS[name] for name in names if name != CURVE]
    rows = _without_folders(_with_curves(rows, curves) if CURVE in names else rows)
    values = {name: list(dict.fromkeys(row[name] for row in rows)) for name in _ALONG}
    along = next((name for name in _ALONG if len(values[name]) > 1), "algorithm")
    lines: list[str] = []
    apart: list[str] = []
    for name in _AS_LINES:
        if name != along and len(values[name]) > 1:
            fits = math.prod(len(values[other]) for other in [*lines, name]) <= len(COLOURS)
            (lines if fits else apart).append(name)
    groups = _grouped(rows, apart)
    if len(groups) > MAX_GROUPS:
        cut = f"the plot shows the first {MAX_GROUPS} of {len(groups)} groups of panels"
        _log.warning("%s; the summary has every combination", cut)
        groups, caption = groups[:MAX_GROUPS], f"{caption}; {cut}"
    bands = [_band_panels(group, along, lines)[:_MAX_BANDS] if CURVE in names else [] for _, group in groups]
    if CURVE in names:
        caption += "; NRSP is the median and the 10–90% band"
        if (drawn := sum(len(series) for each in bands for _, series in each)) < len(rows):
            _log.warning("the plot shows NRSP against readings for %d of %d combinations", drawn, len(rows))
    count = len(metrics) + max(map(len, bands))
    down = -(-count // _MAX_ACROSS)
    across = -(-count // down)
    figure = new_figure(min(12, 2 + 4 * across), 1.0 + 2.6 * down * len(groups))
    figure.suptitle(literal(textwrap.fill(caption, int(11 * figure.get_figwidth()), max_lines=4)), fontsize="medium")
    cells = figure.subplots(down * len(groups), across, squeeze=False).reshape(len(groups), -1)
    ticks = sorted(values[along], key=lambda x: math.inf if x is None else 0 if isinstance(x, str) else x)
    places = _place_ticks(cells[:, : len(metrics)].ravel(), along, ticks)
    order = [name for name, _ in _grouped(rows, lines)]  # a line keeps its colour where a group lacks another
    for row_of_axes, (title, group), band_panels in zip(cells, groups, bands, strict=True):
        for axes, first, metric in zip(row_of_axes, cells[0], metrics, strict=False):
            if axes is not first:
                axes.sharey(first)
            for name, points in _grouped(group, lines):
                index = order.index(name)
                aside = _SIDE_BY_SIDE * (index - (len(order) - 1) / 2) * (along in _UNORDERED)
                _draw_line(axes, metric, [(places[point[along]] + aside, point) for point in points], index, along)
            note = "" if all(is_meant(row, metric) for row in group) else "\nof trackers with a lock test"
            axes.set_title(metric.title + note, fontsize="medium")
        for axes, panel in zip(row_of_axes[len(metrics) :], band_panels, strict=False):
            _draw_bands(axes, *panel, order if lines else [])
        for axes in row_of_axes[: len(metrics) + len(band_panels)]:
            axes.grid(alpha=0.3)
        for spare in row_of_axes[len(metrics) + len(band_panels) :]:
            spare.set_axis_off()
        row_of_axes[0].set_ylabel(title.replace(", ", "\n"))
    for axes, metric in zip(cells[0], metrics, strict=False):
        _scale(axes, metric, rows)
    if lines:
        keys = [Line2D([], [], linestyle=DASHES[index], **_style(index)) for index in range(len(order))]
        _legend(cells[0, across - 1], keys, order, loc="upper left", bbox_to_anchor=(1.02, 1))
    return figure


def _with_curves(rows: Rows, curves: Rows) -> Rows:
    if not curves:
        raise InputError(
            "this sweep has no NRSP against readings, which 0.1 and 0.2 did not record: run it into a new file"
        )
    labels, found = itemgetter(*AXES), defaultdict(list)
    for point in curves:
        found[labels(point)].append(point)
    return [row | {CURVE: found[labels(row)]} for row in rows]


def _band_panels(group: Rows, along: str, lines: list[str]) -> list[tuple[str, list[tuple[str, Rows]]]]:
    """Each panel's title and named curves: one for each value of `along`, unless those can be the curves of one."""
    rows = [row for row in group if row[CURVE]]
    if lines:
        return [(f"NRSP, {title}", _grouped(panel, lines)) for title, panel in _grouped(rows, [along])]
    series = _grouped(rows, [along])
    return [("NRSP", series[first : first + len(COLOURS)]) for first in range(0, len(series), len(COLOURS))]


def _draw_bands(axes: Axes, title: str, series: list[tuple[str, Rows]], order: list[str]) -> None:
    """Curves that have no place in the figure's `order` get a legend of their own."""
    longest = max(row[CURVE][-1]["readings"] for _, (row, *_) in series)
    for index, (name, (row, *_)) in enumerate(series):
        x, median, low, high = zip(*map(itemgetter("readings", *PERCENTILES), row[CURVE]), strict=True)
        draw_band(axes, x, low, median, high, order.index(name) if order else index)
    if longest > _MAX_LINEAR:
        axes.set_xscale("log")
    axes.set(xlabel="Readings", xlim=(int(longest > _MAX_LINEAR), max(1, longest)))
    axes.set_title(title, fontsize="medium")
    if not order:
        _legend(axes, axes.lines, [name for name, _ in series], loc="best")


def _legend(axes: Axes, keys: Sequence[Line2D], names: list[str], **place: Any) -> None:
    # The space keeps matplotlib from leaving out a name that starts with an underscore.
    axes.legend(keys, [f" {name}" for name in names], fontsize="small", handlelength=3, **place)


def _style(index: int) -> dict[str, Any]:
    """Hollow markers of different shapes, so that equal results do not hide each other."""
    return {"color": COLOURS[index], "marker": _MARKERS[index], "markerfacecolor": "none"}


def _without_folders(rows: Rows) -> Rows:
    """Logs go by their file names, where those tell them apart."""
    short = {row["motion"]: os.path.basename(row["motion"]) for row in rows}
    return [row | {"motion": short[row["motion"]]} for row in rows] if len(set(short.values())) == len(short) else rows


def _name(name: str, label: Any) -> str:
    text = show(label)
    text = literal(text if len(text) <= _MAX_NAME else "…" + text[1 - _MAX_NAME :])
    return text if isinstance(label, str) else f"{name} {text}"


def _grouped(rows: Rows, names: Sequence[str]) -> list[tuple[str, Rows]]:
    groups: dict[tuple, Rows] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in names), []).append(row)
    return [(", ".join(map(_name, names, key)), group) for key, group in groups.items()]


def _place_ticks(panels: Sequence[Axes], along: str, ticks: list[Any]) -> dict[Any, float]:
    """Where each value lies. SNRs lie to scale; the others, which users double or name, are evenly spaced."""
    to_scale = along == "snr_db" and math.inf not in ticks
    places = {tick: float(tick if to_scale else index) for index, tick in enumerate(ticks)}
    shown = ticks[:: -(-len(ticks) // _MAX_TICKS)]
    names = [_name(along, tick).removeprefix(f"{along} ") for tick in shown]
    slanted = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 20 else {}
    first, last = places[ticks[0]], places[ticks[-1]]
    margin = 0.12 * (last - first) if to_scale else 0.5
    for axes in panels:
        axes.set_xticks([places[tick] for tick in shown], names, **slanted)
        axes.set(xlabel=_ALONG[along], xlim=(first - margin, last + margin))
    return places


def _draw_line(axes: Axes, metric: Metric, points: list[tuple[float, dict]], index: int, along: str) -> None:
    x, rows = zip(*sorted(points, key=lambda point: point[0]), strict=True)
    y, low, high = ([_value(row, metric, end) for row in rows] for end in ("", "_low", "_high"))
    errors = [[max(0.0, b - a) for a, b in zip(*pair, strict=True)] for pair in ((low, y), (y, high))]
    if all(map(math.isnan, y)):  # no trial locked, and matplotlib would warn
        x, y, errors = (), [], [[], []]
    linestyle = "none" if along in _UNORDERED else DASHES[index]
    axes.errorbar(x, y, errors, linestyle=linestyle, elinewidth=0.8, capsize=2, **_style(index))


def _value(row: dict[str, Any], metric: Metric, end: str = "") -> float:
    value = row[metric.column + end]
    return metric.scale * value if value is not None and is_meant(row, metric) else math.nan


def _scale(axes: Axes, metric: Metric, rows: Rows) -> None:
    """Times and losses that span decades get a logarithmic axis."""
    values = [value for row in rows if not math.isnan(value := _value(row, metric))]
    if metric.lowest < 0:
        return
    if metric.column in ("acquired_share", "availability", "run_availability"):
        axes.set_ylim(-3, 103)
    elif metric.highest == math.inf and values and 0 < 10 * min(values) < max(values):
        axes.set_yscale("log")
        axes.set_ylim(min(values) / 2, max(values) * 2)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if max(values) < 1000 * min(values) else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    else:
        top = max(axes.get_ylim()[1], 1.05 * max(values)) if any(values) else 1
        axes.set_ylim(-0.03 * top, top)
