"""The adaptive tracker: which part plays in each mode, and what changes the mode."""

import logging
import math

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...array.calibration import Calibration
from ...array.codebook import Codebook
from ...array.geometry import Array
from ...errors import InputError
from ...reasons import explain
from .. import base
from ..base import Probe, Tracker
from .acquisition.frame import Frame
from .acquisition.search import Acquisition
from .clock import Clock
from .diagnosis import Diagnosis
from .dispatch import Dispatcher, Role, Ticket
from .integrity.fade import FadeTest
from .model.aperture import Pair, aperture_of, minus, plus
from .model.beams import Beam, BeamSet, StoredBeams, steered_beams
from .model.interruptions import Gaps
from .model.measurement import BATCH, FIXED_FLOOR_ERROR, Dwell, Fix, Hint, Observation, Source, most_pickup
from .modes import FROM_ANY_MODE, TRANSITIONS, Event, Mode
from .selection.sky import Selection
from .selection.verdict import Verdict
from .tracking.aiding import Aiding, rotation_or_none
from .tracking.coast import Coast
from .tracking.follower import Follower, Parts
from .tracking.trim import Trim

_MOST_LOST = 48  # readings in a row, after which a lock can no longer be claimed
_SEARCH_TURN = 2 * BATCH  # probes of a search between two cycles of tracking
_NEIGHBOURS_SNR = 0.25  # of a rejected satellite's: the weakest other that the survey favours
_SIDE_LOBE_MARGIN = 1.3  # 1 dB over what the pattern says, for the elements' errors
_WORST_FLOOR = 0.3  # the floor's relative error beyond which no SNR is given: 1 dB
_DB_A_RADIAN_SQUARED = 10 / math.log(10)  # the loss from phase errors of this variance
_log = logging.getLogger(__name__)


class Adaptive(Tracker):
    """Acquires and tracks with no tuning, on any array and at any receiver gain.

    It is `locked` while it follows a satellite that has passed the lock test, is allowed, and is the strongest found.
    The beam then stays on the satellite, and `reason` is empty for as long as the tests of the model pass.

    Args:
        codebook: the array can only select these stored beams.
        phase_bits: each phase will be rounded to a multiple of 360° / 2^phase_bits.
        switchable: whether elements can be switched off. It changes nothing, since none ever is.
    """

    def __init__(
        self,
        array: Array,
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        codebook: Codebook | None = None,
        phase_bits: int | None = None,
        switchable: bool = True,
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed)
        if switchable not in (True, False):
            raise InputError(f"switchable must be True or False, not {switchable!r}")
        self._aperture = aperture = aperture_of(array)
        self._beams = _beam_set(array, codebook, phase_bits)
        self._random = np.random.default_rng(self.seed)
        self._dwell, self._clock = Dwell(self.dwell, self.sample_rate), Clock(self.sample_rate)
        self._dispatcher, self._verdict = Dispatcher(self._beams, self._clock), Verdict()
        self._aiding, self._selection = Aiding(aperture, self._clock), Selection(aperture)
        self._gaps, self._trim, self._fade = Gaps(), Trim(self._beams, self._random), FadeTest()
        self._parts = Parts(self._beams, self._random, self._dwell, self._gaps, self._aiding, self._trim, self._fade)
        self._frame, self.steers = Frame(self._selection, self._aiding, self._clock), not self._beams.resolution
        self._acquisition = Acquisition(self._beams, self._random, self._frame, self._dwell, self._gaps)
        self._diagnosis = Diagnosis(self._acquisition, self._selection)
        self._mode = Mode.SEARCHING
        self._follower: Follower | None = None  # there is one exactly in the modes that follow
        self._coast: Coast | None = None  # where the last lock's satellite should be
        self._search_turn = 0
        self._unwarned = {"phase-errors", "second-source"}

    @property
    def weights(self) -> NDArray:
        return (
            self._beams.played(self._beams.weights(np.array([self._direction])))[0]
            .astype(complex)
            .reshape(self.array.shape)
        )

    @property
    def best_beam(self) -> int | None:
        """The index of the stored beam that is best now, if there is a codebook."""
        return self._beams.indices(np.array([self._direction]))[0] if isinstance(self._beams, StoredBeams) else None

    @property
    def error_deg(self) -> float:  # type: ignore[override]
        if self._mode is Mode.LOCKED and self._follower:
            return self._aperture.angle_deg(self._direction, self._follower.total_variance(self._present))
        if self.state == base.COASTING and (hint := self._hint(self._present)):
            return self._aperture.angle_deg(self._direction, (hint.spread**2, hint.spread**2))
        return math.nan

    @property
    def reason(self) -> str:  # type: ignore[override]
        mode, diagnosis = self._mode, self._diagnosis
        if mode is Mode.LOCKED and self._follower:
            doubt = self._follower.doubt
            return "weaker-signal" if not doubt and self._verdict.misses and not self._selection.narrow else doubt
        if fault := diagnosis.input_fault:
            return fault
        if mode is Mode.SEARCHING:
            return diagnosis.reason(self.relative_readings)
        return "unsteady" if mode is Mode.CONFIRMING and diagnosis.unsteady else mode.reason

    @property
    def evidence(self) -> str:  # type: ignore[override]
        reason, follower = self.reason, self._follower
        if follower and reason == "second-source":
            return f"Its curvature differs by {follower.wavefront.flattening:.0%} between two directions."
        if follower and reason == "phase-errors":
            return f"Their errors would cost {self.phase_loss_db + _DB_A_RADIAN_SQUARED * self._trim.spread:.1f} dB."
        return self._diagnosis.evidence(reason)

    @property
    def phase_loss_db(self) -> float:  # type: ignore[override]
        """What is left after the trim. It is NaN with no lock, and with beams that cannot be nudged."""
        if not self._follower or self._beams.resolution or self._follower.wavefront.reason == "verifying":
            return math.nan
        trim, wavefront = self._trim, self._follower.wavefront
        return _DB_A_RADIAN_SQUARED * (trim.variance if trim.active else wavefront.phase_variance)

    @property
    def fade_db(self) -> float:  # type: ignore[override]
        return self._fade.fade_db

    @property
    def calibration(self) -> Calibration | None:  # type: ignore[override]
        """The trim, which adds to any calibration that the front end applies. None until it has had cause to trim."""
        phases = self._trim.phases
        return Calibration(np.degrees(phases).reshape(self.array.shape)) if phases.any() else None

    def point(self, u: float, v: float) -> None:
        super().point(u, v)
        self._coast = None
        self._change(Event.POINTED)
        self._acquisition.restart(Hint(self._direction, self._aperture.width / 3))

    def expect(self, u: float, v: float, within_deg: float) -> None:
        super().expect(u, v, within_deg)
        before = self._selection.hint
        self._selection.expect(self._aperture.from_array(u, v), math.radians(within_deg))
        after = self._selection.hint
        if after and not (before or self._follower or self._coast):
            self._acquisition.restart()
            self._diagnosis.restart()
        if self._follower and not self._selection.in_cone(self._follower.at(self._present)):
            self._let_go(self._follower, Event.EXCLUDED)
        elif before and after and math.dist(before.direction, after.direction) > self._aperture.width + after.spread:
            self._fade.restart()  # a hand-over
        if not self._follower:
            self._advance()

    def reject(self) -> None:
        if self._mode is Mode.LOCKED and (follower := self._follower):
            self._change(Event.REJECTED, follower)
            follower.release()
            self._verdict.reject(self._clock.now)
            self._acquisition.survey(follower.levels.floor, _NEIGHBOURS_SNR * follower.levels.snr)

    def confirm(self) -> None:
        if self._mode is Mode.LOCKED:
            self._verdict.confirm()

    def ask(self) -> list[Probe]:
        start, follower, top = self._clock.next_start(), self._follower, self._beams.top
        self._dwell.update(self.dwell, self._dwell.samples_per_look, self._dwell.floor)
        if self._mode is not Mode.LOCKED:
            self._renew_frame(start)
        self._acquisition.start_if_due()
        if not follower:
            # While nothing can be read, a search would only take the beam off the satellite.
            deaf = self._coast and self._dispatcher.lost > BATCH
            u, v = minus(self._direction, self._frame.path(self._present))
            waiting = [Beam(u, v, top, self.dwell)] * (2 if deaf else BATCH)
            probes = [] if deaf else self._ask_acquisition(start)
            return probes or self._dispatcher.issue(waiting, Role.AIMED if deaf else Role.FILLER, self._frame.path)
        until = start + (self._search_turn + BATCH) * self._dwell.seconds(self.dwell)
        searching = self._search_turn > 0 and self._acquisition.busy and follower.can_pause(until)
        if searching and (probes := self._ask_acquisition(start)):
            self._search_turn -= len(probes)
            follower.pause(self._clock.next_start())
            return probes
        self._search_turn = _SEARCH_TURN
        issue, cycles = self._dispatcher.issue, follower.ask(start)
        return [probe for cycle in cycles for probe in issue(cycle.beams(top), Role.CYCLE, follower.at, cycle)]

    def steer(self, probe: Probe, time: float) -> NDArray | None:
        return self._dispatcher.steer(probe, self._clock.convert(float(time))) if self.steers else None

    def tell(self, probe: Probe, power: float, time: float) -> None:
        if not (ticket := self._dispatcher.receive(probe, float(power), float(time))):
            return
        dwell, follower = self._dwell, self._follower
        if dwell.samples_per_look != self.samples_per_look:
            dwell.update(dwell.samples, self.samples_per_look, dwell.floor)
        self._diagnosis.take_power(power, self._dispatcher.lost)
        if ticket.cycle:
            if follower and not follower.tell(ticket.cycle, ticket.index, ticket.power, ticket.time, ticket.shift):
                self._update_direction(follower)
                return
        elif ticket.power and ticket.role is not Role.FILLER and self._mode is not Mode.LOCKED:
            if self.relative_readings and not self._dwell.floor:
                # Such a detector reads noise on any beam until it has found the signal, so no fit can be made yet.
                dwell.update(dwell.samples, dwell.samples_per_look, self.array.size)
                self._acquisition.survey()
            self._search(ticket, ticket.power)
        self._advance()

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:
        time, aiding = self._clock.convert(float(time)), self._aiding
        if aiding.wants(time) and (rotation := rotation_or_none(array_to_world)) is not None:
            rotation, sought = rotation @ self._aperture.axes, self._sought(self._present, surely=True)
            aiding.tell(rotation, time, sought if self._follower or self._coast or aiding.is_quiet else None)
            self._selection.tell_attitude(rotation, time)
            self._update_direction()

    @property
    def _present(self) -> float:
        """The time of the latest reading or attitude. The direction and the selection hold for it."""
        return self._clock.present(self._aiding.sampled)

    @property
    def _direction(self) -> Pair:
        return self._aperture.from_array(*self.direction)

    def _change(self, event: Event, follower: Follower | None = None) -> None:
        """The one place where the mode changes. `follower` is what the new mode follows."""
        before, mode = self._mode, FROM_ANY_MODE.get(event) or TRANSITIONS[self._mode][event]
        assert mode.follows == bool(follower)
        self._mode, self.state, self._follower = mode, mode.state, follower
        if mode.state == base.ACQUIRING:
            self.snr_db = math.nan
        if event in (Event.EXCLUDED, Event.REJECTED, Event.EXPIRED, Event.POINTED):
            self._fade.restart()
        if mode is Mode.LOCKED:
            self._coast = None
            self._diagnosis.restart()
        _log.debug("%.3f s: %s to %s, as %s", self._clock.theirs, before.name.lower(), mode.name.lower(), event.value)

    def _hint(self, time: float) -> Hint | None:
        """Where the satellite should be: by dead reckoning, unless the cone says better or otherwise."""
        cone, reckoned, frame = self._frame.hint, self._coast and self._coast.hint(time), self._frame
        if not (reckoned and cone):
            return reckoned or (cone and frame.out_of(cone, time))
        inside = self._selection.in_cone(frame.out_of(frame.into(reckoned, time), self._present).direction)
        return reckoned if inside and reckoned.spread < cone.spread else frame.out_of(cone, time)

    def _sought(self, time: float, surely: bool = False) -> Pair | None:
        """The best direction for the wanted satellite, if there is any. `surely` leaves out a mere guess."""
        locator = self._acquisition.locator
        if self._follower and self._mode is not Mode.REJECTED:
            return self._follower.at(time)
        if locator and locator.guess and (locator.promising or not (self._coast or surely)):
            return self._frame.out_of(locator.guess, time).direction
        return hint.direction if (hint := self._hint(time)) else None

    def _update_direction(self, follower: Follower | None = None) -> None:
        present = self._clock.present(self._aiding.sampled)
        self.ahead_s = present - self._clock.now
        if direction := follower.at(present) if follower else self._sought(present):
            self.direction = self._aperture.to_array(*direction)

    def _renew_frame(self, time: float) -> None:
        """Every third try of a search changes its mind about the sensor, in case that is the cause of its setbacks."""
        if not self._acquisition.keeps_directions:
            other_way = not self._follower and self._acquisition.setbacks % 3 == 2
            self._frame.renew(time, self.steers and self._aiding.is_trusted != other_way)

    def _ask_acquisition(self, start: float) -> list[Probe]:
        acquisition, dispatcher, path = self._acquisition, self._dispatcher, self._frame.path
        if acquisition.locating:
            return dispatcher.issue(acquisition.design(dispatcher.designed, self._clock.delay_s), Role.DESIGNED, path)
        aimed: list[Beam] = []
        if hint := self._hint(middle := start + BATCH / 2 * self._dwell.seconds(self.dwell)):
            coast, hint = self._coast, self._frame.into(hint, middle)
            aimed = (coast and coast.watch(hint)) or acquisition.aim(hint, coast.follower.samples if coast else None)
        probes = dispatcher.issue(aimed, Role.AIMED, path)
        return probes + dispatcher.issue(acquisition.sweep(BATCH - len(aimed)), Role.SURVEY, path)

    def _search(self, ticket: Ticket, power: float) -> None:
        beam, time, frame, coast = ticket.beam, ticket.time, self._frame, self._coast

        def observed(shift: Pair, named: Beam | None = None) -> Observation:
            named = named or Beam(*plus(ticket.direction, shift), beam.rung, beam.samples)
            weights = self._aperture.moved(ticket.weights, ticket.direction, shift)
            return Observation(named, weights, power, self._dwell.averages(beam.samples), time)

        hint, seconds = self._hint(time), self._dwell.seconds(beam.samples)
        if coast and hint and ticket.role is Role.AIMED and coast.take(observed(ticket.shift), hint, seconds):
            if coast.follower.present and not self._selection.is_rejected(hint.direction):
                self._follow(coast.follower, self._verdict.as_before(coast.follower.levels.signal))
            return
        if ticket.path is not frame.path:
            self._renew_frame(time)
        # In the frame that it was asked in, it keeps its beam, by which a repeat is known.
        seen = observed(minus(ticket.shift, frame.path(time)), beam if ticket.path is frame.path else None)
        self._diagnosis.take(seen, self._beams.shares[beam.rung])
        followed = frame.into(self._follower.source(time), time) if self._follower else None
        if fix := self._acquisition.tell(seen, ticket.role, hint and frame.into(hint, time), followed):
            followed = followed and frame.out_of(followed, self._present)
            if self._selection.in_cone(frame.out_of(fix, self._present).direction):
                self._take_fix(frame.out_of(fix, fix.time), followed)
            else:
                self._pass_over(fix, followed)

    def _take_fix(self, fix: Fix, followed: Source | None) -> None:
        """It is the first, or it is stronger than the followed satellite, or that one was rejected."""
        if followed and not fix.sure:
            self._selection.remember(followed, self._mode is Mode.REJECTED)
        self._verdict.confirm(False)
        if self._dwell.floor:
            fix = fix._replace(floor=self._dwell.floor * self._beams.shares[-1], floor_error=0.0)
        follower = Follower(self._parts, fix)
        self._follow(follower, fix.sure or (not followed and self._verdict.as_before(fix.signal)))

    def _pass_over(self, fix: Fix, followed: Source | None) -> None:
        """It lies outside the cone, and what is followed may be only its side lobe."""
        source = Source(fix.direction, self._aperture.spread(fix.variance), fix.signal)
        self._selection.remember(self._frame.out_of(source, self._present), rejected=False)
        self._acquisition.pass_over(source)
        if followed and self._follower:
            weights = self._beams.weights(np.array([followed.direction]))
            if followed.signal < _SIDE_LOBE_MARGIN * most_pickup(self._aperture, weights, self._selection.sources):
                self._coast = None
                self._let_go(self._follower, Event.LOST)

    def _follow(self, follower: Follower, as_before: bool, event: Event = Event.FOUND) -> None:
        self._change(event, follower)
        self._search_turn = 0
        if as_before or self._verdict.confirmed or (follower.settled and self._selection.narrow):
            self._acquisition.stop()
        else:
            self._seek_rival(follower)

    def _seek_rival(self, follower: Follower) -> None:
        floor, error = follower.levels.floor, follower.levels.floor_error or FIXED_FLOOR_ERROR
        self._renew_frame(now := self._clock.now)
        followed = self._frame.into(follower.source(now), now)
        coast = self._coast
        awaited = self._frame.into(coast.hint(now), now) if coast and coast.follower is not follower else None
        self._acquisition.seek_rival(followed, (floor, floor * error), follower.samples, awaited)

    def _let_go(self, follower: Follower, event: Event) -> None:
        """Search again, and wait meanwhile for a satellite that had been locked on."""
        now, was_locked = self._clock.now, self._mode is Mode.LOCKED
        handed_over = was_locked and self._selection.hint  # then the coast waits at the new cone's centre
        if self._mode is Mode.REJECTED or (event is Event.EXCLUDED and not handed_over):
            self._selection.remember(follower.source(self._present), self._mode is Mode.REJECTED)
            self._coast = None if self._coast and follower is self._coast.follower else self._coast
        elif was_locked or (follower is self._coast.follower if self._coast else follower.went_silent):
            self._coast = Coast(self._beams, follower, now, was_locked or follower.went_silent)
        self._change(event)
        self._acquisition.settle(follower.settled)
        self._acquisition.survey(follower.levels.floor, (self._coast.follower if self._coast else follower).levels.snr)

    def _advance(self) -> None:
        """Raise the events that the latest reading calls for, and bring the direction up to date."""
        follower, now = self._follower, self._clock.now
        if follower and (follower.lost or self._dispatcher.lost > _MOST_LOST):
            self._let_go(follower, Event.LOST)
            follower = None
        if self._selection.is_due(now):
            track_id = follower.track_id if follower and follower.is_steady else None
            self._selection.advance(now, track_id, follower.at(now) if follower else None)
        if follower and self._mode is Mode.REJECTED and now > self._verdict.rejected_until:
            self._follow(follower, as_before=False, event=Event.EXPIRED)
        if follower and self._mode is not Mode.REJECTED:
            self._hold(follower, now)
        if not follower and self._coast and self._coast.expires(now):
            self._change(Event.EXPIRED)
            self._verdict = Verdict()
            self._acquisition.survey()
        self._update_direction()

    def _hold(self, follower: Follower, now: float) -> None:
        levels = follower.levels
        if self._mode is not Mode.LOCKED:
            if self._acquisition.busy or self._dispatcher.designed or not follower.can_be_claimed(now):
                return
            if not self._selection.in_cone(follower.at(self._present)):  # it has climbed to a peak outside
                self._let_go(follower, Event.EXCLUDED)
                return
            elsewhere = bool(self._coast and self._coast.follower is not follower)
            self._change(Event.PROVED, follower)
            follower.claim(self._acquisition.misfit, self._acquisition.scattered)
            self._verdict.lock(now, levels.signal, elsewhere)
            self._acquisition.stop()
        elif follower.may_be_side_lobe or (self._verdict.search_due(now, levels.signal) and not self._selection.narrow):
            self._change(Event.DOUBTED, follower)
            follower.release()
            self._seek_rival(follower)
        elif (doubt := follower.doubt) in self._unwarned:
            self._unwarned.remove(doubt)
            _log.warning("a test of the beam has failed: %s", explain(doubt, self.evidence))
        # A relative reading's SNR is that of a sample times the detector's processing gain.
        elements = self.array.size * self.array.taper_efficiency
        gain = elements / self._beams.shares[-1] * (max(self.samples_per_look, 1) if self.relative_readings else 1)
        self.snr_db = 10 * math.log10(levels.snr / gain) if levels.floor_error < _WORST_FLOOR else math.nan


def _beam_set(array: Array, codebook: Codebook | None, phase_bits: int | None) -> BeamSet:
    bits = None if phase_bits is None else checks.whole("phase_bits", phase_bits, 1, 16)
    if codebook is None:
        return steered_beams(aperture_of(array), bits)
    if not isinstance(codebook, Codebook):
        raise InputError(f"codebook must be a Codebook, not {codebook!r}")
    codebook.check_fits(array)
    return StoredBeams(aperture_of(array), codebook)
