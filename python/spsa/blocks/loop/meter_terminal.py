"""The terminal, on a level meter's reports."""

import math
import time
from typing import Any

import pmt
from numpy.typing import NDArray

from ...array.calibration import Calibration
from ...array.geometry import Array
from ...devices.driver_thread import Driver
from ...errors import InputError
from ...formats.output import PathLike
from ...meters.loop import MeterLoop
from ...meters.meter import Meter
from ...sky.frames import attitude_matrix
from ...trackers.base import Probe
from ...trackers.registry import Algorithm
from ...trackers.sequencer import Reading
from ..plumbing.pmts import Fields, to_dict
from .messages import UNNAMED
from .spsa_terminal import spsa_terminal


class meter_terminal(spsa_terminal):
    """spsa_terminal for an array that has a level meter and no stream, with its other ports and its settings.

    Messages in: `level` in place of `power`: a number of dB, which is timed by the host's clock as it arrives, or a
    dict with level_db and time_s. NaN says that the meter shows nothing.

    Messages out: `weights`, for a front end to hold until the next.

    Args:
        driver: sets the array, as driver(phase_deg, on). It, `calibration` and `steering_sign` are MeterLoop's.
    """

    def __init__(
        self,
        array: Array,
        meter: Meter,
        algorithm: Algorithm = "adaptive",
        seed: int = 0,
        *,
        driver: Driver | None = None,
        calibration: Calibration | PathLike | None = None,
        steering_sign: int = 1,
        **settings: Any,
    ) -> None:
        if not isinstance(meter, Meter):
            raise InputError(f"meter must be a Meter, not {meter!r}")
        if not (driver is None or callable(driver)):
            raise InputError(f"driver must be a function of (phase_deg, on), not {driver!r}")
        spsa_terminal.__init__(self, array, algorithm, meter.rate_hz, 1, seed, **settings)
        self.label, self._driver = "meter_terminal", driver
        self.loop = MeterLoop(
            self.terminal,
            meter,
            self._set_array,
            calibration=calibration,
            steering_sign=steering_sign,
            clock=self._now_s,
        )
        self.loop.on_reading = self._on_loop_reading
        self._made_at, self._told_s = time.monotonic(), math.nan
        self.listen("level", self._take_level)

    def _order_first(self) -> None:
        """The loop orders its own probes, from the first message on."""

    def _restart(self, *arguments: Any) -> None:
        with self._lock:
            spsa_terminal._restart(self, *arguments)
            self.loop.drop_probes()

    def _take_level(self, message: Any) -> None:
        if pmt.is_real(message) or pmt.is_integer(message):
            level_db, told_s = pmt.to_double(message), math.nan
        else:
            fields = Fields(message)
            level_db, told_s = fields.value("level_db"), fields.real("time_s", math.nan)
        with self._lock:
            self._told_s = told_s
            self.loop.tell_level(level_db, self._now_s())
        self._watchdog.feed()
        self._mute_watchdog.feed()
        self._follow_terminal()

    def _take_attitude(self, message: Any) -> None:
        fields, time_s = Fields(message), self._now_s() - self._attitude_delay_s
        attitude = attitude_matrix(fields.real("roll_deg", 0.0), fields.real("pitch_deg", 0.0), fields.real("yaw_deg"))
        with self._lock:  # an attitude's own time means nothing beside levels that have none
            time_s = time_s if math.isnan(self._told_s) else fields.real("time_s", time_s)
            self.loop.tell_attitude(attitude @ self._mount, time_s)
        self._follow_terminal()

    def _now_s(self) -> float:
        return time.monotonic() - self._made_at if math.isnan(self._told_s) else self._told_s

    def _set_array(self, phase_deg: NDArray, on: NDArray) -> None:
        if self._driver:
            self._driver(phase_deg, on)
        if self.is_connected("weights"):
            self._post_weights(to_dict({"weights": self.loop.weights.astype("complex64")}))

    def _on_loop_reading(self, power: float, time_s: float) -> None:
        self._sequencer.time_s, self._sequencer.lost = time_s, self._sequencer.lost + math.isnan(power)
        self._note(Reading(UNNAMED, power, 0, 0), Probe(self.loop.weights, 1))

    def _on_silence(self, silent_s: float) -> None:
        if silent_s >= self._patience_s:
            self.warn(f"no level for {silent_s:.1f} s: is its `level` port connected to a meter?", kind="silence")
