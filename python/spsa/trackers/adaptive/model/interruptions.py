"""The two things that spoil single readings: pulses of interference raise them, and idle frames lower them."""

import math
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from .measurement import noise_variance

PULSE_RATE = 0.05  # the share of readings that pulses may raise
MOST_EVIDENCE = -math.log(PULSE_RATE)  # so this is the most log-likelihood that one high reading can give
LONGEST_IDLE_S = 0.08  # a longer silence counts as a blockage, which the transmitter must know of within 100 ms
BEARABLE_FLUCTUATION = 0.25  # rms share of the signal. With more, a probe is repeated until one reading is whole

_GATE_NOISE, _GATE_SHARE = 4.0, 0.15  # standard deviations, and share of the signal, by which a reading may be high
_GATE_MEMORY = 8  # readings of a beam. Three of them are seldom pulses, and seldom all that idle frames left whole
_MOST_REPEATS = 8  # at half duty, the second highest of eight readings is nearly always a whole one
_ALL_SPOILT = 0.02  # the accepted chance that idle frames spoil every repeat of a beam
_UNSTEADY = 0.15  # rms share of the signal: more than fading changes it in a dozen dwells
_LONGEST_GAP = 24  # dwells that repeats may have to span
_RARE_GAP = 12.0  # a gap this many times the usual length is no idle spell
_LONGEST_KEY_UP_S, _FIRST_KEY_UP_S = 0.4, 0.22  # a gap between the letters of Morse: slow, and at the usual speed
_KEYING_HOLDS_S = 2.0  # without such a gap, after which a signal counts as steady again
_MEMORY = 0.998  # of the counts of gaps, from one reading to the next
_LONGEST_CLIP = 4  # readings. A keyed signal's longer gaps call for patience, and not for repeats
_FEW_GAPS = 3.0  # gaps of no length that are assumed, so that a single one changes little
_HALF_IDLE = 4.0, 16.0, 32.0  # gaps, their readings and all readings: the counts to start from if the signal fluctuates


def whole(powers: Sequence[float] | NDArray) -> float:
    """Of one beam's repeats, the reading that is neither idle nor a pulse: the second highest of four or more."""
    return float(sorted(powers)[-2 if len(powers) > 3 else -1])


def whole_bias(repeats: int) -> float:
    """The standard deviations by which `whole` of so many readings of noise lies above their mean (Blom, 1958)."""
    return NormalDist().inv_cdf((repeats - 1.375) / (repeats + 0.25)) if repeats > 3 else 0.0


def high(snrs: Sequence[float]) -> float:
    """A level that several of these readings reach: too many to be pulses, and few enough to have been whole."""
    return sorted(snrs)[-1 - len(snrs) // 10 if len(snrs) >= 10 else 0] if len(snrs) >= 4 else 0.0


def quiet(first: float, second: float, averages: float) -> float:
    """The SNR of a beam that was read twice: their mean, or the lower if the other must be a pulse."""
    pulsed = abs(first - second) > _GATE_NOISE * (1 + min(first, second)) * math.sqrt(2 / averages)
    return min(first, second) if pulsed else (first + second) / 2


class PulseGate:
    """A validation gate: a reading is a pulse if it is far above both the level and most of its beam's last ones."""

    def __init__(self) -> None:
        self._recent: defaultdict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_GATE_MEMORY))

    def is_pulse(self, snr: float, level: float, gain: float, beam: Hashable, averages: float) -> bool:
        """Take the SNR that a beam of this gain has read, where a perfect beam is thought to read `level`."""
        recent = self._recent[beam]
        recent.append(snr / gain)
        if snr < (1 + _GATE_SHARE) * level * gain:
            return False
        usual = gain * max(level, sorted(recent)[-3] if len(recent) > 3 else 0)
        # The signal may be Gaussian, as OFDM is, and pointing moves a reading the more the farther off it was aimed.
        noise = math.sqrt((noise_variance(1.0, usual, 1) + usual**2) / averages)
        return snr > usual * (1 + _GATE_SHARE + 2 * (1 - gain)) + _GATE_NOISE * noise


class Gaps:
    """How the signal comes and goes, and so how often a probe must be repeated. A search and a lock both add to it.

    Attributes:
        fluctuation: the rms share by which a beam's signal changed between readings, when a search last measured it.
        longest: the most readings in a row that the signal was then idle for.
    """

    def __init__(self) -> None:
        self.fluctuation, self.longest = 0.0, 0
        self._keyed_s = 0.0  # for which it still counts as keyed
        self._since_key_up_s = math.inf
        self.begin(0.0)

    def begin(self, seconds: float, beacon: bool = False) -> None:
        """A satellite has been found. Its gaps are counted afresh, starting from what the search saw.

        With a dwell of so many `seconds`, they may be too long for repeats. A `beacon` is keyed until it proves steady.
        """
        self._gap, self._was_silent = 0, False  # readings of the present one
        framed = self._runs > 1 and self.longest * seconds < LONGEST_IDLE_S
        self._keyed_s = _KEYING_HOLDS_S if beacon or (self._runs > 1 and not framed) else self._keyed_s
        self._gaps, self._idle, self._heard = _HALF_IDLE if framed else (0.0, 0.0, 1.0)

    @property
    def is_open(self) -> bool:
        """Whether a gap has begun and not ended."""
        return self._gap > 0

    @property
    def keyed(self) -> bool:
        """Whether it has lately had gaps that are too long to be idle frames, and too frequent to be obstacles."""
        return self._keyed_s > 0

    @property
    def has_keyed(self) -> bool:
        """Whether it counts as keyed for a gap that it has had, and not only for being a new beacon."""
        return self.keyed and (self._gap > 1 or self._since_key_up_s < _KEYING_HOLDS_S)

    @property
    def search_repeats(self) -> int:
        """A search plays a beam's repeats one after another, so they must outlast a gap."""
        return max(self._runs, self.longest + 3) if self._runs > 1 or (self.fluctuation and self.longest > 1) else 1

    @property
    def cycle_repeats(self) -> int:
        """A cycle plays its beams in turn, so each repeat is spoilt or not by chance."""
        if self._gaps < _FEW_GAPS / 2:
            return 1
        spoilt = min((self._idle + self._gaps) / self._heard, 0.9)  # a gap also clips the readings at its ends
        return min(math.ceil(math.log(_ALL_SPOILT) / math.log(spoilt)), _MOST_REPEATS)

    def patience(self, seconds: float) -> float:
        """How many silent readings of this length, in a row, an idle spell could explain."""
        return min(_RARE_GAP * self._idle / (self._gaps + _FEW_GAPS), LONGEST_IDLE_S / seconds)

    def lock_patience(self, seconds: float) -> float:
        """The same, for a lock. It is held through keying, while the fade test stops the transmitter."""
        return (
            (_LONGEST_KEY_UP_S if self._since_key_up_s < _KEYING_HOLDS_S else _FIRST_KEY_UP_S) / seconds
            if self.keyed
            else self.patience(seconds)
        )

    def take_repeats(self, powers: NDArray, floor: float, averages: float) -> None:
        """Take successive readings of one beam that hears the satellite."""
        self.fluctuation = fluctuation(powers, floor, averages)
        loud = np.flatnonzero(powers > (floor + whole(powers)) / 2)
        gap = int(np.diff([-1, *loud, len(powers)]).max()) - 1
        self.longest = min(max(self.longest, gap), _LONGEST_GAP) if self.fluctuation else self.longest // 2

    def take(self, silent: bool, seconds: float, clear: bool, present: bool) -> None:
        """Take a reading of the followed satellite.

        Args:
            clear: whether the signal is so strong that noise makes no gaps of its own.
            present: whether the lock test has found the satellite. Until then, only the readings around gaps count.
        """
        self._idle *= _MEMORY
        self._gaps *= _MEMORY
        self._heard = self._heard * _MEMORY + present
        lone, self._was_silent = self._was_silent and not present, silent
        if silent or lone:  # one loud reading in a blockage may be a pulse
            self._gap += silent
            return
        self._keyed_s -= seconds
        self._since_key_up_s += seconds
        if self._gap:
            key_up = (self._gap + 1) * seconds >= LONGEST_IDLE_S or (self.keyed and self._gap > _LONGEST_CLIP)
            if key_up and (self._gap + 1) * seconds < _LONGEST_KEY_UP_S:
                again, self._since_key_up_s = self.keyed or self._since_key_up_s < _LONGEST_KEY_UP_S, 0.0
                self._keyed_s = _KEYING_HOLDS_S * again
            elif clear and not key_up:
                self._gaps, self._idle = self._gaps + 1, self._idle + self._gap
                self._heard += (not present) * (self._gap + 2)
            self._gap = 0

    @property
    def _runs(self) -> int:
        return min(max(1, round((self.fluctuation / BEARABLE_FLUCTUATION) ** 2)), _MOST_REPEATS)


def fluctuation(powers: NDArray, floor: float, averages: float) -> float:
    """The rms share by which a signal changes among successive readings of a beam; 0 if noise or drift explains it."""
    if len(powers) < 4:
        return 0.0
    powers = np.minimum(powers, whole(powers))
    scale, steps = powers.max(), np.arange(len(powers))
    powers, floor = powers / scale, min(floor, powers.min()) / scale
    variance = np.var(powers - np.polyval(np.polyfit(steps, powers, 1), steps), ddof=2)
    noise = noise_variance(floor, 1 - floor, averages)
    share = math.sqrt(max(0.0, variance - noise)) / max(powers.mean() - floor, (1 - floor) / 3, 1e-9)
    return share if share > _UNSTEADY and variance > 2 * noise else 0.0
