"""Why a search has found nothing, from the readings that it has had."""

import logging
import math
from collections import deque

import numpy as np

from .acquisition.search import Acquisition
from .model.measurement import Observation
from .selection.sky import Selection

_KEPT, _EVERY = 128, 32  # readings that are judged, and between two judgements
_FEW_LOST = 8  # readings in a row, which one overflow of a radio may cost
_FEW_SETBACKS = 3
_CONE_READINGS = 48  # a first attempt at a cone is over by then
_TOO_STEADY = 0.45  # of the scatter of noise. A constant that is ten times the noise leaves this much
_LOUD, _OFTEN = 10.0, 0.15  # standard deviations over the median, and a share of the readings that pulses do not reach
_MEDIAN_STEP = 0.954  # standard deviations: the median difference of two Gaussian readings
_log = logging.getLogger(__name__)


class Diagnosis:
    """Gives a reason's code, and a sentence with the figures behind it."""

    def __init__(self, acquisition: Acquisition, selection: Selection) -> None:
        self._acquisition, self._selection = acquisition, selection
        self._lost = self._negative = 0  # readings in a row, and how many of them were negative
        self._warned = False
        self.restart()

    def restart(self) -> None:
        """A new search begins."""
        self._readings: deque[tuple[float, float]] = deque(maxlen=_KEPT)  # power for each element, and averages
        self._count, self._loud, self._scatter, self._strongest_db = 0, 0, 1.0, 0.0

    def take_power(self, power: float, lost: int) -> None:
        """Take what a probe was answered with, and how many readings in a row have been lost."""
        self._lost, self._negative = lost, (self._negative + (power < 0)) * bool(lost)
        if self._negative == _FEW_LOST // 2 and not self._warned:
            self._warned = True
            _log.warning("readings such as %g are negative, and are passed over: give linear power, not dB", power)

    def take(self, seen: Observation, share: float) -> None:
        """Take a reading of the search, with the share of the elements that were on."""
        self._readings.append((seen.power / share, seen.averages))
        self._count += 1
        if self._count % _EVERY == 0:
            powers, averages = np.array(self._readings).T
            levels = np.log(powers) - np.sort(np.log(powers))[len(powers) // 2]
            steps = np.abs(np.diff(levels * np.sqrt(averages)))
            self._scatter = float(np.sort(steps)[len(steps) // 2]) / _MEDIAN_STEP
            self._loud = int((levels * np.sqrt(averages) > _LOUD).sum()) * (self._count >= _KEPT)
            self._strongest_db = 10 * float(levels.max()) / math.log(10)

    @property
    def input_fault(self) -> str:
        """Why the readings are of no use at all, or empty."""
        if self._negative >= _FEW_LOST // 2:
            return "readings-in-db"
        return "no-readings" if self._lost >= _FEW_LOST else ""

    @property
    def unsteady(self) -> bool:
        """Whether a signal is heard and cannot be held. With a cone, one that is never located lies outside it."""
        if self._selection.hint and not self._acquisition.slipped:
            return False
        return self._acquisition.setbacks >= _FEW_SETBACKS or self._loud > _OFTEN * _KEPT

    def reason(self, relative: bool) -> str:
        """Of a search that follows nothing. `relative` says that the detector measures its own noise."""
        selection = self._selection
        if selection.has_rejected:
            return "rejected"
        if self.unsteady:
            return "unsteady"
        if self._scatter < _TOO_STEADY and self._count >= 2 * _EVERY and not relative:
            return "flat-readings"
        in_cone = selection.hint is not None
        if self._count < _CONE_READINGS or not (in_cone or self._acquisition.coverage == 1):
            return "searching"
        if in_cone and (selection.outsider_deg is not None or not relative):
            return "empty-cone"
        return "not-heard" if relative else "no-signal"

    def evidence(self, reason: str) -> str:
        if reason in ("readings-in-db", "no-readings"):
            return f"The last {self._lost:,} readings were of no use."
        if reason == "unsteady" and self._acquisition.setbacks >= _FEW_SETBACKS:
            return f"It was heard and lost {self._acquisition.setbacks:,} times in a row."
        if reason == "unsteady":
            return f"Of the last {_KEPT} readings, {self._loud} were far above the noise."
        if reason == "flat-readings":
            return f"They scatter {self._scatter:.2f} times as much as noise would."
        if reason == "empty-cone" and (outsider_deg := self._selection.outsider_deg) is not None:
            return f"A satellite was found {outsider_deg:.0f}° from the cone's centre."
        if reason not in ("searching", "no-signal", "not-heard", "empty-cone"):
            return ""
        swept = (
            f"In {self._count:,} readings, the narrowest beams have swept {self._acquisition.coverage:.0%} of the sky."
        )
        if self._count < _EVERY:
            return swept
        noise_db = 10 * math.log10(1 + 3 / math.sqrt(min(averages for _, averages in self._readings)))
        strongest = f"The strongest recent reading was {self._strongest_db:.1f} dB over the floor"
        return f"{swept} {strongest}, and noise alone reaches {noise_db:.1f} dB."
