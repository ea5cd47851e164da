"""The lock test: whether the readings hold a satellite.

Level: each reading adds its log-likelihood ratio to a sum. Wald's sequential test (1945) claims a lock, and Page's
CUSUM (1954) ends it. What one reading may add is bounded, upwards by the rate of pulses and downwards by how long the
signal has lately been idle.

Contrast: noise that rises as the signal goes, as behind a warm obstacle, can read the same as the signal did. But it
reads the same off the beam's peak too. So a suspect level is checked on the beam's flanks, and then in a null.
"""

import math
from enum import Enum, auto

from .aperture import Pair
from .levels import Levels
from .measurement import PULSE_RATE, deflection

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
_ALL_SPOILT, _MOST_REPEATS = 0.02, 8  # the chance that idle frames may spoil every repeat of a beam
_MIMICKED_SNR = 5.0  # an obstacle at 290 K raises the noise of a 50 K system no more than this
_STEP = 0.08  # of the signal: more than pointing changes it from one cycle to the next
_PATIENCE = 16  # cycles for which a change must last before it is checked, and between checks
_FLANK_ERROR = 0.015  # of the signal: how well the flank's gain is known
_SURE_FLOOR = 0.1  # the relative error beyond which the floor is measured in a null
NULL_LOOKS, NULL_DEFLECTION = 64, 10.0  # of that check: the floor to 0.4 dB, and a contrast that noise cannot feign


class Check(Enum):
    FLANKS = auto()
    NULL = auto()


class LockTest:
    """Attributes:
    present: whether the level has proved a satellite. `gone` says that it has proved that there is none.
    loud: whether the latest reading had most of the signal.
    centred: whether a cycle has found the beam near the peak.
    check: the check of contrast that is due, if any.
    """

    def __init__(self, levels: Levels, intermittent: bool = False) -> None:
        self._levels = levels
        self.present = self.gone = self.centred = self.loud = False
        # A floor that was put too low would pass for a signal, so a weak one must first show its contrast.
        unsure = levels.floor_error > _SURE_FLOOR or (levels.floor_error > 0 and self.mimicable)
        self.check = Check.NULL if unsure else None
        self._proving = self.check is not None
        self._sum = 0.0
        self._gap = 0  # readings of the present one
        # Recent gaps, their readings, and all readings. A signal known to be intermittent starts as idle half the time.
        self._gaps, self._idle, self._heard = (4.0, 16.0, 32.0) if intermittent else (0.0, 0.0, 1.0)
        self._checked_snr, self._checked_excess = levels.snr, levels.excess
        self._unusual = self._since_check = _PATIENCE

    @property
    def passed(self) -> bool:
        return self.present and self.centred and not self._proving

    @property
    def repeats(self) -> int:
        """How often a beam must be read for one reading to be whole, when frames are idle as often as lately."""
        if self._gaps < _FEW_GAPS / 2:
            return 1
        spoilt = min((self._idle + self._gaps) / self._heard, 0.9)  # a gap also clips the readings at its ends
        return min(math.ceil(math.log(_ALL_SPOILT) / math.log(spoilt)), _MOST_REPEATS)

    @property
    def mimicable(self) -> bool:
        """Whether a warm obstacle could take the signal's place."""
        return self._levels.snr < _MIMICKED_SNR

    @property
    def flank_gain(self) -> float:
        """At which to check. A signal that seems far stronger can spare more, and hides more of a wrong floor."""
        return 0.25 if self._levels.snr > 3 * self._checked_snr else 0.5

    def threshold(self, gain: float, looks: float) -> float:
        """The SNR between "there" and "gone": half way for a weak signal, just above the side lobes for a strong."""
        snr = self._levels.snr * gain
        return min(0.5 * snr, _SIDE_LOBE * snr + 2 / math.sqrt(looks))

    def take(self, snr: float, gain: float, looks: float, seconds: float) -> None:
        """Take a reading of a beam that should have this gain."""
        threshold = self.threshold(gain, looks)
        self.loud = snr > self._levels.snr * gain / 2
        self._idle *= _IDLE_MEMORY
        self._gaps *= _IDLE_MEMORY
        self._heard = self._heard * _IDLE_MEMORY + self.present
        if snr < threshold:
            self._gap += 1
        elif self._gap:
            if self._gap * seconds < _LONGEST_IDLE_S and deflection(self._levels.snr * gain, looks) > _CLEAR_GAP:
                self._gaps, self._idle = self._gaps + 1, self._idle + self._gap
                self._heard += (not self.present) * (self._gap + 2)
            self._gap = 0
        elif self.present and not self._sum:
            return
        patience = min(_IDLE_GAPS * self._idle / (self._gaps + _FEW_GAPS), _LONGEST_IDLE_S / seconds)
        ratio = 2 * threshold * (snr - threshold) / max(self._levels.variance(threshold, looks), 1 / looks)
        self._sum += min(max(ratio, -min(_MOST_AGAINST, _ALARM / max(patience, 1))), _MOST_FOR)
        if self.present or self._sum > _CLAIM:
            self.present, self._sum = True, min(self._sum, 0.0)
        self.gone = self._sum < -_ALARM

    def watch(self, keep_proof: bool = False) -> None:
        """Seek proof that the satellite is back. Silence then proves nothing."""
        self.present = self.gone = self.loud = False
        self._sum = max(self._sum, 0.0) * keep_proof

    def resume(self) -> None:
        """The level has proved it back. Where that could be noise, the contrast must prove it too."""
        self._proving = self.mimicable or not self._as_checked()
        self.check = Check.FLANKS if self._proving else None

    def take_cycle(self, snr: float, variance: float) -> None:
        """Take the SNR that a cycle showed and its relative variance, before the levels learn it."""
        levels = self._levels
        self._since_check += 1
        self._checked_excess = max(1.0, min(self._checked_excess, levels.excess))
        usual = self._as_checked() and levels.excess < 3.5 * self._checked_excess
        self._unusual = 0 if usual else self._unusual + 1
        step = (snr / levels.snr - 1) ** 2 > max(_STEP**2, 16 * variance)
        if self._unusual > _PATIENCE or (step and self.mimicable):
            self.suspect()

    def suspect(self, urgently: bool = False) -> None:
        if urgently or self._since_check > _PATIENCE:
            self.check = self.check or Check.FLANKS

    def take_flanks(self, peaks: Pair, flanks: float, gain: float, looks: float) -> None:
        """Take two readings on the peak, and between them the mean of two at this gain."""
        peak, variance = sum(peaks) / 2, self._levels.variance
        noise = math.sqrt((variance(gain * peak, looks) + gain**2 * variance(peak, looks)) / 2)
        if abs(flanks - gain * peak) > _FLANK_ERROR * peak + 2.5 * noise + gain * abs(peaks[0] - peaks[1]) / 2:
            self.check = Check.NULL
        else:
            self._accept()

    def take_null(self, peak: float, nulls: Pair, gains: Pair, leak: float, looks: float) -> None:
        """Take the mean SNR of two readings on the peak, and two in a null, and set the levels by them.

        `leak` is the most gain that the null may have had.
        """
        levels = self._levels
        pulsed = (nulls[0] - nulls[1]) ** 2 > 2 * 16 * (1 + min(nulls)) ** 2 / looks
        null = min(nulls) if pulsed else sum(nulls) / 2
        snr = (peak - null) / max(gains[0] - gains[1], 1e-3)
        floor = max(1 + null - snr * gains[1], (1 + null) / 4) * levels.floor
        noise = math.sqrt(levels.variance(null, looks) + null**2 / looks)
        self.gone = peak - null < min(0.4 * peak, 4 * noise + _FLANK_ERROR * (1 + peak))
        error = math.sqrt(1 / (2 * looks) + (snr * leak * levels.floor / floor) ** 2)
        levels.rescale(floor, error, levels.signal if self.gone else snr * levels.floor)
        self._accept()

    def _as_checked(self) -> bool:
        return 0.5 < self._levels.snr / self._checked_snr < 2

    def _accept(self) -> None:
        self._checked_snr, self._checked_excess = self._levels.snr, max(1.0, self._levels.excess)
        self.check, self._proving, self._unusual, self._since_check = None, False, 0, 0
