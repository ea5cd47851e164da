"""The measurement model: what a reading should be, and how it scatters.

    reading = floor + signal × duty × gain(direction) + other satellites + pulses

`gain` is |wᴴa|² / N², so `signal` is the power that a perfect beam would add. `duty` is the share of the dwell for
which the satellite sends. A reading's `averages` are the independent samples of the noise that it is the mean of.
For a steady signal in white noise it is a non-central χ² (Urkowitz, "Energy detection of unknown deterministic
signals", 1967), whose variance is `noise_variance`.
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

BATCH = 4  # probes that are asked at once where none depends on another
_PICKUP_NOISE = 3.0  # standard deviations by which known satellites may read more than they should
FIXED_FLOOR_ERROR = 0.05  # rms share, of a floor that the detector has measured beside the signal
STEADY_AVERAGES = 256  # so many average out a modulation; what still fluctuates then is slow
_LEVEL_ERROR = 0.15  # rms, of another satellite's power since it was measured
SIGMA_POINTS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]) * 2**0.5  # these have unit variance on each axis


@dataclass
class Dwell:
    """The usual dwell, and what any dwell is worth in time and in averages.

    Attributes:
        floor: the full array's, where the detector fixes it.
    """

    samples: int
    sample_rate: float
    samples_per_look: float = 1.0
    floor: float | None = None

    def update(self, samples: int, samples_per_look: float, floor: float | None) -> None:
        self.samples, self.samples_per_look, self.floor = samples, samples_per_look, floor

    def is_steady(self, averages: float) -> bool:
        """Whether a reading of so many averages is free of the signal's own modulation, as a correlator's always is."""
        return averages >= STEADY_AVERAGES or bool(self.floor)

    def seconds(self, samples: int) -> float:
        return samples / self.sample_rate

    @property
    def is_metered(self) -> bool:
        """Whether a sample is a meter's report, which is worth many, and errs by a share of its level."""
        return self.samples_per_look < 1

    def averages(self, samples: int) -> float:
        return max(1.0, samples / self.samples_per_look)


class Observation(NamedTuple):
    """A beam's reading, which is the mean of so many `averages`."""

    beam: Beam
    weights: NDArray
    power: float
    averages: float
    time: float


class Hint(NamedTuple):
    """Where to try first, the rms error of that on each axis, and how it moves."""

    direction: Pair
    spread: float
    rate: Pair = (0.0, 0.0)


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
    sure: bool = False  # whether every stored beam has been tried, so that no stronger satellite need be sought


def noise_variance(floor: float, signal: Power, averages: Power | float) -> Power:
    """Of a reading whose mean is floor + signal."""
    return floor * (floor + 2 * signal) / averages


def deflection(snr: float, averages: float) -> float:
    """By how many of its own standard deviations a reading lies above the floor."""
    return snr / noise_variance(1.0, snr, averages) ** 0.5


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
    if not sources:
        return 0.0
    (mean,), (variance,) = pickup(aperture, weights.reshape(1, -1), sources)
    return float(mean) + _PICKUP_NOISE * math.sqrt(variance)
