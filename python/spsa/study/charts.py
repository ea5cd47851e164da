"""What the studies' plots share. They never touch pyplot, so they need no display and leave a notebook's state be."""

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..formats.output import PathLike, picture_format, whole_file

# Okabe and Ito's colours, which stay apart for the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":") * 2
_DPI = 100


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=_DPI, constrained_layout=True)


def from_above(axes: Axes, reach: float) -> None:
    """Set axes up for a view from above (see formats/display.py). Plot the second axis as x, and the first as y."""
    axes.set(aspect="equal", xlim=(reach, -reach), ylim=(-reach, reach))


def draw_band(axes: Axes, x: ArrayLike, low: ArrayLike, median: ArrayLike, high: ArrayLike, index: int) -> None:
    """The median NRSP over seeds, in its band. Curves differ in their dashes too, for print in grey."""
    colour = COLOURS[index % len(COLOURS)]
    axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    axes.plot(x, median, color=colour, linestyle=DASHES[index % len(DASHES)])
    axes.set_ylim(0, 1.03)


def literal(name: str) -> str:
    """A user's name, kept from being read as mathtext."""
    return name.replace("$", r"\$")


def save_figure(figure: Figure, path: PathLike) -> None:
    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    with whole_file(path) as partial, rc_context({"pdf.fonttype": 42}):
        figure.savefig(partial, format=picture_format(path), dpi=_DPI)
