"""Everything that is true in one simulated run."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from numpy.typing import NDArray

from .. import checks
from ..array.calibration import Calibration
from ..array.geometry import PlanarArray
from ..errors import InputError
from ..sky.satellite import Look, Satellite
from .elements import Elements
from .link import Link
from .motion import Motion, built_in_motion
from .sensor import Sensor


@dataclass(frozen=True)
class Scenario:
    """The command line, GRC and Python all describe a simulation with this.

    Attributes:
        snr_db: at one element, per sample, against `signal_power`. Infinity means no noise.
        signal_power: the mean power of the signal that goes in.
        latency_s: from the end of a reading to the earliest start of a probe that depends on it.
        motion: a Motion, or "still", "car", "ship", "aircraft" or "turn:RATE".
        start_s: the offset into the motion.
        mount_deg: the array's roll, pitch and yaw against a level roof.
        calibration: the front end corrects every probe by it.
    """

    array: PlanarArray = field(default_factory=PlanarArray)
    sample_rate: float = 1e6
    snr_db: float = -8.0
    signal_power: float = 1.0
    latency_s: float = 0.0
    motion: Motion | str = "car"
    start_s: float = 0.0
    satellite: Satellite = field(default_factory=Look)
    mount_deg: tuple[float, ...] = (0.0, 0.0, 0.0)
    link: Link = field(default_factory=Link)
    elements: Elements = field(default_factory=Elements)
    calibration: Calibration | None = None
    sensor: Sensor | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        kinds = {"array": PlanarArray, "satellite": Satellite, "link": Link, "elements": Elements}
        for name, kind in kinds.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be of type {kind.__name__}, not {getattr(self, name)!r}")
        checks.sample_rate(self.sample_rate)
        if self.snr_db != math.inf:
            checks.number("snr_db", self.snr_db, -100, 300)
        checks.number("signal_power", self.signal_power, 1e-24, 1e18)
        checks.number("latency_s", self.latency_s, 0, 60)
        checks.number("start_s", self.start_s, 0, 1e9)
        object.__setattr__(self, "seed", checks.whole("seed", self.seed, 0, checks.MAX_SEED))
        object.__setattr__(self, "mount_deg", checks.numbers("mount_deg (roll, pitch, yaw)", self.mount_deg, 3))
        if self.calibration is not None:
            self.calibration.check_fits(self.array)
        if self.link.neighbour and abs(self.link.neighbour.offset_hz) > self.sample_rate / 2:
            raise InputError(f"the neighbour's offset_hz must lie within ±{self.sample_rate / 2:g}, the sampled band")
        if self.start_s > self.vehicle.duration_s:
            raise InputError(f"start_s is {self.start_s:g}, but the motion log ends at {self.vehicle.duration_s:g} s")

    @cached_property
    def vehicle(self) -> Motion:
        """The motion, with a built-in name resolved for this seed."""
        return self.motion if isinstance(self.motion, Motion) else built_in_motion(str(self.motion), self.seed)

    def attitude(self, times: NDArray) -> NDArray:
        """Body-to-world matrices at these times of the run."""
        return self.vehicle.attitude(self.start_s + times)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.sample_rate)

    @cached_property
    def noise_power(self) -> float:
        """At one element."""
        return self.signal_power * abs(self.link.gain) ** 2 * 10 ** (-self.snr_db / 10)
