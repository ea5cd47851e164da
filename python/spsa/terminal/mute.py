"""Whether the readings come, the path is clear and the pointing is sure enough to transmit."""

import logging
import math

from ..trackers.base import Tracker

REQUIRED_DELAY_S = 0.1  # in which regulators want a fault to stop the transmitter
# Shares of the limit, which the estimated rms error must stay under. An error in two axes passes twice its rms 2% of
# the time, and seldom for long.
_MUTE_SHARE, _RESUME_SHARE = 0.5, 0.42
_MUTE_FADE_DB, _RESUME_FADE_DB = 6.0, 4.0  # a tracker can hold its lock through an obstacle of this depth
_FADE_READINGS = 6  # that a tracker takes to be sure of one
_USUAL_S = 4.0  # over which the usual SNR follows a fall, so that rain of up to 1.5 dB a second is no obstacle
_FIRST_LEVELS = 20  # estimates of the SNR, whose mean is the first usual one
_RESUME_AFTER_S = 0.05
_LEAST_SILENCE_S, _SILENT_READINGS = 0.05, 2.5  # without a reading, after both of which the pointing is in doubt
_INTERVALS, _LONGEST_INTERVAL = 32, 4  # in the mean interval; and one counts as at most so many means
_log = logging.getLogger(__name__)


class Pace:
    """How often readings come, and so how long a silence is, and how soon a fault can show."""

    def __init__(self) -> None:
        self.now = self.heard_at = self.interval_s = self._mean_s = 0.0
        self._warned = False

    @property
    def silence_s(self) -> float:
        return max(_LEAST_SILENCE_S, _SILENT_READINGS * self.interval_s)

    @property
    def mute_delay_s(self) -> float:
        return max(self.silence_s + self.interval_s, _FADE_READINGS * self.interval_s)

    def expect(self, dwell_s: float) -> None:
        """Readings come no faster than dwells, and slower where the front end pauses between them."""
        self.interval_s = max(dwell_s, self._mean_s)

    def add(self, usable: bool, time: float, dwell_s: float) -> None:
        self.expect(dwell_s)
        interval_s = min(max(time - self.now, 0.0), _LONGEST_INTERVAL * self.interval_s)
        self._mean_s += (interval_s - self._mean_s) / _INTERVALS
        self.now = time
        if usable:
            self.heard_at = time

    def warn_if_slow(self) -> None:
        if not self._warned and self.mute_delay_s > REQUIRED_DELAY_S:
            self._warned = True
            _log.warning(
                "readings come every %.0f ms, so muting takes up to %.0f ms, not the %.0f ms that regulators allow",
                *(1e3 * each for each in (self.interval_s, self.mute_delay_s, REQUIRED_DELAY_S)),
            )


class Mute:
    """Falls at once. With a limit, it resumes only when all has been well inside that for a while."""

    def __init__(self, limit_deg: float | None) -> None:
        self.limit_deg = limit_deg
        self._time = self._usual_db = self._fade_db = 0.0
        self.fall()
        self.forget()

    def fall(self) -> None:
        self._on, self._doubted_at = False, self._time

    def forget(self) -> None:
        """The next lock is on another satellite, with a level of its own."""
        self._levels, self._faded = 0, False

    def decide(self, doubt: str, tracker: Tracker, time: float) -> str:
        """The reason to be mute, or empty. An unknown error counts as too large. An unknown level shows no fade."""
        # While a lock is verified, the rest is judged too, so that its time of being well does not start afterwards.
        verifying = doubt == "verifying"
        if verifying or not doubt:
            doubt = ""
            fade_db = tracker.fade_db
            self._fade_db = self._under_usual_db(tracker.snr_db, time) if math.isnan(fade_db) else fade_db
            self._faded = self._fade_db >= (_RESUME_FADE_DB if self._faded else _MUTE_FADE_DB)
            share = _MUTE_SHARE if self._on else _RESUME_SHARE
            if self._faded:
                doubt = "fade"
            elif self.limit_deg and not tracker.error_deg <= share * self.limit_deg:
                doubt = "pointing-error"
        self._time = time
        if doubt:
            self.fall()
            return "verifying" if verifying else doubt
        self._on = not self.limit_deg or time - self._doubted_at >= _RESUME_AFTER_S
        return "verifying" if verifying else "" if self._on else "resuming"

    def evidence(self, reason: str, error_deg: float) -> str:
        if reason == "fade":
            return f"It is {self._fade_db:.1f} dB down, and must come within {_RESUME_FADE_DB:g} dB."
        if reason == "pointing-error" and self.limit_deg:
            stated = "not known" if math.isnan(error_deg) else f"{error_deg:.2f}° rms"
            return f"It is {stated}, and must be under {_RESUME_SHARE * self.limit_deg:.2f}°."
        return ""

    def _under_usual_db(self, snr_db: float, time: float) -> float:
        """For trackers that give no `fade_db`. The usual level is held through a fade, however long that lasts."""
        if not math.isfinite(snr_db):
            return 0.0
        if not self._faded:
            self._levels += 1
            settling = self._levels <= _FIRST_LEVELS or snr_db > self._usual_db
            weight = max(settling / self._levels, (time - self._time) / _USUAL_S)
            self._usual_db += (snr_db - self._usual_db) * min(1.0, weight)
        return self._usual_db - snr_db
