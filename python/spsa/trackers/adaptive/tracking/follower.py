"""Tracking: cycles of probes about the predicted direction, whose measurements go into a bank of Kalman filters."""

import itertools
import math

import numpy as np

from ..integrity.contrast import ContrastTest
from ..integrity.lock import LockTest
from ..model.aperture import Pair
from ..model.beams import BeamSet
from ..model.cycle import SLOTS, Check, Cycle, Heard, Measurement, Plan
from ..model.interruptions import BEARABLE_FLUCTUATION, Gaps, PulseGate
from ..model.levels import Levels
from ..model.measurement import STEADY_AVERAGES, Dwell, Fix, Observation, Source, deflection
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
_CLEAR_GAP = 7.0  # standard deviations of signal, below which noise makes gaps of its own
_WEAKEST_RETURN = 0.15  # of the old signal, which is three times a side lobe
_track_ids = itertools.count()


class Follower:
    """Follows one satellite from a fix, until it is `lost`.

    Attributes:
        track_id: it changes whenever the filters restart.
        loud: whether the latest reading had most of the signal.
        centred: whether a cycle has found the beam near the peak. That is not asked again once the lock is claimed.
    """

    def __init__(
        self, beams: BeamSet, random: np.random.Generator, dwell: Dwell, aiding: Aiding, gaps: Gaps, fix: Fix
    ) -> None:
        self._beams, self._aperture, self._dwell, self._gaps = beams, beams.aperture, dwell, gaps
        self.aiding, self.levels = aiding, Levels(fix, dwell.averages(dwell.samples), gaps.fluctuation)
        self._lock, self._contrast, self._gate = LockTest(), ContrastTest(beams, self.levels, random), PulseGate()
        kind = Lobing if beams.resolution else Spsa
        self._perturbation = kind(beams, self.levels, self._contrast, int(random.integers(2**32)))
        self.loud = self.centred = self._claimed = self._refuted = False
        self._open: list[Cycle] = []
        self._checking: Cycle | None = None
        self._returning: list[float] = []  # the levels of the last readings that heard the satellite again
        self._measured = 0
        self._outliers, self._innovation = 0, 0j  # in a row that lay the same way, and the latest
        self._fix, self._expects_gaps = fix, bool(gaps.fluctuation)
        gaps.begin()
        self._start()

    @property
    def present(self) -> bool:
        """Whether the readings' level has proved a satellite."""
        return self._lock.present

    @property
    def proved(self) -> bool:
        """A lock needs the level, the pointing and the contrast to pass."""
        return self._lock.present and self.centred and not self._contrast.proving

    @property
    def lost(self) -> bool:
        return self._lock.gone or self._refuted

    @property
    def settled(self) -> bool:
        return self._measured > _SETTLING

    @property
    def is_steady(self) -> bool:
        """Whether its directions can be taken for the satellite's own path."""
        return self.settled and self.proved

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

    def claim(self) -> None:
        self._claimed = True

    def pause(self) -> None:
        """Other probes play for a while, in which a fast satellite may slip away."""
        self.loud = False

    def await_return(self, keep_proof: bool = False) -> None:
        """The satellite is lost. `listen` takes the readings of beams that wait where it should be."""
        self._lock.await_return(keep_proof)
        self.loud = self._refuted = False
        self._returning = self._returning if keep_proof else []

    def listen(self, seen: Observation, gain: float, seconds: float) -> bool:
        """Whether a waiting beam, of this gain, has heard the satellite. Enough of those make it `present`."""
        levels, snr = self.levels, self.levels.snr_of(seen.power)
        heard = snr > max(levels.threshold(gain, seen.averages), _WEAKEST_RETURN * gain * levels.snr)
        self._returning = [*self._returning[-3:], snr / gain] if heard else self._returning
        self._test_level(snr if heard else min(snr, 0.0), gain, seen.averages, seconds)
        if not (heard or self.present):
            self.await_return(keep_proof=True)
        return heard

    def resume(self, time: float, direction: Pair, variance: Pair, rate: Pair, rate_error: float) -> None:
        """The satellite is `present` again."""
        self.levels.set_level(sorted(self._returning)[len(self._returning) // 2])
        self.loud = True
        self._restart(time, direction, variance, rate, rate_error)
        self._contrast.resume()

    def ask(self, start: float) -> list[Cycle]:
        """The cycle that will begin at `start`, and further ones while waiting for its readings would gain little."""
        if not self._expects_gaps and not self.settled and self._gaps.cycle_repeats > 1:
            self._expects_gaps = True
            self.levels.allow_for(BEARABLE_FLUCTUATION, self._dwell.averages(self._dwell.samples))
            self._start()  # idle frames have spoilt the cycles so far
        samples = self.samples
        if samples == self.levels.longest(self._dwell):
            self._refuted, samples = True, self._dwell.samples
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
        plan, slot = cycle.plan, cycle.slot(probe)
        if not cycle.awaited or plan.track_id != self.track_id:
            return
        cycle.take(probe, power, time)
        if power is not None and (gain := cycle.gains[slot]) and not (cycle.check and slot in (1, 2)):
            self._test_level(self.levels.snr_of(power), gain, plan.averages, self._dwell.seconds(plan.samples))
        if cycle not in self._open:
            self._open.append(cycle)
            if len(self._open) > _MOST_OPEN or (len(self._open) > 1 and self._open[0].awaited == 1):
                self._close(self._open[0])  # the rest of its readings may never come
        elif not cycle.awaited:
            while cycle in self._open:
                self._close(self._open[0])

    def _test_level(self, snr: float, gain: float, averages: float, seconds: float) -> None:
        levels, lock = self.levels, self._lock
        threshold, expected = levels.threshold(gain, averages), levels.snr * gain
        self.loud = snr > expected / 2
        self._gaps.take(snr < threshold, seconds, deflection(expected, averages) > _CLEAR_GAP, lock.present)
        if not lock.is_settled_by(snr, threshold):
            variance = max(levels.variance(threshold, averages), 1 / averages)
            lock.take(snr, threshold, variance, self._gaps.patience(seconds))

    def _restart(self, time: float, direction: Pair, variance: Pair, rate: Pair, rate_error: float) -> None:
        step = self._perturbation.agility * self._aperture.width
        self.filters = FilterBank(step, time, direction, variance, rate, (rate_error**2, rate_error**2))
        self.track_id, self.origin, self._open, self._checking = next(_track_ids), (direction, time), [], None
        self._settles_at = self._measured + _SETTLING
        self.aiding.restart()

    def _start(self) -> None:
        fix = self._fix
        variance_u, variance_v = (np.array(fix.variance) + (_FIX_ERROR * self._aperture.widths) ** 2).tolist()
        self._restart(fix.time, fix.direction, (variance_u, variance_v), (0.0, 0.0), _RATE_ERROR * fix.speed)

    def _cycle(self, start: float, samples: int) -> Cycle:
        dwell_s, averages = self._dwell.seconds(samples), self._dwell.averages(samples)
        # A short dwell that scatters is made longer instead, since the signal's own modulation may be the cause.
        repeats = self._gaps.cycle_repeats if averages >= STEADY_AVERAGES else 1
        last = SLOTS * repeats - 1
        (u, v), (last_u, last_v) = self.at(start + dwell_s / 2), self.at(start + (last + 0.5) * dwell_s)
        step, variance = ((last_u - u) / last, (last_v - v) / last), self.variance(start + (last + 1) / 2 * dwell_s)
        plan = Plan(start, (u, v), step, variance, samples, averages, repeats, self.track_id)
        if self._contrast.due and self.present and not (self._checking and self._checking.awaited):
            self._checking = self._contrast.cycle(plan)
            return self._checking
        return self._perturbation.cycle(plan, self.proved)

    def _close(self, cycle: Cycle) -> None:
        self._open.remove(cycle)
        cycle.close()
        heard = self._heard(cycle)
        if cycle.check:
            self._check(cycle, [heard[slot].snr for slot in sorted(heard)])
        elif measurement := self._perturbation.measure(cycle, heard, self.proved):
            if not self._claimed:
                reach = _CENTRED * self._aperture.widths.max() + math.sqrt(min(measurement.variance))
                self.centred = math.dist(measurement.direction, self.at(measurement.time)) < reach
            measurement = self._robust(measurement)
            self.aiding.update(self.filters, *measurement)
            self.filters.update(*measurement)
            self._measured += 1

    def _check(self, cycle: Cycle, snrs: list[float]) -> None:
        if len(snrs) < SLOTS or min(snrs[0], snrs[-1]) < self.levels.threshold(cycle.gains[0], cycle.plan.averages):
            return  # a check with an idle or lost reading is made again
        if null := self._contrast.take(cycle, snrs):
            self.levels.rescale(null.floor, null.floor_error, null.signal)
            self._contrast.accept(new_floor=True)
            self._gate, self._refuted = PulseGate(), not null.there

    def _heard(self, cycle: Cycle) -> dict[int, Heard]:
        """Each beam's highest reading that was no pulse, which is the one that idle frames took least from."""
        heard: dict[int, Heard] = {}
        level, averages = self.levels.snr, cycle.plan.averages
        for probe, power, time in cycle.readings:
            slot, snr = cycle.slot(probe), self.levels.snr_of(power)
            (off_u, off_v), gain = cycle.offsets[slot], cycle.gains[slot]
            if gain and not cycle.check and self._gate.is_pulse(snr, level, gain, (off_u > 0, off_v > 0), averages):
                continue
            if gain > _SMALL_OFFSET and snr < self.levels.threshold(gain, averages) / 2:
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
        if self._outliers > 1 or not self.proved:
            return measurement
        return Measurement(time, direction, (needed_u, needed_v))
