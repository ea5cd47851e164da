"""Runs a tracker from a meter's reports: holds each probe until its reading is known, and then sets the next."""

import math
from collections import deque
from collections.abc import Callable

from numpy.typing import NDArray

from .. import checks
from ..array.calibration import Calibration
from ..errors import InputError, RunError
from ..formats.correction import Correction
from ..formats.output import PathLike
from ..trackers.base import Probe, Tracker
from .meter import Meter
from .smoothing import Smoothing

_WANTED_SCATTER = 0.08  # of a reading. A longer dwell brings it down to this, or lasts until the meter has settled
_SETTLED = 1.5  # time constants
_TOLERANCE = 3.0  # times a reading's usual scatter: with more error, its beam is held for a further report
_MOST_HELD = 2  # times the settling, in all
_FIRST_REPORTS, _TEST_EVERY = 3, 16  # further reports of the first probe, and one of every so many, show the scatter
_SHORTEST_STEER_S, _STEER_OVER_CALL = 0.004, 2  # between settings of the array, and that over the time that one takes
_OVERDUE = 3.5  # intervals without a level, after which the reading is lost
_LEAST_SNR_DB = -4.0  # an estimator that has no threshold of its own reads up to this in noise alone
_WIDEST_DB = 200.0  # a level this far from the last is a meter's way of showing nothing, such as −999


class MeterLoop:
    """Keeps an array on a satellite by a level meter. It reads no clock of its own, and starts at the first call.

    Args:
        tracker: a tracker or a Terminal, whose `sample_rate` is the meter's rate. Its dwell counts reports, and the
            loop lengthens it where the meter needs that. Its time 0 is that of the first call.
        set_array: called from within `tell_level` and `tell_attitude`, as `driver_front_end` calls its driver.
        calibration, steering_sign: as for `driver_front_end`.
        clock: gives the present time on the reports' clock. In real time, it shows when a slow driver has returned.

    Attributes:
        weights: those that the array was last set to, before any correction.
        on_reading: if set, it is called with the linear power and the time of each reading that the tracker was told.
    """

    def __init__(
        self,
        tracker: Tracker,
        meter: Meter,
        set_array: Callable[[NDArray, NDArray], object],
        *,
        calibration: Calibration | PathLike | None = None,
        steering_sign: int = 1,
        clock: Callable[[], float] | None = None,
    ) -> None:
        if not hasattr(tracker, "ask"):
            raise InputError(f"a meter's loop needs a Tracker or a Terminal, not {tracker!r}")
        if not isinstance(meter, Meter):
            raise InputError(f"meter must be a Meter, not {meter!r}")
        if not callable(set_array):
            raise InputError(f"set_array must be a function of (phase_deg, on), not {set_array!r}")
        if not math.isclose(tracker.sample_rate, meter.rate_hz, rel_tol=1e-6):
            raise InputError(
                f"the tracker's sample_rate must be the meter's {meter.rate_hz:g}, not {tracker.sample_rate:g}: "
                "make it with sample_rate=meter.rate_hz and dwell=1"
            )
        self.tracker, self.meter, self._set_array, self._clock = tracker, meter, set_array, clock
        self.weights = tracker.weights
        self.on_reading: Callable[[float, float], object] | None = None
        self._correction = Correction(tracker.array, calibration, steering_sign)
        self._smoothing, self._least_dwell, self._interval = Smoothing(meter), tracker.dwell, 1 / meter.rate_hz
        self._is_snr = tracker.relative_readings = meter.measures == "snr"
        self._probes: deque[Probe] = deque()  # the first is playing
        self._origin = self._zero_db = math.nan
        self._now = self._began = self._heard = self._sensed = 0.0
        self._set_at = self._returned_at = self._call_s = 0.0  # of the driver's latest call, and of the probe's first
        self._between = self._interval  # two attitudes, or at most two reports
        self._waited = 0.0  # since the latest report, by the attitudes' clock
        self._played = self._further = 0

    @property
    def lag_s(self) -> float:
        """The time constant of the meter's smoothing, as the reports bear it out so far."""
        return self._smoothing.lag_s

    @property
    def delay_s(self) -> float:
        """By which the reports are late, with the time that the array takes to change."""
        return self._smoothing.delay_s

    @property
    def scatter_db(self) -> float:
        """The rms error of a report, its steps included."""
        return 10 / math.log(10) * self._smoothing.scatter

    def tell_level(self, level_db: float, time_s: float) -> None:
        """Take a report, with the time at which it arrived. NaN says that the meter shows nothing."""
        try:
            level_db = math.nan if level_db is None else float(level_db)
        except (TypeError, ValueError) as error:
            raise InputError(f"level_db must be a number or NaN, not {level_db!r}") from error
        time = self._own_time(time_s)
        if time < self._now - _OVERDUE * self._interval:  # the caller's clock has been set back
            self._origin += time - self._now - self._interval
            time = self._now + self._interval
        self._now, self._waited = max(time, self._now), 0.0
        self._take(level_db)

    def tell_attitude(self, array_to_world: NDArray, time_s: float) -> None:
        """Take an inertial sensor's 3×3 rotation of the array, with its own time on the reports' clock."""
        time = self._own_time(time_s)
        self.tracker.tell_attitude(array_to_world, time)
        step, self._sensed = min(max(time - self._sensed, 0.0), self._interval), time
        self._waited += step
        if step:
            self._between = step
        if self._waited > _OVERDUE * self._interval:  # a modem may say nothing at all under its threshold
            self._now, self._waited = self._now + self._waited, 0.0
            self._take(math.nan)
        elif not self._probes:
            self._play_next()
        else:
            self._steer()

    def drop_probes(self) -> None:
        """Ask afresh at the next call, as is needed once a Terminal's tracker has been replaced."""
        self._probes.clear()

    def _own_time(self, time_s: float) -> float:
        time_s = checks.number("time_s", time_s)
        if math.isnan(self._origin):
            self._origin = time_s
        return time_s - self._origin

    def _take(self, level_db: float) -> None:
        if math.isnan(self._zero_db) and math.isfinite(level_db):
            self._zero_db = 0.0 if self._is_snr else level_db
        if shows := (_LEAST_SNR_DB if self._is_snr else -_WIDEST_DB) < level_db - self._zero_db < _WIDEST_DB:
            self._heard = self._now
            self._smoothing.take(level_db - self._zero_db, self._now)
        elif self._is_snr:
            self._smoothing.hide()
        if self._probes:
            if (power := self._reading() if shows else self._silence()) is None:
                self._steer()
                return
            time = (self._began + max(self._began, self._now - self.delay_s)) / 2
            probe = self._probes.popleft()
            self.tracker.tell(probe, power * (self.tracker.array.size if self._is_snr else 1), time)
            if self.on_reading:
                self.on_reading(power, time)
        self._play_next()

    def _reading(self) -> float | None:
        """The playing probe's linear power, or None while it must be held."""
        smoothing, held = self._smoothing, (self._now - self._began) / self._interval
        if (
            held < self._probes[0].samples + self._further - 0.5
            or smoothing.error == math.inf
            or self._now < self._returned_at
        ):
            return None
        power = smoothing.power
        usual = smoothing.scatter_after(self.tracker.dwell * self._interval - self.delay_s)
        if smoothing.error > _TOLERANCE * usual * power and held < _MOST_HELD * self._settling():
            return None
        return power if power > 0 else math.nan

    def _silence(self) -> float | None:
        """The reading of a meter that shows nothing, or None while it may yet."""
        if self._is_snr:
            silent = (self._now - max(self._began, self._heard)) / self._interval
            return 1.0 if silent > max(self._probes[0].samples, self._settling()) - 0.5 else None
        return math.nan if self._now - self._heard > _OVERDUE * self._interval else None

    def _settling(self) -> int:
        """The reports by which a new beam has shown most of its level."""
        return max(1, math.ceil((self.delay_s + _SETTLED * self.lag_s) / self._interval - 0.1))

    def _play_next(self) -> None:
        tracker = self.tracker
        if not self._probes:
            self._fit_dwell()
            self._probes.extend(tracker.ask())
            if not self._probes:
                raise RunError(f"{type(tracker).__name__}.ask() gave no probe, though none is unanswered")
        testing = self._played % _TEST_EVERY == 0
        self._further = testing if self._played else _FIRST_REPORTS
        self._played += 1
        self._steer(self._probes[0].weights)
        # The array may have changed at any time in the driver's call, and the models find only delays.
        self._began = max(self._set_at, self._returned_at - 2 * self._interval)
        self._smoothing.change_beam(self._began)

    def _steer(self, weights: NDArray | None = None) -> None:
        """Aim for the middle of the time until the next call. An attitude may be late, so only its steps count."""
        now = self._read_clock()
        if weights is None and now < self._set_at + max(_SHORTEST_STEER_S, _STEER_OVER_CALL * self._call_s):
            return
        steered = self.tracker.steer(self._probes[0], now + max(self._between, _STEER_OVER_CALL * self._call_s) / 2)
        if (held := weights if steered is None else steered) is not None:
            self.weights, self._set_at = held, self._read_clock()
            self._set_array(*self._correction.setting(held))
            self._call_s = self._read_clock() - self._set_at
            if weights is not None:
                self._returned_at = self._set_at + self._call_s

    def _read_clock(self) -> float:
        return max(self._now, self._clock() - self._origin) if self._clock else self._now + self._waited

    def _fit_dwell(self) -> None:
        """Tell the tracker how many reports make a reading, and what that is worth in samples of white noise."""

        def scatter(reports: int) -> float:
            return self._smoothing.scatter_after(reports * self._interval - self.delay_s)

        dwell = max(self._least_dwell, math.ceil(self.delay_s / self._interval + 0.65))
        while dwell < self._settling() and scatter(dwell) > _WANTED_SCATTER:
            dwell += 1
        self.tracker.dwell, self.tracker.samples_per_look = dwell, dwell * scatter(dwell) ** 2
