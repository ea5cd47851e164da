"""A sweep's summary as a picture: a panel for each figure, against one of the swept settings."""

import logging
import math
import os
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..charts import COLOURS, literal, new_figure
from .metrics import ACQUIRED, AVAILABILITY, Metric, Rows, show, shown_metrics

MAX_GROUPS = 12
_MAX_ACROSS = 4
_ALONG = {  # in order of preference for the x axis
    "snr_db": "SNR at one element (dB)",
    "dwell": "Dwell (samples)",
    "latency_s": "Latency (s)",
    "phase_bits": "Phase bits",
    "array": "Array",
    "motion": "Motion",
    "algorithm": "Algorithm",
}
_AS_LINES = ("algorithm", "array", "motion", "dwell", "latency_s", "phase_bits")
_MARKERS = "osD^vPX*"
_MAX_TICKS = 8
_MAX_NAME = 28
_STAGGER = 0.02  # of the x axis, between lines, so that equal results do not hide each other
_log = logging.getLogger(__name__)


def draw(rows: Rows, caption: str) -> Figure:
    rows = _without_folders(rows)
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
    metrics = shown_metrics(rows)
    down = -(-len(metrics) // _MAX_ACROSS)
    across = -(-len(metrics) // down)
    figure = new_figure(12, 1.0 + 2.5 * down * len(groups))
    figure.suptitle(literal(textwrap.fill(caption, 140, max_lines=2)), fontsize="medium")
    cells = figure.subplots(down * len(groups), across, squeeze=False).reshape(len(groups), -1)
    grid = cells[:, : len(metrics)]  # a row for each group
    for spare in cells[:, len(metrics) :].flat:
        spare.remove()
    ticks = sorted(values[along], key=lambda x: math.inf if x is None else 0 if isinstance(x, str) else x)
    places = _place_ticks(grid.ravel(), along, ticks)
    span = np.ptp(grid[0, 0].get_xlim())
    for panels, (title, group) in zip(grid, groups, strict=True):
        series = _grouped(group, lines)
        for axes, first, metric in zip(panels, grid[0], metrics, strict=True):
            if axes is not first:
                axes.sharey(first)
            for index, (_, points) in enumerate(series):
                aside = _STAGGER * span * (index - (len(series) - 1) / 2)
                _draw_line(axes, metric, [(places[point[along]] + aside, point) for point in points], index, along)
            axes.set_title(metric.title, fontsize="medium")
            axes.grid(alpha=0.3)
        panels[0].set_ylabel(title.replace(", ", "\n"))
    for axes, metric in zip(grid[0], metrics, strict=True):
        _scale(axes, metric, rows)
    figure.supxlabel(_ALONG[along], fontsize="medium")
    if lines:
        # The space keeps matplotlib from leaving out a name that starts with an underscore.
        names, corner = [f" {name}" for name, _ in _grouped(groups[0][1], lines)], grid[0, across - 1]
        corner.legend(corner.containers, names, loc="upper left", bbox_to_anchor=(1.02, 1), fontsize="small")
    return figure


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
        axes.set_xlim(first - margin, last + margin)
    return places


def _draw_line(axes: Axes, metric: Metric, points: list[tuple[float, dict]], index: int, along: str) -> None:
    x, rows = zip(*sorted(points, key=lambda point: point[0]), strict=True)
    y, low, high = (
        [math.nan if (value := row[metric.column + end]) is None else metric.scale * value for row in rows]
        for end in ("", "_low", "_high")
    )
    errors = [[max(0.0, b - a) for a, b in zip(*pair, strict=True)] for pair in ((low, y), (y, high))]
    if all(map(math.isnan, y)):  # no trial locked, and matplotlib would warn
        x, y, errors = (), [], [[], []]
    style = "none" if along in ("motion", "algorithm") else "-"
    axes.errorbar(
        x,
        y,
        errors,
        color=COLOURS[index],
        marker=_MARKERS[index],
        markersize=4,
        linestyle=style,
        elinewidth=0.8,
        capsize=2,
    )


def _scale(axes: Axes, metric: Metric, rows: Rows) -> None:
    """Times and losses that span decades get a logarithmic axis."""
    values = [metric.scale * row[metric.column] for row in rows if row[metric.column] is not None]
    if metric.lowest < 0:
        return
    if metric in (ACQUIRED, AVAILABILITY):
        axes.set_ylim(-3, 103)
    elif metric.highest == math.inf and values and 0 < 10 * min(values) < max(values):
        axes.set_yscale("log")
        axes.set_ylim(min(values) / 2, max(values) * 2)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if max(values) < 1000 * min(values) else (1,)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        top = max(axes.get_ylim()[1], 1.05 * max(values)) if any(values) else 1
        axes.set_ylim(-0.03 * top, top)
