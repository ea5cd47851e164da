"""The measurement model: what a reading should be, and how it scatters.

    reading = floor + signal × duty × gain(direction) + other satellites + pulses

`gain` is |wᴴa|² / N², so `signal` is the power that a perfect beam would add. `duty` is the share of the dwell for
which the satellite sends. A mean of n averages at a steady signal in white noise is a non-central χ² (Urkowitz, "Energy
detection of unknown deterministic signals", 1967), whose variance is `noise_variance`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .aperture import Aperture, Pair
from .beams import Beam

Power = TypeVar("Power", float, NDArray)

PULSE_RATE = 0.05  # the share of readings that interference may raise, which limits what any one of them can prove
BEARABLE_FLUCTUATION = 0.25  # rms share of the signal; with more, a probe is repeated until one reading is whole
_PICKUP_NOISE = 3.0  # standard deviations by which known satellites may read more than they should
FIXED_FLOOR_ERROR = 0.05  # rms share, of a floor that the detector has measured beside the signal
MOST_REPEATS = 8
STEADY_AVERAGES = 256  # so many average out a modulation; what still fluctuates then is slow
_UNSTEADY = 0.15  # more fluctuation than fading makes in a dozen dwells
_LEVEL_ERROR = 0.15  # rms, of another satellite's power since it was measured
SIGMA_POINTS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]) * 2**0.5  # these have unit variance on each axis


@dataclass
class Dwell:
    """The usual dwell, and what any dwell is worth in time and in averages at the noise.

    Attributes:
        floor: the full array's, where the detector fixes it.
    """

    samples: int
    sample_rate: float
    samples_per_look: float = 1.0
    floor: float | None = None

    def seconds(self, samples: int) -> float:
        return samples / self.sample_rate

    def averages(self, samples: int) -> float:
        return max(1.0, samples / self.samples_per_look)


class Observation(NamedTuple):
    """A beam's reading, which averaged so many independent `averages` at the noise."""

    beam: Beam
    weights: NDArray
    power: float
    averages: float
    time: float


class Source(NamedTuple):
    """A satellite that is known to be there. `spread` is the rms error of its direction on each axis."""

    direction: Pair
    spread: float
    signal: float


class Fix(NamedTuple):
    """What acquisition has found, as of `time`. The two levels are those of a beam of the top rung."""

    time: float
    direction: Pair
    variance: Pair
    signal: float
    floor: float
    floor_error: float  # rms
    speed: float = 0.0  # what acquisition allowed for
    fluctuation: float = 0.0


def noise_variance(floor: float, signal: Power, averages: Power | float) -> Power:
    """Of a reading whose mean is floor + signal."""
    return floor * (floor + 2 * signal) / averages


def deflection(snr: float, averages: float) -> float:
    """By how many of its own standard deviations a reading lies above the floor."""
    return snr / noise_variance(1.0, snr, averages) ** 0.5


def repeats_for(fluctuation: float) -> int:
    """How often to play a probe. At half duty the second highest of eight readings is nearly always a whole one."""
    return min(max(1, round((fluctuation / BEARABLE_FLUCTUATION) ** 2)), MOST_REPEATS)


def fluctuation(powers: NDArray, floor: float, averages: float) -> float:
    """The rms share by which a signal changes among successive readings of a beam; 0 if noise or drift explains it."""
    if len(powers) < 4:
        return 0.0
    powers = np.minimum(powers, np.sort(powers)[-2])  # the highest may be a pulse
    scale, steps = powers.max(), np.arange(len(powers))
    powers, floor = powers / scale, min(floor, powers.min()) / scale
    variance = np.var(powers - np.polyval(np.polyfit(steps, powers, 1), steps), ddof=2)
    noise = noise_variance(floor, 1 - floor, averages)
    share = math.sqrt(max(0.0, variance - noise)) / max(powers.mean() - floor, (1 - floor) / 3, 1e-9)
    return share if share > _UNSTEADY and variance > 2 * noise else 0.0


def longest_gap(powers: NDArray, floor: float) -> int:
    """The most successive readings of a beam that have less than half of its signal."""
    loud = np.flatnonzero(powers > (floor + np.sort(powers)[-2]) / 2)
    return int(np.diff([-1, *loud, len(powers)]).max()) - 1


def pickup(aperture: Aperture, weights: NDArray, sources: Sequence[Source]) -> tuple[NDArray, NDArray]:
    """The mean and the variance of what known sources add to the reading of each row of weights."""
    mean = variance = np.zeros(len(weights))
    for direction, spread, signal in sources:
        powers = signal * aperture.gains(weights, direction + spread * SIGMA_POINTS).astype(float)
        power = powers.sum(1) / len(SIGMA_POINTS)
        mean, variance = mean + power, variance + np.ptp(powers, axis=1) ** 2 / 4 + (_LEVEL_ERROR * power) ** 2
    return mean, variance


def most_pickup(aperture: Aperture, weights: NDArray, sources: Sequence[Source]) -> float:
    """The most that they may add to the reading of one beam."""
    (mean,), (variance,) = pickup(aperture, weights.reshape(1, -1), sources)
    return float(mean) + _PICKUP_NOISE * math.sqrt(variance)
