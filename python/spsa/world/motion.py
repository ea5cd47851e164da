"""The vehicle's attitude against time: generated, or interpolated from a log."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..errors import InputError
from ..sky.frames import attitude_angles, attitude_matrix
from .seeds import stream

# For roll, pitch and yaw in turn: the (amplitude in degrees, period in seconds) of each wave.
_WAVES = {
    "car": (
        [(1.5, 17), (0.5, 2.3), (0.15, 0.55)],
        [(1.5, 21), (0.4, 1.9), (0.12, 0.6)],
        [(130, 47), (12, 13), (0.5, 3.1)],
    ),
    "ship": ([(1.5, 11), (0.6, 7)], [(1.6, 8.5), (0.7, 6)], [(1.2, 31), (0.6, 9)]),
    "aircraft": ([(22, 19), (6, 5.3), (1, 1.3)], [(8, 13), (3, 4.1), (0.5, 1.1)], [(110, 43), (14, 11), (1, 2.3)]),
    "drone": ([(14, 4.3), (6, 1.7), (1, 0.4)], [(15, 5.1), (6, 1.9), (1, 0.45)], [(120, 17), (22, 4.7), (2, 1.1)]),
}
BUILT_IN_MOTIONS = ("still", *_WAVES)
# The middle of each WMO sea state's significant wave heights, in metres. `ship` is taken to be in state 3.
_WAVE_HEIGHTS_M = (0.0, 0.05, 0.3, 0.875, 1.875, 3.25, 5.0, 7.5, 11.5)
_SHIP_SEA_STATE = 3


class Motion(ABC):
    """Attitude against time. `duration_s` is how long it has something new to give."""

    duration_s = math.inf

    @abstractmethod
    def attitude(self, times: NDArray) -> NDArray:
        """Body-to-world matrices, shape (len(times), 3, 3)."""


@dataclass(frozen=True)
class Turn(Motion):
    """A level turn, clockwise for a positive rate, from `heading_deg` at time 0."""

    rate_deg_s: float = 0.0
    heading_deg: float = 0.0

    def __post_init__(self) -> None:
        checks.number("rate_deg_s", self.rate_deg_s, -1e4, 1e4)
        checks.number("heading_deg", self.heading_deg)

    @classmethod
    def continuing(cls, motion: Motion, time_s: float, rate_deg_s: float) -> "Turn":
        """The turn that has the heading of `motion` at `time_s`."""
        heading_deg = float(attitude_angles(motion.attitude(np.array([time_s])))[0, 2])
        return cls(rate_deg_s, heading_deg - rate_deg_s * time_s)

    def attitude(self, times: NDArray) -> NDArray:
        return attitude_matrix(0.0, 0.0, self.heading_deg + self.rate_deg_s * times)


class Waves(Motion):
    """An endless motion: each angle is a sum of sines whose phases and exact periods come from the seed."""

    def __init__(self, vehicle: str, seed: int, scale: float = 1.0) -> None:
        random = stream(seed, "motion")
        table = _WAVES[vehicle]
        self._axes = []
        for amplitudes, periods in (np.array(waves, float).T for waves in table):
            radians_per_s = 2 * np.pi / (periods * random.uniform(0.85, 1.15, len(periods)))
            self._axes.append((scale * amplitudes, radians_per_s, random.uniform(0, 2 * np.pi, len(periods))))

    def attitude(self, times: NDArray) -> NDArray:
        angles = [size @ np.sin(rate[:, None] * times + phase[:, None]) for size, rate, phase in self._axes]
        return attitude_matrix(*angles)


class LoggedMotion(Motion):
    """Logged attitudes, joined by the shortest rotation. Time counts from the first; the last one holds."""

    def __init__(self, time_s: ArrayLike, roll_deg: ArrayLike, pitch_deg: ArrayLike, yaw_deg: ArrayLike) -> None:
        times = np.atleast_1d(np.asarray(time_s, float))
        try:
            angles = np.stack([np.broadcast_to(angle, times.shape) for angle in (roll_deg, pitch_deg, yaw_deg)], -1)
        except ValueError as error:
            raise InputError("a motion needs one roll, pitch and yaw for each time") from error
        if times.ndim != 1 or not times.size or not (np.isfinite(times).all() and np.isfinite(angles).all()):
            raise InputError("a motion needs at least one attitude, and only finite numbers")
        self.time_s = times - times[0]
        if (np.diff(self.time_s) <= 0).any():
            raise InputError("a motion's times must increase")
        self.angles_deg = angles.astype(float)  # columns: roll, pitch, yaw
        self.duration_s = float(self.time_s[-1])

    def attitude(self, times: NDArray) -> NDArray:
        from scipy.spatial.transform import Rotation, Slerp

        # Only the rows on either side of these times are converted, so that a long log costs nothing up front.
        times = np.clip(times, 0, self.duration_s)
        before = np.searchsorted(self.time_s, times, "right") - 1
        rows = np.union1d(before, before + 1)  # the one past the end repeats the last, a second later
        row_times = np.where(rows < len(self.time_s), self.time_s.take(rows, mode="clip"), self.duration_s + 1)
        angles = self.angles_deg.take(rows, 0, mode="clip")
        return Slerp(row_times, Rotation.from_euler("ZYX", angles[:, ::-1], degrees=True))(times).as_matrix()


def is_built_in(name: str) -> bool:
    return name in BUILT_IN_MOTIONS or name.startswith(("turn:", "ship:"))


def built_in_motion(name: str, seed: int = 0) -> Motion:
    """One of BUILT_IN_MOTIONS, "turn:RATE" in degrees a second, or "ship:N" in WMO sea state N."""
    if name.startswith("ship:"):
        state = checks.one_of("a ship's sea state", name.removeprefix("ship:"), map(str, range(len(_WAVE_HEIGHTS_M))))
        # A hull answers waves linearly, so each angle grows with their height.
        return Waves("ship", seed, _WAVE_HEIGHTS_M[int(state)] / _WAVE_HEIGHTS_M[_SHIP_SEA_STATE])
    if name.startswith("turn:"):
        try:
            return Turn(float(name.removeprefix("turn:")))
        except ValueError as error:
            raise InputError(f"motion {name!r} needs a rate in degrees a second, as in turn:30 ({error})") from error
    checks.one_of("motion", name, (*BUILT_IN_MOTIONS, "ship:SEA_STATE", "turn:RATE"))
    return Turn() if name == "still" else Waves(name, seed)
