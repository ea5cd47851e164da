"""A carrier of unknown frequency, against the noise on either side of it."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..array.phasors import rotation
from .base import Detector, Method
from .bursts import between_pulses, duty
from .coherent import LEAST_USUAL_SEGMENT, CoherentDetector, Correlator, squared
from .noise_memory import NoiseMemory
from .sidebands import NEAR, Sidebands
from .track import CENTRE, PATCH, frequency_axis

BEACON_SEARCH_HZ = 25e3
_SEGMENT_S = 0.01  # in which a drift of 4 kHz/s stays within half a bin
_GAP = 4  # bins between a carrier and what counts as the noise beside it
_IN_GAP = np.abs(NEAR) < _GAP
_SIDE = 32  # bins on each side that give the noise, at least
_LEAST_REACH = 128  # bins on each side of 0 Hz that the search sees, so that it has a crowd
_NEAR_ZERO = 1.25  # bins
_SKIRT = 4  # cells on each side of 0 Hz
_NO_CARRIER = 2.0  # sidebands over the strongest line
_STRONG = 30.0  # a segment's SNR
_CENTRING = 0.05  # of the way in a segment, since the data scatter one segment's centroid by several bins


class BeaconMethod(Method):
    kind, usual_search_hz = "beacon", BEACON_SEARCH_HZ

    def detector(self, sample_rate: float) -> Detector:
        rate = checks.sample_rate(sample_rate)
        segment = self.dwell(rate)
        return CoherentDetector(partial(Beacon, rate, self.search_hz(rate)), segment, segment * 5 // 4, rate)

    def dwell(self, sample_rate: float) -> int:
        return max(round(_SEGMENT_S * sample_rate), LEAST_USUAL_SEGMENT)

    def sent(self, sample_rate: float) -> str:
        return "tone"

    def simulated_offset_hz(self, sample_rate: float) -> float:
        return 0.4 * self.search_hz(sample_rate)


class Beacon(Correlator):
    """An FFT with no window, which would cost 1.8 dB, and a cell every half bin."""

    def __init__(self, sample_rate: float, search_hz: float, samples: int) -> None:
        from scipy.fft import fft  # slow to import, but on a long segment it takes under half of numpy 1's time

        self._fft, self.axes = fft, [frequency_axis(samples / sample_rate)]
        self._times_s = np.arange(samples) / sample_rate
        self._half_bins_aside = rotation(np.outer([1, -1], np.arange(samples)) / (2 * samples))
        self._side = min(_SIDE, samples // 4)
        bin_hz = sample_rate / samples
        search_bins = max(search_hz / bin_hz + 0.25, _NEAR_ZERO + 1)
        reach = min(2 * max(math.ceil(search_bins), _LEAST_REACH), samples)
        bins = np.arange(-reach, reach) / 2
        self._bin_hz, self._search_bins = bin_hz, search_bins
        self._sidebands = Sidebands(_SIDE, samples // 2 - _GAP)
        self._frequencies_hz, self._memory = bins * bin_hz, NoiseMemory()
        self.allowed = (np.abs(bins) > _NEAR_ZERO) & (np.abs(bins) <= search_bins)
        self._skirt_shape = 1 / np.maximum(bins**2, 0.25)
        self._margin = 2 * (_GAP + self._side)
        self._seen = np.arange(-reach - self._margin, reach + self._margin) % (2 * samples)

    def cells(self, segment: NDArray, start: int) -> NDArray:
        powers = squared(self._fft(segment, 2 * len(segment)).take(self._seen))
        count, side, margin = len(self.allowed), 2 * self._side, self._margin
        running = powers.astype(float).cumsum()
        means = (running[side:] - running[:-side]) / side
        # The louder side counts, or the edge of a modulated signal would pass for a carrier.
        noise = np.maximum(means[:count], means[-count:]) + 1e-12 * running[-1]
        noise += self._skirts(powers[margin:-margin], noise[count // 2])
        # A ratio to noise that is itself measured has a heavy tail, which this makes exponential again.
        ratios = np.log1p(powers[margin:-margin] / (noise * self._side))
        return (ratios * (count / ratios.sum())).astype(np.float32)

    def place(self, cell: int) -> Sequence[float]:
        return [float(self._frequencies_hz[cell])]

    def patch(self, segment: NDArray, start: int, place: Sequence[float]) -> tuple[NDArray, float]:
        segment = segment * rotation(-place[0] * self._times_s)
        spectrum = self._fft(segment)
        bins, half = squared(spectrum), len(segment) // 2
        below, above = (abs(total) ** 2 for total in (self._half_bins_aside * segment).sum(1).tolist())
        powers = np.array([bins.item(-1), below, bins.item(0), above, bins.item(1)])  # at PATCH
        sides = np.array([bins[_GAP:half], bins[-_GAP:-half:-1]], float)
        # The bins that may hold sidebands: within the search, and off a radio's spike at 0 Hz.
        from_zero = np.abs(NEAR + place[0] / self._bin_hz)
        is_ours = (from_zero > _GAP) & (from_zero <= self._search_bins + _GAP) | _IN_GAP
        strongest = (near := bins[NEAR]).argmax()
        if half < 2 * _SIDE + _GAP or not is_ours[strongest]:  # no room, or another signal outshines it
            return powers / (self._noise_beside(sides) + 1e-12 * len(segment)), 0.0
        noise = self._noise_beside(self._sidebands.noise_bins(sides, near[strongest])) + 1e-12 * len(segment)
        strong = max(powers.tolist()) > _STRONG * noise
        if strong:  # a pulse then adds little to the signal's own bins
            noise = between_pulses(spectrum, noise)
        usual = self._memory.steadied(noise * self.scale, float(near.sum() / (bins.sum() + 1e-30))) / self.scale
        patch = powers / noise
        sidebands, centroid = self._sidebands.measure(spectrum, noise, NEAR[is_ours])
        # A keyed signal reads as it does while it is on.
        on = duty(spectrum[NEAR] * is_ours / math.sqrt(noise), patch.max()) if sidebands else 1.0
        factor = (noise / usual if strong else 1.0) / on
        patch, sidebands = patch * factor, sidebands * factor
        if sidebands < _NO_CARRIER * max(patch.tolist()):
            return patch, sidebands
        # There is no carrier to follow, so the track is shown one, a small step towards the middle of the signal.
        total = sidebands + patch[CENTRE]
        patch = total * np.sinc(PATCH - np.clip(_CENTRING * centroid, -0.5, 0.5)) ** 2
        return patch, total - patch[CENTRE]

    def _skirts(self, powers: NDArray, noise: float) -> NDArray:
        """A spike at 0 Hz that wanders, or that an AGC moves, spreads to both sides alike, falling as 1 / f²."""
        zero, shape = len(powers) // 2, self._skirt_shape
        near = slice(zero - _SKIRT, zero + _SKIRT + 1)
        heights = ((powers[near] - noise) / shape[near]).tolist()
        return shape * np.array([max(0, *heights[-_SKIRT:]), max(0, *heights[:_SKIRT])]).repeat(zero)

    def _noise_beside(self, sides: NDArray) -> float:
        """The mean of as many bins on both sides as are level, since its error is a share of even a strong reading."""
        count = self._side
        typical = max(np.sort(sides[:, :count])[:, count // 2].tolist())
        sums = np.minimum(sides, 16 * typical).cumsum(1)  # other carriers are not noise
        quieter, louder = sorted(total / count for total in sums[:, count - 1].tolist())
        if louder > quieter * math.exp(3.5 * math.sqrt(2 / count)):
            return louder
        noise = (quieter + louder) / 2
        while count < sums.shape[1]:
            wider = min(4 * count, sums.shape[1])
            mean = sum(sums[:, wider - 1].tolist()) / (2 * wider)
            if abs(mean - noise) > 3 * mean / math.sqrt(2 * count):
                break
            noise, count = mean, wider
        return noise * 2 * count / (2 * count - 1)  # so that the ratio to it is unbiased
