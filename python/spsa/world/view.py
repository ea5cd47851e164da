"""A terminal's view of itself, declared once. It holds none of the truth.

The `status` message and the live view carry every field of View. Row and Result take theirs by name, each in the
order in which it was released, so a new field needs a line here and one at the end of each of those.
"""

import math
from dataclasses import dataclass
from typing import Any

_EVIDENCE_INTERVAL_S = 0.02  # putting figures into words costs more than a reading may


@dataclass
class View:
    """What a terminal knows once it has been told a reading. NaN is unknown.

    Attributes:
        frequency_hz: where the signal was last heard.
        reason, evidence: the code of why it may not transmit, and a sentence with the figures behind that.
        phase_loss_db: the estimated loss from errors in the elements' phases.
        has_mute: whether it has a mute limit or a modem. With neither, `transmit` is no verdict on a transmitter.
        heading_offset_deg: the sensor's yaw less the true one, once a terminal that seeks its heading has found it.
    """

    time_s: float
    state: str
    u: float
    v: float
    has_lock_test: bool = True
    power: float = math.nan
    snr_db: float = math.nan
    frequency_hz: float = math.nan
    azimuth_deg: float = math.nan
    elevation_deg: float = math.nan
    error_deg: float = math.nan
    transmit: int = 0
    reason: str = ""
    phase_loss_db: float = math.nan
    evidence: str = ""
    has_mute: bool = False
    heading_offset_deg: float = math.nan


class Observer:
    """Follows a terminal's readings, and gives its View when asked. It changes nothing in the terminal."""

    def __init__(self, terminal: Any) -> None:
        self.terminal = terminal
        self._time_s, self._power, self._frequency_hz = 0.0, math.nan, math.nan
        self._why, self._why_s = ("", ""), 0.0

    def hear(self, time_s: float, power: float, frequency_hz: float = math.nan) -> None:
        """Note a reading that the terminal has just been told."""
        self._time_s, self._power = time_s, power
        if not math.isnan(power):
            self._frequency_hz = frequency_hz

    def why(self) -> tuple[str, str]:
        """The reason now, and recent evidence for it."""
        reason, why = self.terminal.reason, self._why
        if reason != why[0] or (reason and not 0 <= self._time_s - self._why_s < _EVIDENCE_INTERVAL_S):
            why = reason, str(self.terminal.evidence) if reason else ""
            self._why, self._why_s = why, self._time_s
        return why

    def view(self) -> View:
        terminal = self.terminal
        (u, v), added, (reason, evidence) = terminal.direction, terminal.status(), self.why()
        return View(
            time_s=self._time_s,
            state=terminal.state,
            u=float(u),
            v=float(v),
            has_lock_test=bool(terminal.has_lock_test),
            power=self._power,
            snr_db=float(terminal.snr_db),
            frequency_hz=self._frequency_hz,
            azimuth_deg=added["azimuth_deg"],
            elevation_deg=added["elevation_deg"],
            error_deg=float(terminal.error_deg),
            transmit=int(not reason),
            reason=reason,
            phase_loss_db=float(getattr(terminal.tracker, "phase_loss_db", math.nan)),
            evidence=evidence,
            has_mute=terminal.has_mute,
            heading_offset_deg=added.get("heading_offset_deg", math.nan),
        )
