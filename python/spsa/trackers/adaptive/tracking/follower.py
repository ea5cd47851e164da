"""Tracking: cycles of probes about the predicted direction, whose measurements go into a bank of Kalman filters."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..acquisition.census import TRUSTED_MISFIT
from ..integrity.contrast import ContrastTest
from ..integrity.fade import FadeTest
from ..integrity.lock import LockTest
from ..integrity.wavefront import WavefrontTest
from ..model.aperture import Pair
from ..model.beams import BeamSet
from ..model.cycle import SLOTS, Check, Cycle, Heard, Measurement, Plan
from ..model.interruptions import Gaps, PulseGate, high
from ..model.levels import Levels
from ..model.measurement import Dwell, Fix, Observation, Source, deflection
from ..model.patterns import patterns_of
from .aiding import Aiding
from .filters import FilterBank
from .lobing import Lobing
from .spsa import Spsa
from .trim import Trim

_MOST_OPEN = 4  # cycles that await readings
_SETTLING = 8  # measurements, by which the rate has been caught
_CALM, _AHEAD_S = 1.25, 0.02  # more cycles are asked at once, to save round trips, within this growth and this time
_RATE_ERROR = 2.0  # times the speed that acquisition assumed: a fix rests on a few dwells, and shows no rate
_FIX_ERROR = 0.15  # widths, added to its own: an error that it hides must not be taken for a rate
_CENTRED = 0.2  # widths of measured error, 0.6 dB, beyond which a lock is not yet claimed
_LEAST_SPREAD = 0.03  # widths: how well others may take the followed satellite's direction to be known
_HUBER = 3.0  # standard deviations
_SMALL_OFFSET = 0.6  # as a gain
# Rms shares of the signal, to start from: of the best of a beam's repeats, and of one average of a relative reading.
_REPEATS_ERROR, _REFERENCE_ERROR = 0.02, 0.07
_CLEAR_GAP = 7.0  # standard deviations of signal, below which noise makes gaps of its own
_SLIPPED = 0.2  # of the fix's signal. With less, what is followed is no longer the main lobe
_SHORT, _LEAST_SHARE = 0.75, 0.05  # of the level. The second is a side lobe's
_UNCLIPPED = 0.72  # the least of a trial's readings over the most, where gaps may have clipped one
_WEAKEST_RETURN = 0.15  # of the old signal, which is three times a side lobe
# A nudge of δ radians rms loses 4.34 δ² dB. With 3.5 times the rms pointing error on top, it must stay within 1 dB.
_ONE_DB, _POINTING_SIGMAS, _NUDGES = 0.47, 3.5, (0.22, 0.37)
_MOST_SCATTERED = 0.6  # of the power in a census of stored beams, beyond which the direction is in doubt
_ROUNDING_TILT = 0.5  # the share of the tilt that rounding gives a beam, which the model of it fails to take out
_STEP_ERROR = 0.15  # radians², of a direction that is only known to lie in one stored beam
_STEP_RATE = 0.4  # widths a second, which has its neighbours compared about six times a second
_OFF_PEAK = Check.DEEP_FLANKS, Check.NULL
_WELL_AIMED = 0.06  # widths rms. With a larger error, tracking keeps two cycles of every three
_KEY_UP_ERROR, _PAUSE_ERROR = 0.1, 0.1  # widths rms
_MOST_CHECKS, _MOST_FIRST_CHECKS = 2, 5  # in a row, between cycles that measure the direction; the second while mute
_track_ids = itertools.count()


class Parts(NamedTuple):
    """What a follower works with, all of which outlasts it."""

    beams: BeamSet
    random: np.random.Generator
    dwell: Dwell
    gaps: Gaps
    aiding: Aiding
    trim: Trim
    fade: FadeTest


class Follower:
    """Follows one satellite from a fix, until it is `lost`.

    Attributes:
        track_id: it changes whenever the filters restart.
        loud: whether the latest reading had most of the signal.
        centred: whether a cycle has found the beam near the peak. That is not asked again once the lock is claimed.
    """

    def __init__(self, parts: Parts, fix: Fix) -> None:
        beams, random, dwell, gaps, aiding, self._trim, self._fade = parts
        self._beams, self._aperture, self._dwell, self._gaps = beams, beams.aperture, dwell, gaps
        averages = dwell.averages(dwell.samples)
        each = 1.0 if dwell.is_metered else bool(dwell.floor) * _REFERENCE_ERROR
        gaps.begin(dwell.seconds(dwell.samples), beacon=bool(dwell.floor))
        self._expects_gaps = gaps.cycle_repeats > 1 or gaps.has_keyed
        unsteady = math.hypot(_REPEATS_ERROR if self._expects_gaps else gaps.fluctuation, each / averages**0.5)
        self.aiding, self.levels = aiding, Levels(fix, averages, unsteady)
        self._lock, self._contrast, self._gate = LockTest(), ContrastTest(beams, self.levels, random), PulseGate()
        kind = Lobing if beams.resolution else Spsa
        self._perturbation = kind(beams, self.levels, self._contrast, int(random.integers(2**32)))
        self.wavefront = WavefrontTest(patterns_of(self._aperture), random, beams.rounding)
        self.loud = self.centred = False
        self._claimed = self._locked = False  # whether it has ever been locked on, and whether it is now
        self._refuted = False  # by a null, or by the dwell that it would need
        self._sought_again = False  # whether a main lobe has been sought, since the wavefront's test failed
        self._unread = False  # whether the latest reading was lost
        self._checks = 0  # in a row; or, if negative, ordinary cycles in a row
        self._misfit = self._scattered = self._shortfall = 0.0
        self._open: list[Cycle] = []
        self._checking: Cycle | None = None
        self._returning: list[float] = []  # the levels of the last readings that heard the satellite again
        self._measured = 0
        self._outliers, self._innovation = 0, 0j  # in a row that lay the same way, and the latest
        self._fix = fix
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
        slipped = not self._claimed and self._measured > 2 and self.levels.signal < _SLIPPED * self._fix.signal
        return self._lock.gone or self._refuted or slipped

    @property
    def went_silent(self) -> bool:
        """Whether it was lost for want of any signal, though it cannot have been noise."""
        return self._lock.gone and self.centred and not self._contrast.proving

    @property
    def doubt(self) -> str:
        """The reason why a lock cannot be trusted, or empty."""
        reason = "" if self._beams.resolution else self.wavefront.reason
        if (
            self._scattered > _MOST_SCATTERED
            or self._trim.untrusted
            or (self._trim.active and self._sought_again and reason != "second-source")
        ):
            return "phase-errors"
        return reason or ("verifying" if self._contrast.in_doubt else "")

    @property
    def may_be_side_lobe(self) -> bool:
        """Whether the wavefront has failed its test, and no search for a main lobe has followed yet."""
        return self.wavefront.reason == "phase-errors" and not self._sought_again

    @property
    def settled(self) -> bool:
        return self._measured > _SETTLING

    @property
    def has_rate(self) -> bool:
        """Whether the filters can be trusted to carry the direction through a gap."""
        return self.settled or (self._claimed and self._measured > 1)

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

    def total_variance(self, time: float) -> Pair:
        """With the bias that the tests of the model have found likely."""
        (noise_u, noise_v), (uu, _, vv) = self.variance(time), self._aperture.curvature(*self.filters.position)
        wavefront, elements = self.wavefront, patterns_of(self._aperture).elements
        # Two sources pull the beam by at most the rms of their offsets, whose variance is flattening / 2H.
        bias = wavefront.error_squared + wavefront.flattening / 4 + self._trim.ramp_variance
        if math.isfinite(rounding := self._beams.rounding):  # stored beams have none
            bias += (_ROUNDING_TILT * rounding) ** 2 / elements
        bias += self._misfit + self._perturbation.stepping * _STEP_ERROR + self._shortfall / 2
        return abs(noise_u) + bias / (uu or math.inf), abs(noise_v) + bias / (vv or math.inf)

    def source(self, time: float) -> Source:
        spread = self._aperture.spread(self.variance(time))
        return Source(self.at(time), max(spread, _LEAST_SPREAD * self._aperture.width), self.levels.signal)

    def claim(self, misfit: float, scattered: float) -> None:
        """The lock is claimed. For stored beams, take what their census found."""
        self._claimed = self._locked = True
        self._misfit, self._scattered = misfit, scattered
        if misfit >= TRUSTED_MISFIT and not self._perturbation.stepping:
            self._perturbation.distrust_patterns()
            self._step(
                self.filters.time, self._beams.nearest(self._fix.direction if self._fix.sure else self.filters.position)
            )

    def release(self) -> None:
        """The lock is given up while another satellite, or a main lobe, is sought."""
        self._locked, self._sought_again = False, self._sought_again or self.may_be_side_lobe

    def can_be_claimed(self, time: float) -> bool:
        """Whether it is proved, and the beam is on it now."""
        return self.proved and self.loud and self._is_sure(time, _CENTRED)

    def can_pause(self, until: float) -> bool:
        """Whether other probes may play until then. A satellite whose rate is not known yet would slip away."""
        return self.present and self.centred and self._has_rate_for(until)

    def pause(self, until: float) -> None:
        """Other probes play until then. The lock must wait for a sign that the satellite has not slipped away."""
        self.loud, self.centred = False, self._claimed or self._is_sure(until)

    def await_return(self, keep_proof: bool = False) -> None:
        """The satellite is lost. `listen` takes the readings of beams that wait where it should be."""
        self._lock.await_return(keep_proof)
        self.loud = self._refuted = self._locked = False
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
        self.loud, self._shortfall = True, 0.0
        self._restart(time, direction, variance, rate, rate_error)
        self._contrast.resume()
        if not self._fade.is_usual(self.levels.snr):
            self.wavefront.resume()

    def ask(self, start: float) -> list[Cycle]:
        """The cycle that will begin at `start`, and further ones while waiting for its readings would gain little."""
        if not self._expects_gaps and self._gaps.cycle_repeats > 1:  # idle frames have spoilt the cycles so far
            self._expects_gaps = True
            self.levels.relearn(_REPEATS_ERROR, self._dwell.averages(self._dwell.samples))
            if not self.settled:
                self._start()
        samples = self.samples
        if samples == self.levels.longest(self._dwell):
            self._refuted, samples = True, self._dwell.samples
        length = SLOTS * self._dwell.seconds(samples)
        cycles = [self._cycle(start, samples)]
        if self._since_restart > _SETTLING and not self._beams.resolution and cycles[0].plan.repeats == 1:
            calm = _CALM * sum(cycles[0].plan.variance)
            for count in range(1, min(max(2, int(_AHEAD_S / length)), _MOST_OPEN)):
                if self._contrast.urgent or sum(self.variance(start + (count + 0.5) * length)) > calm:
                    break
                cycles.append(self._cycle(start + count * length, samples))
        return cycles

    def tell(self, cycle: Cycle, probe: int, power: float | None, time: float, shift: Pair) -> bool:
        """Take the reading of a cycle's probe, or None for a lost one, and how far the probe was steered.

        False if it changed no verdict, as three readings in four of a healthy lock do not.
        """
        if not cycle.awaited or cycle.plan.track_id != self.track_id:
            return True
        slot, news = cycle.slot(probe), not self._locked
        cycle.take(probe, power, time, shift)
        self._unread = power is None
        if power is not None and (gain := cycle.gains[slot]) and not (cycle.check in _OFF_PEAK and slot in (1, 2)):
            gain *= cycle.roundings[probe] if cycle.roundings else 1
            plan = cycle.plan
            news |= self._test_level(self.levels.snr_of(power), gain, plan.averages, self._dwell.seconds(plan.samples))
        if cycle not in self._open:
            self._open.append(cycle)
            if len(self._open) > _MOST_OPEN or (len(self._open) > 1 and self._open[0].awaited == 1):
                self._close(self._open[0])  # the rest of its readings may never come
                return True
        elif not cycle.awaited:
            while cycle in self._open:
                self._close(self._open[0])
            return True
        return news or self._unread

    def _has_rate_for(self, time: float) -> bool:
        """Whether the filters can carry the direction until then, or more cycles would not help."""
        fewest = 2 if self._claimed else 1
        return self._since_restart >= _SETTLING // 2 or (self._since_restart >= fewest and self._is_sure(time))

    def _is_sure(self, time: float, widths: float = _PAUSE_ERROR) -> bool:
        """Whether the rms error is under so many widths. Beams that cannot be moved a little need no such thing."""
        return (
            bool(self._beams.resolution) or self._aperture.spread(self.variance(time)) < widths * self._aperture.width
        )

    def _test_level(self, snr: float, gain: float, averages: float, seconds: float) -> bool:
        """False if the reading is too healthy to change anything."""
        levels, lock, expected = self.levels, self._lock, self.levels.snr * gain
        self.loud = snr > expected / 2
        if self.loud and lock.is_settled_by(snr, 0) and self._fade.is_settled_by(snr, gain) and not self._gaps.is_open:
            self._gaps.take(False, seconds, True, True)
            return False
        threshold = levels.threshold(gain, averages)
        self._gaps.take(snr < threshold, seconds, deflection(expected, averages) > _CLEAR_GAP, lock.present)
        if not lock.is_settled_by(snr, threshold):
            variance = max(levels.variance(threshold, averages), 1 / averages)
            lock.take(snr, threshold, variance, self._gaps.lock_patience(seconds))
        if lock.present and not self._fade.is_settled_by(snr, gain):
            self._fade.take(snr, gain, levels, averages, self._gaps.patience(seconds))
        return True

    def _restart(self, time: float, direction: Pair, variance: Pair, rate: Pair, rate_error: float) -> None:
        step = self._perturbation.agility * self._aperture.width
        self.filters = FilterBank(step, time, direction, variance, rate, (rate_error**2, rate_error**2))
        self.track_id, self.origin, self._open, self._checking = next(_track_ids), (direction, time), [], None
        self._since_restart = 0  # measurements
        self.aiding.restart(time, direction, variance, SLOTS * self._dwell.seconds(self._dwell.samples))

    def _step(self, time: float, direction: Pair) -> None:
        """Go to a stored beam's centre and stay there. Such steps say nothing of the rate."""
        variance_u, variance_v = ((self._beams.resolution / 2 * self._aperture.widths) ** 2).tolist()
        self._restart(time, direction, (variance_u, variance_v), (0.0, 0.0), _STEP_RATE * self._aperture.width)

    def _start(self) -> None:
        fix = self._fix
        variance_u, variance_v = (np.array(fix.variance) + (_FIX_ERROR * self._aperture.widths) ** 2).tolist()
        self._restart(fix.time, fix.direction, (variance_u, variance_v), self.aiding.rate, _RATE_ERROR * fix.speed)

    def _cycle(self, start: float, samples: int) -> Cycle:
        dwell_s, averages = self._dwell.seconds(samples), self._dwell.averages(samples)
        # A short dwell that scatters is made longer instead, since the signal's own modulation may be the cause.
        repeats = self._gaps.cycle_repeats if self._dwell.is_steady(averages) else 1
        last = SLOTS * repeats - 1
        (u, v), (last_u, last_v) = self.at(start + dwell_s / 2), self.at(start + (last + 0.5) * dwell_s)
        step, variance = ((last_u - u) / last, (last_v - v) / last), self.variance(start + (last + 1) / 2 * dwell_s)
        # In a silence the error grows, but no wider perturbation would measure it.
        if silent := self._unread or (self._gaps.has_keyed and not self.loud):
            most_u, most_v = ((_KEY_UP_ERROR * self._aperture.widths) ** 2).tolist()
            variance = min(variance[0], most_u), min(variance[1], most_v)
        gapped = repeats > 1 or self._gaps.has_keyed
        plan = Plan(start, (u, v), step, variance, samples, averages, repeats, self.track_id, gapped)
        most = _MOST_FIRST_CHECKS if self.wavefront.reason == "verifying" and self._locked else _MOST_CHECKS
        check = self._plan_check(plan) if self.present and self._checks < most and not silent else None
        self._checks = max(self._checks, 0) + 1 if check else min(self._checks, 0) - 1
        return check or self._perturbation.cycle(plan, self.proved)

    def _plan_check(self, plan: Plan) -> Cycle | None:
        """The cycle of whichever test is due, or of the trim."""
        beams, wavefront, trim = self._beams, self.wavefront, self._trim
        if self._contrast.due and not (self._checking and self._checking.awaited):
            self._checking = self._contrast.cycle(plan, self._most_nudge(plan))
            return self._checking
        if not self._locked or beams.resolution or not self._has_rate_for(plan.time + 2 * self._seconds(plan)):
            return None
        if self._checks > -2 and self._aperture.spread(plan.variance) > _WELL_AIMED * self._aperture.width:
            return None
        scatter = math.sqrt(self.levels.test_variance(self.levels.snr, plan.averages))
        if wavefront.busy:
            cycle = wavefront.cycle(plan, scatter, self._most_nudge(plan), trim.excluded)
        elif trim.active and self._checks <= 0 and not self._fade.fade_db:
            cycle = trim.cycle(plan, self._most_nudge(plan))
        else:
            wavefront.pay(scatter, self._seconds(plan))
            if not (trim.active or self._fade.fade_db):
                wavefront.watch(self.levels.snr, self._fade.usual, scatter)
            return None
        if cycle and beams.rounding:
            cycle.allow_for_rounding(beams)
        return cycle

    def _most_nudge(self, plan: Plan) -> float:
        uu, _, vv = self._aperture.curvature(*plan.direction)
        pointing = math.sqrt(max(uu * abs(plan.variance[0]), vv * abs(plan.variance[1])))
        room = math.sqrt(max(0.0, _ONE_DB**2 - self._beams.rounding**2)) - _POINTING_SIGMAS * pointing
        # Where the pointing error alone is near 1 dB, too small a nudge would only make the tests endless.
        return min(max(room, _NUDGES[0], 2 * pointing, self._beams.rounding), _NUDGES[1])

    def _close(self, cycle: Cycle) -> None:
        self._open.remove(cycle)
        cycle.close()
        heard = self._heard(cycle)
        if cycle.check not in _OFF_PEAK and cycle.readings:
            self._shortfall = 0.0 if cycle.plan.gapped else self._short_of_level(cycle)
        if cycle.check:
            self._check(cycle, heard)
        elif measurement := self._perturbation.measure(cycle, heard):
            self._update(measurement)
        if self._locked:
            self._fade.learn(self.levels.snr, self._seconds(cycle.plan))

    def _seconds(self, plan: Plan) -> float:
        return SLOTS * plan.repeats * self._dwell.seconds(plan.samples)

    def _short_of_level(self, cycle: Cycle) -> float:
        """In nepers, by which even a cycle's best reading is too low. That is a fade, or else an error of pointing."""
        levels, best = self.levels, max(power for _, power, _, _ in cycle.readings)
        share = levels.snr_of(best) / (levels.snr * cycle.gains[0] * min(cycle.roundings, default=1))
        if share < _SHORT:
            share += 2 * math.sqrt(levels.variance(levels.snr, cycle.plan.averages)) / levels.snr
        return -math.log(max(share, _LEAST_SHARE)) if share < _SHORT else 0.0

    def _update(self, measurement: Measurement) -> None:
        if self._perturbation.stepping:
            self._step(measurement.time, measurement.direction)
        else:
            if not self._claimed:
                reach = _CENTRED * self._aperture.widths.max() + math.sqrt(min(measurement.variance))
                self.centred = math.dist(measurement.direction, self.at(measurement.time)) < reach
            measurement = self._robust(measurement)
            self.aiding.update(self.filters, *measurement)
            self.filters.update(*measurement)
        self._measured += 1
        self._since_restart += 1

    def _check(self, cycle: Cycle, heard: dict[int, Heard]) -> None:
        snrs = [heard[slot].snr for slot in sorted(heard)]
        if len(snrs) < SLOTS or min(snrs[0], snrs[-1]) < self.levels.threshold(cycle.gains[0], cycle.plan.averages):
            return  # a check with an idle or lost reading is made again
        if trial := cycle.trial:
            if cycle.plan.gapped and min(snrs) < _UNCLIPPED * max(snrs):
                return
            level, wavefront = sum(snrs) / SLOTS, self.wavefront
            variance = self.levels.test_variance(level, cycle.plan.averages)
            trial.take(cycle, snrs, variance, self._seconds(cycle.plan))
            if measurement := wavefront.direction(trial, self._aperture, list(heard.values()), variance):
                self._update(measurement)
            wavefront.take(trial)
            if self._trim.take(trial):
                wavefront.phases_changed()
            if not (wavefront.busy or self.may_be_side_lobe):
                self._trim.begin_if_worth_it(wavefront.phase_variance, wavefront.mean_square, wavefront.error_squared)
        elif null := self._contrast.take(cycle, snrs):
            self.levels.rescale(null.floor, null.floor_error, null.signal)
            self._contrast.accept(new_floor=True)
            self._gate, self._refuted = PulseGate(), not null.there

    def _heard(self, cycle: Cycle) -> dict[int, Heard]:
        """Each beam's highest reading that was no pulse, which is the one that idle frames took least from."""
        heard: dict[int, Heard] = {}
        plan, levels, check = cycle.plan, self.levels, cycle.check
        snrs, gated = [levels.snr_of(each[1]) for each in cycle.readings], check in (None, Check.TRIAL)
        # The level that has been learnt may be that of clipped readings, or of an obstacle that has passed.
        level = max(levels.snr, high(snrs) / cycle.gains[0])
        for (probe, _, time, shift), snr in zip(cycle.readings, snrs, strict=True):
            slot = cycle.slot(probe)
            snr /= cycle.roundings[probe] if cycle.roundings else 1
            (off_u, off_v), gain = cycle.offsets[slot], cycle.gains[slot]
            if gain and gated and self._gate.is_pulse(snr, level, gain, check or (off_u > 0, off_v > 0), plan.averages):
                continue
            if gain > _SMALL_OFFSET and snr < levels.snr / 4 and snr < levels.threshold(gain, plan.averages) / 2:
                # No error of pointing silences one such beam and not the next, so the signal was off.
                if plan.repeats == 1 and deflection(level, plan.averages) > _CLEAR_GAP:
                    return {}  # the readings on either side may be clipped, and no repeat shows it
                continue
            if slot not in heard or (snr > heard[slot].snr) != (check is Check.NULL and slot in (1, 2)):
                heard[slot] = Heard(snr, time, plan.centre(probe, shift))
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
