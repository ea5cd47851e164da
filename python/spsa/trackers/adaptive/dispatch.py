"""Turns beams into probes, and matches each reading to the reason for which its probe was asked."""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ..base import Probe
from .clock import Clock
from .model.beams import Beam, BeamSet
from .model.cycle import Cycle

_FAINTEST = 1e-100  # a reading beyond this or its inverse is as void as NaN, and its ratios could overflow
_MOST_IN_FLIGHT = 4096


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
        index: the probe's place among those that were asked together.
        power, time: its reading, on the tracker's clock. The power is None if it was lost.
    """

    beam: Beam
    weights: NDArray
    role: Role
    cycle: Cycle | None
    index: int
    place: float
    soonest: float  # at which the first probe of its batch could be read
    awaited_by: "Dispatcher | None"
    power: float | None = None
    time: float = 0.0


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

    def issue(self, beams: list[Beam], role: Role, cycle: Cycle | None = None) -> list[Probe]:
        if not beams:
            return []
        clock, directions = self._clock, np.array([beam[:2] for beam in beams])
        rungs = None if cycle else np.array([beam.rung for beam in beams])
        ideal = self._beams.weights(directions, rungs, cycle.nudges_of_probes() if cycle else None)
        weights = self._beams.played(ideal).reshape(self._shape)
        indices = self._beams.indices(directions, rungs)
        soonest = clock.soonest(clock.asked + beams[0].samples / 2)
        probes: list[Probe] = []
        for index, beam in enumerate(beams):
            ticket = Ticket(beam, ideal[index], role, cycle, index, clock.book(beam.samples), soonest, self)
            probes.append(_Probe(weights[index], beam.samples, indices[index] if indices else None, ticket))
            if role is Role.DESIGNED:
                self._designed.append(ticket)
        return probes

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
        else:
            self.lost += 1
        return ticket
