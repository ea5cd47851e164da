"""The waves that reach the array's elements.

They are worked out on a fixed grid of samples, the knots, and joined by straight lines. The grid does not depend on
probes or buffers, so neither do the results.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array.geometry import SPEED_OF_LIGHT
from ..sky.frames import direction_cosines
from ..sky.satellite import Satellite
from .fading import Fading, Scatter
from .scenario import Scenario

# A straight line over this time is within 0.002 dB for a 32×32 array that turns at 400°/s.
_KNOT_INTERVAL_S = 250e-6
_MAX_KNOT_STEP = 256
MAX_INTERVALS = 128  # between the knots of one response
_PAGE = 2048  # knots worked out at once


class Response(NamedTuple):
    """What one set of weights receives at successive knots."""

    gain: NDArray
    nrsp: NDArray
    doppler_turns: NDArray | None  # the carrier's phase, which turns too fast to be part of `gain`
    neighbour_gain: NDArray | None


class _PlaneWave:
    """One satellite's wave over a page of knots: amplitude × along_x ⊗ along_y at each."""

    def __init__(self, scenario: Scenario, satellite: Satellite, times: NDArray, attitude: NDArray) -> None:
        look = satellite.look(times)
        self.cosines = direction_cosines(attitude, look, scenario.mount_deg)
        slope_x, slope_y = scenario.array.phase_slopes
        self.along_x = _phasors(self.cosines[:, 0], slope_x)
        self.along_y = _phasors(self.cosines[:, 1], slope_y)
        self._ones = np.ones(len(slope_y), np.complex64)  # a product with it sums a few terms quicker than sum()
        self.pattern = scenario.elements.pattern(self.cosines[:, 2])
        self.amplitude = scenario.link.gain * (look[:, 2] <= 1e-9)  # the Earth hides what is below the horizon
        self.doppler_turns = None
        range_m, first_range_m = satellite.range_m(times), satellite.range_m(np.zeros(1))
        if range_m is not None and first_range_m is not None:
            self.amplitude = self.amplitude * first_range_m / range_m
            if scenario.link.carrier_hz:
                self.doppler_turns = (first_range_m - range_m) * scenario.link.carrier_hz / SPEED_OF_LIGHT

    def array_factor(self, taps: NDArray, knots: slice) -> NDArray:
        terms = self.along_x[knots].dot(taps)
        terms *= self.along_y[knots]
        return terms.dot(self._ones)


def _phasors(cosines: NDArray, slopes: NDArray) -> NDArray:
    # numpy's float32 cos and sin are vectorised, and its complex exp is not.
    phases = cosines.astype(np.float32)[:, None] * slopes.astype(np.float32)
    phasors = np.empty(phases.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(phases), np.sin(phases)
    return phasors


class Field:
    """The channel vector h of a scenario. Knot k lies at sample k × `step`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.step = min(max(1, scenario.samples(_KNOT_INTERVAL_S)), _MAX_KNOT_STEP)
        link = scenario.link
        self._errors = scenario.elements.errors(scenario.array, scenario.seed).astype(np.complex64)
        self._best_gain = float(np.abs(self._errors).sum(dtype=float))
        self._fading = Fading(link, scenario.seed)
        k_db = link.rician_k_db
        self._scatter = None if k_db is None else Scatter(link, k_db, scenario.array, scenario.seed)
        self._page = -1

    def response(self, weights: NDArray, first: int, last: int) -> Response:
        """wᴴh and NRSP at the knots `first` to `last`, which are at most MAX_INTERVALS apart."""
        knots = self._turn_to(first, last)
        taps = weights.conj() * self._errors
        if self._scatter is None:
            factor = self._wanted.array_factor(taps, knots)
            gain, nrsp = factor * self._direct[knots], np.abs(factor) ** 2 * self._nrsp_scale[knots]
        else:
            gain, nrsp = self._scattered_response(self._scatter, taps, knots)
        turns = self._wanted.doppler_turns
        neighbour = self._neighbour
        return Response(
            gain,
            nrsp,
            None if turns is None else turns[knots],
            None if neighbour is None else neighbour.array_factor(taps, knots) * self._neighbour_amplitude[knots],
        )

    def direction(self, sample: float) -> tuple[float, float]:
        """The satellite's true (u, v) at a sample."""
        knot, past = divmod(sample, self.step)
        knots = self._turn_to(int(knot), int(knot) + 1)
        (u, v, _), (next_u, next_v, _) = self._wanted.cosines[knots].tolist()
        share = past / self.step
        return u + (next_u - u) * share, v + (next_v - v) * share

    def _scattered_response(self, scatter: Scatter, taps: NDArray, knots: slice) -> tuple[NDArray, NDArray]:
        wanted = self._wanted
        direct = wanted.pattern[knots, None, None] * wanted.along_x[knots, :, None] * wanted.along_y[knots, None, :]
        scattered = scatter.at_elements(self._times[knots], self.scenario.elements.pattern(scatter.cosine))
        waves = direct.reshape(scattered.shape) + scattered
        factor = waves @ taps.ravel()
        best = np.abs(waves) @ np.abs(self._errors).ravel()
        return (factor * self._common[knots]).astype(np.complex64), np.abs(factor / best) ** 2

    def _turn_to(self, first: int, last: int) -> slice:
        page, offset = divmod(first, _PAGE)
        if page != self._page:
            self._work_out(page)
        return slice(offset, offset + last - first + 1)

    def _work_out(self, page: int) -> None:
        scenario = self.scenario
        self._page = page
        self._times = times = (page * _PAGE + np.arange(_PAGE + MAX_INTERVALS + 1.0)) * self.step / scenario.sample_rate
        attitude, fading = scenario.attitude(times), self._fading.amplitude(times)
        self._wanted = wanted = _PlaneWave(scenario, scenario.satellite, times, attitude)
        self._common = wanted.amplitude * fading
        self._direct = (self._common * wanted.pattern).astype(np.complex64)
        self._nrsp_scale = (wanted.pattern > 0) / self._best_gain**2
        self._neighbour = None
        if neighbour := scenario.link.neighbour:
            self._neighbour = wave = _PlaneWave(scenario, neighbour.satellite, times, attitude)
            level = np.sqrt(scenario.signal_power) * 10 ** (neighbour.power_db / 20)
            self._neighbour_amplitude = (level * wave.amplitude * wave.pattern * fading).astype(np.complex64)
