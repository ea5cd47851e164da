"""The picture of one run: strips against time, beside the sky and the elements."""

from .figure import plot_run, run_figure

__all__ = ["plot_run", "run_figure"]
