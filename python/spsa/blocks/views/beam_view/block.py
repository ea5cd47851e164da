"""The live view's ports."""

import math
import weakref
from typing import Any

from .... import checks
from ....array.geometry import PlanarArray
from ....errors import InputError, optional
from ...plumbing.base import Block
from ...plumbing.pmts import Fields
from .history import Beam, History, Status, Truth


class beam_view(Block):
    """Shows the beam over the sky, the estimate and its trail, the elements' phases, the power and the lock state.

    Messages in: `status` from spsa_beamformer, and optionally `truth` from a simulated front end.

    Args:
        span_s: how much stream time the trail and the power plot cover.
        refresh_hz: the most redraws a second. There are fewer where drawing would take time from the loop.

    Attributes:
        widget: the QWidget, to be put in a layout or shown by itself. It lasts as long as the block.
    """

    def __init__(self, span_s: float = 10.0, refresh_hz: float = 15.0) -> None:
        Block.__init__(self, "beam_view")
        self._history = History(checks.number("span_s", span_s, 1e-6, 1e6))
        checks.number("refresh_hz", refresh_hz, 0.1, 60)
        # pyqtgraph takes whichever Qt is loaded already, and it must be GNU Radio's.
        widgets = optional("PyQt5.QtWidgets", "view", "the live view")
        optional("pyqtgraph", "view", "the live view")
        if not isinstance(widgets.QApplication.instance(), widgets.QApplication):
            raise InputError("beam_view needs a QApplication: in GRC, set Generate Options to QT GUI")
        from .window import Window

        self.widget = Window(self._history, refresh_hz)
        # Python's collector could destroy the widget in the middle of an event, or on a block's thread. Qt must do it.
        weakref.finalize(self, self.widget.deleteLater).atexit = False
        self.listen("status", self._take_status)
        self.listen("truth", self._take_truth)

    def _take_status(self, message: Any) -> None:
        fields = Fields(message)
        status = Status(
            fields.real("time_s"),
            fields.real("u"),
            fields.real("v"),
            fields.text("state"),
            _number_or_nan(fields, "power"),
            _number_or_nan(fields, "snr_db"),
            fields.integer("lost", 0),
        )
        self._history.add_status(status, _beam(fields) if "weights" in fields else None)

    def _take_truth(self, message: Any) -> None:
        fields = Fields(message)
        self._history.add_truth(
            Truth(fields.real("time_s"), fields.real("u"), fields.real("v"), _number_or_nan(fields, "nrsp"))
        )


def _number_or_nan(fields: Fields, name: str) -> float:
    """A lost reading, or a tracker that cannot tell its SNR, gives NaN, and the rest of the message still counts."""
    try:
        return fields.real(name)
    except InputError:
        return math.nan


def _beam(fields: Fields) -> Beam:
    array = PlanarArray(fields.integer("rows"), fields.integer("cols"), fields.real("spacing", 0.5))
    weights = fields.complexes("weights")
    if weights.size != array.size or not abs(weights).max() < 1e9:
        raise InputError(f"`weights` must be {array.size} finite numbers, for the {array} array")
    return Beam(array, weights.reshape(array.shape))
