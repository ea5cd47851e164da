"""Everything that is true in one simulated run."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from .. import checks
from ..array.calibration import Calibration
from ..array.geometry import Array, PlanarArray
from ..errors import InputError
from ..sky.satellite import Look, Satellite
from .budget import IDEAL_PATTERN, Budget
from .elements import Elements
from .link import Link
from .motion import Motion, built_in_motion
from .sensor import Sensor
from .traffic import Traffic

_MAX_NEIGHBOUR_PHASORS = 2**17  # at each knot of the field, which keeps some 500 knots
_ROUGH_ELEMENTS = {"receiver_noise_db": -10.0, "leakage_db": -20.0}
_ROUGH_LINK = {"blockage_noise_db": 3.6, "traffic": Traffic.frames(750, 0.25), "pulse_rate_hz": 10.0}


@dataclass(frozen=True)
class Scenario:
    """The command line, GRC and Python all describe a simulation with this.

    Attributes:
        snr_db: at one element, per sample, against `signal_power`. Infinity means no noise.
        signal_power: the mean power of the signal that goes in.
        latency_s: from the end of a reading to the earliest start of a probe that depends on it.
        motion: a Motion, or "still", "car", "ship", "ship:SEA_STATE", "aircraft", "drone" or "turn:RATE".
        start_s: the offset into the motion.
        mount_deg: the array's roll, pitch and yaw against a level roof.
        calibration: the front end corrects every probe by it.
        budget: sets `snr_db`, for boresight at time 0. Range and scan loss then follow the satellite.
        required_snr_db: the output C/(N+I) that the link needs. By default it is the budget's.
        constellation_db: where `satellite` is a Constellation, the level of the others against the one that serves.
    """

    array: Array = field(default_factory=PlanarArray)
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
    budget: Budget | None = None
    required_snr_db: float | None = None
    constellation_db: float = -20.0

    def __post_init__(self) -> None:
        kinds = {"array": Array, "satellite": Satellite, "link": Link, "elements": Elements}
        optional = {"sensor": Sensor, "budget": Budget}
        for name, kind in (kinds | optional).items():
            if not isinstance(getattr(self, name), kind | None if name in optional else kind):
                raise InputError(f"{name} must be of type {kind.__name__}, not {getattr(self, name)!r}")
        checks.sample_rate(self.sample_rate)
        if self.budget:
            self._follow(self.budget)
        if self.required_snr_db is not None:
            checks.number("required_snr_db", self.required_snr_db, -100, 300)
        checks.number("constellation_db", self.constellation_db, -100, 100)
        if self.snr_db != math.inf:
            checks.number("snr_db", self.snr_db, -100, 300)
        checks.number("signal_power", self.signal_power, 1e-24, 1e18)
        checks.number("latency_s", self.latency_s, 0, 60)
        checks.number("start_s", self.start_s, 0, 1e9)
        object.__setattr__(self, "seed", checks.whole("seed", self.seed, 0, checks.MAX_SEED))
        object.__setattr__(self, "mount_deg", checks.numbers("mount_deg (roll, pitch, yaw)", self.mount_deg, 3))
        if self.calibration is not None:
            self.calibration.check_fits(self.array)
        if len(self.link.all_neighbours) > (most := _MAX_NEIGHBOUR_PHASORS // sum(self.array.shape)):
            raise InputError(f"a {self.array} array that is not a grid can have at most {most} neighbours")
        offsets = [("the neighbour's", neighbour.offset_hz) for neighbour in self.link.all_neighbours]
        for whose, offset_hz in [("the link's", self.link.offset_hz), *offsets]:
            if abs(offset_hz) > self.sample_rate / 2:
                raise InputError(f"{whose} offset_hz must lie within ±{self.sample_rate / 2:g}, the sampled band")
        if self.start_s > self.vehicle.duration_s:
            raise InputError(f"start_s is {self.start_s:g}, but the motion log ends at {self.vehicle.duration_s:g} s")

    def _follow(self, budget: Budget) -> None:
        range_m = budget.range_m(self.satellite)
        object.__setattr__(self, "snr_db", budget.element_snr_db(range_m, self.sample_rate))
        object.__setattr__(self, "elements", _filled(self.elements, {"pattern_exponent": IDEAL_PATTERN}))
        if self.required_snr_db is None:
            object.__setattr__(self, "required_snr_db", budget.required_db)

    def roughened(self) -> "Scenario":
        """With what real hardware and traffic add, wherever this scenario has not set the effect itself."""
        return replace(self, elements=_filled(self.elements, _ROUGH_ELEMENTS), link=_filled(self.link, _ROUGH_LINK))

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

    @cached_property
    def receiver_noise_power(self) -> float:
        """After the combiner."""
        level_db = self.elements.receiver_noise_db
        full_array = self.noise_power * float((self.array.taper**2).sum())
        return 0.0 if level_db is None else full_array * 10 ** (level_db / 10)


def _filled(settings: Any, defaults: dict[str, Any]) -> Any:
    return replace(settings, **{name: value for name, value in defaults.items() if getattr(settings, name) is None})
