"""The states of the adaptive tracker, and the passage of probes and readings between its parts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...array.geometry import PlanarArray
from ...errors import InputError
from ..base import ACQUIRING, COASTING, LOCKED, Probe, Tracker
from .aiding import Aiding
from .beams import Beam, Ladder, Observation
from .clock import Clock
from .coast import Coast
from .follow import Cycle, Follower
from .locate import Locator
from .lock import STEADY_SAMPLES
from .posterior import Fix, Hint
from .survey import Survey

_BATCH = 4
_FAILURES_A_LADDER = 3
_FAINTEST = 1e-100  # a reading beyond this or its inverse is as void as NaN, and its ratios could overflow
_LONGEST_COAST_S = 30.0
_MOST_LOST = 48  # readings in a row, after which a lock can no longer be claimed


@dataclass(slots=True)
class _Ticket:
    """Why a probe was asked. The probe carries it, so one that is never answered leaves nothing behind."""

    clock: Clock | None  # of the tracker that awaits the reading
    place: float
    beam: Beam
    active: int  # elements
    part: object
    cycle: Cycle | None
    slot: int
    soonest: float  # at which the first probe of its batch could be read


@dataclass(frozen=True, eq=False, slots=True)
class _Probe(Probe):
    ticket: _Ticket | None = None


class Adaptive(Tracker):
    """Acquires and tracks with no tuning, at any receiver gain.

    Args:
        switchable: whether elements can be switched off. If not, wide beams are made with phases alone.
    """

    _located_up_to: float  # the place at which the locator's last probe ends

    def __init__(
        self, array: PlanarArray, sample_rate: float = 1e6, dwell: int = 1000, seed: int = 0, *, switchable: bool = True
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed)
        if switchable not in (True, False):
            raise InputError(f"switchable must be True or False, not {switchable!r}")
        self._ladder = Ladder(array, switchable)
        self._other_ladder = Ladder(array, False) if switchable else self._ladder
        self._random = np.random.default_rng(self.seed)
        self._clock = Clock(self.sample_rate)
        self._aiding = Aiding(self._ladder)
        self._lost_in_a_row = 0
        self._setbacks = self._failures = 0
        self._least_samples = 1  # of the locator's probes
        self._start(None)

    def point(self, u: float, v: float) -> None:
        super().point(u, v)
        width_u, width_v = self._ladder.widths[-1]
        self._start(Hint(self.direction, (width_u / 3, width_v / 3)))

    def ask(self) -> list[Probe]:
        start, dwell = self._clock.next_start(), self.dwell
        if follower := self._follower:
            return [
                probe for cycle in follower.ask(start, dwell) for probe in self._issue(cycle.beams, follower, cycle)
            ]
        if locator := self._locator:
            locator.samples = dwell * self._stretch
            if beams := locator.ask(start + locator.samples / (2 * self.sample_rate)):
                self._located_up_to = self._clock.asked + sum(beam.samples for beam in beams)
                return self._issue(beams, locator)
            return self._issue([Beam(*self.direction, self._ladder.top, dwell)] * _BATCH, None)
        aimed = self._coast.ask(start + 2 * dwell / self.sample_rate, dwell, self._survey.rung) if self._coast else []
        return self._issue(aimed, self._coast) + self._issue(self._survey.ask(_BATCH - len(aimed), dwell), self._survey)

    def tell(self, probe: Probe, power: float, time: float) -> None:
        ticket = getattr(probe, "ticket", None)
        if ticket is None or ticket.clock is not self._clock:
            return
        ticket.clock = None
        beam, part = ticket.beam, ticket.part
        power = float(power) / ticket.active
        if not _FAINTEST < power < 1 / _FAINTEST:
            self._miss(ticket)
            return
        self._lost_in_a_row = 0
        time = self._clock.read(ticket.place, float(time))
        if not ticket.slot:
            self._clock.learn_delay(time - ticket.soonest)
        if follower := self._follower:
            if part is follower:
                self._follow(follower, ticket, power, time)
        elif locator := self._locator:
            if part is locator:
                self._locate(locator, Observation(beam, power, time))
            elif ticket.place > self._located_up_to:
                locator.forget()
        elif part is not None and part in (self._survey, self._coast):
            self._search(Observation(beam, power, time), part is self._coast)

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:
        self._aiding.tell(array_to_world, self._clock.convert(float(time)), self._clock.now)

    def _start(self, hint: Hint | None) -> None:
        self.state, self.snr_db = ACQUIRING, math.nan
        self._follower: Follower | None = None
        self._coast: Coast | None = None
        self._survey = Survey(self._ladder, self._random, self.dwell)
        self._begin_locating(hint)

    def _issue(self, beams: list[Beam], part: object, cycle: Cycle | None = None) -> list[Probe]:
        if not beams:
            return []
        clock, weights, active = self._clock, self._ladder.weights(beams), self._ladder.active
        soonest = clock.soonest(clock.asked + beams[0].samples / 2)
        probes: list[Probe] = []
        for slot, beam in enumerate(beams):
            ticket = _Ticket(clock, clock.book(beam.samples), beam, active[beam.rung], part, cycle, slot, soonest)
            probes.append(_Probe(weights[slot], beam.samples, None, ticket))
        return probes

    def _miss(self, ticket: _Ticket) -> None:
        self._lost_in_a_row += 1
        if follower := self._follower:
            if ticket.cycle and ticket.part is follower:
                follower.tell(ticket.cycle, ticket.slot, None, self._clock.now)
            if self._lost_in_a_row > _MOST_LOST:
                self._begin_coasting(follower)
        elif self._locator and ticket.place < self._located_up_to:
            self._locator.forget(ticket.beam)
        elif self._locator:
            self._locator.forget()

    def _follow(self, follower: Follower, ticket: _Ticket, power: float, time: float) -> None:
        assert ticket.cycle
        if follower.tell(ticket.cycle, ticket.slot, power, time):
            self.snr_db = 10 * math.log10(follower.lock.snr / self.array.size)
            if follower.misled or follower.lock.too_weak(self.dwell):
                self._begin_coasting(follower)
                self._mistrust_levels()
                return
        if follower.lost:
            self._begin_coasting(follower)
        else:
            self.direction = self._ladder.visible(*follower.at(self._clock.now))

    def _begin_coasting(self, follower: Follower) -> None:
        lock = follower.lock
        self._setbacks = 0 if follower.settled else self._setbacks + 1
        self.state, self._follower = COASTING, None
        self._coast = Coast(self._ladder, self._random, self._clock, follower)
        self._survey = Survey(self._ladder, self._random, self.dwell, lock.floor, lock.snr / self.array.size)

    def _mistrust_levels(self) -> None:
        """Measure signal and floor afresh, starting where the satellite should be."""
        assert self._coast
        self._coast.knows_levels = False
        self._survey = Survey(self._ladder, self._random, self.dwell)
        self._begin_locating(self._hint_near(self.direction, self._ladder.top))

    def _search(self, seen: Observation, aimed: bool) -> None:
        if coast := self._coast:
            self.direction = self._ladder.visible(*coast.hint(self._clock.now).direction)
            if seen.time - coast.since > _LONGEST_COAST_S:
                self.state, self.snr_db = ACQUIRING, math.nan
            if coast.heard_as_before(seen, self._survey):
                if coast.resume(seen):
                    self._lock(coast.follower)
                return
            if aimed and coast.floor_fell(seen):
                self._mistrust_levels()
                return
            if coast.patient:
                return
        if hit := self._survey.tell(seen, aimed):
            self._begin_locating(self._hint_near(seen.beam[:2], seen.beam.rung), hit)

    def _hint_near(self, direction: tuple[float, float], rung: int) -> Hint:
        width_u, width_v = self._ladder.widths[rung]
        expected = self._coast.hint(self._clock.now) if self._coast else None
        as_expected = expected and math.dist(expected.direction, direction) < min(width_u, width_v)
        return Hint(direction, (width_u / 2, width_v / 2), expected.rate if expected and as_expected else (0.0, 0.0))

    def _begin_locating(self, hint: Hint | None, hit: list[Observation] | None = None) -> None:
        self._stretch = max(1, max(self._survey.samples_for(hit[-1]) if hit else 0, self._least_samples) // self.dwell)
        self._located_up_to = math.inf
        self._locator: Locator | None = None
        if self.array.size > 1:  # one element has no direction to find, and cannot tell a signal from its noise
            samples = self.dwell * self._stretch
            self._locator = Locator(
                self._ladder, self._random, samples, self.sample_rate, self._setbacks, hint, hit or ()
            )

    def _locate(self, locator: Locator, seen: Observation) -> None:
        locator.tell(seen)
        fix = locator.fix
        assert fix
        if locator.promising or not self._coast:
            self.direction = self._ladder.visible(*fix.direction)
        if locator.found:
            seed = int(self._random.integers(checks.MAX_SEED))
            self._lock(Follower(self._ladder, seed, self.sample_rate, _wary(fix), locator.samples, self._aiding))
        elif locator.failed:
            self._learn_from_failure(locator)

    def _learn_from_failure(self, locator: Locator) -> None:
        """The next try allows for what may have foiled this one: speed, a modulation, or noise from the receiver."""
        self._locator = None
        self._survey.false_alarm()
        self._setbacks += locator.baffled or locator.promising
        if locator.baffled:
            self._least_samples = min(4 * locator.samples, STEADY_SAMPLES)
        self._failures += 1
        if self._failures % _FAILURES_A_LADDER == 0:
            # Noise that does not grow with the active elements misleads sub-arrays, but not beams with all on.
            self._ladder, self._other_ladder = self._other_ladder, self._ladder

    def _lock(self, follower: Follower) -> None:
        self.state, self._follower, self._locator, self._coast = LOCKED, follower, None, None
        self._failures = 0
        self.snr_db = 10 * math.log10(follower.lock.snr / self.array.size)


def _wary(fix: Fix) -> Fix:
    """A fix rests on a few milliseconds, so the vehicle may be turning faster than it shows."""
    (rate_u, rate_v), (variance_u, variance_v) = fix.rate, fix.rate_variance
    return fix._replace(rate_variance=(4 * variance_u + rate_u**2, 4 * variance_v + rate_v**2))
