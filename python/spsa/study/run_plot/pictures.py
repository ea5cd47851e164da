"""A run's round pictures, seen from above as formats/display.py describes."""

from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from numpy.typing import NDArray

from ...array.geometry import Array
from ...formats import display
from ...formats.display import AROUND, ESTIMATE, FLOOR_DB, GLOW, NEIGHBOUR, RINGS_DEG
from ...trackers.base import ACQUIRING, COASTING
from ..charts import COLOURS, from_above, literal
from .course import Course

_OFF = (200, 200, 200, 255)
_NAMED_PASSES = 2 * len(COLOURS)


def beam(axes: Axes, course: Course, array: Array, weights: NDArray) -> None:
    colours = LinearSegmentedColormap.from_list("glow", GLOW)
    image = axes.imshow(
        display.pattern_db(array, weights), colours, Normalize(FLOOR_DB, 0), origin="lower", extent=(-1, 1, -1, 1)
    )
    _colour_scale(axes, image, "Gain (dB)", range(FLOOR_DB, 1, 10))
    _draw_rings(axes, np.sin(np.radians(RINGS_DEG)), "0.7")
    mark = {"linestyle": "", "fillstyle": "none"}
    for path in course.neighbours:
        _draw_path(axes, path, course["satellite"], color=NEIGHBOUR, linewidth=0.6)
    if len(course.others):
        size = 10 if len(course.others) <= display.FEW_NEIGHBOURS else 3
        axes.plot(*course.others.T[::-1], "d", color=NEIGHBOUR, markersize=size, label="others", fillstyle="none")
    if course.has("true_u"):
        true = np.column_stack([course["true_u"], course["true_v"]])
        _draw_path(axes, true, course["satellite"], color="white", linewidth=1)
        axes.plot(*true[-1:].T[::-1], marker="o", color="white", markersize=13, label="true", **mark)
    axes.plot(course["v"][-1:], course["u"][-1:], marker="+", color=ESTIMATE, markersize=9, label="estimate", **mark)
    from_above(axes, 1.04)
    axes.set_facecolor(GLOW[0])
    axes.set(title="Final beam", xlabel="v (left)", ylabel="u (forward)", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
    style = {"facecolor": "0.15", "labelcolor": "white", "fontsize": "small", "framealpha": 1, "borderpad": 0.6}
    axes.legend(ncol=3, loc="upper center", bbox_to_anchor=(0.5, -0.16), columnspacing=0.8, handletextpad=0.2, **style)


def compass(axes: Axes, course: Course) -> None:
    """The look angles while locked, over the true ones. Each pass has a colour, and starts at a dot."""
    _draw_rings(axes, np.cos(np.radians(RINGS_DEG)), "0.5")
    true, names = display.north_and_west(*course.true_looks.T), course["satellite"]
    places = display.north_and_west(course["azimuth_deg"], course["elevation_deg"])
    places[np.isin(course.verdicts, (ACQUIRING, COASTING))] = np.nan
    edges = np.union1d(course.passes, [0, len(names)])
    for count, ((start, end), colour) in enumerate(zip(pairwise(edges), cycle(COLOURS))):
        rows = slice(start, end)
        _draw_path(axes, true[rows], names[rows], color=colour, alpha=0.3, linewidth=5)
        _draw_path(axes, places[rows], names[rows], color=colour, linewidth=1)
        label = f"{course['time_s'][start]:.0f} s: {literal(names[start])}" if names[start] else None
        axes.plot(*true[start, ::-1], "o", color=colour, markersize=4, label=label if count < _NAMED_PASSES else None)
    axes.plot(*places[-1, ::-1], "+", color="black", markersize=9)
    if len(course.passes):
        axes.legend(loc="upper left", bbox_to_anchor=(0.98, 1), fontsize="x-small", frameon=False, handletextpad=0)
    for point, (north, west) in display.COMPASS_POINTS.items():
        axes.text(1.08 * west, 1.08 * north, point, ha="center", va="center")
    from_above(axes, 1.14)
    axes.set_title("Azimuth and elevation")
    axes.set_axis_off()


def elements(axes: Axes, array: Array, weights: NDArray) -> None:
    scale, layout = ScalarMappable(Normalize(-180, 180), "hsv"), display.ElementMap(array)
    phases = display.phases_deg(weights)
    colours = scale.to_rgba(phases, bytes=True)
    colours[np.isnan(phases)] = _OFF
    axes.imshow(layout.painted(colours), origin="lower", extent=(-layout.reach, layout.reach) * 2)
    _colour_scale(axes, scale, "Phase (°)", range(-180, 181, 180))
    from_above(axes, 1.04 * layout.reach)
    axes.set(title="Elements", xlabel="y (wavelengths)", ylabel="x")


def _colour_scale(axes: Axes, scale: ScalarMappable, label: str, ticks: range) -> None:
    axes.figure.colorbar(scale, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label=label, ticks=ticks)


def _draw_rings(axes: Axes, radii: NDArray, colour: str) -> None:
    for radius in (*radii, 1):
        axes.plot(radius * np.cos(AROUND), radius * np.sin(AROUND), color=colour, linewidth=0.5, alpha=0.6)
    for degrees, radius in zip(RINGS_DEG, radii, strict=True):
        axes.text(-radius / 2**0.5, radius / 2**0.5, f"{degrees}°", color=colour, ha="right", va="top", size="small")


def _draw_path(axes: Axes, places: NDArray, satellites: NDArray, **style: object) -> None:
    ends = np.flatnonzero(~display.joined(places, satellites))
    axes.plot(*np.insert(places, ends + 1, np.nan, axis=0).T[::-1], **style)
