"""What the ways to measure the pointing error share."""

import random
from abc import ABC, abstractmethod

from ..integrity.contrast import ContrastTest
from ..model.beams import BeamSet
from ..model.cycle import Cycle, Heard, Measurement, Plan
from ..model.levels import Levels


class Perturbation(ABC):
    """Plans cycles, and reads them.

    Attributes:
        deflection: the standard deviations by which a reading must stand above the floor; dwells grow to keep it so.
        agility: the widths by which the direction may change unforeseen between two measurements.
        home_gain: that of the beam that is best now.
        stepping: whether its measurements are simply the centres of the beams that read most.
    """

    deflection: float
    agility: float
    home_gain = 1.0
    stepping = False

    def __init__(self, beams: BeamSet, levels: Levels, contrast: ContrastTest, seed: int) -> None:
        self._beams, self._aperture, self._levels, self._contrast = beams, beams.aperture, levels, contrast
        self._random = random.Random(seed)

    def distrust_patterns(self) -> None:
        """The beams do not read as they should."""
        self.stepping = True

    @abstractmethod
    def cycle(self, plan: Plan, proved: bool) -> Cycle:
        """The beams to play, before or after the lock has been `proved`."""

    @abstractmethod
    def measure(self, cycle: Cycle, heard: dict[int, Heard]) -> Measurement | None:
        """Learn the levels from what each slot read, and give the direction if that shows it."""
