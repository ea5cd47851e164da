"""The picture of one run: strips against time, beside the sky and the elements."""

from .figure import run_figure

__all__ = ["run_figure"]
