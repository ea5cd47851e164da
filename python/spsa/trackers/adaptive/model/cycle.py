"""A cycle: four beams about the predicted direction, whose readings give one measurement of it."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .aperture import Pair
from .beams import Beam, BeamSet

SLOTS = 4  # beams in a cycle
_MOST_COUPLING = 0.2


class Check(Enum):
    """What a cycle checks in place of measuring the direction."""

    FLANKS = auto()  # its two middle beams point a little off the peak
    DEEP_FLANKS = auto()  # at half power
    NULL = auto()
    TRIAL = auto()  # all four point at the peak, and are nudged


class Plan(NamedTuple):
    """When and for how long a cycle plays, and where the satellite should then be.

    Attributes:
        direction, step: at its first probe, and the change from each probe to the next.
        variance: of the direction.
        repeats: of each beam.
        gapped: whether gaps in the signal may clip a reading.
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
    gapped: bool = False

    def centre(self, probe: float, shift: Pair = (0.0, 0.0)) -> Pair:
        (u, v), (step_u, step_v) = self.direction, self.step
        return u + probe * step_u + shift[0], v + probe * step_v + shift[1]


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
        nudges: phases that are added to each beam, by a `trial`.
        sizes: of the perturbation along u and v, as far as the shifters' steps let it be made.
        apart: whether those steps move the beam along u and v separately, and not along one line.
        roundings: each probe's gain over what it would be with exact shifters; empty if they are.
        readings: (probe, power, time) of each so far, and how far from its plan it was steered.
        awaited: how many are still to come.
    """

    plan: Plan
    offsets: list[Pair]
    gains: list[float]
    check: Check | None = None
    nudges: NDArray | None = None
    trial: Any = None
    sizes: Pair = (0.0, 0.0)
    apart: bool = True
    roundings: list[float] = field(default_factory=list)
    readings: list[tuple[int, float, float, Pair]] = field(default_factory=list)
    awaited: int = 0

    def __post_init__(self) -> None:
        self.awaited = SLOTS * self.plan.repeats

    def allow_for_rounding(self, beams: BeamSet) -> None:
        """Work out what the shifters' steps do to each probe."""
        aperture, probes = beams.aperture, np.arange(SLOTS * self.plan.repeats)
        centres = self.plan.direction + np.outer(probes, self.plan.step)
        slots = self.slot(probes)
        offsets = np.take(self.offsets, slots, axis=0)
        gains, actual = aperture.lobes(beams.weights(centres + offsets, None, self.nudges_of_probes()), centres)
        self.roundings = (gains / np.take(self.gains, slots)).tolist()
        (size_u, u_by_v), (v_by_u, size_v) = (actual.T @ np.sign(offsets) / len(probes)).tolist()
        self.sizes = max(size_u, 0.0), max(size_v, 0.0)
        self.apart = abs(u_by_v * v_by_u) <= _MOST_COUPLING * size_u * size_v

    def nudges_of_probes(self) -> NDArray | None:
        return None if self.nudges is None else self.nudges[self.slot(np.arange(SLOTS * self.plan.repeats))]

    def take(self, probe: int, power: float | None, time: float, shift: Pair) -> None:
        """Take a probe's reading, or None for a lost one."""
        self.awaited -= 1
        if power is not None:
            self.readings.append((probe, power, time, shift))

    def close(self) -> None:
        self.awaited = 0

    @staticmethod
    def slot(probe: Any) -> Any:
        """Each repeat starts one beam later, so that no rhythm of the signal favours one."""
        return (probe + probe // SLOTS) % SLOTS

    def beams(self, rung: int) -> list[Beam]:
        (u, v), (step_u, step_v), beams = self.plan.direction, self.plan.step, []
        for probe in range(SLOTS * self.plan.repeats):
            off_u, off_v = self.offsets[self.slot(probe)]
            beams.append(Beam(u + probe * step_u + off_u, v + probe * step_v + off_v, rung, self.plan.samples))
        return beams
