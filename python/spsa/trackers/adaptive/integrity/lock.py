"""The lock test: whether the readings hold a satellite.

For Gaussian readings about a threshold θ, the log-likelihood ratio of "there" over "gone" is 2θ (snr − θ) / σ².
Wald's sequential test (1945) sums it to claim a lock, and Page's CUSUM (1954) to end one. What one reading may add is
bounded: upwards by the rate of pulses, and downwards by how long the signal has lately been idle.
"""

import math

from ..model.levels import Levels
from ..model.measurement import MOST_REPEATS, PULSE_RATE, deflection
from .contrast import ContrastTest

_CLAIM = 11.0  # log-likelihood of "there" over "gone": four clear readings, which pulses give once in 160,000 tries
_ALARM = 16.0  # the reverse, at which noise ends a lock once in nine million readings
_MOST_FOR = -math.log(PULSE_RATE)
_MOST_AGAINST = 3.5  # so that it takes five readings to end a lock
_SIDE_LOBE = 0.08  # of the signal: between the first side lobe, at 0.05, and a deep fade
_IDLE_GAPS = 12.0  # a gap this many times the usual length is no idle spell
_IDLE_MEMORY = 0.998  # from one reading to the next
_LONGEST_IDLE_S = 0.08  # a blockage must be known within 100 ms, for the transmitter's sake
_FEW_GAPS = 3.0  # gaps of no length that are assumed, so that a single one changes little
_CLEAR_GAP = 7.0  # standard deviations of signal, below which noise makes gaps of its own
_ALL_SPOILT = 0.02  # the chance that idle frames may spoil every repeat of a beam
_HALF_IDLE = 4.0, 16.0, 32.0  # gaps, their readings and all readings, to start from where the signal fluctuations


class LockTest:
    """A lock needs the level, the pointing and the `contrast` to pass.

    Attributes:
        present: whether the level has proved a satellite. `gone` says that it has proved that there is none.
        loud: whether the latest reading had most of the signal.
        centred: whether a cycle has found the beam near the peak. It is not asked again once the lock is `claimed`.
    """

    def __init__(self, levels: Levels, contrast: ContrastTest, intermittent: bool = False) -> None:
        self._levels, self.contrast = levels, contrast
        self.present = self.gone = self.centred = self.loud = self.claimed = False
        self._sum = 0.0
        self._gap = 0  # readings of the present one
        self._gaps, self._idle, self._heard = _HALF_IDLE if intermittent else (0.0, 0.0, 1.0)  # lately

    @property
    def passed(self) -> bool:
        return self.present and self.centred and not self.contrast.proving

    @property
    def repeats(self) -> int:
        """How often a beam must be read for one reading to be whole, when frames are idle as often as lately."""
        if self._gaps < _FEW_GAPS / 2:
            return 1
        spoilt = min((self._idle + self._gaps) / self._heard, 0.9)  # a gap also clips the readings at its ends
        return min(math.ceil(math.log(_ALL_SPOILT) / math.log(spoilt)), MOST_REPEATS)

    def threshold(self, gain: float, averages: float) -> float:
        """The SNR between "there" and "gone": half way for a weak signal, just above the side lobes for a strong."""
        snr = self._levels.snr * gain
        return min(0.5 * snr, _SIDE_LOBE * snr + 2 / math.sqrt(averages))

    def take(self, snr: float, gain: float, averages: float, seconds: float) -> None:
        """Take a reading of a beam that should have this gain."""
        threshold = self.threshold(gain, averages)
        self.loud = snr > self._levels.snr * gain / 2
        self._idle *= _IDLE_MEMORY
        self._gaps *= _IDLE_MEMORY
        self._heard = self._heard * _IDLE_MEMORY + self.present
        if snr < threshold:
            self._gap += 1
        elif self._gap:
            if self._gap * seconds < _LONGEST_IDLE_S and deflection(self._levels.snr * gain, averages) > _CLEAR_GAP:
                self._gaps, self._idle = self._gaps + 1, self._idle + self._gap
                self._heard += (not self.present) * (self._gap + 2)
            self._gap = 0
        elif self.present and not self._sum:
            return
        patience = min(_IDLE_GAPS * self._idle / (self._gaps + _FEW_GAPS), _LONGEST_IDLE_S / seconds)
        ratio = 2 * threshold * (snr - threshold) / max(self._levels.variance(threshold, averages), 1 / averages)
        self._sum += min(max(ratio, -min(_MOST_AGAINST, _ALARM / max(patience, 1))), _MOST_FOR)
        if self.present or self._sum > _CLAIM:
            self.present, self._sum = True, min(self._sum, 0.0)
        self.gone = self._sum < -_ALARM

    def watch(self, keep_proof: bool = False) -> None:
        """Seek proof that the satellite is back. Silence then proves nothing."""
        self.present = self.gone = self.loud = False
        self._sum = max(self._sum, 0.0) * keep_proof
