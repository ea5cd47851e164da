"""Conical scan with an α-β filter, as a baseline, after each of three searches."""

import math
from dataclasses import dataclass, field

import numpy as np

from .. import checks
from .scanning import Scanning
from .sky_search import Direction
from .template_search import HierarchicalSearch, RandomProbeSearch

_FARTHEST = 0.5  # beam widths; no turn of the cone can measure a larger error
_FIRST_SQUINT = 0.2  # beam widths; a motion within one turn would swamp the swing of a narrow cone
_LONGEST_STRETCH = 16


@dataclass(eq=False, kw_only=True)
class ConicalScan(Scanning):
    """Runs the beam round the estimate, and measures the error e by the first harmonic of the readings.

    Each turn, rate += β e and direction += α e + rate. With a rate estimate, the first turns after a lock have the
    larger gains of a straight line's least-squares fit, and a wider cone, so that a fast motion is caught.

    Args:
        squint: the cone's radius, in beam widths (peak to first null).
        gain: α.
        rate_gain: β. With 0 it has no rate estimate; α² / (2 − α) is Benedict and Bordner's choice.
        points: probes in a turn.
        grid_loss_db, max_angle_deg, drop_db: of the search; see Scanning.
    """

    squint: float = 0.08
    gain: float = 0.4
    rate_gain: float = 0.0
    points: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        self.squint = checks.number("squint", self.squint, 1e-3, 0.5)
        self.gain = checks.positive("gain", self.gain, 2)
        self.rate_gain = checks.number("rate_gain", self.rate_gain, 0, min(2, 4 - 2 * self.gain))  # the stable range
        points = checks.whole("points", self.points, 3, 64)
        angles = np.arange(points) * math.tau / points
        self._circle = np.column_stack([np.cos(angles), np.sin(angles)])
        self._from_middle = (np.arange(points)[:, None] - (points - 1) / 2) / points  # in turns

    def _start_again(self) -> None:
        super()._start_again()
        self._rate = np.zeros(2)  # in (u, v) from one turn to the next
        self._turn, self._last_turn_s, self._busy = 1, -math.inf, 1.0

    def _round(self) -> list[Direction]:
        moving = self._busy * self._from_middle * self._rate
        return (self._settings()[0] * self._circle * self.widths + moving + self.direction).tolist()

    def _follow(self, powers: list[float]) -> None:
        # The beam is about exp(−xᵀHx), so the slope of its logarithm is 2 H e.
        (widths, inverse), (squint, alpha, beta) = self._lobe.at(*self.direction), self._settings()
        level = sum(power / len(powers) for power in powers) - self.floor
        swing = 2 / len(powers) * np.dot([power / level for power in powers], self._circle)
        slope = swing / [squint * width or math.inf for width in widths]
        farthest = _FARTHEST * np.array(widths)
        error = np.minimum(np.maximum(inverse @ slope / 2, -farthest), farthest)
        self._turn += 1
        self._rate += beta * error
        self.move_to(*(alpha * error + self.direction).tolist())

    def _settings(self) -> tuple[float, float, float]:
        """This turn's squint, α and β."""
        if not self.rate_gain:
            return self.squint, self.gain, 0.0
        k = self._turn
        alpha, beta = (4 * k - 2) / (k * (k + 1)), 6 / (k * (k + 1))
        beta = max(beta, self.rate_gain) if k > 1 else 0.0  # one point shows no rate
        return max(_FIRST_SQUINT * alpha, self.squint), max(alpha, self.gain), beta

    def _advance(self, time: float) -> None:
        # With latency the probes fill only a share of the time from turn to turn.
        playing_s, apart_s = len(self._circle) * self.dwell / self.sample_rate, time - self._last_turn_s
        self._last_turn_s, self._busy = time, playing_s / apart_s if apart_s > playing_s else 1.0
        self.move_to(*(self._rate + self.direction).tolist())


@dataclass(eq=False, kw_only=True)
class _AfterTemplateSearch(ConicalScan):
    """Conical scan with a rate estimate, for the searches that use no grid."""

    rate_gain: float = 0.1
    points: int = field(default=4, init=False)
    grid_loss_db: float = field(default=3.0, init=False)


@dataclass(eq=False, kw_only=True)
class Hierarchical(_AfterTemplateSearch):
    """A hierarchical search on ever larger sub-arrays, then conical scan. It switches elements off.

    Args:
        stretch: the dwells for which each of the widest beams is held. Each search that fails doubles it for the next.
        squint, gain, rate_gain, max_angle_deg, drop_db: see ConicalScan.
    """

    stretch: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._least_stretch = self._stretch = checks.whole("stretch", self.stretch, 1, _LONGEST_STRETCH)

    def _begin_search(self) -> None:
        self._search = HierarchicalSearch(self.array, self._cone, self._stretch)
        self._stretch = min(2 * self._stretch, _LONGEST_STRETCH)

    def _follow(self, powers: list[float]) -> None:
        self._stretch = self._least_stretch
        super()._follow(powers)


class RandomProbes(_AfterTemplateSearch):
    """Random probes with template matching, then conical scan. See ConicalScan for the options."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._random = np.random.default_rng(self.seed)

    def _begin_search(self) -> None:
        self._search = RandomProbeSearch(self.array, self._cone, self._random)
