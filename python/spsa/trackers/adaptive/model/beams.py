"""Beam sets: the beams that may be asked for, on a ladder from the widest to the narrowest."""

import copy
import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....array.codebook import Codebook
from ....array.phasors import phasors
from .aperture import Aperture, Pair

# A rung's phase slope sweeps this much more than its width, and so many full beams more: its edges are 6 dB down.
_SPARE, _OVERLAP = 1.1, 0.8
LEAST_GAIN = 0.05  # that the best beam is taken to have: as much as a side lobe
_COMMON_PHASES = 16  # tried across one step of a phase shifter
_WORTH_A_PHASE_STEP = 1.003  # in amplitude, 0.025 dB: a common phase moves the payload's too
_FINE = 0.02  # widths of resolution below which a set can be perturbed as if it were continuous
_STORED_RESOLUTION = 0.08  # widths; a smaller error changes the best stored beam only where two are nearly equal
_STORED_COVER = 0.7  # widths between the stored beams of a sweep, at least; they then cross about 3 dB down
_FEWEST_STORED = 8  # in a sweep, so that most of them hear only the floor


class Beam(NamedTuple):
    """A probe before it has weights: where it should point, its rung of the ladder, and its dwell."""

    u: float
    v: float
    rung: int
    samples: int


class BeamSet(ABC):
    """Rung 0 has the widest beams, and rung `top` the narrowest.

    Attributes:
        widths: each rung's, in u and v.
        shares: the share of the elements that each rung has on.
        resolution: in widths. A smaller pointing error would hardly change the best beam. 0 if it always does.
        rounding: the rms phase error, in radians, that the shifters' steps make. Stored beams cannot be nudged at all.
    """

    rounding = math.inf
    _correction: NDArray | None = None

    def __init__(self, aperture: Aperture, widths: NDArray, shares: list[float], resolution: float) -> None:
        self.aperture, self.widths, self.shares, self.resolution = aperture, widths, shares, resolution
        self.top = len(widths) - 1

    @abstractmethod
    def weights(self, directions: NDArray, rungs: NDArray | None = None, nudges: NDArray | None = None) -> NDArray:
        """Of the set's beams for these directions and rungs, by default the top one. Shape (directions, elements).

        They are as an array with no phase errors would need them. `nudges` are phases to add to each.
        """

    def correct(self, phases: NDArray) -> None:
        """From now on, add these phases to every beam that is played."""
        self._correction = phasors(phases)

    def played(self, weights: NDArray) -> NDArray:
        """The weights to give the real array."""
        return weights if self._correction is None else weights * self._correction

    @abstractmethod
    def tiling(self, rung: int, shift: Pair) -> NDArray:
        """Directions whose beams cover the sky. `shift` moves them, in that rung's widths."""

    def nearest(self, direction: Pair) -> Pair:
        """Where the narrowest beam for a direction points."""
        return direction

    def indices(self, directions: NDArray, rungs: NDArray | None = None) -> list[int] | None:
        """What the array calls those beams, if it stores them."""
        return None

    @cached_property
    def opening(self) -> list[list[float]]:
        """The widest beams' tiling, with their edges through boresight."""
        return self.tiling(0, (0.5, 0.5)).tolist()

    @cached_property
    def gains(self) -> list[float]:
        """Each rung's usual gain within a quarter of its width of where it points, over its share of the noise."""
        around = np.stack(np.meshgrid(*[np.linspace(-0.25, 0.25, 5)] * 2), -1).reshape(-1, 2) * self.aperture.steerable
        gains = []
        for rung, widths in enumerate(self.widths):
            centre = self.tiling(rung, (0.0, 0.0))[:1]
            gain = self.aperture.gains(self.weights(centre, np.array([rung])), centre + around * widths).mean()
            gains.append(max(float(gain), 1 / self.aperture.array.size) / self.shares[rung])
        return gains

    def rung_for(self, extent: float) -> int:
        """The narrowest rung whose beams are at least this wide, in cosines."""
        return max(0, int((self.widths.min(1) >= extent).sum()) - 1)


class SteeredBeams(BeamSet):
    """Beams in any direction. Each rung is half as wide as the last.

    A quadratic phase widens a beam to the width and the SNR of a sub-array's, with every element still on. So the noise
    is the same in every reading wherever it arises, and no switch can leak.

    Args:
        phase_bits: the shifters' resolution, to which the weights are rounded.
    """

    def __init__(self, aperture: Aperture, phase_bits: int | None = None) -> None:
        rungs = max(1, math.ceil(math.log2(aperture.span / aperture.width) - 0.2))
        widths = np.maximum(aperture.span / 2.0 ** np.arange(1, rungs + 1)[:, None], aperture.widths)
        widths[-1] = aperture.widths
        sweeps = np.where(widths > 1.15 * aperture.widths, _SPARE * widths + _OVERLAP * aperture.widths, 0)
        self._defocus = np.array([aperture.defocus(sweep) for sweep in sweeps])
        self._bits, self.rounding = phase_bits, math.tau / 2**phase_bits / math.sqrt(12) if phase_bits else 0.0
        # Rounding is a phase error of step / √12 at each element, which tilts the beam by this many widths.
        tilt = 1 / (2**phase_bits * math.sqrt(aperture.array.size)) if phase_bits else 0.0
        coarse = phase_bits == 1 or (phase_bits == 2 and tilt > _FINE)
        super().__init__(aperture, widths, [1.0] * rungs, max(tilt, _FINE) if coarse else 0.0)

    def weights(self, directions: NDArray, rungs: NDArray | None = None, nudges: NDArray | None = None) -> NDArray:
        weights = self.aperture.steering(directions)
        if rungs is not None:
            weights *= self._defocus[rungs]
        if nudges is not None:
            weights *= phasors(nudges)
        if not self._bits:
            return weights
        rounded = self._rounded(self.played(weights), self._bits)
        return rounded if self._correction is None else rounded * self._correction.conj()

    def tiling(self, rung: int, shift: Pair) -> NDArray:
        span, axes, edges = self.aperture.span, [], []  # the edges are those of each tile that face boresight
        for width, steerable, moved in zip(self.widths[rung], self.aperture.steerable.tolist(), shift, strict=True):
            count = max(2, math.ceil(span / width - 0.01)) if steerable else 1
            axes.append((((np.arange(count) + moved) / count + 0.5) % 1 - 0.5) * (span * steerable))
            edges.append(np.maximum(np.abs(axes[-1]) - span / count / 2, 0))
        at_v, at_u = (np.hypot(edges[0], edges[1][:, None]) < 1).nonzero()
        u, v = axes[0][at_u], axes[1][at_v]
        return np.array([u, v]).T.take(np.hypot(u, v).argsort(kind="stable"), 0)

    def _rounded(self, weights: NDArray, bits: int) -> NDArray:
        """The best that the shifters can make is the rounding of the ideal weights at some common phase."""
        step = math.tau / 2**bits
        if not self.resolution:
            return phasors(np.rint(np.angle(weights) / step) * step)
        common = np.arange(_COMMON_PHASES, dtype=np.float32)[:, None] / _COMMON_PHASES
        steps = np.angle(weights)[:, None, :] / np.float32(step) + (common - np.rint(common))
        rounded = np.rint(steps)
        amplitudes = np.abs(phasors((steps - rounded) * step).sum(2))
        amplitudes[:, 0] *= _WORTH_A_PHASE_STEP
        return phasors(rounded[np.arange(len(weights)), amplitudes.argmax(1)] * step)


def steered_beams(aperture: Aperture, phase_bits: int | None) -> SteeredBeams:
    """Trackers of equal arrays share what a set has worked out, but each has its own correction."""
    return copy.copy(_worked_out(aperture, phase_bits))


@lru_cache(maxsize=4)
def _worked_out(aperture: Aperture, phase_bits: int | None) -> SteeredBeams:
    beams = SteeredBeams(aperture, phase_bits)
    _ = beams.gains, beams.opening
    return beams


class StoredBeams(BeamSet):
    """The beams of a codebook. Those with equally many elements on make a rung."""

    def __init__(self, aperture: Aperture, codebook: Codebook) -> None:
        self._codebook = codebook
        self._centres = codebook.directions @ aperture.axes[:2, :2]
        counts, self._rungs = np.unique(codebook.active, return_inverse=True)
        self._weights: dict[int, NDArray] = {}
        shares = counts / aperture.array.size
        widths = aperture.widths / shares[:, None] ** (aperture.steerable / max(1, aperture.steerable.sum()))
        super().__init__(aperture, widths, shares.tolist(), _STORED_RESOLUTION)
        self._covers = [self._cover(rung) for rung in range(self.top + 1)]

    def weights(self, directions: NDArray, rungs: NDArray | None = None, nudges: NDArray | None = None) -> NDArray:
        indices = self.indices(directions, rungs)
        for index in set(indices) - self._weights.keys():
            self._weights[index] = self._codebook.weights(index).ravel()
        return np.array([self._weights[index] for index in indices])

    def indices(self, directions: NDArray, rungs: NDArray | None = None) -> list[int]:
        distances = self.aperture.distances(self._centres, directions[:, None])
        distances += 1e9 * (self._rungs != (self.top if rungs is None else rungs[:, None]))
        return [self._codebook.indices[place] for place in distances.argmin(1)]

    def tiling(self, rung: int, shift: Pair) -> NDArray:
        return self._covers[rung]

    def centres(self, rung: int) -> NDArray:
        return self._centres[self._rungs == rung]

    def nearest(self, direction: Pair) -> Pair:
        centres = self.centres(self.top)
        u, v = centres[self.aperture.distances(centres, direction).argmin()].tolist()
        return u, v

    def _cover(self, rung: int) -> NDArray:
        centres = self.centres(rung)
        centres = centres[np.argsort(np.hypot(*centres.T), kind="stable")]
        kept, uncovered = [], np.ones(len(centres), bool)
        for place, centre in enumerate(centres):
            if uncovered[place]:
                kept.append(place)
                uncovered &= np.hypot(*(self.aperture.offsets(centres, centre) / self.widths[rung]).T) >= _STORED_COVER
        return centres[kept] if len(kept) >= _FEWEST_STORED else centres[:: max(1, len(centres) // _FEWEST_STORED)]
