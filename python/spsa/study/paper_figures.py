"""The files of `gr_spsa paper`: four figures and the numbers in them."""

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from ..formats.output import write_table
from .charts import draw_band, from_above, literal, new_figure, save_figure
from .paper import CONVERGED_DB, COVERAGE_DEG, COVERAGE_READINGS, ITERATIONS, Coverage, Curve

TABLES = ("paper.csv", "figure4.csv")
FILES = (*TABLES, *(f"figure{number}.{kind}" for number in range(1, 5) for kind in ("png", "pdf", "svg")))
_COLUMN_IN = 3.5  # of a two-column journal
_FOR_PRINT = {"font.size": 8, "lines.linewidth": 1}
_LOSS_EDGES_DB = (0, 0.1, CONVERGED_DB, 3, 10, 1000)
_LOSS_COLOURS = ("#08519c", "#6baed6", "#fdae6b", "#fee6ce", "#e4e4e4")


def write_files(folder: Path, curves: list[Curve], maps: list[Coverage], seeds: int) -> None:
    def of(*figures: str) -> list[Curve]:
        return [curve for curve in curves if curve.experiment.figure in figures]

    _write_curves(folder / TABLES[0], curves)
    _write_maps(folder / TABLES[1], maps)
    band = f"median and 10–90% band of {seeds} seeds"
    reach = f"from boresight, for satellites within {COVERAGE_DEG:g}°"
    figures = {
        f"Near boresight: {band}": partial(_curves_figure, [of("1a"), of("1b")]),
        f"Outside the main lobe: {band}": partial(_curves_figure, [of("2")]),
        f"Successive sub-arrays: {band}": partial(_curves_figure, [of("3", "3-literal")]),
        f"Loss after {COVERAGE_READINGS} readings {reach}": partial(_maps_figure, maps),
    }
    for number, (title, draw) in enumerate(figures.items(), 1):
        figure = draw(for_print=False)
        figure.suptitle(f"Figure {number}. {title}")
        save_figure(figure, folder / f"figure{number}.png")
        with rc_context(_FOR_PRINT):
            figure = draw(for_print=True)
            for kind in ("pdf", "svg"):
                save_figure(figure, folder / f"figure{number}.{kind}")


def _write_curves(path: Path, curves: list[Curve]) -> None:
    rows = (
        (experiment.figure, experiment.form.algorithm, iteration, used, *(round(float(value), 6) for value in nrsp))
        for experiment, readings, low, median, high in curves
        for iteration, (used, *nrsp) in enumerate(zip(readings, median, low, high, strict=True), 1)
    )
    write_table(path, ("figure", "algorithm", "iteration", "readings", "nrsp_median", "nrsp_p10", "nrsp_p90"), rows)


def _write_maps(path: Path, maps: list[Coverage]) -> None:
    rows = (
        (form.label, *(round(float(value), 6) for value in (axis[i], axis[j], losses[i, j])))
        for form, axis, losses in maps
        for i, j in np.argwhere(np.isfinite(losses))
    )
    write_table(path, ("form", "u", "v", "loss_db"), rows)


def _curves_figure(cases: list[list[Curve]], for_print: bool) -> Figure:
    """A row of panels for each case, and under them the legend, which could hide a curve anywhere else."""
    names = [literal(curve.experiment.form.label.replace(", sub-arrays", "")) for curve in cases[0]]
    across = max(1, (44 if for_print else 100) // (8 + max(map(len, names))))
    heights = [1.5 if for_print else 2.9] * len(cases) + [0.1 + 0.17 * math.ceil(len(names) / across)]
    figure = new_figure(_COLUMN_IN if for_print else 9, 0.4 * len(cases) + sum(heights))
    grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
    for row, curves in enumerate(cases):
        by_iteration, by_reading = figure.add_subplot(grid[row, 0]), figure.add_subplot(grid[row, 1])
        for index, curve in enumerate(curves):
            draw_band(by_iteration, np.arange(1, len(curve.readings) + 1), *curve[2:], index=index)
            draw_band(by_reading, *curve[1:], index=index)
        experiment = curves[0].experiment
        by_iteration.set(xlabel="Iterations", ylabel="NRSP", xlim=(0, ITERATIONS))
        by_reading.set(xlabel="Readings", xlim=(0, max(curve.readings[-1] for curve in curves)))
        by_reading.tick_params(labelleft=False)
        for axes in (by_iteration, by_reading):
            axes.set_title(f"α = {experiment.alpha_deg}°, β = {experiment.beta_deg}°", fontsize="medium")
            axes.grid(alpha=0.3)
        _mark_subarrays(by_iteration, experiment.form.subarrays)
    key = figure.add_subplot(grid[-1, :])
    key.set_axis_off()
    key.legend(by_reading.lines, [f" {name}" for name in names], loc="center", ncol=across, frameon=False)
    return figure


def _mark_subarrays(axes: Axes, stages: Sequence[Sequence[int]]) -> None:
    for (rows, cols, length), end in zip(stages, accumulate(stage[2] for stage in stages), strict=True):
        axes.axvline(end + 0.5, color="grey", linestyle=":", linewidth=1)
        style = {"ha": "center", "va": "top", "rotation": 90, "color": "dimgrey", "fontsize": "small", "clip_on": True}
        axes.text(end + 0.5 - length / 2, 0.98, f"{rows:g}×{cols:g}", **style)


def _maps_figure(maps: list[Coverage], for_print: bool) -> Figure:
    half = math.ceil(len(maps) / 2)
    figure = new_figure(_COLUMN_IN, 0.8 + 1.8 * half) if for_print else new_figure(0.9 + 2.9 * half, 6.6)
    panels = [figure.add_subplot(*((half, 2) if for_print else (2, half)), place + 1) for place in range(len(maps))]
    colours, norm = ListedColormap(_LOSS_COLOURS), BoundaryNorm(_LOSS_EDGES_DB, len(_LOSS_COLOURS))
    for axes, coverage in zip(panels, maps, strict=True):
        style = {"shading": "nearest", "edgecolors": "face" if for_print else "none", "linewidth": 0.2}  # no seams
        cells = axes.pcolormesh(coverage.axis, coverage.axis, coverage.loss_db, cmap=colours, norm=norm, **style)
        share = f"{coverage.converged_share:.0%} within {CONVERGED_DB:g} dB"
        name = literal(textwrap.fill(coverage.form.label, 24 if for_print else 36))
        axes.set_title(f"{name}\n{share}", fontsize="medium")
        from_above(axes, 1.5 * coverage.axis[-1] - 0.5 * coverage.axis[-2])
        axes.set(xlabel="v (left)", ylabel="u (forward)", xticks=(-0.5, 0, 0.5), yticks=(-0.5, 0, 0.5))
        axes.label_outer()
    scale = {"label": "Loss (dB)", "ticks": _LOSS_EDGES_DB[:-1], "format": "%g", "shrink": 0.7}
    figure.colorbar(cells, ax=panels, location="bottom" if for_print else "right", **scale)
    return figure
