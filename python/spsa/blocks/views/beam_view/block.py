"""The live view's ports."""

import math
import weakref
from contextlib import suppress
from typing import Any

import numpy as np

from .... import checks
from ....array.geometry import PlanarArray
from ....errors import InputError, optional
from ...loop.assumptions import Assumptions
from ...loop.status import decode_status
from ...plumbing.base import Block
from ...plumbing.pmts import Fields
from .history import Beam, History, Truth


def _have_qt_delete(widget: Any) -> None:
    with suppress(RuntimeError):  # it may have gone with its parent already
        widget.deleteLater()


class beam_view(Block):
    """Shows the beam over the sky, the estimate and its trail, the elements' phases, the power and the lock state.

    With an attitude it adds the look angles, on a sky plot with any hand-overs, and the pointing error.

    Messages in: `status` from spsa_beamformer, and optionally `truth` from a simulated front end.

    Args:
        span_s: how much stream time the trail and the charts cover.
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
        weakref.finalize(self, _have_qt_delete, self.widget).atexit = False
        self.listen("status", self._take_status)
        self.listen("truth", self._take_truth)

    def _take_status(self, message: Any) -> None:
        fields = Fields(message)
        status = decode_status(fields)
        _, status.u, status.v = _time_and_direction(fields)
        self._history.add_status(status, _beam(fields) if "weights" in fields else None)

    def _take_truth(self, message: Any) -> None:
        fields = Fields(message)
        u, v = fields.reals("neighbour_u", []), fields.reals("neighbour_v", [])
        if len(u) != len(v):
            raise InputError("`neighbour_u` and `neighbour_v` must have one value for each neighbour")
        time_s, *direction = _time_and_direction(fields)
        true_u, true_v = direction if fields.integer("visible", 1) else (math.nan, math.nan)
        numbers = _numbers(fields, "nrsp", "output_snr_db")
        self._history.add_truth(Truth(time_s, true_u, true_v, np.column_stack([u, v]), **numbers))


def _time_and_direction(fields: Fields) -> tuple[float, float, float]:
    """The direction is clipped, since a user's tracker may stray further off the sky than Qt can draw."""
    u, v = (min(max(fields.real(name), -2.0), 2.0) for name in "uv")
    return fields.real("time_s"), u, v


def _numbers(fields: Fields, *names: str) -> dict[str, Any]:
    """These fields of a message. One that is missing or not finite gives NaN, and the others still count."""
    numbers = dict.fromkeys(names, math.nan)
    for name in names:
        with suppress(InputError):
            numbers[name] = fields.real(name)
    return numbers


def _beam(fields: Fields) -> Beam:
    array = Assumptions.read(fields).array or PlanarArray(fields.integer("rows"), fields.integer("cols"))
    weights = fields.complexes("weights")
    if weights.size != array.size or not abs(weights).max() < 1e9:
        raise InputError(f"`weights` must be {array.size} finite numbers, for the {array} array")
    return Beam(array, weights.reshape(array.shape))
