"""The live view's three plots. The sky and the elements are seen from above, with forward at the top."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui

from ....trackers.base import ACQUIRING, COASTING, LOCKED
from .history import Beam, Status, Truth

BACKGROUND, TEXT, ESTIMATE, TRUTH = "#14171c", "#c9ced6", "#4fd8ff", "#ffffff"
STATE_COLOURS = {ACQUIRING: "#f2b134", LOCKED: "#46c46e", COASTING: "#f0654f"}
_FLOOR_DB = -30.0
_GLOW = ["#05060a", "#2a1153", "#7a1c6c", "#c8404e", "#f57d15"]  # it stops short of white, so that marks show on it
_OFF = (44, 48, 56, 255)
_SHADES = 256
_POWER_STEP_DB = 5


def pattern_db(beam: Beam) -> NDArray:
    """The gain against that of the active elements in phase, on a grid of (u, v) that covers −1 to 1."""
    array, weights = beam
    count = int(np.clip(8 * max(array.shape) * array.spacing, 161, 257))  # four points to a beamwidth
    axis = (2 * np.arange(count) + 1) / count - 1
    gain = np.abs(array.response(weights, axis[:, None], axis)) / max(float(np.abs(weights).sum()), 1e-30)
    return np.where(np.hypot(axis[:, None], axis) <= 1, 20 * np.log10(np.maximum(gain, 1e-9)), np.nan)


class _Picture(pg.PlotItem):
    """An image, whose first axis runs up and whose second runs left, beside its colour scale."""

    def __init__(
        self, title: str, colour_map: pg.ColorMap, low: float, high: float, ticks: Sequence[int], unit: str
    ) -> None:
        super().__init__(enableMenu=False)
        _plain(self, title)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked()
        self.invertX()
        self.image = pg.ImageItem(axisOrder="row-major")
        self.addItem(self.image)
        self._low, self._high = low, high
        self._table = colour_map.getLookupTable(nPts=_SHADES, alpha=True)
        scale = pg.ColorBarItem((low, high), width=10, colorMap=colour_map, interactive=False)
        labels = {tick: f"{tick}{unit}".replace("-", "−") for tick in ticks}
        scale.axis.setTicks([list(labels.items())])
        scale.axis.setStyle(hideOverlappingLabels=False)
        scale.axis.setTextPen(TEXT)
        scale.axis.setWidth(max(map(QtGui.QFontMetrics(self.font()).horizontalAdvance, labels.values())) + 12)
        scale.layout.setContentsMargins(0, 12, 0, 12)
        self.layout.addItem(scale, 2, 5)

    def _colours(self, values: NDArray, blank: tuple[int, ...]) -> NDArray:
        shades = (np.nan_to_num(values) - self._low) * (_SHADES / (self._high - self._low))
        colours = self._table.take(shades.astype(int), axis=0, mode="clip")
        colours[np.isnan(values)] = blank
        return colours


class Sky(_Picture):
    """The beam pattern, the estimate with its trail, and the true direction."""

    def __init__(self) -> None:
        super().__init__(
            "Beam over the sky", pg.ColorMap(None, _GLOW), _FLOOR_DB, 0, range(int(_FLOOR_DB), 1, 10), " dB"
        )
        around = np.linspace(0, 2 * np.pi, 91)
        for degrees in (30, 60, 90):
            radius = math.sin(math.radians(degrees))
            self.addItem(pg.PlotCurveItem(radius * np.cos(around), radius * np.sin(around), pen="#ffffff50"))
            if degrees < 90:
                self._write(f"{degrees}°", -radius / 2**0.5, radius / 2**0.5, (0.8, 0.2))
        self._write("forward (u)", 0, 1, (0.5, 1))
        self._write("left (v)", 1, 0, (0.5, 1), angle=90)
        self.trail = pg.PlotCurveItem(pen=ESTIMATE)
        self.estimate = pg.ScatterPlotItem(symbol="+", size=14, pen=BACKGROUND, brush=ESTIMATE)
        self.truth = pg.ScatterPlotItem(symbol="o", size=22, pen=pg.mkPen(TRUTH, width=2), brush=None)
        for item in (self.trail, self.truth, self.estimate):
            self.addItem(item)
        self.setRange(xRange=(-1.08, 1.14), yRange=(-1.02, 1.14), padding=0)

    def show_beam(self, beam: Beam) -> None:
        self.image.setImage(self._colours(pattern_db(beam), (0, 0, 0, 0)), autoLevels=False)
        self.image.setRect(QtCore.QRectF(-1, -1, 2, 2))

    def show_directions(self, statuses: Sequence[Status], truths: Sequence[Truth]) -> None:
        u, v = np.clip(np.reshape([(status.u, status.v) for status in statuses], (-1, 2)), -2, 2).T
        # The jumps of a search would scribble over the sky, so a long one is not joined up.
        self.trail.setData(v, u, connect=np.hypot(np.diff(u, append=u[-1:]), np.diff(v, append=v[-1:])) < 0.25)
        self.estimate.setData(v[-1:], u[-1:])
        self.truth.setData([truth.v for truth in truths[-1:]], [truth.u for truth in truths[-1:]])

    def _write(self, text: str, v: float, u: float, anchor: tuple[float, float], angle: float = 0) -> None:
        label = pg.TextItem(text, TEXT, anchor=anchor, angle=angle)
        label.setPos(v, u)
        self.addItem(label)


class Phases(_Picture):
    """Each element's phase. One that is off is grey."""

    def __init__(self) -> None:
        super().__init__("Element phases", pg.colormap.get("CET-C6"), -180, 180, (-180, 0, 180), "°")
        self._borders = pg.PlotCurveItem(pen=BACKGROUND, connect="pairs")
        self.addItem(self._borders)
        self._shape = (0, 0)

    def show_beam(self, beam: Beam) -> None:
        array, weights = beam
        phases = np.where(weights == 0, np.nan, np.angle(weights, deg=True))
        self.image.setImage(self._colours(phases, _OFF), autoLevels=False)
        if array.shape != self._shape:
            self._shape = rows, cols = array.shape
            ends = [(x, y) for x in range(cols) for y in (0, rows)] + [(x, y) for y in range(rows) for x in (0, cols)]
            self._borders.setData(*np.transpose(ends), connect="pairs")
            self._borders.setVisible(max(rows, cols) <= 32)
            self.setRange(xRange=(0, cols), yRange=(0, rows), padding=0.02)


class Power(pg.PlotItem):
    """The readings against time, in the colour of the state. The axes seldom move, as that is slow to draw."""

    def __init__(self, span_s: float) -> None:
        super().__init__(enableMenu=False)
        _plain(self, "Power (dB)")
        self.setLabel("bottom", "Stream time from now", units="s", color=TEXT)
        for side in ("left", "bottom"):
            self.getAxis(side).setTextPen(TEXT)
            self.getAxis(side).setStyle(maxTickLevel=1)
        self.setXRange(-span_s, 0, padding=0.02)
        self.lines = {state: pg.PlotCurveItem(pen=colour) for state, colour in STATE_COLOURS.items()}
        for curve in self.lines.values():
            self.addItem(curve)
        self._limits = (0, 0)

    def show_readings(self, statuses: Sequence[Status]) -> None:
        heard = [status for status in statuses if 0 < status.power < math.inf]
        times = np.array([status.time_s - statuses[-1].time_s for status in heard])
        levels = 10 * np.log10([status.power for status in heard])
        # A user's tracker may have states of its own.
        states = np.array([status.state if status.state in self.lines else ACQUIRING for status in heard], str)
        for state, curve in self.lines.items():
            curve.setData(times, levels, connect=np.roll(states == state, -1))
        if heard:
            low = _POWER_STEP_DB * math.floor((levels.min() - 1) / _POWER_STEP_DB)
            high = _POWER_STEP_DB * math.ceil((levels.max() + 1) / _POWER_STEP_DB)
            if (low, high) != self._limits:
                self._limits = low, high
                self.setYRange(low, high, padding=0.1)
                step = _POWER_STEP_DB * math.ceil((high - low) / (4 * _POWER_STEP_DB))
                self.getAxis("left").setTicks([[(tick, str(tick)) for tick in range(low, high + 1, step)]])


def _plain(plot: pg.PlotItem, title: str) -> None:
    plot.setTitle(title, color=QtGui.QColor(TEXT))
    plot.setMouseEnabled(False, False)
    plot.disableAutoRange()
    plot.hideButtons()
