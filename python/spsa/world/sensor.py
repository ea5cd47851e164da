"""A simulated inertial sensor."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..sky.frames import attitude_angles
from .seeds import stream

_SAMPLES_AT_ONCE = 16


@dataclass(frozen=True)
class Sensor:
    """An attitude sensor on the vehicle.

    Attributes:
        rate_hz: samples a second.
        noise_deg: rms of the white noise on each angle.
        bias_deg: a constant error on each angle.
        drift_deg_s: the rate at which each angle's error grows.
        delay_s: the time from a sample to its arrival.
        heading_offset_deg: a constant error on yaw alone, as of a sensor that does not know north.
    """

    rate_hz: float = 100.0
    noise_deg: float = 0.0
    bias_deg: float = 0.0
    drift_deg_s: float = 0.0
    delay_s: float = 0.0
    heading_offset_deg: float = 0.0

    def __post_init__(self) -> None:
        checks.number("the sensor's rate_hz", self.rate_hz, 0.01, 1e4)
        checks.number("the sensor's noise_deg", self.noise_deg, 0, 180)
        checks.number("the sensor's bias_deg", self.bias_deg, -180, 180)
        checks.number("the sensor's drift_deg_s", self.drift_deg_s, -360, 360)
        checks.number("the sensor's delay_s", self.delay_s, 0, 10)
        checks.number("the sensor's heading_offset_deg", self.heading_offset_deg, -360, 360)


class Attitude(NamedTuple):
    """One sample of a sensor: taken at `time_s`, and known from `arrival_s` on."""

    time_s: float
    arrival_s: float
    roll_deg: float
    pitch_deg: float
    yaw_deg: float


class SensorFeed:
    """Gives a sensor's samples, each once, as time passes."""

    def __init__(self, sensor: Sensor, attitude: Callable[[NDArray], NDArray], seed: int) -> None:
        self._sensor = sensor
        self._attitude = attitude
        self._random = stream(seed, "sensor")
        self._samples = self._generate()
        self._next = next(self._samples)

    def arrived_by(self, time_s: float) -> list[Attitude]:
        arrived = []
        while self._next.arrival_s <= time_s:
            arrived.append(self._next)
            self._next = next(self._samples)
        return arrived

    def _generate(self) -> Iterator[Attitude]:
        sensor, first = self._sensor, 0
        while True:
            times = np.arange(first, first + _SAMPLES_AT_ONCE) / sensor.rate_hz
            angles = attitude_angles(self._attitude(times)) + (sensor.bias_deg + sensor.drift_deg_s * times)[:, None]
            angles += sensor.noise_deg * self._random.standard_normal(angles.shape)
            for time_s, (roll, pitch, yaw) in zip(times.tolist(), angles.tolist(), strict=True):
                yield Attitude(time_s, time_s + sensor.delay_s, roll, pitch, (yaw + sensor.heading_offset_deg) % 360)
            first += _SAMPLES_AT_ONCE
