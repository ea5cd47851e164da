"""The contrast test: a satellite reads less off the beam's peak, and noise does not.

Noise that rises as the signal goes, as behind a warm obstacle, can read the same as the signal did, and so can a change
of the receiver's gain. So a suspect level is checked on the beam's flanks, under 1 dB down, where the share of it that
is truly signal shows as

    real = (1 − flank / peak) / (1 − gain on the flank)

A CUSUM weighs "none of it" against "all of it". Only if the flanks read wrongly do two readings in a null measure the
floor afresh:

    signal = (peak − null) / (gain at the peak − gain in the null)
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.aperture import Pair
from ..model.beams import BeamSet
from ..model.cycle import Check, Cycle, Plan
from ..model.interruptions import quiet
from ..model.levels import LEAP, SURE_FLOOR, Levels
from ..model.measurement import SIGMA_POINTS, deflection

_MIMICKED_SNR = 8.0  # an obstacle at 290 K raises the noise of a 50 K system by 5, and lets some signal through
# Cycles between checks with no cause, at SNRs where they are cheap and an obstacle is likeliest to pass, and at others.
_OFTEN_MIMICKED, _OFTEN, _SELDOM = (1.0, 2.4), 16, 96
# Of the CUSUM: to check again at once, to start from for a cause, to mute, and to play a null.
_FOLLOW_UP, _SUSPICION, _DOUBT, _ALARM = 1.5, 3.5, 5.0, 14.0
_LEAST_NUDGE, _SUSPECT_NUDGE = 0.33, 0.4  # radians rms, which lose 0.5 and 0.7 dB. A smaller one shows too little
_MOST_EVIDENCE = 7.0  # that one check may give, since a pulse or an idle frame can spoil it
_JUMP = 0.35  # of the signal, within a cycle: the link is then unsteady already, and may be checked at half power
_STEP = 0.08  # of the signal: more than pointing changes it from one cycle to the next
_SIGNIFICANT = 4.0  # standard deviations, of a step or of a contrast
_LEVEL_RANGE, _SCATTER_RANGE = 2.0, 3.5  # factors on the SNR and its variance, within which the last check holds
_PATIENCE = 16  # cycles for which a change must last before it is checked, and between checks
_DEEP_FLANK = 0.5  # its gain
_TRUE_LOBE = 0.9  # far down its flank, a main lobe is narrower than the Gaussian at its peak
_FLANK_ERROR, _FLANK_NOISE = 0.015, 2.5  # of the signal, and standard deviations: a false alarm costs only a null
_LOWEST_FLOOR = 1e-12  # of the old one: with no noise at all, a null reads nothing
_NULLS = 24  # beams among which the deepest is chosen
_NULL_AVERAGES, _NULL_DEFLECTION = 64, 10.0  # they give the floor to 0.4 dB, and a contrast that noise cannot feign
_STRONG, _FEW_AVERAGES = 100.0, 5  # an SNR whose contrast shows in so few; noise cannot feign 10 dB even in those
_LEAST_CONTRAST, _CLEAR_CONTRAST = 0.4, 0.9  # of what seemed to be signal; with few averages, which noise seldom feigns


class Null(NamedTuple):
    """What a null showed: whether a satellite is `there`, the floor with its relative error, and the signal."""

    there: bool
    floor: float
    floor_error: float
    signal: float


class ContrastTest:
    """Says when a check is `due`, plans its cycle and takes its readings.

    Attributes:
        proving: whether the satellite must pass that check before it is locked on.
    """

    def __init__(self, beams: BeamSet, levels: Levels, random: np.random.Generator) -> None:
        self._beams, self._levels, self._random = beams, levels, random
        # A floor that was put too low would pass for a signal, so a weak one must first show its contrast.
        self.proving = levels.floor_error > SURE_FLOOR or (levels.floor_error > 0 and self.noise_could_mimic)
        self.due = Check.NULL if self.proving else None
        self._checked_snrs = levels.snr, levels.snr  # the least and the most that have passed on this floor
        self._checked_excess = levels.excess
        self._unusual = self._since_check = _PATIENCE  # cycles
        self._sum, self._jumped = 0.0, False
        self._leak = 0.0  # the most gain that the latest null may have had

    @property
    def noise_could_mimic(self) -> bool:
        """Whether a warm obstacle could take the signal's place."""
        return self._levels.snr < _MIMICKED_SNR

    @property
    def in_doubt(self) -> bool:
        return self._sum >= _DOUBT or self.due is Check.NULL

    @property
    def urgent(self) -> bool:
        """Whether a check has shown cause for the next."""
        return self._sum >= _FOLLOW_UP or self.due is Check.NULL

    def resume(self) -> None:
        """The level has proved the satellite back. Where that could be noise, the contrast must prove it too."""
        self.proving = self.noise_could_mimic or not self._as_checked()
        self.due, self._sum = Check.DEEP_FLANKS if self.proving else None, 0.0
        if self._levels.floor_error and not self._as_checked():  # the floor may have been measured on a warm obstacle
            self.due = Check.NULL

    def suspect(self, evidence: float = _SUSPICION) -> None:
        self.due, self._sum = self.due or Check.FLANKS, max(self._sum, evidence)

    def take_cycle(self, snr: float, variance: float, gapped: bool = False) -> None:
        """Take the SNR that an ordinary cycle showed and its relative variance, before the levels learn it."""
        levels = self._levels
        if not levels.floor_error:  # the detector measures the noise itself
            return
        self._since_check += 1
        self._checked_excess = max(1.0, min(self._checked_excess, levels.excess))
        usual = self._as_checked() and levels.excess < _SCATTER_RANGE * self._checked_excess
        self._unusual = 0 if usual else self._unusual + 1
        step = abs(snr - levels.snr) > max(_STEP * levels.snr, _SIGNIFICANT * snr * math.sqrt(variance))
        jump = step and abs(snr - levels.snr) > _JUMP * levels.snr and not gapped
        self._jumped |= jump
        if snr > LEAP * levels.snr:  # as in `resume`
            self.due = Check.NULL
        elif step and self.noise_could_mimic:
            self.due = Check.DEEP_FLANKS if jump and self.due is not Check.NULL else self.due
            self.suspect(_DOUBT if snr < levels.snr else _SUSPICION)
        elif self._unusual > _PATIENCE and self._since_check > _PATIENCE:
            self.due = self.due or (Check.DEEP_FLANKS if self._jumped and not self._as_checked() else None)
            self.suspect()
        elif self.noise_could_mimic and not self._beams.resolution:
            often = _OFTEN_MIMICKED[0] < levels.snr < _OFTEN_MIMICKED[1]
            self.due = self.due or (Check.FLANKS if self._since_check >= (_OFTEN if often else _SELDOM) else None)

    def cycle(self, plan: Plan, nudge: float) -> Cycle:
        """The peak, two beams off it, and the peak again. Only a continuous set has a flank at every gain.

        `nudge` is the rms phase of the steepest ramp that the payload can bear.
        """
        beams, direction = self._beams, np.array([plan.direction])
        if self.due is not Check.NULL and not beams.resolution:
            nudge = max(nudge, _SUSPECT_NUDGE if self._sum >= _DOUBT else _LEAST_NUDGE)
            depth = nudge**2 if self.due is Check.FLANKS else -_TRUE_LOBE * math.log(_DEEP_FLANK)
            check: Check | None = self.due
            offsets = np.outer([0, 1, -1, 0], self._flank(plan, depth))
        else:
            check, offsets, plan = Check.NULL, np.outer([0, 1, 1, 0], self._null(plan)), self._lengthened(plan)
        gains = beams.aperture.gains(beams.weights(direction + offsets), direction)[:, 0].tolist()
        return Cycle(plan, [(u, v) for u, v in offsets.tolist()], gains, check)

    def take(self, cycle: Cycle, snrs: list[float]) -> Null | None:
        """Take what the four beams of that cycle read. After a null, call `accept` once the levels have been set."""
        levels, averages, (first, left, right, last) = self._levels, cycle.plan.averages, snrs
        peak, (peak_gain, left_gain, right_gain, _) = (first + last) / 2, cycle.gains
        if cycle.check is not Check.NULL:
            gain = (left_gain + right_gain) / (2 * peak_gain)
            variances = levels.variance(gain * peak, averages), gain**2 * levels.variance(peak, averages)
            noise = math.sqrt(sum(variances) / 2)
            drift = abs(first - last) / 2
            allowed = _FLANK_ERROR * peak + _FLANK_NOISE * noise + gain * drift
            # On a Gaussian lobe, an error of pointing leaves the flanks' geometric mean as it was.
            flank = math.sqrt(left * right) if min(left, right) > _FLANK_NOISE * noise else (left + right) / 2
            excess, contrast = flank - gain * peak, (1 - gain) * peak
            if cycle.check is Check.FLANKS:
                ratio = contrast * (excess - contrast / 2) / max(noise**2, drift**2 / 2)
                self._sum = max(0.0, self._sum + min(ratio, _MOST_EVIDENCE))
            else:
                self._sum, self._jumped = _ALARM * (abs(excess) > allowed), False
            if self._sum >= _ALARM:
                self.due = Check.NULL
            elif self._sum < _FOLLOW_UP and self.due is cycle.check:
                self.accept()
            return None
        null = quiet(left, right, averages)
        snr = (peak - null) / max(peak_gain - left_gain, 1e-3)
        floor = max(1 + null - snr * left_gain, (1 + null) / 4, _LOWEST_FLOOR)  # in units of the old one
        noise = math.sqrt(levels.variance(null, averages) + null**2 / averages)
        least = _LEAST_CONTRAST if averages >= _NULL_AVERAGES or not levels.floor_error else _CLEAR_CONTRAST
        there = peak - null >= min(least * peak, _SIGNIFICANT * noise + _FLANK_ERROR * (1 + peak))
        error = math.sqrt(1 / (2 * averages) + (snr * self._leak / floor) ** 2)
        return Null(there, floor * levels.floor, error, snr * levels.floor if there else levels.signal)

    def accept(self, new_floor: bool = False) -> None:
        """The present level has passed."""
        # After a jump, only a deep check shows that the receiver's gain is as it was.
        snrs = [self._levels.snr] * (new_floor or not self._jumped) + [*self._checked_snrs] * (not new_floor)
        self._checked_snrs, self._checked_excess = (min(snrs), max(snrs)), max(1.0, self._levels.excess)
        self.due, self.proving, self._unusual, self._since_check = None, False, 0, 0
        self._sum, self._jumped = self._sum * (not new_floor), self._jumped and not new_floor

    def _flank(self, plan: Plan, depth: float) -> Pair:
        """The offset at which the gain is exp(−depth), along the axis of the narrower lobe; 0 for one element."""
        along_u, _, along_v = self._beams.aperture.curvature(*plan.direction)
        offset = math.sqrt(depth / (max(along_u, along_v) or math.inf))
        return (0.0, offset) if along_v > along_u else (offset, 0.0)

    def _null(self, plan: Plan) -> Pair:
        """The offset of the beam that hears least from around the satellite."""
        aperture = self._beams.aperture
        spots = self._random.uniform(-1, 1, (_NULLS, 2)) * np.maximum(0.5**0.5, aperture.widths) * aperture.steerable
        around = plan.direction + np.sqrt(np.abs(plan.variance)) * SIGMA_POINTS
        leaks = aperture.gains(self._beams.weights(spots), around).max(1)
        self._leak = float(leaks.min())
        u, v = (spots[leaks.argmin()] - plan.direction).tolist()
        return u, v

    def _lengthened(self, plan: Plan) -> Plan:
        least = _NULL_AVERAGES if self._levels.snr < _STRONG else _FEW_AVERAGES
        averages = max(least, (_NULL_DEFLECTION / deflection(self._levels.snr, 1)) ** 2)
        stretch = min(math.ceil(averages / plan.averages), _NULL_AVERAGES) if self._levels.floor_error else 1
        pace = 0 if self._beams.resolution else stretch  # stored beams must not change within the cycle
        step = pace * plan.step[0], pace * plan.step[1]
        return plan._replace(step=step, samples=stretch * plan.samples, averages=stretch * plan.averages)

    def _as_checked(self) -> bool:
        return self._checked_snrs[0] / _LEVEL_RANGE < self._levels.snr < self._checked_snrs[1] * _LEVEL_RANGE
