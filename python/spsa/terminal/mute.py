"""Whether the pointing is sure enough to transmit."""

import math

# Shares of the limit, which the estimated rms error must stay under. An error in two axes passes twice its rms 2% of
# the time, and seldom for long.
_MUTE_SHARE, _RESUME_SHARE = 0.5, 0.42
_RESUME_AFTER_S = 0.05


class Mute:
    """Falls at once, and resumes only when the error has been well inside the limit for a while."""

    def __init__(self, limit_deg: float) -> None:
        self._limit_deg = limit_deg
        self._on = False
        self._doubted_at = -math.inf

    def permits(self, on_satellite: bool, error_deg: float, time: float) -> bool:
        """An error that is not known counts as too large."""
        if on_satellite and error_deg <= self._limit_deg * (_MUTE_SHARE if self._on else _RESUME_SHARE):
            self._on = time - self._doubted_at >= _RESUME_AFTER_S
        else:
            self._on, self._doubted_at = False, time
        return self._on
