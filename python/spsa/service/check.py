"""Listens to each part of a terminal, and measures how late its readings follow a change of beam."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..devices.byte_ports import Port
from ..devices.driver_thread import Driver, DriverThread
from ..errors import RunError
from ..formats.attitude.live import Attitude, Position
from ..formats.correction import Correction
from ..meters.loop import MeterLoop
from ..meters.meter import Meter
from ..reasons import explain
from ..trackers.base import LOCKED
from .metered import MeteredLoop
from .sensor import Sensor
from .supervisor import Loop
from .threads import Threads

_LISTEN_S, _SEARCH_S, _SEARCH_READINGS = 2.5, 8.0, 120
_BLINKS, _BLINK_S, _BLINK_REPORTS, _BLINK_LAGS = 5, 0.2, 6, 5
_SLOWER = 4  # the blinks of a second try are so many times longer
_CONTRAST = 1.3  # the least ratio of the powers with the array on and off
_BUFFER_MARGIN = 1.5


class Check:
    """It stands between the loop and the driver, so that it can take the array over.

    Args:
        reading_s: the least time that a reading takes, which lengthens the wait for a lock.
    """

    def __init__(self, driver: Driver | None, timeout_s: float, correction: Correction, reading_s: float) -> None:
        self.has_passed = False
        self._search_s = max(_SEARCH_S, _SEARCH_READINGS * reading_s)
        self._lacks: list[str] = []  # what should have been heard, and was not
        self._powers: deque[tuple[float, float]] = deque(maxlen=10**6)
        self._driver, self._correction = driver and DriverThread(driver, timeout_s), correction
        self._calls_s: list[float] = []
        self._calling, self._is_blinking = threading.Lock(), False

    def on_power(self, power: float, time_s: float) -> None:
        self._powers.append((time_s, power))

    def set_array(self, phase_deg: NDArray, on: NDArray) -> None:
        """The loop's driver, which does nothing once the check has taken the array over."""
        with self._calling:
            if not self._is_blinking:
                self._call(phase_deg, on)

    def report(
        self, threads: Threads, loop: Loop, sensor: Sensor | None, ports: Sequence[Port], needs_position: bool
    ) -> None:
        """Run the check on a loop that is starting, print what it finds, and end the threads."""
        terminal, began_s = loop.terminal, time.monotonic()
        meter = loop.loop if isinstance(loop, MeteredLoop) else None
        heard: deque[Attitude | Position] = deque(maxlen=10**5)
        if sensor:
            sensor.on_heard = heard.extend
        time.sleep(_LISTEN_S)
        while self._powers and terminal.state != LOCKED and time.monotonic() - began_s < self._search_s:
            time.sleep(0.02)
        _say(self._readings(loop, meter))
        if sensor:
            _say(*self._motion(heard.copy(), time.monotonic() - began_s, needs_position))
        for port in ports:
            _say(*(f"{port.name}: {fault} ({count:,} in all)." for fault, count in port.faults.copy().items()))
        if terminal.state == LOCKED:
            lag = f" The meter's time constant is about {meter.lag_s:.2g} s." if meter else ""
            _say("Tracker: locked at u = {:+.3f}, v = {:+.3f}.".format(*terminal.direction) + lag)
        else:
            _say(f"Tracker: not locked. {explain(terminal.reason, terminal.evidence)}")
        if self._driver:
            _say(*self._timing(terminal.weights, meter.meter if meter else None))
        if self._lacks:
            raise RunError(f"heard no {' and no '.join(self._lacks)}")
        self.has_passed = True
        threads.end()

    def _call(self, phase_deg: NDArray, on: NDArray) -> None:
        assert self._driver
        began_s = time.monotonic()
        self._driver.call_and_wait(phase_deg, on)
        self._calls_s.append(time.monotonic() - began_s)

    def _readings(self, loop: Any, meter: MeterLoop | None) -> str:
        name = "levels" if meter else "samples"
        if len(self._powers) < 2:
            self._lacks.append(name)
            return f"{name.title()}: none."
        times_s, powers = np.array(self._powers.copy()).T
        rate = ((len(powers) - 1) if meter else loop.samples) / max(np.ptp(times_s), 1e-3)
        low, high = 10 * np.log10(np.percentile(powers[powers > 0], (0, 100))) if powers.any() else (np.nan, np.nan)
        stated, flag = loop.terminal.sample_rate, "--meter" if meter else "--sample-rate"
        remark = "" if 0.8 < rate / stated < 1.25 else f" That is not the {stated:,.0f} of {flag}."
        return f"{name.title()}: {rate:,.0f} a second, from {low:.1f} to {high:.1f} dB.{remark}"

    def _motion(self, heard: Sequence[Attitude | Position], seconds: float, needs_position: bool) -> Iterator[str]:
        forms = {
            Attitude: "Attitudes: {3:.3g} a second; the last is roll {0:.1f}°, pitch {1:.1f}°, yaw {2:.1f}°.",
            Position: "Position: latitude {0:.5f}°, longitude {1:.5f}°, {2:.0f} m; {3:.3g} a second.",
        }
        for kind, form in forms.items():
            found, name = [each for each in heard if isinstance(each, kind)], form.partition(":")[0]
            self._lacks += [name.lower()] if not found and (kind is Attitude or needs_position) else []
            yield form.format(*found[-1], len(found) / seconds) if found else f"{name}: none."

    def _timing(self, weights: NDArray, meter: Meter | None) -> Iterator[str]:
        with self._calling:
            self._is_blinking = True
        half_s = max(_BLINK_S, _BLINK_REPORTS / meter.rate_hz + _BLINK_LAGS * (meter.lag_s or 0) if meter else 0)
        delays_s = self._delays(self._blink(weights, half_s if self._powers else 0), half_s)
        if self._powers and len(delays_s) <= _BLINKS / 2:  # they may be later than a blink is long
            half_s *= _SLOWER
            delays_s = self._delays(self._blink(weights, half_s), half_s)
        usual_ms, worst_ms = 1e3 * np.percentile(self._calls_s[1:], (50, 100))  # the first call may connect
        yield f"Driver: a change of beam takes {usual_ms:.2f} ms, and {worst_ms:.2f} ms at worst."
        if len(delays_s) > _BLINKS / 2:
            usual_ms, worst_ms = 1e3 * np.percentile(delays_s, (50, 100))
            advice = "" if meter else f" Give --buffer {_BUFFER_MARGIN * worst_ms / 1e3:.2g}."
            yield f"Delay: half of a change shows {usual_ms:.1f} ms after the call, {worst_ms:.1f} ms at worst.{advice}"
        elif self._powers:
            yield f"Delay: not measured, since the array reads alike on and off, {half_s:.1f} s after a change."
            yield "An array with no switches must lock first" + ("." if meter else ": check again with --buffer 0.2.")

    def _blink(self, weights: NDArray, half_s: float) -> list[float]:
        """Switch the array off and on, and give the times of the latter. Random phases darken one with no switches."""
        dark = np.random.default_rng(0).uniform(0, 360, weights.shape), np.zeros(weights.shape, bool)
        changes_s = []
        for setting in _BLINKS * (dark, self._correction.setting(weights)):
            self._call(*setting)
            changes_s.append(time.monotonic())
            time.sleep(half_s)
        return changes_s[1::2]

    def _delays(self, changes_s: list[float], half_s: float) -> list[float]:
        """From each change that shows at all, until the power is half-way up."""
        times_s, powers = np.reshape(self._powers.copy(), (-1, 2)).T
        delays_s = []
        for since_s in times_s - np.reshape(changes_s, (-1, 1)):
            off, on = (powers[(since_s > end_s - half_s / 3) & (since_s < end_s)] for end_s in (0, half_s))
            off = off if len(off) else np.zeros(1)  # a modem may say nothing under its threshold
            if len(on) and np.median(on) > _CONTRAST * np.median(off):
                delays_s.append(since_s[(since_s > 0) & (powers > (np.median(on) + np.median(off)) / 2)][0])
        return delays_s


def _say(*lines: str) -> None:
    for line in lines:
        print(line, flush=True)
