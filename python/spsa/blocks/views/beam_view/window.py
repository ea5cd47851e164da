"""The live view's widget, and the pace at which it redraws."""

import math
import time
from typing import Any

import pyqtgraph as pg
from PyQt5 import QtCore, QtGui, QtWidgets

from ....formats.display import MAY_TRANSMIT, MUTED, STATUS_COLOURS
from ....reasons import explain
from .charts import Error, Level
from .figures import figures
from .history import History
from .judgement import judge
from .pictures import Compass, Phases, Sky
from .style import BACKGROUND, TEXT

_MOST_BUSY = 0.1  # the share of the time that drawing may take, because it holds the lock that the loop's Python needs
_STALE_S = 3.0
_LEAST_SIZE, _USUAL_SIZE = QtCore.QSize(720, 460), QtCore.QSize(900, 580)
_FOR_LOOKS = QtCore.QSize(280, 80)


class _Canvas(pg.GraphicsLayoutWidget):
    painting_s = 0.0

    def paintEvent(self, event: Any) -> None:
        began = time.thread_time()
        super().paintEvent(event)
        self.painting_s = time.thread_time() - began


class _Badge(QtWidgets.QLabel):
    """A few words on a ground of their colour."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
        self.setMinimumWidth(120)
        self.setSizePolicy(QtWidgets.QSizePolicy.Minimum, QtWidgets.QSizePolicy.Minimum)

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            colours = f"color: {BACKGROUND}; background: {STATUS_COLOURS.get(text, TEXT) if text else BACKGROUND}"
            self.setStyleSheet(f"{colours}; font-weight: bold; border-radius: 4px; padding: 2px 6px")


class Window(QtWidgets.QWidget):
    """Draws a History on a timer: not while hidden, and not when nothing is new.

    Attributes:
        redraws: how many there have been.
    """

    def __init__(self, history: History, refresh_hz: float) -> None:
        super().__init__()
        self._history, self._period_s = history, 1 / refresh_hz
        self._drawn_news, self._drawn_at = 0, math.inf
        self.redraws = 0
        self.state, self.transmit = _Badge(), _Badge()
        self.figures, self.reported, self.reason = (QtWidgets.QLabel() for _ in range(3))
        self.sky, self.phases, self.power = Sky(), Phases(), Level(history.span_s)
        self.compass: Compass | None = None  # these two come with the first look angles
        self.error: Error | None = None
        self._canvas = _Canvas()
        self._lay_out()
        self.state.say("waiting for status")
        self._timer = QtCore.QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setTimerType(QtCore.Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(0)

    def sizeHint(self) -> QtCore.QSize:
        return _USUAL_SIZE + _FOR_LOOKS if self.compass else _USUAL_SIZE

    def showEvent(self, event: Any) -> None:
        if not event.spontaneous():  # a spontaneous one comes when the user restores the window
            QtCore.QTimer.singleShot(0, self._make_room)  # once the window has been laid out

    def redraw(self) -> None:
        """Draw what is known now."""
        self._drawn_news, self._drawn_at = self._history.news, time.monotonic()
        self.redraws += 1
        snapshot = statuses, looks, truths, beam = self._history.snapshot()
        if beam:
            self.sky.show_beam(beam)
            self.phases.show_beam(beam)
        if truths:
            self.sky.show_truth(truths[-1])
        if not statuses:
            return
        status, judgement = statuses[-1], judge(snapshot)
        self.sky.show_estimates(statuses)
        self.power.show_levels(statuses, judgement)
        if not self.compass and math.isfinite(status.azimuth_deg):
            self._add_looks()
        if self.compass and self.error:
            self.compass.show_looks(looks, status)
            self.error.show_errors(statuses, judgement)
        self.state.say(judgement.verdicts[-1])
        decides = status.has_lock_test and status.has_mute
        self.transmit.say("" if not decides else MAY_TRANSMIT if status.transmit else MUTED)
        explained = status.reason and status.has_lock_test  # with no lock test, the badge already says so
        self.reason.setText(f"{status.reason}: {explain(status.reason, status.evidence)}" if explained else "")
        for label, text in zip((self.figures, self.reported), figures(snapshot, judgement.verdicts[-1]), strict=True):
            label.setText(text)

    def _tick(self) -> None:
        began, pause_s = time.thread_time(), self._period_s
        if self._history.news == self._drawn_news:
            if time.monotonic() - self._drawn_at > _STALE_S:  # an old "locked" must not pass for a present one
                self.state.say("no news")
                self.transmit.say("")
        elif self.isVisible() and not self.window().isMinimized():  # type: ignore[union-attr]
            self.redraw()
            if self.redraws > 1:  # the first also lays the elements out
                pause_s = max(pause_s, (time.thread_time() - began + self._canvas.painting_s) / _MOST_BUSY)
        self._timer.start(math.ceil(1000 * pause_s))

    def _lay_out(self) -> None:
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)
        self.setStyleSheet(f"background: {BACKGROUND}; color: {TEXT}")
        self.setMinimumSize(_LEAST_SIZE)
        self._canvas.setBackground(BACKGROUND)
        self._canvas.setRenderHint(QtGui.QPainter.SmoothPixmapTransform)
        self._canvas.addItem(self.sky, 0, 0, rowspan=2)
        self._add_column(1, self.phases, self.power)
        self._canvas.ci.layout.setColumnStretchFactor(0, 3)
        grid = QtWidgets.QGridLayout(self)
        for row, (badge, line) in enumerate([(self.state, self.figures), (self.transmit, self.reported)]):
            # Its text must not resize the window each time that it changes.
            line.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
            grid.addWidget(badge, row, 0)
            grid.addWidget(line, row, 1)
        self.reason.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.reason.setWordWrap(True)
        self.reason.setStyleSheet(f"color: {STATUS_COLOURS[MUTED]}; font-size: 12px")
        self.reason.ensurePolished()
        self.reason.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.reason.setFixedHeight(3 * self.reason.fontMetrics().lineSpacing())
        self.reason.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)
        grid.addWidget(self._canvas, 2, 0, 1, 2)
        grid.addWidget(self.reason, 3, 0, 1, 2)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(2, 1)

    def _add_column(self, column: int, picture: pg.PlotItem, chart: pg.PlotItem) -> None:
        self._canvas.addItem(picture, 0, column)
        self._canvas.addItem(chart, 1, column)
        self._canvas.ci.layout.setColumnStretchFactor(column, 2)

    def _add_looks(self) -> None:
        self.compass, self.error = Compass(), Error(self._history.span_s)
        self._add_column(2, self.compass, self.error)
        self._canvas.ci.layout.setRowStretchFactor(0, 2)
        self.setMinimumSize(_LEAST_SIZE + _FOR_LOOKS)
        QtCore.QTimer.singleShot(0, self._make_room)

    def _make_room(self) -> None:
        """Grow a window that clips what it holds. GRC's has a scroll area, and so opens small whatever is in it."""
        area = self.parentWidget()
        while area and not isinstance(area, QtWidgets.QScrollArea):
            area = area.parentWidget()
        if area:
            _grow_window(area)


def _grow_window(area: Any) -> None:
    """If a scroll area cannot show all of its content: to the content's usual size, as far as the screen allows."""
    window, content, room = area.window(), area.widget(), area.maximumViewportSize()
    if content.minimumSizeHint().expandedTo(room) == room:
        return
    frame, screen = window.frameGeometry(), window.screen().availableGeometry()
    size = (frame.size() + content.sizeHint().expandedTo(room) - room).boundedTo(screen.size())
    window.resize(window.size() + size - frame.size())
    corner = screen.bottomRight() - QtCore.QPoint(size.width() - 1, size.height() - 1)
    window.move(min(frame.x(), corner.x()), min(frame.y(), corner.y()))
