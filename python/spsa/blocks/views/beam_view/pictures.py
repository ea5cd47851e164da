"""The live view's round pictures, seen from above as formats/display.py describes."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui

from ....array.geometry import Array
from ....formats import display
from ....formats.display import AROUND, ESTIMATE, FLOOR_DB, GLOW, NEIGHBOUR, RINGS_DEG
from .history import Beam, Status, Truth
from .style import BACKGROUND, TEXT, TRUTH, make_plain

_OFF = (44, 48, 56, 255)
_SHADES = 256
_NAMED_PASSES = 4


class _FromAbove(pg.PlotItem):
    """A plot whose x is the picture's second axis, which runs left, and whose y is the first."""

    def __init__(self, title: str) -> None:
        super().__init__(enableMenu=False)
        make_plain(self, title)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked()
        self.invertX()

    def _add(self, item: pg.GraphicsObject) -> pg.GraphicsObject:
        self.addItem(item)
        return item

    def _write(self, text: str, x: float, y: float, anchor: tuple[float, float], angle: float = 0) -> pg.TextItem:
        label = self._add(pg.TextItem(text, TEXT, anchor=anchor, angle=angle))
        label.setPos(x, y)
        return label

    def _draw_rings(self, radii: dict[str, float]) -> None:
        for text, radius in {**radii, "": 1.0}.items():
            self._add(pg.PlotCurveItem(radius * np.cos(AROUND), radius * np.sin(AROUND), pen="#ffffff50"))
            self._write(text, -radius / 2**0.5, radius / 2**0.5, (0.8, 0.2))

    def _add_estimate(self) -> tuple[pg.PlotCurveItem, pg.ScatterPlotItem]:
        """Add the estimate's trail and its cross."""
        cross = pg.ScatterPlotItem(symbol="+", size=14, pen=BACKGROUND, brush=ESTIMATE)
        return self._add(pg.PlotCurveItem(pen=ESTIMATE)), self._add(cross)


class _Image(_FromAbove):
    """An image beside its colour scale."""

    def __init__(self, title: str, colour_map: pg.ColorMap, ticks: Sequence[int], unit: str) -> None:
        super().__init__(title)
        self.image = self._add(pg.ImageItem(axisOrder="row-major"))
        self._low, self._high = ticks[0], ticks[-1]
        self._table = colour_map.getLookupTable(nPts=_SHADES, alpha=True)
        scale = pg.ColorBarItem((self._low, self._high), width=10, colorMap=colour_map, interactive=False)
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

    def _show(self, colours: NDArray, reach: float) -> None:
        self.image.setImage(colours, autoLevels=False)
        self.image.setRect(QtCore.QRectF(-reach, -reach, 2 * reach, 2 * reach))


class Sky(_Image):
    """The beam pattern, the estimate with its trail, the expected cone, and where the satellites truly are."""

    def __init__(self) -> None:
        super().__init__("Beam over the sky", pg.ColorMap(None, GLOW), range(FLOOR_DB, 1, 10), " dB")
        self._draw_rings({f"{ring}°": math.sin(math.radians(ring)) for ring in RINGS_DEG})
        self._write("forward (u)", 0, 1, (0.5, 1))
        self._write("left (v)", 1, 0, (0.5, 1), angle=90)
        self.cone = self._add(pg.PlotCurveItem(pen=pg.mkPen(TEXT, style=QtCore.Qt.PenStyle.DashLine)))
        self.neighbours = self._add(pg.ScatterPlotItem(symbol="d", pen=NEIGHBOUR, brush=None))
        self.truth = self._add(pg.ScatterPlotItem(symbol="o", size=22, pen=pg.mkPen(TRUTH, width=2), brush=None))
        self.trail, self.estimate = self._add_estimate()
        self.setRange(xRange=(-1.08, 1.16), yRange=(-1.02, 1.16), padding=0)

    def show_beam(self, beam: Beam) -> None:
        self._show(self._colours(display.pattern_db(*beam), (0, 0, 0, 0)), 1)

    def show_estimates(self, statuses: Sequence[Status]) -> None:
        places = np.array([(status.u, status.v) for status in statuses])
        self.trail.setData(*places.T[::-1], connect=display.joined(places, [each.satellite for each in statuses]))
        self.estimate.setData(*places[-1:].T[::-1])
        cone = statuses[-1].cone
        self.cone.setData(*(display.cone_edge(*cone).T[::-1] if cone else ([], [])), connect="finite")

    def show_truth(self, truth: Truth) -> None:
        self.truth.setData(*([], []) if math.isnan(truth.u) else ([truth.v], [truth.u]))
        size = 20 if len(truth.neighbours) <= display.FEW_NEIGHBOURS else 5
        self.neighbours.setData(*truth.neighbours.T[::-1], size=size)


class Phases(_Image):
    """Each element's phase, where the element is. One that is off is grey."""

    def __init__(self) -> None:
        super().__init__("Element phases", pg.colormap.get("CET-C6"), (-180, 0, 180), "°")
        self._array: Array | None = None

    def show_beam(self, beam: Beam) -> None:
        if beam.array != self._array:
            self._array, self._map = beam.array, display.ElementMap(beam.array)
            limits = (-self._map.reach, self._map.reach)
            self.setRange(xRange=limits, yRange=limits, padding=0.02)
        self._show(self._map.painted(self._colours(display.phases_deg(beam.weights), _OFF)), self._map.reach)


class Compass(_FromAbove):
    """The look angles while locked. Each pass starts at a dot, and the latest end in a name."""

    def __init__(self) -> None:
        super().__init__("Azimuth and elevation")
        self._draw_rings({f"{ring}°": math.cos(math.radians(ring)) for ring in RINGS_DEG})
        for point, (north, west) in display.COMPASS_POINTS.items():
            self._write(point, west, north, (0.5 + west / 2, 0.5 + north / 2))
        self.starts = self._add(pg.ScatterPlotItem(size=7, pen=None, brush=TRUTH))
        self.names = [self._write("", 0, 0, (0, 0)) for _ in range(_NAMED_PASSES)]
        for label in self.names:
            label.setColor(ESTIMATE)
            label.setFont(QtGui.QFont(self.font().family(), 7))
        self.trail, self.estimate = self._add_estimate()
        self.setRange(xRange=(-1.25, 1.25), yRange=(-1.25, 1.25), padding=0)

    def show_looks(self, looks: Sequence[Status], now: Status) -> None:
        places = display.north_and_west([each.azimuth_deg for each in looks], [each.elevation_deg for each in looks])
        satellites = [each.satellite for each in looks]
        self.trail.setData(*places.T[::-1], connect=display.joined(places, satellites))
        north, west = display.north_and_west(now.azimuth_deg, now.elevation_deg)
        self.estimate.setData(*([], []) if math.isnan(north) else ([west], [north]))
        starts = display.pass_starts(satellites)
        self.starts.setData(*places[starts].T[::-1])
        ends = np.append(starts[1:], len(looks)) - 1  # they lie further apart than the starts
        for age, label in enumerate(self.names, 1):
            label.setVisible(age <= len(starts))
            if age <= len(starts):
                label.setPlainText(satellites[starts[-age]])
                north, west = places[ends[-age]]
                label.setAnchor((0.5 - west / 2, 1.1))  # inside the rim
                label.setPos(west, north)
