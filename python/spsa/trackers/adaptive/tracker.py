"""The state machine, and the passage of probes and readings between its parts."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...array.codebook import Codebook
from ...array.geometry import Array
from ...errors import InputError
from ..base import ACQUIRING, COASTING, LOCKED, Probe, Tracker
from .acquisition import BATCH, Acquisition, Role
from .aiding import Aiding, rotation_or_none
from .aperture import aperture_of
from .beams import Beam, BeamSet, StoredBeams, steered_beams
from .clock import Clock
from .coast import Coast
from .cycle import Cycle
from .follower import Follower
from .measurement import Dwell, Fix, Observation, Source
from .selection import Hint, Selection

_FAINTEST = 1e-100  # a reading beyond this or its inverse is as void as NaN, and its ratios could overflow
_MOST_LOST = 48  # readings in a row, after which a lock can no longer be claimed
_LONGEST_COAST_S = 30.0
_SHORT_GAP = 32  # readings. Most gaps in a signal are shorter, and a search would spoil the start of what follows
_TIGHT = 0.3  # widths of spread, within which the full beam is the best place to wait
_SEARCH_TURN = 8  # probes of a search between two cycles of tracking
_LOOK_AROUND_S, _LOOK_SOON_S = 30.0, 1.0  # between looks for a stronger satellite; after one has gone missing
_AS_STRONG = 0.7  # of the last lock's signal: a satellite that comes back so strong is taken to be the same
_SIDE_LOBE = 0.3  # of a followed signal: where another satellite explains more, it was that one's side lobe
_CONE_MARGIN = 0.25  # widths outside the cone that still count, for the error of the estimate
_WORST_FLOOR = 0.3  # the floor's relative error beyond which no SNR is given: 1 dB


@dataclass(slots=True)
class _Ticket:
    """Why a probe was asked. The probe carries it, so one that is never answered leaves nothing behind."""

    clock: Clock | None  # of the tracker that awaits the reading
    place: float
    beam: Beam
    follower: Follower | None
    cycle: Cycle | None
    slot: int
    role: Role
    soonest: float  # at which the first probe of its batch could be read


@dataclass(frozen=True, eq=False, slots=True)
class _Probe(Probe):
    ticket: _Ticket | None = None


class Adaptive(Tracker):
    """Acquires and tracks with no tuning, on any array and at any receiver gain.

    It is `locked` while it follows a satellite that has passed the lock test, is allowed, and is the strongest found.
    Acquisition runs beside the follower until that is so, and alone when there is none.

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
        self._aiding, self._selection = Aiding(aperture), Selection(aperture)
        self._acquisition = Acquisition(self._beams, self._random, self._selection, self._dwell)
        self._follower: Follower | None = None
        self._coast: Coast | None = None
        self._first_hint: Hint | None = None
        self._in_flight: deque[tuple[float, Beam]] = deque(maxlen=4096)  # the designed ones, with their places
        self._started = self._confirmed = False
        self._rejected_until = -math.inf  # the followed satellite is not wanted, and only shows how the vehicle turns
        self._look_at, self._look_after_s, self._strongest = math.inf, _LOOK_AROUND_S, 0.0
        self._lost_in_a_row = self._search_turn = self._watched = 0

    @property
    def weights(self) -> NDArray:
        return self._beams.weights(self._direction)[0].astype(complex).reshape(self.array.shape)

    @property
    def best_beam(self) -> int | None:
        """The index of the stored beam that is best now, if there is a codebook."""
        indices = self._beams.indices(self._direction) if self._beams.resolution else None
        return indices[0] if indices else None

    @property
    def error_deg(self) -> float:  # type: ignore[override]
        if self.state == LOCKED and self._follower:
            variance_u, variance_v = np.abs(self._follower.variance(self._clock.now)) * self._aperture.steerable
        elif self.state == COASTING and (hint := self._hint(self._clock.now)):
            variance_u = variance_v = hint.spread**2
        else:
            return math.nan
        # Away from boresight an error in cosines is a larger angle, by the change of w that goes with it.
        u, v = self._aperture.from_array(*self.direction)
        along_w = (u * u * variance_u + v * v * variance_v) / max(1 - u * u - v * v, 0.01)
        return math.degrees(min(math.sqrt(variance_u + variance_v + along_w), math.pi / 2))

    def point(self, u: float, v: float) -> None:
        super().point(u, v)
        self._first_hint = Hint(self._aperture.from_array(u, v), self._aperture.width / 3)
        self.state, self._follower, self._coast, self._started = ACQUIRING, None, None, False

    def expect(self, u: float, v: float, within_deg: float) -> None:
        super().expect(u, v, within_deg)
        self._selection.expect(self._aperture.from_array(u, v), math.radians(within_deg))
        if (follower := self._follower) and not self._in_cone(follower.at(self._clock.now)):
            self._let_go(follower)
            self.state = ACQUIRING
        if not (self._follower or self._acquisition.promising) and (hint := self._hint(self._clock.now)):
            self.direction = self._aperture.to_array(*hint.direction)

    def reject(self) -> None:
        if self.state == LOCKED and self._follower:
            self.state, self.snr_db, self._confirmed = ACQUIRING, math.nan, False
            self._rejected_until, self._strongest = self._clock.now + self._selection.rejected_s, 0.0
            self._acquisition.survey(self._follower.levels.floor, self._follower.levels.snr / 4)

    def confirm(self) -> None:
        if self.state == LOCKED:
            self._confirmed = True
            self._acquisition.stop()

    def ask(self) -> list[Probe]:
        start, follower, acquisition = self._clock.next_start(), self._follower, self._acquisition
        self._dwell.samples, self._dwell.samples_per_look = self.dwell, self.samples_per_look
        if not self._started:
            self._started = True
            acquisition.start(self._first_hint or self._selection.hint)
        if not follower:
            filler = Beam(*self._aperture.from_array(*self.direction), self._beams.top, self.dwell)
            return self._ask_acquisition(start) or self._issue([filler] * BATCH, Role.FILLER)
        if self._search_turn > 0 and acquisition.busy and follower.lock.present:
            if probes := self._ask_acquisition(start):
                self._search_turn -= len(probes)
                return probes
        self._search_turn = BATCH if self.state == LOCKED else _SEARCH_TURN
        return [
            probe
            for cycle in follower.ask(start)
            for probe in self._issue(cycle.beams(self._beams.top), Role.CYCLE, cycle)
        ]

    def tell(self, probe: Probe, power: float, time: float) -> None:
        ticket, clock, power = getattr(probe, "ticket", None), self._clock, float(power)
        if ticket is None or ticket.clock is not clock:
            return
        ticket.clock = None
        while self._in_flight and self._in_flight[0][0] <= ticket.place:
            self._in_flight.popleft()
        if usable := _FAINTEST < power < 1 / _FAINTEST:
            self._lost_in_a_row, time = 0, clock.read(ticket.place, float(time))
            if not ticket.slot:
                clock.learn_delay(time - ticket.soonest)
        else:
            self._lost_in_a_row += 1
        if ticket.cycle:
            if (follower := ticket.follower) and follower is self._follower:
                follower.tell(ticket.cycle, ticket.slot, power if usable else None, time)
        elif usable and ticket.role is not Role.FILLER:
            self._dwell.samples_per_look = self.samples_per_look
            if self.relative_readings and not self._dwell.floor:
                # Such a detector reads noise on any beam until it has found the signal, so no fit can be made yet.
                self._dwell.floor = self.array.size
                self._acquisition.survey()
            looks = self._dwell.looks(ticket.beam.samples)
            self._search(Observation(ticket.beam, probe.weights.ravel(), power, looks, time), ticket.role)
        self._advance(clock.now)

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:
        time, now = self._clock.convert(float(time)), self._clock.now
        if self._aiding.wants(time, now) and (rotation := rotation_or_none(array_to_world)) is not None:
            rotation = rotation @ self._aperture.axes
            self._aiding.tell(rotation, time, now)
            self._selection.tell_attitude(rotation, time)

    @property
    def _direction(self) -> NDArray:
        return np.array([self._aperture.from_array(*self.direction)])

    def _in_cone(self, direction: tuple[float, float]) -> bool:
        return self._selection.in_cone(direction, _CONE_MARGIN * self._aperture.width)

    def _hint(self, time: float) -> Hint | None:
        """Where the satellite should be: by dead reckoning, unless the cone says better or otherwise."""
        cone = self._selection.hint
        if not self._coast:
            return cone
        reckoned = self._coast.hint(time, self._clock.now)
        if cone is None or (reckoned.spread < cone.spread and self._in_cone(reckoned.direction)):
            return reckoned
        return cone

    def _issue(self, beams: list[Beam], role: Role, cycle: Cycle | None = None, aimed: int = 0) -> list[Probe]:
        clock, directions = self._clock, np.array([beam[:2] for beam in beams])
        rungs = None if cycle else np.array([beam.rung for beam in beams])
        weights = self._beams.weights(directions, rungs).reshape(-1, *self.array.shape)
        indices = self._beams.indices(directions, rungs)
        soonest = clock.soonest(clock.asked + beams[0].samples / 2)
        probes: list[Probe] = []
        for slot, beam in enumerate(beams):
            ticket = _Ticket(
                clock,
                clock.book(beam.samples),
                beam,
                self._follower,
                cycle,
                slot,
                Role.AIMED if slot < aimed else role,
                soonest,
            )
            probes.append(_Probe(weights[slot], beam.samples, indices[slot] if indices else None, ticket))
            if ticket.role is Role.DESIGNED:
                self._in_flight.append((ticket.place, beam))
        return probes

    def _ask_acquisition(self, start: float) -> list[Probe]:
        acquisition = self._acquisition
        role = Role.DESIGNED if acquisition.locating else Role.SURVEY
        hint = None if acquisition.locating else self._hint(start + BATCH / 2 * self._dwell.seconds(self.dwell))
        aimed = self._aim(hint) if hint else []
        beams = acquisition.ask([beam for _, beam in self._in_flight], aimed, self._clock.delay_s)
        return self._issue(beams, role, aimed=len(aimed)) if beams else []

    def _aim(self, hint: Hint) -> list[Beam]:
        """Beams where the satellite should be, fewer as that grows less certain."""
        beams, acquisition, spread = self._beams, self._acquisition, hint.spread
        samples = self._coast.follower.samples if self._coast else self.dwell * acquisition.stretch
        watch = Beam(*hint.direction, beams.top, min(samples, 64 * self.dwell))
        self._watched += BATCH
        if spread < _TIGHT * self._aperture.width and self._coast:
            patient = self._watched <= _SHORT_GAP or self._watched % (4 * BATCH)
            return [watch] * (BATCH if patient else BATCH - 1)
        rung = max(acquisition.rung if self._coast else beams.top, beams.rung_for(3 * spread))
        if spread >= 0.5 or (self._coast and rung == acquisition.rung < beams.top):
            return []  # the survey's own beams are as good
        u, v = (hint.direction + spread * self._random.standard_normal(2) * self._aperture.steerable).tolist()
        return [watch, Beam(u, v, rung, watch.samples)]

    def _search(self, seen: Observation, role: Role) -> None:
        acquisition, coast, hint = self._acquisition, self._coast, self._hint(seen.time)
        if coast and hint and role is Role.AIMED and seen.beam.rung == self._beams.top and coast.watches(seen, hint):
            signal = coast.follower.levels.signal
            if coast.take(seen, hint, self._dwell.seconds(seen.beam.samples)):
                if coast.follower.lock.present and not self._selection.is_rejected(hint.direction):
                    self._follow(coast.follower, coast.follower.levels.signal > _AS_STRONG * signal)
                return
            if self._watched <= _SHORT_GAP:
                return
        acquisition.followed = self._follower.source(seen.time) if self._follower else None
        fix = acquisition.tell(seen, role, hint)
        if fix:
            self._take_fix(fix, hint)

    def _take_fix(self, fix: Fix, hint: Hint | None) -> None:
        """Follow it if it is allowed, and stronger than what is followed or not rejected like it."""
        aperture, acquisition, followed = self._aperture, self._acquisition, self._acquisition.followed
        source = Source(fix.direction, math.sqrt(max(np.array(fix.variance) * aperture.steerable)), fix.signal)
        if not self._in_cone(fix.direction):
            self._selection.remember(source, rejected=False)
            acquisition.pass_over(source)
            if followed and self._follower:
                gain = aperture.gains(self._beams.weights(np.array([followed.direction])), [fix.direction])[0, 0]
                if gain * fix.signal > _SIDE_LOBE * followed.signal:
                    self._let_go(self._follower)
                    self._coast = None
            return
        if followed:
            self._selection.remember(followed, rejected=self._clock.now < self._rejected_until)
        expected = hint and math.dist(hint.direction, fix.direction) < aperture.width
        start = Hint(fix.direction, acquisition.speed, hint.rate if hint and expected else (0.0, 0.0))
        follower = Follower(self._beams, self._random, self._dwell, self._aiding, fix, start, acquisition.flutter)
        self._confirmed = False
        if self.state == LOCKED:
            self.state = ACQUIRING
        self._follow(follower, bool(self._strongest) and not followed and fix.signal > _AS_STRONG * self._strongest)

    def _follow(self, follower: Follower, as_before: bool) -> None:
        self._follower, self._rejected_until, self._search_turn = follower, -math.inf, 0
        if as_before or self._confirmed or (follower.settled and self._selection.narrow):
            self._acquisition.stop()
        else:
            self._look_around(follower)

    def _look_around(self, follower: Follower) -> None:
        levels = follower.levels
        self._acquisition.followed = follower.source(self._clock.now)
        self._acquisition.look_around((levels.floor, levels.floor * levels.floor_error))

    def _let_go(self, follower: Follower) -> None:
        """The one way to give up: search again, and coast meanwhile if the satellite had been locked on."""
        now, levels = self._clock.now, follower.levels
        self._follower, self._watched = None, 0 if self.state == LOCKED else _SHORT_GAP
        self._acquisition.followed = None
        self._acquisition.settle(follower.settled)
        if now < self._rejected_until:
            self._selection.remember(follower.source(now), rejected=True)
        if self.state == LOCKED or (self._coast and follower is self._coast.follower):
            self._coast = Coast(self._aperture, follower, now)
        self.state, self._rejected_until = COASTING if self.state == LOCKED else self.state, -math.inf
        known = self._coast.follower.levels if self._coast else levels
        self._acquisition.survey(levels.floor, known.snr)

    def _advance(self, now: float) -> None:
        """Move between the states, and bring the direction and the SNR up to date."""
        follower, acquisition = self._follower, self._acquisition
        if follower and (follower.lost or self._lost_in_a_row > _MOST_LOST):
            self._let_go(follower)
            follower = None
        direction = follower.at(now) if follower else None
        self._selection.advance(now, follower, direction or (0.0, 0.0))
        if follower and now >= self._rejected_until:
            self._hold(follower, now)
        elif (guess := acquisition.guess) and (acquisition.promising or not self._coast):
            direction = guess.direction
        elif hint := self._hint(now):
            direction = hint.direction
        if self._coast and now - self._coast.since > _LONGEST_COAST_S and not follower:
            self.state, self.snr_db, self._strongest = ACQUIRING, math.nan, 0.0
            self._coast.since = math.inf
            acquisition.survey()
        if direction:
            self.direction = self._aperture.to_array(*direction)

    def _hold(self, follower: Follower, now: float) -> None:
        levels, acquisition = follower.levels, self._acquisition
        if self.state != LOCKED:
            if self._rejected_until > -math.inf:  # the rejection is forgotten
                self._follow(follower, False)
            if acquisition.busy or not follower.lock.passed:
                return
            weaker = levels.signal < _AS_STRONG * self._strongest
            self._look_after_s = _LOOK_SOON_S if weaker else _LOOK_AROUND_S
            self.state, self._coast, self._look_at = LOCKED, None, now + self._look_after_s
        elif now > self._look_at and not (self._confirmed or self._selection.narrow):
            self._look_after_s = min(2 * self._look_after_s, _LOOK_AROUND_S)
            self._look_at, acquisition.spent = now + self._look_after_s, 0
            self._look_around(follower)
        self._strongest = levels.signal
        gain = self.array.size / self._beams.shares[-1] * (self.samples_per_look if self.relative_readings else 1)
        self.snr_db = 10 * math.log10(levels.snr / gain) if levels.floor_error < _WORST_FLOOR else math.nan


def _beam_set(array: Array, codebook: Codebook | None, phase_bits: int | None) -> BeamSet:
    bits = None if phase_bits is None else checks.whole("phase_bits", phase_bits, 1, 16)
    if codebook is None:
        return steered_beams(aperture_of(array), bits)
    if not isinstance(codebook, Codebook):
        raise InputError(f"codebook must be a Codebook, not {codebook!r}")
    codebook.check_fits(array)
    return StoredBeams(aperture_of(array), codebook)
