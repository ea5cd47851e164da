"""A cycle: four beams about the predicted direction, whose readings give one measurement of it."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from .aperture import Pair
from .beams import Beam

SLOTS = 4  # beams in a cycle


class Check(Enum):
    """Where the two middle beams of a cycle point, if it checks the contrast."""

    FLANKS = auto()
    NULL = auto()


class Plan(NamedTuple):
    """When and for how long a cycle plays, and where the satellite should then be.

    Attributes:
        direction, step: at its first probe, and the change from each probe to the next.
        variance: of the direction.
        repeats: of each beam.
        track_id: that of the filters which predicted it. Once they have restarted, its readings are of no use.
    """

    time: float
    direction: Pair
    step: Pair
    variance: Pair
    samples: int
    averages: float
    repeats: int
    track_id: int = 0

    def centre(self, probe: float) -> Pair:
        return self.direction[0] + probe * self.step[0], self.direction[1] + probe * self.step[1]


class Heard(NamedTuple):
    """What one of a cycle's beams read, and where the satellite was predicted to be at that time."""

    snr: float
    time: float
    centre: Pair


class Measurement(NamedTuple):
    time: float
    direction: Pair
    variance: Pair


@dataclass(eq=False, slots=True)
class Cycle:
    """Beams at `offsets` from the predicted direction, which should have these `gains`; 0 where that is not known.

    Attributes:
        readings: (probe, power, time) of each so far.
        awaited: how many are still to come.
    """

    plan: Plan
    offsets: list[Pair]
    gains: list[float]
    check: Check | None = None
    readings: list[tuple[int, float, float]] = field(default_factory=list)
    awaited: int = 0

    def __post_init__(self) -> None:
        self.awaited = SLOTS * self.plan.repeats

    def take(self, probe: int, power: float | None, time: float) -> None:
        """Take a probe's reading, or None for a lost one."""
        self.awaited -= 1
        if power is not None:
            self.readings.append((probe, power, time))

    def close(self) -> None:
        self.awaited = 0

    @staticmethod
    def slot(probe: int) -> int:
        """Each repeat starts one beam later, so that no rhythm of the signal favours one."""
        return (probe + probe // SLOTS) % SLOTS

    def beams(self, rung: int) -> list[Beam]:
        (u, v), (step_u, step_v), beams = self.plan.direction, self.plan.step, []
        for probe in range(SLOTS * self.plan.repeats):
            off_u, off_v = self.offsets[self.slot(probe)]
            beams.append(Beam(u + probe * step_u + off_u, v + probe * step_v + off_v, rung, self.plan.samples))
        return beams
