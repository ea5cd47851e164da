"""Tracking: cycles of four probes about the predicted direction, each of which measures the pointing error."""

import math
import random
from dataclasses import dataclass, field

import numpy as np

from .aiding import Aiding
from .beams import Beam, Ladder, Pair
from .filters import FilterBank
from .lock import LockDetector
from .posterior import Fix

# Signs of the perturbation in u and v. Opposite corners come in pairs, which cancels most of a drifting level; the
# variant is drawn at random, so that the rest averages out and no rhythm of the signal can pass for a gradient.
_ORDERS = [
    ((a, b), (-a, -b), (c * a, -c * b), (-c * a, c * b)) for a in (1, -1) for b in (1, -1) for c in (1, -1)
]  # fmt: skip
_PERTURBATION = 0.9  # times the rms pointing error; the sum of the two losses is least near there
_SMALLEST, _LARGEST = 0.004, 0.25  # perturbation, in beam widths
_PER_SCATTER = 0.4  # the least perturbation over the readings' relative scatter: a cycle then resolves 0.2 widths
_FARTHEST = 0.6  # beam widths; no cycle can measure a larger error
_CHECK_INTERVAL = 16  # cycles between checks of the floor, at the least
_UNMEASURED = 1e6  # variance along an axis about which a cycle says nothing
_MOST_OPEN = 4  # cycles that await readings
_SETTLING = 16  # cycles
_CALM = 1.2  # growth of the variance over a cycle, below which two are asked at once; that halves the round trips


@dataclass(eq=False, slots=True)
class Cycle:
    """Four probes. One with no `signs` checks the floor."""

    beams: list[Beam]
    signs: tuple[tuple[int, int], ...]
    size: Pair
    heard: list[tuple[int, float, float]] = field(default_factory=list)  # (slot, SNR, time)
    answers: int = 0


class Follower:
    """`lost` is set when the signal has gone, and `misled` when the floor is not where it was."""

    def __init__(self, ladder: Ladder, seed: int, sample_rate: float, fix: Fix, samples: int, aiding: Aiding) -> None:
        self._ladder, self._sample_rate, self.aiding = ladder, sample_rate, aiding
        self._random = random.Random(seed)
        self._widths = ladder.widths[-1]
        self._steerable_widths = (ladder.steerable * self._widths).tolist()
        self.lock = LockDetector(fix, ladder.array.size, samples)
        self.lost = self.misled = False
        self._open: list[Cycle] = []
        self._measured = 0  # cycles
        self._next_check = 0  # cycles until the floor may be checked
        self.restart(fix.time, fix.direction, fix.variance, fix.rate, fix.rate_variance)

    def restart(self, time: float, direction: Pair, variance: Pair, rate: Pair, rate_variance: Pair) -> None:
        self.filters = FilterBank(min(self._widths), time, direction, variance, rate, rate_variance)
        self.lock.resume()
        self.lost = False
        self._open.clear()
        self.aiding.restart()

    @property
    def settled(self) -> bool:
        """Whether it has held the satellite for long enough to have caught its rate."""
        return self._measured > _SETTLING

    def at(self, time: float) -> Pair:
        """The best estimate of the direction."""
        return self.aiding.blend(self.filters.at(time), time)

    def ask(self, start: float, dwell: int) -> list[Cycle]:
        """The cycle that will begin at `start`, and the next too if waiting for its readings would gain little."""
        samples = self.lock.samples(dwell)
        length = 4 * samples / self._sample_rate
        cycles = [self._cycle(start, samples)]
        if self.settled:
            first, second = (sum(self.aiding.variance(self.filters, start + k * length)) for k in (0.5, 1.5))
            if second < _CALM * first:
                cycles.append(self._cycle(start + length, samples))
        return cycles

    def _cycle(self, start: float, samples: int) -> Cycle:
        step, top = samples / self._sample_rate, self._ladder.top
        middle = start + 2 * step
        (u, v), (last_u, last_v) = self.at(middle - 1.5 * step), self.at(middle + 1.5 * step)
        step_u, step_v = (last_u - u) / 3, (last_v - v) / 3
        self._next_check -= 1
        if self._next_check < 0 and (depth := self.lock.check_depth):
            self._next_check = _CHECK_INTERVAL
            off_u, off_v = size = self._ladder.offset_for(depth)
            offsets = enumerate((0, 1, -1, 0))
            beams = [Beam(u + k * step_u + s * off_u, v + k * step_v + s * off_v, top, samples) for k, s in offsets]
            return Cycle(beams, (), size)
        variance_u, variance_v = self.aiding.variance(self.filters, middle)
        width_u, width_v = self._steerable_widths
        # However well the direction is known, a cycle must be able to show a sudden error.
        scatter = math.sqrt(self.lock.variance(self.lock.snr, samples)) / self.lock.snr
        least = max(_SMALLEST, _PER_SCATTER * min(scatter, 0.1))
        size_u = min(max(_PERTURBATION * math.sqrt(abs(variance_u)), least * width_u), _LARGEST * width_u)
        size_v = min(max(_PERTURBATION * math.sqrt(abs(variance_v)), least * width_v), _LARGEST * width_v)
        signs = _ORDERS[self._random.getrandbits(3)]
        beams = [
            Beam(u + k * step_u + sign_u * size_u, v + k * step_v + sign_v * size_v, top, samples)
            for k, (sign_u, sign_v) in enumerate(signs)
        ]
        return Cycle(beams, signs, (size_u, size_v))

    def tell(self, cycle: Cycle, slot: int, power: float | None, time: float) -> bool:
        """Take a reading, or None for a lost one. True if that closed a cycle."""
        if cycle.answers >= 4:
            return False
        if power is not None:
            snr = min(power / self.lock.floor, 1e30) - 1
            cycle.heard.append((slot, snr, time))
            self.lost = self.lock.gone(snr)
        cycle.answers += 1
        if cycle.answers == 1:
            self._open.append(cycle)
            if len(self._open) > _MOST_OPEN or (len(self._open) > 1 and self._open[0].answers == 3):
                self._close(self._open[0])  # the rest of its readings may never come
                return True
        elif cycle.answers == 4 and cycle in self._open:
            while self._open[0] is not cycle:
                self._close(self._open[0])
            self._close(cycle)
            return True
        return False

    def _close(self, cycle: Cycle) -> None:
        self._open.remove(cycle)
        cycle.answers = 4
        if cycle.signs and len(cycle.heard) > 1:
            self._measure(cycle)
        elif len(cycle.heard) == 4:
            self._check_floor(cycle)

    def _measure(self, cycle: Cycle) -> None:
        """Near its peak the beam is exp(−a x²), so probes at ±δ differ by 4 a δ × error × level."""
        (size_u, size_v), count = cycle.size, len(cycle.heard)
        level = along_u = along_v = across = u = v = time = 0.0
        net_u = net_v = 0
        for slot, snr, when in cycle.heard:
            (sign_u, sign_v), beam = cycle.signs[slot], cycle.beams[slot]
            level += snr
            along_u += sign_u * snr
            along_v += sign_v * snr
            across += sign_u * sign_v * snr
            u += beam[0] - sign_u * size_u
            v += beam[1] - sign_v * size_v
            time += when
            net_u += sign_u
            net_v += sign_v
        level, u, v, time, samples = level / count, u / count, v / count, time / count, cycle.beams[0].samples
        if level < self.lock.threshold:
            return
        variance = self.lock.learn(level, across / 4 if count == 4 else None, samples)
        if count < 4:
            variance *= 2  # the two axes are no longer measured apart
        error_u, variance_u = self._error(
            0, along_u - net_u * level, count - net_u**2 / count, size_u * level, variance
        )
        error_v, variance_v = self._error(
            1, along_v - net_v * level, count - net_v**2 / count, size_v * level, variance
        )
        measured, variances = (u + error_u, v + error_v), (variance_u, variance_v)
        self.aiding.update(self.filters, time, measured, variances)
        self.filters.update(time, measured, variances)
        self._measured += 1

    def _error(self, axis: int, contrast: float, leverage: float, swing: float, variance: float) -> Pair:
        """The pointing error along an axis by least squares, and its variance."""
        slope = 2 * self._ladder.curvature[axis] * swing
        if not (slope and leverage):
            return 0.0, _UNMEASURED
        variance /= leverage * slope * slope
        farthest = _FARTHEST * self._widths[axis] + 3 * math.sqrt(variance)
        return min(max(contrast / (leverage * slope), -farthest), farthest), variance + 1e-14

    def _check_floor(self, cycle: Cycle) -> None:
        first, left, right, last = (snr for _, snr, _ in sorted(cycle.heard))
        gain = float(self._ladder.gain(np.array(self._ladder.top), *np.array(cycle.size))) / self._ladder.gains[-1]
        self.misled = not self.lock.check_floor(first, last, (left + right) / 2, gain, cycle.beams[0].samples)
