"""The measurement model's parameters while a satellite is followed, learnt from the readings of each cycle."""

import math
from collections import defaultdict, deque
from collections.abc import Hashable

from .measurement import STEADY_LOOKS, Dwell, Fix, noise_variance

_LEVEL_MEMORY, _SCATTER_MEMORY = 8, 64  # cycles: quicker than a fade, and enough for a variance to 20%
_WILD = 9.0  # a residual's square over its variance, three standard deviations
_GATE_NOISE, _GATE_SHARE = 3.0, 0.12  # standard deviations, or share of the signal, by which whole readings may differ
_GATE_MEMORY = 6  # readings of a beam, of which one is nearly always whole
_IDLE = 0.15  # of the signal; less is taken for idle frames, once there have been any
_NEW_BEAM = 0.35  # of the signal
_LONGEST_STRETCH, _LONGEST_SAMPLES = 64, 16384  # a dwell that would have to pass both means that the signal is gone
_LEAST_EXCESS = 1e-3  # the floor of a strong signal may be far less than acquisition could show


class Levels:
    """Powers other than the floor are given as SNRs: reading / floor − 1.

    Attributes:
        snr: at a perfect beam.
        floor_error: rms, as a share of the floor.
        excess: a reading's variance over that of a steady signal in white noise.
    """

    def __init__(self, fix: Fix) -> None:
        self.floor = max(fix.floor, fix.floor_error / 2)
        self.floor_error = fix.floor_error / self.floor
        self.snr = max(fix.signal / self.floor, 1e-6)
        self.excess = 1.0
        self._cycles = 0
        self._recent: defaultdict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_GATE_MEMORY))

    @property
    def signal(self) -> float:
        return self.snr * self.floor

    def variance(self, snr: float, looks: float) -> float:
        return self.excess * noise_variance(1.0, max(snr, 0.0), looks)

    def samples(self, dwell: Dwell, deflection: float, gain: float = 1.0) -> int:
        """The usual dwell, doubled until a reading at this gain stands so many standard deviations above the floor."""
        snr = self.snr * gain
        looks = deflection**2 * noise_variance(1.0, snr, 1) / snr**2
        looks = max(looks, min(4 * looks * (self.excess - 1), STEADY_LOOKS))
        stretch = looks / dwell.looks(dwell.samples)
        return dwell.samples if stretch <= 1 else dwell.samples << min(math.ceil(math.log2(stretch)), 30)

    @staticmethod
    def too_long(samples: int, dwell: Dwell) -> bool:
        return samples > max(_LONGEST_STRETCH * dwell.samples, _LONGEST_SAMPLES)

    def whole(self, snr: float, gain: float, beam: Hashable, looks: float, intermittent: bool) -> bool:
        """Whether a reading had the signal throughout, and no pulse: a validation gate.

        A pulse stands far above the level, unless the same beam's last readings did too. Where frames may be idle, a
        whole reading is about the highest of those. Both allow for the pointing, which moves a reading the more the
        farther off the peak its beam was aimed.
        """
        snr, swing, recent = snr / gain, 1 - gain, self._recent[beam]
        intermittent &= looks >= STEADY_LOOKS  # a shorter dwell is lengthened first, for the scatter that it shows
        if intermittent and snr < _IDLE * self.snr:
            return False
        recent.append(snr)
        if not intermittent and snr < (1 + _GATE_SHARE) * self.snr:
            return True
        usual = max(self.snr, sorted(recent)[len(recent) // 2] if len(recent) > 2 else 0)
        noise = _GATE_NOISE * math.sqrt(noise_variance(1.0, usual, looks)) / gain
        # The signal itself may be Gaussian, as OFDM is.
        highest = usual * (1 + _GATE_SHARE + 2 * swing + _GATE_NOISE / math.sqrt(looks)) + noise
        if snr > highest or not intermittent:
            return snr <= highest
        reference = max(value for value in recent if value <= highest) if len(recent) > 2 else self.snr
        return snr > reference - max(noise, (_GATE_SHARE + swing) * reference)

    def learn_level(self, snr: float) -> None:
        self._cycles += 1
        self.snr += (min(max(snr, 0.0), 4 * self.snr) - self.snr) / min(self._cycles + 1, _LEVEL_MEMORY)

    def learn_scatter(self, residual: float, variance: float) -> float:
        """Take a contrast that pointing cannot explain, with its variance. Gives the factor on that of its cycle."""
        ratio = residual * residual / variance
        step = (min(ratio, 4 / 3 * _WILD) - 1) / min(self._cycles + 3, _SCATTER_MEMORY)
        self.excess = max(_LEAST_EXCESS, self.excess * (1 + step))
        return ratio if ratio > _WILD else 1.0  # a step or a wild reading is in the other contrasts as much

    def rescale(self, floor: float, floor_error: float, signal: float) -> None:
        """Take a new measurement of the floor, and of the signal above it."""
        self.floor, self.floor_error, self.snr, self.excess = floor, floor_error, max(signal / floor, 1e-6), 1.0
        self._cycles = min(self._cycles, _LEVEL_MEMORY)
        self._recent.clear()
