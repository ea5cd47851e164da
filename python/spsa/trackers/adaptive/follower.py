"""Tracking: cycles of probes about the predicted direction, whose measurements go into a bank of Kalman filters."""

import math

import numpy as np

from .aiding import Aiding
from .aperture import Pair
from .beams import BeamSet
from .filters import FilterBank
from .levels import Levels
from .lock import Check, LockTest
from .measurement import Dwell, Fix, Source
from .perturbation import SLOTS, Cycle, Lobing, Measurement, Prediction, Spsa
from .selection import Hint

_MOST_OPEN = 4  # cycles that await readings
_SETTLING = 64  # readings, by which the rate has been caught
_CALM = 1.2  # growth of the variance over a cycle, below which two are asked at once; that halves the round trips
_RATE_ERROR = 2.0  # times the speed that acquisition assumed: a fix rests on a few dwells, and shows no rate
_FIX_ERROR = 0.15  # widths, added to its own: an error that it hides must not be taken for a rate
_CENTRED = 0.35  # widths of measured error, 1.8 dB, beyond which a lock is not yet claimed
_LEAST_SPREAD = 0.03  # widths: how well others may take the followed satellite's direction to be known
_HUBER = 3.0  # standard deviations
_NULLS = 24  # beams among which the deepest null is chosen


class Follower:
    """Follows one satellite from a fix, for as long as `lock` has not found it gone."""

    def __init__(
        self,
        beams: BeamSet,
        random: np.random.Generator,
        dwell: Dwell,
        aiding: Aiding,
        fix: Fix,
        hint: Hint,
        intermittent: bool,
    ) -> None:
        """`hint` gives the rate to start with, and as its spread the speed that acquisition assumed."""
        self._beams, self._aperture, self._random, self._dwell, self.aiding = (
            beams,
            beams.aperture,
            random,
            dwell,
            aiding,
        )
        self.levels = Levels(fix)
        self.lock = LockTest(self.levels, intermittent)
        kind = Lobing if beams.resolution else Spsa
        self._perturbation = kind(beams, self.levels, self.lock, int(random.integers(2**32)))
        self._open: list[Cycle] = []
        self._checking: Cycle | None = None
        self._readings, self._leak = 0, 0.0
        self._outliers, self._innovation = 0, 0j  # in a row that lay the same way, and the latest
        variance_u, variance_v = (np.array(fix.variance) + (_FIX_ERROR * self._aperture.widths) ** 2).tolist()
        self.restart(fix.time, fix.direction, (variance_u, variance_v), hint.rate, _RATE_ERROR * hint.spread)

    def restart(self, time: float, direction: Pair, variance: Pair, rate: Pair, rate_error: float) -> None:
        step = self._perturbation.agility * self._aperture.width
        self.filters = FilterBank(step, time, direction, variance, rate, (rate_error**2, rate_error**2))
        self._open, self._checking = [], None
        self.aiding.restart()

    @property
    def settled(self) -> bool:
        return self._readings > _SETTLING

    @property
    def samples(self) -> int:
        """The dwell that this signal needs."""
        return self.levels.samples(self._dwell, self._perturbation.deflection, self._perturbation.home_gain)

    @property
    def lost(self) -> bool:
        return self.lock.gone

    def at(self, time: float) -> Pair:
        """The best estimate of the direction."""
        return self.aiding.blend(self.filters.at(time), time)

    def variance(self, time: float) -> Pair:
        return self.aiding.variance(self.filters, time)

    def source(self, time: float) -> Source:
        spread = math.sqrt(max(np.abs(self.variance(time)) * self._aperture.steerable))
        return Source(self.at(time), max(spread, _LEAST_SPREAD * self._aperture.width), self.levels.signal)

    def ask(self, start: float) -> list[Cycle]:
        """The cycle that will begin at `start`, and the next too if waiting for its readings would gain little."""
        samples = self.samples
        if self.levels.too_long(samples, self._dwell):
            self.lock.gone, samples = True, self._dwell.samples
        length = SLOTS * self._dwell.seconds(samples)
        cycles = [self._cycle(start, length, samples)]
        if self.settled and not self._beams.resolution:
            first, second = (sum(self.variance(start + k * length)) for k in (0.5, 1.5))
            if second < _CALM * first:
                cycles.append(self._cycle(start + length, length, samples))
        return cycles

    def tell(self, cycle: Cycle, slot: int, power: float | None, time: float) -> None:
        """Take a reading, or None for a lost one."""
        if cycle.answers >= SLOTS:
            return
        if power is not None:
            cycle.heard.append((slot, snr := min(power / self.levels.floor, 1e30) - 1, time))
            self._readings += 1
            if (gain := cycle.gains[slot]) and not (cycle.check and slot in (1, 2)):
                self.lock.take(snr, gain, cycle.looks, cycle.beams[0].samples / self._dwell.sample_rate)
        cycle.answers += 1
        if cycle.answers == 1:
            self._open.append(cycle)
            if len(self._open) > _MOST_OPEN or (len(self._open) > 1 and self._open[0].answers == SLOTS - 1):
                self._close(self._open[0])  # the rest of its readings may never come
        elif cycle.answers == SLOTS and cycle in self._open:
            while self._open[0] is not cycle:
                self._close(self._open[0])
            self._close(cycle)

    def _cycle(self, start: float, length: float, samples: int) -> Cycle:
        step, looks = length / SLOTS, self._dwell.looks(samples)
        (u, v), (last_u, last_v) = self.at(start + step / 2), self.at(start + length - step / 2)
        steps = (last_u - u) / (SLOTS - 1), (last_v - v) / (SLOTS - 1)
        prediction = Prediction((u, v), steps, self.variance(start + length / 2))
        if self.lock.check and self.lock.present and (not self._checking or self._checking.answers >= SLOTS):
            self._checking = self._check(prediction, samples, looks)
            return self._checking
        return self._perturbation.cycle(prediction, start, samples, looks)

    def _check(self, prediction: Prediction, samples: int, looks: float) -> Cycle:
        """The peak, two beams off it, and the peak again. Only a continuous set has a flank at every gain."""
        aperture, beams, direction = self._aperture, self._beams, np.array([prediction.direction])
        check = Check.NULL if beams.resolution else self.lock.check
        if check is Check.FLANKS:
            curvatures = aperture.curvature(*prediction.direction)[::2]
            axis = int(curvatures[1] > curvatures[0])
            offset = np.eye(2)[axis] * math.sqrt(-math.log(self.lock.flank_gain) / max(curvatures[axis], 1e-9)) * 0.95
            offsets = np.array([0 * offset, offset, -offset, 0 * offset])
        else:
            spots = self._random.uniform(-1, 1, (_NULLS, 2)) * np.maximum(0.7, aperture.widths) * aperture.steerable
            spread = np.sqrt(np.abs(self.variance(self.filters.time)))
            leaks = aperture.gains(beams.weights(spots), direction + spread * [(1, 0), (0, 1), (-1, 0), (0, -1)]).max(1)
            offset, self._leak = spots[leaks.argmin()] - direction[0], float(leaks.min())
            offsets = np.array([0 * offset, offset, offset, 0 * offset])
        gains = aperture.gains(beams.weights(direction + offsets), direction)[:, 0].tolist()
        pairs = [(u, v) for u, v in offsets.tolist()]
        return Cycle(
            prediction._replace(step=(0.0, 0.0) if beams.resolution else prediction.step).beams(
                pairs, beams.top, samples
            ),
            pairs,
            gains,
            looks,
            check=check,
        )

    def _close(self, cycle: Cycle) -> None:
        self._open.remove(cycle)
        cycle.answers = SLOTS
        if cycle.check:
            self._close_check(cycle)
        elif cycle.heard and (measurement := self._perturbation.measure(cycle)):
            if not self.lock.centred:
                error = math.dist(measurement.direction, self.at(measurement.time))
                self.lock.centred = error < _CENTRED * self._aperture.widths.max() + math.sqrt(
                    min(measurement.variance)
                )
            measurement = self._robust(measurement)
            self.aiding.update(self.filters, *measurement)
            self.filters.update(*measurement)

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
        self._innovation, doubtful = innovation, self.lock.intermittent
        if self._outliers > 1 + doubtful or not (self.lock.passed or doubtful):
            return measurement
        return Measurement(time, direction, (needed_u, needed_v))

    def _close_check(self, cycle: Cycle) -> None:
        """A check with an idle or a lost reading is made again."""
        if len(cycle.heard) < SLOTS:
            return
        (first, left, right, last), gains = (snr for _, snr, _ in sorted(cycle.heard)), cycle.gains
        floor = self.levels.floor
        if min(first, last) < self.lock.threshold(gains[0], cycle.looks):
            return
        if cycle.check is Check.FLANKS:
            self.lock.take_flanks(
                (first, last), (left + right) / 2, (gains[1] + gains[2]) / (2 * gains[0]), cycle.looks
            )
        else:
            pulsed = (left - right) ** 2 > 32 * (1 + min(left, right)) ** 2 / cycle.looks
            null = min(left, right) if pulsed else (left + right) / 2
            self.lock.take_null((first + last) / 2, null, (gains[0], gains[1]), self._leak, cycle.looks)
        for other in self._open:  # their readings so far are in units of the old floor
            other.heard = [(slot, (snr + 1) * floor / self.levels.floor - 1, time) for slot, snr, time in other.heard]
