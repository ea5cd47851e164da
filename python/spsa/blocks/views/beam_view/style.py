"""The colours and the style of the live view's plots."""

import html

import pyqtgraph as pg
from PyQt5 import QtGui

BACKGROUND, TEXT, TRUTH = "#14171c", "#c9ced6", "#ffffff"


def tinted(text: str, colour: str) -> str:
    """The text in this colour, as Qt's rich text."""
    return f'<span style="color: {colour}">{html.escape(text)}</span>'


def make_plain(plot: pg.PlotItem, title: str) -> None:
    plot.setTitle(title, color=QtGui.QColor(TEXT))
    plot.setMouseEnabled(False, False)
    plot.disableAutoRange()
    plot.hideButtons()
