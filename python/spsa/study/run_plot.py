"""The picture of one run."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..array.geometry import PlanarArray
from ..formats.output import PathLike
from ..trackers.base import STATES
from ..world.score import Row
from .charts import COLOURS, literal, new_figure, save_figure
from .trace import Trace

_PATTERN_POINTS = 301
_PATTERN_FLOOR_DB = -35
_LEAST_LOSS_DB = 1e-4


def plot_run(path: PathLike, trace: Trace, array: PlanarArray, weights: NDArray, title: str) -> None:
    """Direction, loss and state against time, beside the pattern of the final `weights`."""
    columns = {name: np.array([row[index] for row in trace.rows]) for index, name in enumerate(Row._fields)}
    figure = new_figure(12, 6)
    figure.suptitle(literal(title))
    grid = figure.add_gridspec(3, 2, height_ratios=(3, 2.2, 1), width_ratios=(1.35, 1))
    direction = figure.add_subplot(grid[0, 0])
    loss, state = (figure.add_subplot(grid[row, 0], sharex=direction) for row in (1, 2))
    time_s = columns["time_s"]

    for name, colour in zip("uv", COLOURS, strict=False):
        direction.plot(time_s, columns[f"true_{name}"], color=colour, alpha=0.3, linewidth=5, label=f"true {name}")
        direction.plot(time_s, columns[name], color=colour, linewidth=1, label=f"estimated {name}")
    direction.set_ylabel("Direction cosine")
    direction.legend(ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)

    loss_db = np.maximum(-10 * np.log10(np.maximum(columns["nrsp"], 1e-10)), _LEAST_LOSS_DB)
    loss.plot(time_s, loss_db, color=COLOURS[2], linewidth=0.7)
    loss.set(yscale="log", ylabel="Loss (dB)")
    loss.yaxis.set_major_formatter("{x:g}")

    levels = [STATES.index(name) if name in STATES else np.nan for name in columns["state"]]
    state.step(time_s, levels, where="post", color="black", linewidth=1.2)
    state.set(yticks=range(len(STATES)), yticklabels=STATES, ylim=(-0.4, len(STATES) - 0.6), xlabel="Time (s)")
    for axes in (direction, loss, state):
        axes.grid(alpha=0.3)
        axes.margins(x=0.01)
        axes.tick_params(labelbottom=axes is state)

    _draw_beam(figure.add_subplot(grid[:, 1]), array, weights, columns["true_u"], columns["true_v"])
    save_figure(figure, path)


def _draw_beam(axes: Axes, array: PlanarArray, weights: NDArray, true_u: NDArray, true_v: NDArray) -> None:
    cosines = np.linspace(-1, 1, _PATTERN_POINTS)
    u, v = cosines[None, :], cosines[:, None]
    gain_db = np.where(u**2 + v**2 <= 1, 10 * np.log10(np.maximum(array.nrsp(weights, u, v), 1e-9)), np.nan)
    image = axes.imshow(gain_db, origin="lower", extent=(-1, 1, -1, 1), vmin=_PATTERN_FLOOR_DB, vmax=0)
    axes.figure.colorbar(image, ax=axes, location="bottom", shrink=0.7, label="Gain against the best beam (dB)")
    axes.plot(true_u, true_v, color="white", linewidth=1.2, label="satellite's path")
    axes.plot(true_u[-1:], true_v[-1:], "+", color="red", markersize=12, label="at the end")
    axes.set(title="Final beam", xlabel="u (forward)", ylabel="v (left)")
    axes.legend(loc="lower right" if true_v[-1:].sum() > 0 else "upper right", fontsize="small", facecolor="0.7")
