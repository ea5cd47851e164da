"""The live view's widget, and the pace at which it redraws."""

import html
import math
import time
from typing import Any

import pyqtgraph as pg
from PyQt5 import QtCore, QtWidgets

from .history import History, Snapshot
from .panels import BACKGROUND, ESTIMATE, STATE_COLOURS, TEXT, TRUTH, Phases, Power, Sky

_MOST_BUSY = 0.1  # the share of the time that drawing may take, because it holds the lock that the loop's Python needs
_STALE_S = 3.0
_LOSS_POINTS = 10


class _Canvas(pg.GraphicsLayoutWidget):
    painting_s = 0.0

    def paintEvent(self, event: Any) -> None:
        began = time.thread_time()
        super().paintEvent(event)
        self.painting_s = time.thread_time() - began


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
        self.state, self.figures = QtWidgets.QLabel(), QtWidgets.QLabel()
        self.sky, self.phases, self.power = Sky(), Phases(), Power(history.span_s)
        self._canvas = _Canvas()
        self._lay_out()
        self._show_state("waiting for status")
        self._timer = QtCore.QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setTimerType(QtCore.Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(0)

    def redraw(self) -> None:
        """Draw what is known now."""
        self._drawn_news, self._drawn_at = self._history.news, time.monotonic()
        self.redraws += 1
        snapshot = statuses, truths, beam = self._history.snapshot()
        if beam:
            self.sky.show_beam(beam)
            self.phases.show_beam(beam)
        self.sky.show_directions(statuses, truths)
        if statuses:
            self.power.show_readings(statuses)
            self._show_state(statuses[-1].state)
            self.figures.setText(_figures(snapshot))

    def _tick(self) -> None:
        began, pause_s = time.thread_time(), self._period_s
        if self._history.news == self._drawn_news:
            if time.monotonic() - self._drawn_at > _STALE_S:  # an old "locked" must not pass for a present one
                self._show_state("no news")
        elif self.isVisible() and not self.window().isMinimized():  # type: ignore[union-attr]
            self.redraw()
            pause_s = max(pause_s, (time.thread_time() - began + self._canvas.painting_s) / _MOST_BUSY)
        self._timer.start(math.ceil(1000 * pause_s))

    def _show_state(self, state: str) -> None:
        if state != self.state.text():
            self.state.setText(state)
            colours = f"color: {BACKGROUND}; background: {STATE_COLOURS.get(state, TEXT)}"
            self.state.setStyleSheet(f"{colours}; font-weight: bold; border-radius: 4px; padding: 4px")

    def _lay_out(self) -> None:
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)
        self.setStyleSheet(f"background: {BACKGROUND}; color: {TEXT}")
        self.setMinimumSize(720, 420)
        self.state.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.state.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
        self.state.setMinimumWidth(120)
        # Its text must not resize the window each time that it changes.
        self.figures.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        self._canvas.setBackground(BACKGROUND)
        self._canvas.addItem(self.sky, 0, 0, rowspan=2)
        self._canvas.addItem(self.phases, 0, 1)
        self._canvas.addItem(self.power, 1, 1)
        for column, share in enumerate((3, 2)):
            self._canvas.ci.layout.setColumnStretchFactor(column, share)
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(self.state, 0, 0)
        grid.addWidget(self.figures, 0, 1)
        grid.addWidget(self._canvas, 1, 0, 1, 2)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(1, 1)


def _figures(snapshot: Snapshot) -> str:
    """The line of numbers above the plots, which is also their legend."""
    status, beam = snapshot.statuses[-1], snapshot.beam
    parts = [(ESTIMATE, f"+ estimate u {status.u:+.2f}, v {status.v:+.2f}")]
    if recent := snapshot.truths[-_LOSS_POINTS:]:
        nrsp = sum(truth.nrsp for truth in recent) / len(recent)
        parts.append((TRUTH, f"○ true, loss {abs(10 * math.log10(min(nrsp, 1))):.1f} dB" if nrsp > 0 else "○ true"))
    if beam:
        parts.append((TEXT, f"{(beam.weights != 0).sum()} of {beam.array.size} on"))
    if math.isfinite(status.snr_db):
        parts.append((TEXT, f"SNR {status.snr_db:.1f} dB"))
    if status.lost:
        parts.append((TEXT, f"{status.lost} lost"))
    return (4 * "&nbsp;").join(f'<span style="color: {colour}">{html.escape(text)}</span>' for colour, text in parts)
