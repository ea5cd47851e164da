"""The files of `gr_spsa paper`: four figures and the numbers in them."""

import math
from itertools import accumulate, cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from ..formats.study_table import write_table
from .charts import COLOURS, from_above, literal, new_figure, save_figure
from .paper import CONVERGED_DB, COVERAGE_DEG, COVERAGE_READINGS, ITERATIONS, SUBARRAYS, Coverage, Curve

FILES = ("paper.csv", "figure4.csv", "figure1.png", "figure2.png", "figure3.png", "figure4.png")
_LOSS_EDGES_DB = (0, 0.1, CONVERGED_DB, 3, 10, 1000)
_LOSS_COLOURS = ("#08519c", "#6baed6", "#fdae6b", "#fee6ce", "#e4e4e4")


def write_files(folder: Path, curves: list[Curve], maps: list[Coverage], seeds: int) -> None:
    def of(*figures: str) -> list[Curve]:
        return [curve for curve in curves if curve.experiment.figure in figures]

    curve_table, map_table, *pictures = (folder / name for name in FILES)
    _write_curves(curve_table, curves)
    _write_maps(map_table, maps)
    figures = (
        _curves_figure("Figure 1. Near boresight", seeds, of("1a"), of("1b")),
        _curves_figure("Figure 2. Outside the main lobe", seeds, of("2")),
        _curves_figure("Figure 3. Successive sub-arrays", seeds, of("3", "3-literal")),
        _maps_figure(maps),
    )
    for path, figure in zip(pictures, figures, strict=True):
        save_figure(figure, path)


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


def _curves_figure(title: str, seeds: int, *cases: list[Curve]) -> Figure:
    figure = new_figure(9, 0.8 + 2.9 * len(cases))
    figure.suptitle(f"{title}: median and 10–90% band of {seeds} seeds")
    panels = figure.subplots(len(cases), 2, sharey=True, squeeze=False)
    for (by_iteration, by_reading), curves in zip(panels, cases, strict=True):
        for curve, colour in zip(curves, cycle(COLOURS)):
            _draw_band(by_iteration, np.arange(1, len(curve.readings) + 1), curve, colour)
            _draw_band(by_reading, curve.readings, curve, colour)
        experiment = curves[0].experiment
        by_iteration.set(xlabel="Iterations", ylabel="NRSP", ylim=(0, 1.03), xlim=(0, ITERATIONS))
        by_reading.set(xlabel="Readings", xlim=(0, max(curve.readings[-1] for curve in curves)))
        for axes in (by_iteration, by_reading):
            axes.set_title(f"α = {experiment.alpha_deg}°, β = {experiment.beta_deg}°", fontsize="medium")
            axes.grid(alpha=0.3)
            if experiment.form.options["subarrays"]:
                _mark_subarrays(axes)
        by_reading.legend(loc="lower right" if len(cases) > 1 else "best", fontsize="small")
    return figure


def _draw_band(axes: Axes, x: np.ndarray, curve: Curve, colour: str) -> None:
    axes.fill_between(x, curve.low, curve.high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, curve.median, color=colour, label=literal(curve.experiment.form.label.replace(", sub-arrays", "")))


def _mark_subarrays(axes: Axes) -> None:
    for (rows, cols, length), end in zip(SUBARRAYS, accumulate(stage[2] for stage in SUBARRAYS), strict=True):
        axes.axvline(end + 0.5, color="grey", linestyle=":", linewidth=1)
        axes.text(end + 0.4 - length / 2, 0.2, f"{rows}×{cols}", ha="center", color="dimgrey", fontsize="small")


def _maps_figure(maps: list[Coverage]) -> Figure:
    across = math.ceil(len(maps) / 2)
    figure = new_figure(0.9 + 2.9 * across, 6.6)
    figure.suptitle(
        f"Figure 4. Loss after {COVERAGE_READINGS} readings from boresight, for satellites within {COVERAGE_DEG:g}°"
    )
    panels = [figure.add_subplot(2, across, place + 1) for place in range(len(maps))]
    colours, norm = ListedColormap(_LOSS_COLOURS), BoundaryNorm(_LOSS_EDGES_DB, len(_LOSS_COLOURS))
    for axes, coverage in zip(panels, maps, strict=True):
        cells = axes.pcolormesh(
            coverage.axis, coverage.axis, coverage.loss_db, cmap=colours, norm=norm, shading="nearest"
        )
        share = f"{coverage.converged_share:.0%} within {CONVERGED_DB:g} dB"
        axes.set_title(f"{literal(coverage.form.label)}\n{share}", fontsize="medium")
        from_above(axes, 1.5 * coverage.axis[-1] - 0.5 * coverage.axis[-2])
        axes.set(xlabel="v (left)", ylabel="u (forward)", xticks=(-0.5, 0, 0.5), yticks=(-0.5, 0, 0.5))
        axes.label_outer()
    figure.colorbar(cells, ax=panels, label="Loss (dB)", ticks=_LOSS_EDGES_DB[:-1], format="%g", shrink=0.7)
    return figure
