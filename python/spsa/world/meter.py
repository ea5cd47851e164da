"""A simulated level meter."""

import math

STEP_DB = 0.1
THRESHOLD_DB = -2.0  # of a modem's SNR; DVB-S2's most robust mode needs about this


class LevelMeter:
    """Smooths a power or an SNR continuously, with the time constant `lag_s`, and shows it in steps of a dB."""

    def __init__(self, lag_s: float, is_snr: bool) -> None:
        self._lag_s, self._is_snr = lag_s, is_snr
        self._level = math.nan

    def feed(self, value: float, seconds: float) -> None:
        """Let so long pass at this linear input."""
        kept = math.exp(-seconds / self._lag_s) if self._lag_s else 0.0
        self._level = value + kept * (self._level - value) if math.isfinite(self._level) else value

    def report(self) -> float:
        """The level in dB, or NaN where the meter shows none."""
        level_db = 10 * math.log10(self._level) if 0 < self._level < math.inf else math.nan
        hidden = math.isnan(level_db) or (self._is_snr and level_db < THRESHOLD_DB)
        return math.nan if hidden else round(level_db / STEP_DB) * STEP_DB
