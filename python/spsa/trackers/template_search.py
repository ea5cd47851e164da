"""Two searches that take far fewer readings than a grid has beams. Both fit the readings to the probes' patterns."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ..array.geometry import Array, PlanarArray
from ..array.subarrays import central
from .base import Probe
from .sky_search import Cone, Direction, MainLobe, patterns, peak

_BATCH = 4
_MOST_RANDOM_PROBES = 256  # older readings would show a moving satellite elsewhere
_EVIDENCE = 3.0  # nats beyond what the best of the sky's beams would fit in noise
_WIDEST_ELEMENTS = 4
_CHILD_OFFSET = 0.3  # widths from the estimate to each of the next level's beams, along each axis
_TOP_STEP = 0.8  # widths between the widest beams


class TemplateSearch(ABC):
    """Template matching: the direction whose y = active × floor + gain × |wᴴa(u, v)|² best fits all readings so far.

    Attributes:
        direction: that direction.
        peak_power: what the fit says that the signal would add to a reading of the full beam there.
        done: whether the search has no more to ask.
    """

    def __init__(self, array: Array, cone: Cone) -> None:
        self.array, self.cone = array, cone
        self.direction: Direction = cone.u, cone.v
        self.peak_power = 0.0
        self.done = False
        self._heard: dict[Probe, float] = {}

    @abstractmethod
    def ask(self, dwell: int) -> list[Probe]:
        """The next probes."""

    @abstractmethod
    def tell(self, heard: dict[Probe, float]) -> None:
        """Take those of their readings that were not lost."""

    def _match(self, widths: tuple[float, float]) -> float:
        """Fit by least squares. Gives the share of the readings' variance that the fit explains."""
        if len(self._heard) < 2:
            return 0.0
        weights = np.array([probe.weights for probe in self._heard])
        active = np.count_nonzero(weights.reshape(len(weights), -1), axis=1)
        unit = max(self._heard.values())
        levels = np.array(list(self._heard.values())) / unit / active
        # A reading's variance falls with its samples, and grows with its signal.
        trust = [probe.samples for probe in self._heard] / np.maximum(levels, max(np.median(levels), 1e-12))
        trust /= trust.sum()
        levels -= levels @ trust

        def moments(us: NDArray, vs: NDArray) -> tuple[NDArray, NDArray]:
            templates = patterns(self.array, weights, us, vs) / active
            templates -= (templates @ trust)[..., None]
            return templates @ (trust * levels), templates**2 @ trust + 1e-12

        def explained(us: NDArray, vs: NDArray) -> NDArray:
            covariance, variance = moments(us, vs)
            return covariance * np.abs(covariance) / variance

        self.direction, best = peak(explained, self.array, self.cone, widths)
        covariance, variance = moments(*np.reshape(self.direction, (2, 1)))
        self.peak_power = (covariance / variance).item() * self.array.size**2 * unit
        return max(0.0, best) / (levels**2 @ trust + 1e-30)


class RandomProbeSearch(TemplateSearch):
    """Probes with random phases, until one direction explains the readings better than noise could."""

    def __init__(self, array: Array, cone: Cone, random: np.random.Generator) -> None:
        super().__init__(array, cone)
        self._random, self._asked = random, 0
        self._widths = MainLobe(array).narrowest(cone)
        self._beams = math.prod(1 + 2 * cone.reach / width for width in self._widths if width)

    def ask(self, dwell: int) -> list[Probe]:
        count = max(_BATCH, self._asked // 8)  # each fit costs more than the last, so they get rarer
        self._asked += count
        return [Probe(np.exp(1j * self._random.uniform(0, math.tau, self.array.shape)), dwell) for _ in range(count)]

    def tell(self, heard: dict[Probe, float]) -> None:
        self._heard |= heard
        unexplained = max(1 - self._match(self._widths), 1e-12)
        # The log likelihood ratio of a regression, less the four readings that floor, gain, u and v can always fit.
        evidence = -(len(self._heard) - 4) / 2 * math.log(unexplained)
        self.done = evidence > math.log(self._beams) + _EVIDENCE or self._asked >= _MOST_RANDOM_PROBES


class HierarchicalSearch(TemplateSearch):
    """Covers the cone with the beams of a few central elements. Then, on sub-arrays that are each twice as wide as
    the last, it reads four beams about the estimate.

    Args:
        stretch: the dwells for which each of the widest beams is held. The next level has four times the gain, so it
            takes a quarter as many, and so on.
    """

    def __init__(self, array: Array, cone: Cone, stretch: int) -> None:
        super().__init__(array, cone)
        self._stretch, self._top = stretch, True
        self._levels = [(mask, MainLobe(array, mask).narrowest(cone)) for mask in _doubling_subarrays(array)]
        # Levels are passed over while the next one's beam still covers the cone.
        while len(self._levels) > 1 and all(cone.reach < x / 2 for x in self._levels[1][1] if x):
            del self._levels[0]

    def ask(self, dwell: int) -> list[Probe]:
        (mask, widths), (u, v) = self._levels[0], self.direction
        offsets = [(-_CHILD_OFFSET * width, _CHILD_OFFSET * width) if width else (0.0,) for width in widths]
        beams = [(u + a, v + b) for a in offsets[0] for b in offsets[1]]
        if self._top and any(0 < width < self.cone.reach for width in widths):
            beams = self.cone.grid(self.array, [_TOP_STEP * width for width in widths])
        return [Probe(self.array.steering(*beam) * mask, dwell * self._stretch) for beam in beams]

    def tell(self, heard: dict[Probe, float]) -> None:
        self._heard |= heard
        self._match(self._levels.pop(0)[1])
        self._stretch, self._top, self.done = max(1, self._stretch // 4), False, not self._levels


def _doubling_subarrays(array: Array) -> list[NDArray]:
    """Masks of central elements, up to the full array."""
    if isinstance(array, PlanarArray):
        sides = [2**power for power in range(1, max(2, (max(array.shape) - 1).bit_length() + 1))]
        return [array.mask(min(side, array.rows), min(side, array.cols)) for side in sides]
    counts = [array.size]
    while counts[0] // 4 >= _WIDEST_ELEMENTS:
        counts.insert(0, counts[0] // 4)
    return [central(array, (count,)) for count in counts]
