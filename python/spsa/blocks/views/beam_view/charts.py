"""The live view's charts against time. Their axes seldom move, as that is slow to draw."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray

from ....formats.display import ESTIMATE, MUTED, STATUS_COLOURS
from ....trackers.base import ACQUIRING, usable
from .history import Status
from .judgement import Judgement
from .style import TEXT, TRUTH, make_plain, tinted

_READING, _TRUE_SNR = "Power, signal and noise (dB)", "True output SNR (dB)"
_LEVEL_STEP_DB = 5
_DEEPEST_DB = 60  # under the highest true SNR; under an empty sky there is no signal at all
_ERROR_DECADES = range(-2, 2)


class _Chart(pg.PlotItem):
    def __init__(self, title: str, span_s: float) -> None:
        super().__init__(enableMenu=False)
        make_plain(self, title)
        self.setLabel("bottom", "Stream time from now", units="s", color=TEXT)
        for side in ("left", "bottom"):
            self.getAxis(side).setTextPen(TEXT)
            self.getAxis(side).setStyle(maxTickLevel=1)
        self.getAxis("left").setStyle(hideOverlappingLabels=False)
        self.setXRange(-span_s, 0, padding=0.02)
        self._ticks: dict[int, str] = {}

    def _add_line(self, colour: str) -> pg.PlotCurveItem:
        line = pg.PlotCurveItem(pen=colour)
        self.addItem(line)
        return line

    def _scale(self, ticks: dict[int, str]) -> None:
        if ticks != self._ticks:
            self._ticks = ticks
            self.setYRange(min(ticks), max(ticks), padding=0.1)
            self.getAxis("left").setTicks([list(ticks.items())])


def _ages(statuses: Sequence[Status]) -> NDArray:
    return np.array([status.time_s for status in statuses]) - statuses[-1].time_s


class Level(_Chart):
    """The readings, or the true SNR where it is known, in the colour of the verdict.

    A simulation lowers the SNR by adding noise, so there the readings would rise as the link got worse.
    """

    def __init__(self, span_s: float) -> None:
        super().__init__(_READING, span_s)
        self.lines = {verdict: self._add_line(colour) for verdict, colour in STATUS_COLOURS.items()}

    def show_levels(self, statuses: Sequence[Status], judgement: Judgement) -> None:
        if math.isfinite(judgement.output_snr_db[-1]):
            title, levels = _TRUE_SNR, judgement.output_snr_db.clip(np.nanmax(judgement.output_snr_db) - _DEEPEST_DB)
        else:
            title, levels = _READING, 10 * np.log10([each.power if usable(each.power) else np.nan for each in statuses])
        if title != self.titleLabel.text:
            self.setTitle(title)
        heard = np.isfinite(levels)
        times, levels = _ages(statuses)[heard], levels[heard]
        # A user's tracker may have states of its own.
        verdicts = np.array([each if each in self.lines else ACQUIRING for each in judgement.verdicts])[heard]
        for verdict, line in self.lines.items():
            line.setVisible(verdict in verdicts)
            if line.isVisible():
                line.setData(times, levels, connect=np.roll(verdicts == verdict, -1))
        if heard.any():
            low = _LEVEL_STEP_DB * math.floor((levels.min() - 1) / _LEVEL_STEP_DB)
            step = _LEVEL_STEP_DB * math.ceil((levels.max() + 1 - low) / (4 * _LEVEL_STEP_DB))
            self._scale({tick: str(tick) for tick in range(low, math.ceil(levels.max() + 1) + step, step)})


class Error(_Chart):
    """The pointing error: the terminal's own estimate, and the true one. The top row marks its mutes."""

    def __init__(self, span_s: float) -> None:
        super().__init__(f"Error (°): {tinted('estimated', ESTIMATE)}, {tinted('true', TRUTH)}", span_s)
        self.true, self.estimated = self._add_line(TRUTH + "90"), self._add_line(ESTIMATE)
        self.muted = pg.ScatterPlotItem(symbol="s", size=4, pen=None, brush=STATUS_COLOURS[MUTED])
        self.addItem(self.muted)
        self._scale({decade: f"{10.0**decade:g}" for decade in _ERROR_DECADES} | {_ERROR_DECADES.stop: MUTED})

    def show_errors(self, statuses: Sequence[Status], judgement: Judgement) -> None:
        times, least, most = _ages(statuses), _ERROR_DECADES[0], _ERROR_DECADES[-1]
        estimated = [each.error_deg for each in statuses]
        for line, errors in ((self.true, judgement.true_error_deg), (self.estimated, estimated)):
            line.setData(times, np.log10(np.clip(errors, 10.0**least, 10.0**most)), connect="finite")
        muted = times[[each.has_mute and each.has_lock_test and not each.transmit for each in statuses]]
        self.muted.setData(muted, np.full(len(muted), _ERROR_DECADES.stop))
