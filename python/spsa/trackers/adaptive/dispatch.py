"""Turns beams into probes, and matches each reading to the reason for which its probe was asked."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ..base import Probe
from .clock import Clock
from .model.aperture import Pair, minus, plus
from .model.beams import Beam, BeamSet
from .model.cycle import Cycle

_FAINTEST = 1e-100  # a reading beyond this or its inverse is as void as NaN, and its ratios could overflow
_MOST_IN_FLIGHT = 4096
_FEW_LOST = 16  # in a row. Those that one overflow of a radio costs are all dated alike
_LEAST_STEER = 0.01  # widths; a smaller move is not worth setting the array for
_WIDTHS_A_RADIAN = 0.55  # the move that changes the phases by this much rms

Path = Callable[[float], Pair]


class Role(Enum):
    """Why a probe was asked."""

    CYCLE = auto()  # by the follower
    SURVEY = auto()
    AIMED = auto()  # where the satellite is expected
    DESIGNED = auto()  # by an attempt to locate it
    FILLER = auto()  # only to keep the front end busy


@dataclass(slots=True)
class Ticket:
    """The probe carries it, so one that is never answered leaves nothing behind.

    Attributes:
        weights: the probe's, without the trim.
        direction: where those weights point.
        path, start: what the beam moves with as it plays, and where that was taken to be.
        aims: each time for which it was steered, and how far from `direction` it then pointed.
        index: the probe's place among those that were asked together.
        power, time: its reading, on the tracker's clock. The power is None if it was lost.
        shift: the mean of the aims. `time` is then the mean of theirs.
    """

    beam: Beam
    weights: NDArray
    direction: Pair
    path: Path | None
    start: Pair
    role: Role
    cycle: Cycle | None
    index: int
    place: float
    soonest: float  # at which the first probe of its batch could be read
    awaited_by: "Dispatcher | None"
    power: float | None = None
    time: float = 0.0
    aims: list[tuple[float, float, float]] = field(default_factory=list)
    shift: Pair = (0.0, 0.0)


@dataclass(frozen=True, eq=False, slots=True)
class _Probe(Probe):
    ticket: Ticket | None = None


class Dispatcher:
    """`lost` counts the readings in a row that said nothing."""

    def __init__(self, beams: BeamSet, clock: Clock) -> None:
        self._beams, self._clock, self._shape = beams, clock, (-1, *beams.aperture.array.shape)
        self._designed: deque[Ticket] = deque(maxlen=_MOST_IN_FLIGHT)
        self.lost = 0

    @property
    def designed(self) -> list[Beam]:
        """The designed beams that have yet to be read."""
        return [ticket.beam for ticket in self._designed]

    def issue(self, beams: list[Beam], role: Role, path: Path | None = None, cycle: Cycle | None = None) -> list[Probe]:
        """A cycle's beams lie along its `path` already. Other beams are offsets from it."""
        if not beams:
            return []
        clock, aimed = self._clock, [beam[:2] for beam in beams]
        soonest, starts = clock.soonest(clock.asked + beams[0].samples / 2), [(0.0, 0.0)] * len(beams)
        places = [clock.book(beam.samples) for beam in beams]
        if path and not cycle:
            starts = [path(clock.soonest(place) + clock.delay_s) for place in places]
            aimed = list(map(plus, aimed, starts))
        directions = np.array(aimed)
        rungs = None if cycle else np.array([beam.rung for beam in beams])
        ideal = self._beams.weights(directions, rungs, cycle.nudges_of_probes() if cycle else None)
        weights = self._beams.played(ideal).reshape(self._shape)
        indices = self._beams.indices(directions, rungs)
        probes: list[Probe] = []
        for index, beam in enumerate(beams):
            ticket = Ticket(
                beam, ideal[index], aimed[index], path, starts[index], role, cycle, index, places[index], soonest, self
            )
            probes.append(_Probe(weights[index], beam.samples, indices[index] if indices else None, ticket))
            if role is Role.DESIGNED:
                self._designed.append(ticket)
        return probes

    def steer(self, probe: Probe, time: float) -> NDArray | None:
        """The weights that a probe should have at this time, or None to keep those that it has."""
        ticket, beams = getattr(probe, "ticket", None), self._beams
        if ticket is None or ticket.awaited_by is not self or not ticket.path or not math.isfinite(time):
            return None
        cycle, held = ticket.cycle, ticket.aims[-1][1:] if ticket.aims else (0.0, 0.0)
        shift = minus(ticket.path(time), cycle.plan.centre(ticket.index) if cycle else ticket.start)
        moves = math.dist(shift, held) > beams.aperture.width * max(_LEAST_STEER, _WIDTHS_A_RADIAN * beams.rounding)
        ticket.aims.append((time, *(shift if moves else held)))
        if not moves:
            return None
        nudges = None if cycle is None or cycle.nudges is None else cycle.nudges[cycle.slot(ticket.index)]
        weights = beams.weights(np.array([plus(ticket.direction, shift)]), np.array([ticket.beam.rung]), nudges)
        return beams.played(weights).reshape(probe.weights.shape)

    def receive(self, probe: Probe, power: float, time: float) -> Ticket | None:
        """The probe's ticket with its reading; None if it was not asked here, or has been told before."""
        ticket, clock = getattr(probe, "ticket", None), self._clock
        if ticket is None or ticket.awaited_by is not self:
            return None
        ticket.awaited_by = None
        while self._designed and self._designed[0].place <= ticket.place:
            self._designed.popleft()
        if _FAINTEST < power < 1 / _FAINTEST:
            self.lost, ticket.power, ticket.time = 0, power, clock.read(ticket.place, time)
            if not ticket.index:
                clock.learn_delay(ticket.time - ticket.soonest)
            clock.steered = bool(ticket.aims)
            if ticket.aims:
                ticket.time, u, v = np.mean(ticket.aims, axis=0).tolist()
                ticket.shift = u, v
        else:
            self.lost += 1
            if self.lost > _FEW_LOST:  # a silence, in which time still passes
                clock.read(ticket.place, time)
        return ticket
