"""Tracking: cycles of probes about the predicted direction, whose measurements go into a bank of Kalman filters."""

import math

import numpy as np

from .aiding import Aiding
from .aperture import Pair
from .beams import BeamSet
from .cycle import SLOTS, Cycle, Heard, Measurement, Plan
from .filters import FilterBank
from .levels import Levels
from .lobing import Lobing
from .lock import NULL_DEFLECTION, NULL_LOOKS, Check, LockTest
from .measurement import BEARABLE_FLUTTER, STEADY_LOOKS, Dwell, Fix, Source, deflection
from .spsa import Spsa

_MOST_OPEN = 4  # cycles that await readings
_SETTLING = 8  # measurements, by which the rate has been caught
_CALM = 1.2  # growth of the variance over a cycle, below which two are asked at once; that halves the round trips
_RATE_ERROR = 2.0  # times the speed that acquisition assumed: a fix rests on a few dwells, and shows no rate
_FIX_ERROR = 0.15  # widths, added to its own: an error that it hides must not be taken for a rate
_CENTRED = 0.2  # widths of measured error, 0.6 dB, beyond which a lock is not yet claimed
_LEAST_SPREAD = 0.03  # widths: how well others may take the followed satellite's direction to be known
_HUBER = 3.0  # standard deviations
_TRUE_LOBE = 0.9  # far down its flank, a main lobe is narrower than the Gaussian at its peak
_SMALL_OFFSET = 0.8  # as a gain
_NULLS = 24  # beams among which the deepest null is chosen


class Follower:
    """Follows one satellite from a fix, for as long as `lock` has not found it gone."""

    def __init__(self, beams: BeamSet, random: np.random.Generator, dwell: Dwell, aiding: Aiding, fix: Fix) -> None:
        self._beams, self._aperture, self._random, self._dwell = beams, beams.aperture, random, dwell
        self.aiding, self.levels = aiding, Levels(fix, dwell.looks(dwell.samples))
        self.lock = LockTest(self.levels, intermittent=fix.flutter > 1.5 * BEARABLE_FLUTTER)
        kind = Lobing if beams.resolution else Spsa
        self._perturbation = kind(beams, self.levels, self.lock, int(random.integers(2**32)))
        self._open: list[Cycle] = []
        self._checking: Cycle | None = None
        self._measured, self._leak = 0, 0.0
        self._outliers, self._innovation = 0, 0j  # in a row that lay the same way, and the latest
        variance_u, variance_v = (np.array(fix.variance) + (_FIX_ERROR * self._aperture.widths) ** 2).tolist()
        self.restart(fix.time, fix.direction, (variance_u, variance_v), fix.rate, _RATE_ERROR * fix.speed)

    def restart(self, time: float, direction: Pair, variance: Pair, rate: Pair, rate_error: float) -> None:
        step = self._perturbation.agility * self._aperture.width
        self.filters = FilterBank(step, time, direction, variance, rate, (rate_error**2, rate_error**2))
        self.origin, self._open, self._checking = (direction, time), [], None
        self.aiding.restart()

    @property
    def settled(self) -> bool:
        return self._measured > _SETTLING

    @property
    def samples(self) -> int:
        """The dwell that this signal needs."""
        return self.levels.samples(self._dwell, self._perturbation.deflection, self._perturbation.home_gain)

    def at(self, time: float) -> Pair:
        """The best estimate of the direction."""
        return self.aiding.blend(self.filters.at(time), time)

    def variance(self, time: float) -> Pair:
        return self.aiding.variance(self.filters, time)

    def source(self, time: float) -> Source:
        spread = self._aperture.spread(self.variance(time))
        return Source(self.at(time), max(spread, _LEAST_SPREAD * self._aperture.width), self.levels.signal)

    def ask(self, start: float) -> list[Cycle]:
        """The cycle that will begin at `start`, and the next too if waiting for its readings would gain little."""
        samples = self.samples
        if samples == self.levels.longest(self._dwell):
            self.lock.gone, samples = True, self._dwell.samples
        length = SLOTS * self._dwell.seconds(samples)
        cycles = [self._cycle(start, samples)]
        plain = self.settled and not self._beams.resolution and cycles[0].plan.repeats == 1
        if plain and sum(self.variance(start + 1.5 * length)) < _CALM * sum(cycles[0].plan.variance):
            cycles.append(self._cycle(start + length, samples))
        return cycles

    def tell(self, cycle: Cycle, probe: int, power: float | None, time: float) -> None:
        """Take the reading of a cycle's probe, or None for a lost one."""
        if not cycle.awaited or cycle.filters is not self.filters:
            return
        if power is not None:
            cycle.readings.append((probe, power, time))
            slot = cycle.slot(probe)
            if (gain := cycle.gains[slot]) and not (cycle.check and slot in (1, 2)):
                plan = cycle.plan
                self.lock.take(self._snr(power), gain, plan.looks, plan.samples / self._dwell.sample_rate)
        cycle.awaited -= 1
        if cycle not in self._open:
            self._open.append(cycle)
            if len(self._open) > _MOST_OPEN or (len(self._open) > 1 and self._open[0].awaited == 1):
                self._close(self._open[0])  # the rest of its readings may never come
        elif not cycle.awaited:
            while cycle in self._open:
                self._close(self._open[0])

    def _snr(self, power: float) -> float:
        return min(power / self.levels.floor, 1e30) - 1

    def _cycle(self, start: float, samples: int) -> Cycle:
        dwell_s, looks = self._dwell.seconds(samples), self._dwell.looks(samples)
        # A short dwell that scatters is made longer instead, since the signal's own modulation may be the cause.
        repeats = self.lock.repeats if looks >= STEADY_LOOKS else 1
        last = SLOTS * repeats - 1
        (u, v), (last_u, last_v) = self.at(start + dwell_s / 2), self.at(start + (last + 0.5) * dwell_s)
        step, variance = ((last_u - u) / last, (last_v - v) / last), self.variance(start + (last + 1) / 2 * dwell_s)
        plan = Plan(start, (u, v), step, variance, samples, looks, repeats)
        if self.lock.check and self.lock.present and not (self._checking and self._checking.awaited):
            cycle = self._checking = self._check(plan)
        else:
            cycle = self._perturbation.cycle(plan)
        cycle.filters = self.filters
        return cycle

    def _check(self, plan: Plan) -> Cycle:
        """The peak, two beams off it, and the peak again. Only a continuous set has a flank at every gain."""
        aperture, beams, direction = self._aperture, self._beams, np.array([plan.direction])
        check = Check.NULL if beams.resolution else self.lock.check
        if check is Check.FLANKS:
            curvatures = aperture.curvature(*plan.direction)[::2]
            axis = int(curvatures[1] > curvatures[0])
            offset = np.eye(2)[axis] * math.sqrt(-_TRUE_LOBE * math.log(self.lock.flank_gain) / curvatures[axis])
            offsets = np.outer([0, 1, -1, 0], offset)
        else:
            spots = self._random.uniform(-1, 1, (_NULLS, 2)) * np.maximum(0.7, aperture.widths) * aperture.steerable
            around = direction + np.sqrt(np.abs(plan.variance)) * [(1, 0), (0, 1), (-1, 0), (0, -1)]
            leaks = aperture.gains(beams.weights(spots), around).max(1)
            offsets, self._leak = np.outer([0, 1, 1, 0], spots[leaks.argmin()] - direction), float(leaks.min())
            looks = max(NULL_LOOKS, (NULL_DEFLECTION / deflection(self.levels.snr, 1)) ** 2)
            stretch = 1 if self._dwell.floor else min(math.ceil(looks / plan.looks), NULL_LOOKS)
            step_u, step_v = (0.0, 0.0) if beams.resolution else plan.step
            plan = plan._replace(step=(stretch * step_u, stretch * step_v), samples=stretch * plan.samples)
            plan = plan._replace(looks=stretch * plan.looks)
        gains = aperture.gains(beams.weights(direction + offsets), direction)[:, 0].tolist()
        return Cycle(plan, [(u, v) for u, v in offsets.tolist()], gains, check)

    def _close(self, cycle: Cycle) -> None:
        self._open.remove(cycle)
        cycle.awaited = 0
        heard = self._heard(cycle)
        if cycle.check:
            self._close_check(cycle, heard)
        elif measurement := self._perturbation.measure(cycle, heard):
            if not (self.settled and self.lock.centred):
                error = math.dist(measurement.direction, self.at(measurement.time))
                self.lock.centred = (
                    self.settled or error < _CENTRED * self._aperture.widths.max() + min(measurement.variance) ** 0.5
                )
            measurement = self._robust(measurement)
            self.aiding.update(self.filters, *measurement)
            self.filters.update(*measurement)
            self._measured += 1

    def _heard(self, cycle: Cycle) -> dict[int, Heard]:
        """Each beam's highest reading that was no pulse, which is the one that idle frames took least from."""
        heard: dict[int, Heard] = {}
        for probe, power, time in cycle.readings:
            slot, snr = cycle.slot(probe), self._snr(power)
            (off_u, off_v), gain = cycle.offsets[slot], cycle.gains[slot]
            if gain and not cycle.check and self.levels.pulsed(snr, gain, (off_u > 0, off_v > 0), cycle.plan.looks):
                continue
            if gain > _SMALL_OFFSET and snr < self.lock.threshold(gain, cycle.plan.looks) / 2:
                continue  # no error of pointing silences one such beam and not the next: the signal was off
            in_null = cycle.check is Check.NULL and slot in (1, 2)
            if slot not in heard or (snr > heard[slot].snr) != in_null:
                heard[slot] = Heard(snr, time, cycle.plan.centre(probe))
        return heard

    def _robust(self, measurement: Measurement) -> Measurement:
        """A weak pulse or a reading that was partly idle can pass the gate, and must not be taken for a manoeuvre.

        So a lone innovation counts for no more than a few standard deviations (Huber, 1964).
        """
        time, direction, variance = measurement
        innovation = complex(*direction) - complex(*self.at(time))
        spread_u, spread_v = self.variance(time)
        needed_u = max(variance[0], (innovation.real / _HUBER) ** 2 - abs(spread_u))
        needed_v = max(variance[1], (innovation.imag / _HUBER) ** 2 - abs(spread_v))
        if (needed_u, needed_v) == variance:
            self._outliers = 0
            return measurement
        self._outliers = 1 + self._outliers * ((innovation * self._innovation.conjugate()).real > 0)
        self._innovation = innovation
        if self._outliers > 1 or not self.lock.passed:
            return measurement
        return Measurement(time, direction, (needed_u, needed_v))

    def _close_check(self, cycle: Cycle, heard: dict[int, Heard]) -> None:
        """A check with an idle or a lost reading is made again."""
        if len(heard) < SLOTS:
            return
        (first, left, right, last), gains, looks = (
            (heard[slot].snr for slot in range(SLOTS)),
            cycle.gains,
            cycle.plan.looks,
        )
        if min(first, last) < self.lock.threshold(gains[0], looks):
            return
        if cycle.check is Check.FLANKS:
            self.lock.take_flanks((first, last), (left + right) / 2, (gains[1] + gains[2]) / (2 * gains[0]), looks)
        else:
            self.lock.take_null((first + last) / 2, (left, right), (gains[0], gains[1]), self._leak, looks)
