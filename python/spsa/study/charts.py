"""What the studies' plots share. They never touch pyplot, so they need no display and leave a notebook's state be."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..formats.output import PathLike, whole_file

# Okabe and Ito's colours, which stay apart for the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_DPI = 100


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=_DPI, constrained_layout=True)


def from_above(axes: Axes, reach: float) -> None:
    """For a picture as formats/display.py lays down: plot the second axis as x, and the first as y."""
    axes.set(aspect="equal", xlim=(reach, -reach), ylim=(-reach, reach))


def literal(name: str) -> str:
    """A user's name, kept from being read as mathtext."""
    return name.replace("$", r"\$")


def picture_format(path: PathLike) -> str:
    """The format that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".") or "png"
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"the plot {path} must end in .png, .svg or .pdf")
    return kind


def save_figure(figure: Figure, path: PathLike) -> None:
    with whole_file(path) as partial:
        figure.savefig(partial, format=picture_format(path), dpi=_DPI)
