"""Lock detection: whether the full beam's readings still hold the satellite."""

import math

from .posterior import Fix

STEADY_SAMPLES = 256  # a dwell this long averages out a modulation; what still fluctuates then is slow
_ALARM = 16.0  # log-likelihood of "gone" over "there"
_MOST_FROM_ONE = 3.5  # so that a few wild readings cannot raise the alarm
_LEVEL_MEMORY, _SCATTER_MEMORY, _DOUBT_AFTER = 8, 64, 16  # cycles
_DEFLECTION = 4.0  # standard deviations by which a reading must stand above the floor; dwells grow to keep it so
_LONGEST_STRETCH, _LONGEST_SAMPLES = 64, 16384  # a dwell that would have to pass both means that the signal is gone


class LockDetector:
    """Follows the signal's level and scatter, and sums the evidence that it has gone (Page's CUSUM).

    Attributes:
        floor: the noise in a reading, per active element. The other powers are in units of it.
        snr: the full array's.
        excess: a reading's variance over that of a constant-envelope signal in white noise.
    """

    def __init__(self, fix: Fix, elements: int, samples: int) -> None:
        self.floor = fix.floor
        self.snr = self._checked_snr = fix.snr * elements
        self.excess = 1 + (fix.flutter * self.snr) ** 2 * samples / (1 + 2 * self.snr) / 4
        self._checked_excess = self.excess
        self._cycles = self._last_usual = 1
        self._failed_checks = 0
        self._alarm = 0.0
        self._set_threshold(samples)

    @property
    def check_depth(self) -> float:
        """How far down the beam to check the floor, as a gain; 0 if there is no call for a check.

        There is once level or scatter has long been far from what it was, as after a change of the receiver's gain.
        """
        if self._cycles - self._last_usual <= _DOUBT_AFTER:
            return 0.0
        return 0.25 if self.snr > 3 * self._checked_snr else 0.5  # a stronger signal can spare more

    def check_floor(self, first: float, last: float, sides: float, gain: float, samples: int) -> bool:
        """Take readings at the peak, and between them the mean of two at this gain. False once the floor is wrong."""
        if min(first, last) < self.threshold:
            return True
        peak = (first + last) / 2
        noise = math.sqrt((self.variance(gain * peak, samples) + gain**2 * self.variance(peak, samples)) / 2)
        if abs(sides - gain * peak) > 0.015 * peak + 2.5 * noise + gain * abs(first - last) / 2:
            self._failed_checks += 1
        else:
            self._checked_snr, self._checked_excess = self.snr, max(1.0, self.excess)
            self._last_usual, self._failed_checks = self._cycles, 0
        return self._failed_checks < 2

    def samples(self, dwell: int) -> int:
        """The dwell that this signal needs: the usual one, doubled as often as it takes."""
        needed = _DEFLECTION**2 * (1 + 2 * self.snr) / self.snr**2
        needed = max(needed, min(4 * needed * (self.excess - 1), STEADY_SAMPLES))
        return dwell if needed <= dwell else dwell << math.ceil(math.log2(needed / dwell))

    def too_weak(self, dwell: int) -> bool:
        return self.samples(dwell) > max(_LONGEST_STRETCH * dwell, _LONGEST_SAMPLES)

    def variance(self, snr: float, samples: int) -> float:
        """Of a reading at this SNR."""
        return self.excess * (1 + 2 * snr) / samples

    def gone(self, snr: float) -> bool:
        """Take one reading, less the floor. True once the signal is judged to have gone."""
        evidence = (self.threshold - snr) * self._weight
        if evidence > 0 or self._alarm:
            self._alarm = max(0.0, self._alarm + max(min(evidence, _MOST_FROM_ONE), -2 * _MOST_FROM_ONE))
        return self._alarm > _ALARM

    def resume(self) -> None:
        self._alarm = 0.0

    def learn(self, snr: float, residual: float | None, samples: int) -> float:
        """Take a cycle's mean, and its contrast that pointing cannot explain. Returns its readings' variance."""
        self._cycles += 1
        variance = self.variance(snr, samples)
        self.snr += (min(snr, 4 * self.snr) - self.snr) / min(self._cycles, _LEVEL_MEMORY)
        if 0.5 < self.snr / self._checked_snr < 2 and self.excess < 3.5 * self._checked_excess:
            self._last_usual = self._cycles
        if self.excess < self._checked_excess:
            self._checked_excess = max(1.0, self.excess)
        if residual is not None:
            ratio = 4 * residual * residual / variance
            self.excess = max(1e-3, self.excess * (1 + (min(ratio, 12.0) - 1) / min(self._cycles + 2, _SCATTER_MEMORY)))
            if ratio > 9:  # a wild reading or a step, which is in the other contrasts as much as in this one
                variance *= ratio
        self._set_threshold(samples)
        return variance

    def _set_threshold(self, samples: int) -> None:
        """Between the first side lobe and a deep fade where the signal is strong; half way down where it is weak."""
        self.threshold = min(0.5 * self.snr, 0.08 * self.snr + 2 / math.sqrt(samples))
        self._weight = 2 * self.threshold / max(self.variance(self.threshold, samples), 1 / samples)
