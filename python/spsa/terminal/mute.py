"""Whether the pointing is sure enough, and the path clear enough, to transmit."""

import math

# Shares of the limit, which the estimated rms error must stay under. An error in two axes passes twice its rms 2% of
# the time, and seldom for long.
_MUTE_SHARE, _RESUME_SHARE = 0.5, 0.42
# A tracker can hold its lock through a thin obstacle, which shows as a fall of the SNR below its usual level.
_MUTE_FADE_DB, _RESUME_FADE_DB = 6.0, 4.0
_USUAL_S = 10.0  # over which that level is the mean, so that rain is no obstacle
_RESUME_AFTER_S = 0.05


class Mute:
    """Falls at once, and resumes only when all has been well inside the limits for a while."""

    def __init__(self, limit_deg: float) -> None:
        self._limit_deg = limit_deg
        self._time = self._usual_db = 0.0
        self.restart()

    def restart(self) -> None:
        """Fall, and forget the usual level: the next lock may be on another satellite."""
        self._on, self._doubted_at, self._levels = False, self._time, 0

    def decide(self, doubt: str, error_deg: float, snr_db: float, time: float) -> str:
        """The reason to be mute, or empty. An unknown error counts as too large. An unknown SNR shows no fade."""
        share, deepest_db = (_MUTE_SHARE, _MUTE_FADE_DB) if self._on else (_RESUME_SHARE, _RESUME_FADE_DB)
        if not doubt and self._fade_db(snr_db, time) >= deepest_db:
            doubt = "fade"
        if not doubt and not error_deg <= self._limit_deg * share:
            doubt = "pointing-error"
        if doubt:
            self._doubted_at = time
        self._on, self._time = time - self._doubted_at >= _RESUME_AFTER_S, time
        return "" if self._on else doubt or "resuming"

    def evidence(self, reason: str, error_deg: float) -> str:
        if reason == "pointing-error":
            return f"It is {error_deg:.2f}° rms, and must be under {_RESUME_SHARE * self._limit_deg:.2f}°."
        return ""

    def _fade_db(self, snr_db: float, time: float) -> float:
        if not math.isfinite(snr_db):
            return 0.0
        self._levels += 1
        self._usual_db += (snr_db - self._usual_db) * min(1.0, max(1 / self._levels, (time - self._time) / _USUAL_S))
        return self._usual_db - snr_db
