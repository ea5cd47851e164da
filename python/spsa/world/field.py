"""The waves that reach the array's elements.

They are worked out on a fixed grid of samples, the knots, and joined by straight lines. The grid does not depend on
probes or buffers, so neither do the results.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..array.geometry import SPEED_OF_LIGHT
from ..array.phasors import rotation
from ..sky.constellation import Constellation
from ..sky.frames import array_to_body
from ..sky.satellite import Satellite
from .crowd import Crowd
from .fading import Fading, Scatter
from .scenario import Scenario
from .sky_view import Sky, above_horizon
from .waves import plane_waves

# A straight line over this time is within 0.002 dB for a 32×32 array that turns at 400°/s.
_KNOT_INTERVAL_S = 250e-6
_MAX_KNOT_STEP = 1024  # samples, since a probe's gain is made for whole intervals
MAX_INTERVALS = 128  # between the knots of one response
_PAGE_KNOTS, _PAGE_PHASORS = 2048, 2**21  # worked out at once; the second bounds a large array's memory
_PAGES_KEPT = 2  # the truth about a probe that has just ended can lie on the page before


@dataclass(slots=True)
class Response:
    """What one set of weights receives at successive knots.

    Attributes:
        factors: wᴴh, without the `levels` that all elements share.
        scales: two columns, which turn |factors|² into NRSP and into |wᴴh|².
        turns: the carrier's phase, which turns too fast to be part of `levels`.
        neighbour_gains: a column for each neighbour.
        crowd_power: from all of a constellation's other satellites, at the middle knot.
    """

    factors: NDArray
    levels: NDArray
    scales: NDArray
    turns: NDArray | None
    neighbour_gains: NDArray | None
    crowd_power: float

    @property
    def nrsp(self) -> NDArray:
        return np.abs(self.factors) ** 2 * self.scales[:, 0]


class _Page:
    """Everything that does not depend on the weights, over a run of knots."""

    def __init__(self, scenario: Scenario, fading: Fading, best_gain: float, times: NDArray) -> None:
        link, satellite = scenario.link, scenario.satellite
        self.times, self._array = times, scenario.array
        self.array_to_world = scenario.attitude(times) @ array_to_body(scenario.mount_deg)
        self.blocked = fading.blocked(times)
        common = link.gain * fading.amplitude(times)
        look, (spreading, closing_m) = satellite.look(times), _path(satellite, times)
        if isinstance(satellite, Constellation) and not scenario.budget:
            spreading = np.ones(len(times))  # whichever serves holds its level at the ground
        self.cosines = np.einsum("ti,tij->tj", look, self.array_to_world)
        self.visible = above_horizon(look)
        self.level = common * spreading
        self.wanted = plane_waves(scenario.array, self.cosines)
        self.pattern = scenario.elements.pattern(self.cosines[:, 2])
        self.direct = (self.level * self.visible * self.pattern).astype(np.complex64)
        self.scales = np.stack([self.visible * (self.pattern > 0) / best_gain**2, np.abs(self.direct) ** 2], 1)
        doppler_turns = closing_m * (link.carrier_hz or 0.0) / SPEED_OF_LIGHT
        turns = (link.offset_hz + link.drift_hz_s / 2 * times) * times + doppler_turns
        self.turns = turns if turns.any() else None
        self.neighbour_looks = np.empty((len(times), 0, 3))
        if neighbours := link.all_neighbours:
            self.neighbour_looks = looks = np.stack([each.satellite.look(times) for each in neighbours], 1)
            cosines = looks @ self.array_to_world
            self.neighbours = plane_waves(scenario.array, cosines.reshape(-1, 3))
            levels = [10 ** (each.power_db / 20) * _path(each.satellite, times)[0] * common for each in neighbours]
            gains = above_horizon(looks) * scenario.elements.pattern(cosines[..., 2]) * math.sqrt(scenario.signal_power)
            self.neighbour_amplitudes = (np.transpose(levels) * gains).astype(np.complex64)

    def sky(self, at: int, share: float, crowd: NDArray | None) -> Sky:
        """At a share of the way from one knot to the next, with a constellation's other satellites."""
        (u, v, w), (next_u, next_v, next_w) = self.cosines[at : at + 2].tolist()
        wanted = u + (next_u - u) * share, v + (next_v - v) * share, w + (next_w - w) * share
        looks = self.neighbour_looks[at] if crowd is None else np.concatenate([self.neighbour_looks[at], crowd])
        return Sky(self._array, wanted, bool(self.visible[at]), looks, self.array_to_world[at])


def _path(satellite: Satellite, times: NDArray) -> tuple[NDArray, NDArray]:
    """Against time 0: the amplitude that a satellite's range gives, and the metres by which it has come closer."""
    range_m, first_range_m = satellite.range_m(times), satellite.range_m(np.zeros(1))
    if range_m is None or first_range_m is None:
        return np.ones(len(times)), np.zeros(len(times))
    return first_range_m / range_m, first_range_m - range_m


class Field:
    """The channel vector h of a scenario. Knot k lies at sample k × `step`.

    Args:
        raw: h has the array's `phase_deg` in it, which otherwise counts as taken out.
    """

    def __init__(self, scenario: Scenario, raw: bool = False) -> None:
        array, link, satellite = scenario.array, scenario.link, scenario.satellite
        self.scenario, self.raw = scenario, raw
        self.step = min(max(1, scenario.samples(_KNOT_INTERVAL_S)), _MAX_KNOT_STEP)
        errors = scenario.elements.errors(array, scenario.seed) * array.taper
        if raw and array.phase_deg is not None:
            errors = errors * np.exp(1j * np.radians(array.phase_deg))
        self._errors = errors.astype(np.complex64)
        self._drifts = scenario.elements.drifts(array, scenario.seed)
        self._ideal = bool((errors == 1).all())
        self._best_gain = float(np.abs(self._errors).sum(dtype=float))
        self._fading = Fading(link, scenario.seed)
        self._scatter = None if link.rician_k_db is None else Scatter(link, link.rician_k_db, array, scenario.seed)
        self._neighbours = len(link.all_neighbours)
        self._crowd = Crowd(scenario, satellite) if isinstance(satellite, Constellation) else None
        fitting = _PAGE_PHASORS // (sum(array.shape) * (1 + self._neighbours))
        self._page_knots = min(max(fitting, MAX_INTERVALS), _PAGE_KNOTS)
        self._pages: dict[int, _Page] = {}

    def response(self, weights: NDArray, first: int, last: int) -> Response:
        """At the knots `first` to `last`, which are at most MAX_INTERVALS apart."""
        page, at = self._find(first)
        knots = slice(at, at + last - first + 1)
        taps = weights.conj() if self._ideal else weights.conj() * self._errors
        middle = (knots.start + knots.stop) // 2
        if self._drifts is not None:
            taps *= rotation(self._drifts * page.times[middle])
        if self._scatter is None:
            wanted = page.wanted.array_factors(taps, knots), page.direct[knots], page.scales[knots]
        else:
            wanted = self._scattered_response(self._scatter, taps, page, knots)
        neighbour_gains, crowd_power = None, 0.0
        if count := self._neighbours:
            factors = page.neighbours.array_factors(taps, slice(count * knots.start, count * knots.stop))
            neighbour_gains = factors.reshape(-1, count) * page.neighbour_amplitudes[knots]
        if self._crowd:
            level = abs(page.level[middle]) ** 2
            crowd_power = level * self._crowd.power(taps, page.times[middle], page.array_to_world[middle])
        return Response(*wanted, None if page.turns is None else page.turns[knots], neighbour_gains, crowd_power)

    def blockage(self, sample: int) -> tuple[bool, int]:
        """Whether the sky is blocked at a sample, and a later sample before which that holds."""
        knot = sample // self.step
        page, at = self._find(knot)
        ahead = page.blocked[at : at + MAX_INTERVALS]
        return bool(ahead[0]), (knot + (int((ahead != ahead[0]).argmax()) or MAX_INTERVALS)) * self.step

    def direction(self, sample: float) -> tuple[float, float]:
        """The wanted satellite's true (u, v) at a sample."""
        u, v, _ = self.sky(sample).wanted
        return u, v

    def sky(self, sample: float) -> Sky:
        """Where every satellite is at a sample."""
        return self.keep_sky(sample)()

    def keep_sky(self, sample: float) -> Callable[[], Sky]:
        """What gives that later, on any thread. Most probes' skies are never asked for."""
        knot, past = divmod(sample, self.step)
        page, at = self._find(int(knot))
        return partial(page.sky, at, past / self.step, self._crowd.looks(page.times[at]) if self._crowd else None)

    def _scattered_response(
        self, scatter: Scatter, taps: NDArray, page: _Page, knots: slice
    ) -> tuple[NDArray, NDArray, NDArray]:
        waves = page.pattern[knots, None] * page.wanted.at_elements(knots)
        waves += scatter.at_elements(page.times[knots], self.scenario.elements.pattern(scatter.cosine))
        best, levels = np.abs(waves) @ np.abs(self._errors).ravel(), page.level[knots] * page.visible[knots]
        scales = np.abs([page.visible[knots] / best, levels]).T ** 2
        return (waves @ taps.ravel()).astype(np.complex64), levels.astype(np.complex64), scales

    def _find(self, knot: int) -> tuple[_Page, int]:
        """The page of a knot, which has the MAX_INTERVALS after it too, and its place there."""
        number, at = divmod(knot, self._page_knots)
        if number not in self._pages:
            if len(self._pages) == _PAGES_KEPT:
                del self._pages[next(iter(self._pages))]
            knots = number * self._page_knots + np.arange(self._page_knots + MAX_INTERVALS + 1.0)
            times = knots * self.step / self.scenario.sample_rate
            self._pages[number] = _Page(self.scenario, self._fading, self._best_gain, times)
        return self._pages[number], at
