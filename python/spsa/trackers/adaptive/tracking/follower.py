"""Tracking: cycles of probes about the predicted direction, whose measurements go into a bank of Kalman filters."""

import math

import numpy as np

from ..integrity.contrast import ContrastTest
from ..integrity.lock import LockTest
from ..model.aperture import Pair
from ..model.beams import BeamSet
from ..model.cycle import SLOTS, Check, Cycle, Heard, Measurement, Plan
from ..model.levels import Levels
from ..model.measurement import BEARABLE_FLUCTUATION, STEADY_AVERAGES, Dwell, Fix, Source, repeats_for
from .aiding import Aiding
from .filters import FilterBank
from .lobing import Lobing
from .spsa import Spsa

_MOST_OPEN = 4  # cycles that await readings
_SETTLING = 8  # measurements, by which the rate has been caught
_CALM, _AHEAD_S = 1.25, 0.02  # more cycles are asked at once, to save round trips, within this growth and this time
_RATE_ERROR = 2.0  # times the speed that acquisition assumed: a fix rests on a few dwells, and shows no rate
_FIX_ERROR = 0.15  # widths, added to its own: an error that it hides must not be taken for a rate
_CENTRED = 0.2  # widths of measured error, 0.6 dB, beyond which a lock is not yet claimed
_LEAST_SPREAD = 0.03  # widths: how well others may take the followed satellite's direction to be known
_HUBER = 3.0  # standard deviations
_SMALL_OFFSET = 0.8  # as a gain


class Follower:
    """Follows one satellite from a fix, for as long as `lock` has not found it gone."""

    def __init__(self, beams: BeamSet, random: np.random.Generator, dwell: Dwell, aiding: Aiding, fix: Fix) -> None:
        self._beams, self._aperture, self._dwell = beams, beams.aperture, dwell
        self.aiding, self.levels = aiding, Levels(fix, dwell.averages(dwell.samples))
        self.lock = LockTest(self.levels, ContrastTest(beams, self.levels, random), repeats_for(fix.fluctuation) > 1)
        kind = Lobing if beams.resolution else Spsa
        self._perturbation = kind(beams, self.levels, self.lock, int(random.integers(2**32)))
        self._open: list[Cycle] = []
        self._checking: Cycle | None = None
        self._measured = 0
        self._outliers, self._innovation = 0, 0j  # in a row that lay the same way, and the latest
        self._fix = fix
        self._start()

    def restart(self, time: float, direction: Pair, variance: Pair, rate: Pair, rate_error: float) -> None:
        step = self._perturbation.agility * self._aperture.width
        self.filters = FilterBank(step, time, direction, variance, rate, (rate_error**2, rate_error**2))
        self.origin, self._open, self._checking = (direction, time), [], None
        self._settles_at = self._measured + _SETTLING
        self.aiding.restart()

    @property
    def settled(self) -> bool:
        return self._measured > _SETTLING

    @property
    def steady_path(self) -> object:
        """What has made the directions so far, if they can be taken for the satellite's own path; else False."""
        return self.settled and self.lock.passed and self.filters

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
        """The cycle that will begin at `start`, and further ones while waiting for its readings would gain little."""
        if not self._fix.fluctuation and not self.settled and self.lock.repeats > 1:
            self._fix = self._fix._replace(fluctuation=BEARABLE_FLUCTUATION)
            self.levels.allow_for(BEARABLE_FLUCTUATION, self._dwell.averages(self._dwell.samples))
            self._start()  # idle frames have spoilt the cycles so far
        samples = self.samples
        if samples == self.levels.longest(self._dwell):
            self.lock.gone, samples = True, self._dwell.samples
        length = SLOTS * self._dwell.seconds(samples)
        cycles = [self._cycle(start, samples)]
        if self._measured > self._settles_at and not self._beams.resolution and cycles[0].plan.repeats == 1:
            calm = _CALM * sum(cycles[0].plan.variance)
            for count in range(1, min(max(2, int(_AHEAD_S / length)), _MOST_OPEN)):
                if sum(self.variance(start + (count + 0.5) * length)) > calm:
                    break
                cycles.append(self._cycle(start + count * length, samples))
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
                self.lock.take(self.levels.snr_of(power), gain, plan.averages, plan.samples / self._dwell.sample_rate)
        cycle.awaited -= 1
        if cycle not in self._open:
            self._open.append(cycle)
            if len(self._open) > _MOST_OPEN or (len(self._open) > 1 and self._open[0].awaited == 1):
                self._close(self._open[0])  # the rest of its readings may never come
        elif not cycle.awaited:
            while cycle in self._open:
                self._close(self._open[0])

    def _start(self) -> None:
        fix = self._fix
        variance_u, variance_v = (np.array(fix.variance) + (_FIX_ERROR * self._aperture.widths) ** 2).tolist()
        self.restart(fix.time, fix.direction, (variance_u, variance_v), (0.0, 0.0), _RATE_ERROR * fix.speed)

    def _cycle(self, start: float, samples: int) -> Cycle:
        dwell_s, averages = self._dwell.seconds(samples), self._dwell.averages(samples)
        # A short dwell that scatters is made longer instead, since the signal's own modulation may be the cause.
        repeats = self.lock.repeats if averages >= STEADY_AVERAGES else 1
        last = SLOTS * repeats - 1
        (u, v), (last_u, last_v) = self.at(start + dwell_s / 2), self.at(start + (last + 0.5) * dwell_s)
        step, variance = ((last_u - u) / last, (last_v - v) / last), self.variance(start + (last + 1) / 2 * dwell_s)
        plan = Plan(start, (u, v), step, variance, samples, averages, repeats)
        if self.lock.contrast.due and self.lock.present and not (self._checking and self._checking.awaited):
            cycle = self._checking = self.lock.contrast.cycle(plan)
        else:
            cycle = self._perturbation.cycle(plan)
        cycle.filters = self.filters
        return cycle

    def _close(self, cycle: Cycle) -> None:
        self._open.remove(cycle)
        cycle.awaited = 0
        heard = self._heard(cycle)
        if cycle.check:
            snrs, least = (
                [heard[slot].snr for slot in sorted(heard)],
                self.lock.threshold(cycle.gains[0], cycle.plan.averages),
            )
            if len(snrs) == SLOTS and min(snrs[0], snrs[-1]) >= least:  # one with an idle or lost reading is made again
                self.lock.gone |= not self.lock.contrast.take(cycle, snrs)
        elif measurement := self._perturbation.measure(cycle, heard):
            if not self.lock.claimed:
                reach = _CENTRED * self._aperture.widths.max() + math.sqrt(min(measurement.variance))
                self.lock.centred = math.dist(measurement.direction, self.at(measurement.time)) < reach
            measurement = self._robust(measurement)
            self.aiding.update(self.filters, *measurement)
            self.filters.update(*measurement)
            self._measured += 1

    def _heard(self, cycle: Cycle) -> dict[int, Heard]:
        """Each beam's highest reading that was no pulse, which is the one that idle frames took least from."""
        heard: dict[int, Heard] = {}
        for probe, power, time in cycle.readings:
            slot, snr = cycle.slot(probe), self.levels.snr_of(power)
            (off_u, off_v), gain = cycle.offsets[slot], cycle.gains[slot]
            if gain and not cycle.check and self.levels.pulsed(snr, gain, (off_u > 0, off_v > 0), cycle.plan.averages):
                continue
            if gain > _SMALL_OFFSET and snr < self.lock.threshold(gain, cycle.plan.averages) / 2:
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
