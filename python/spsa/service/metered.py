"""The loop on a level meter, by the host's clock. It needs no GNU Radio."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from ..devices.driver_thread import Driver, DriverThread
from ..errors import RunError
from ..formats.attitude.live import Attitude
from ..formats.levels import LevelFeed
from ..meters.loop import MeterLoop
from ..meters.meter import Meter
from ..sky.frames import attitude_matrix
from ..terminal.terminal import Terminal
from ..world.view import Observer
from .threads import Mailbox, Threads

_TICK_S = 0.01
_LEAST_SILENCE_S, _SILENT_REPORTS = 0.06, 2.5  # the meter counts as silent once both of these have passed
_STALL_S, _LATE_READINGS = 0.08, 1.5  # a loop that is behind by both of these is muted
_DEAD_S = 20.0  # a loop that is this much later than the driver's own timeout has hung
_MOST_WAITING = 128
_TURN_S = 5e-4  # Python's switch interval, so that a level is timed as it arrives while the tracker computes


class MeteredLoop:
    """A supervisor's Loop. One thread times each level as it arrives, and another runs the tracker.

    Args:
        mount: the rotation from the array to the attitude sensor.
        correction: MeterLoop's `calibration` and `steering_sign`.

    Attributes:
        on_power: called with each level as a linear power, and its time.
    """

    def __init__(
        self,
        terminal: Terminal,
        meter: Meter,
        feed: LevelFeed,
        driver: Driver,
        timeout_s: float,
        mount: NDArray,
        attitude_delay_s: float,
        **correction: Any,
    ) -> None:
        self.terminal, self.observer, self.ports = terminal, Observer(terminal), [feed.port]
        self.on_change: Callable[[], object] = lambda: None
        self.on_power: Callable[[float, float], object] = lambda power, time_s: None
        self._feed, self._driver, self._timeout_s = feed, DriverThread(driver, timeout_s), timeout_s
        self.loop = MeterLoop(terminal, meter, self._driver.call_and_wait, clock=time.monotonic, **correction)
        self.loop.on_reading = self._on_reading
        self._mount, self._attitude_delay_s, self._interval_s = mount, attitude_delay_s, 1 / meter.rate_hz
        self._silence_s = max(_LEAST_SILENCE_S, _SILENT_REPORTS * self._interval_s)
        self._waiting = Mailbox(_MOST_WAITING)  # of (time of arrival, level or attitude)
        self._reached_s = self._heard_s = self._told_s = self._sensed_s = time.monotonic()

    def launch(self, threads: Threads) -> None:
        sys.setswitchinterval(_TURN_S)
        self._threads = [threads.repeat("meter", self._listen), threads.repeat("loop", self._step)]

    def tell_attitude(self, attitude: Attitude) -> None:
        self._sensed_s = time.monotonic()
        self._waiting.put((self._sensed_s, attitude))

    def objection(self) -> str:
        if self._is_silent:
            return "no-readings"
        return "watchdog" if self._behind_s > max(_STALL_S, _LATE_READINGS * self.terminal.reading_interval_s) else ""

    def watch(self) -> None:
        if self._behind_s > _STALL_S:  # the tracker or the driver holds up the thread that would say so
            self.on_change()
        if self._behind_s > self._timeout_s + _DEAD_S:
            raise RunError(f"the tracker has not returned for {self._behind_s:.0f} s")

    def finish(self) -> None:
        self._driver.stop()
        for thread in self._threads:
            thread.join(_STALL_S)

    @property
    def _behind_s(self) -> float:
        return time.monotonic() - self._reached_s

    @property
    def _is_silent(self) -> bool:
        return self._reached_s - self._heard_s > self._silence_s

    def _listen(self) -> None:
        levels, now_s = self._feed.read(), time.monotonic()
        for later, level_db in enumerate(levels, 1 - len(levels)):  # those that come together were held up
            self._waiting.put((time_s := now_s + later * self._interval_s, level_db))
            self.on_power(0.0 if math.isnan(level_db) else 10 ** (level_db / 10), time_s)

    def _step(self) -> None:
        time_s, heard = self._waiting.take(_TICK_S) or (time.monotonic(), None)
        if isinstance(heard, float):
            self._heard_s = time_s
        self._reached_s = max(time_s, self._reached_s)
        if isinstance(heard, Attitude) and time_s == self._sensed_s:  # a loop that is behind takes only the newest
            self.loop.tell_attitude(attitude_matrix(*heard) @ self._mount, time_s - self._attitude_delay_s)
        if self._is_silent and time_s >= self._told_s + self._interval_s:
            self.on_change()
            heard = math.nan  # as from a meter that shows nothing, so that the beam coasts or searches
        if isinstance(heard, float):
            self._told_s = max(time_s, self._told_s)
            self.loop.tell_level(heard, self._told_s)
        self.on_change()

    def _on_reading(self, power: float, time_s: float) -> None:
        self.observer.hear(time_s, power)
        self.on_change()  # before the driver is called, which may be slow
