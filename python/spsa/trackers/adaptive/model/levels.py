"""The measurement model's parameters while a satellite is followed, learnt from the readings of each cycle."""

import math

from .measurement import STEADY_AVERAGES, Dwell, Fix, noise_variance

_LEVEL_MEMORY, _SCATTER_MEMORY = 8, 64  # cycles: quicker than a fade, and enough for a variance to 20%
_WILD, _CLIPPED = 9.0, 4.0  # a residual's square over its variance: three standard deviations, and two
_TAME, _FIRST_CYCLES = 0.05, 16  # such a square is under the first once in six times
_SIDE_LOBE = 0.08  # of the signal: between the first side lobe, at 0.05, and a deep fade
_LONGEST_STRETCH, _LONGEST_SAMPLES = 64, 16384  # a dwell that would have to pass both means that the signal is gone
SURE_FLOOR = 0.1  # the relative error beyond which the floor is measured in a null
LEAP = 4.0  # times the level, which a cycle reads only when an obstacle has passed
_LEAST_SNR = 1e-6
_LEAST_EXCESS = 1e-3  # the floor of a strong signal may be far less than acquisition could show


class Levels:
    """Powers other than the floor are given as SNRs: reading / floor − 1.

    Attributes:
        snr: at a perfect beam.
        floor_error: rms, as a share of the floor; 0 where the detector fixes it.
        excess: a reading's variance over that of a steady signal in white noise.
    """

    def __init__(self, fix: Fix, averages: float, fluctuation: float = 0.0) -> None:
        self.floor = max(fix.floor, fix.floor_error / 2)
        self.floor_error = fix.floor_error / self.floor
        self.snr = max(fix.signal / self.floor, _LEAST_SNR)
        self._last_ratio = 1.0
        self.relearn(fluctuation, averages)

    @property
    def signal(self) -> float:
        return self.snr * self.floor

    def relearn(self, fluctuation: float, averages: float) -> None:
        """Learn the level and the scatter afresh, from readings whose signal varies by this rms share."""
        self.excess, self._cycles = 1 + (fluctuation * self.snr) ** 2 / noise_variance(1.0, self.snr, averages), 0

    def snr_of(self, power: float) -> float:
        return min(power / self.floor, 1e30) - 1  # its square must not overflow

    def variance(self, snr: float, averages: float) -> float:
        return self.excess * noise_variance(1.0, max(snr, 0.0), averages)

    def test_variance(self, snr: float, averages: float) -> float:
        """Of a reading over its square, for a test. A scatter under the noise's is luck, if the floor is known."""
        excess = max(self.excess, 1.0) if self.floor_error < SURE_FLOOR else self.excess
        return excess * noise_variance(1.0, snr, averages) / snr**2

    def samples(self, dwell: Dwell, deflection: float, gain: float = 1.0) -> int:
        """The usual dwell, doubled until a reading at this gain stands so many standard deviations above the floor."""
        snr = self.snr * gain
        averages = deflection**2 * noise_variance(1.0, snr, 1) / snr**2
        if not dwell.floor:  # a longer dwell evens out a modulation, which a correlator has already done
            averages = max(averages, min(4 * averages * (self.excess - 1), STEADY_AVERAGES))
        stretch = averages / dwell.averages(dwell.samples)
        samples = dwell.samples if stretch <= 1 else dwell.samples << math.ceil(math.log2(stretch))
        return min(samples, self.longest(dwell))

    @staticmethod
    def longest(dwell: Dwell) -> int:
        """A signal that needs this dwell is as good as gone."""
        return 2 * max(_LONGEST_STRETCH * dwell.samples, _LONGEST_SAMPLES)

    def threshold(self, gain: float, averages: float) -> float:
        """The SNR between "there" and "gone": half way for a weak signal, just above the side lobes for a strong."""
        snr = self.snr * gain
        return min(0.5 * snr, _SIDE_LOBE * snr + 2 / math.sqrt(averages))

    def set_level(self, snr: float) -> None:
        self.snr = snr

    def learn_level(self, snr: float) -> None:
        self._cycles += 1
        memory = 1 if snr > LEAP * self.snr else min(self._cycles + 1, _LEVEL_MEMORY)
        self.snr += (max(snr, 0.0) - self.snr) / memory

    def learn_scatter(self, residual: float, variance: float, gapped: bool = False) -> float:
        """Take a contrast that pointing cannot explain, with its variance. Gives the factor on that of its cycle.

        Most cycles of a `gapped` signal are whole, so one that a gap has clipped says little of the others.
        """
        ratio, wild = residual * residual / variance, _CLIPPED if gapped else _WILD
        (least, most), self._last_ratio = sorted((ratio, self._last_ratio)), ratio
        if self._cycles < _FIRST_CYCLES:  # two in a row can show that the first guess was far out
            if least > wild and not gapped:
                self.excess, self._last_ratio = self.excess * least, 1.0
                return ratio
            if most < _TAME and self.excess > _WILD and not gapped:
                self.excess /= 3
        step = (min(ratio, 4 / 3 * wild) - 1) / min(self._cycles + 3, _SCATTER_MEMORY)
        self.excess = max(_LEAST_EXCESS, self.excess * (1 + step))
        return ratio if ratio > wild else 1.0  # a step or a wild reading is in the other contrasts as much

    def rescale(self, floor: float, floor_error: float, signal: float) -> None:
        """Take a new measurement of the floor, and of the signal above it."""
        self.excess = self.excess if 0.5 < floor / self.floor < 2 else 1.0
        if self.floor_error:  # or else the detector fixes it
            self.floor, self.floor_error = floor, floor_error
        self.snr = max(signal / self.floor, _LEAST_SNR)
        self._cycles = min(self._cycles, _LEVEL_MEMORY)
