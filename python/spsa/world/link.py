"""The settings of the path from satellite to array."""

import math
from dataclasses import dataclass, field

from .. import checks
from ..errors import InputError
from ..sky.satellite import Look, Satellite
from .signals import BUILT_IN_SIGNALS


@dataclass(frozen=True)
class Neighbour:
    """A second satellite, which sends a built-in `signal` at `offset_hz`, `power_db` above the wanted one."""

    satellite: Satellite = field(default_factory=Look)
    power_db: float = 0.0
    offset_hz: float = 0.0
    signal: str = "qpsk"

    def __post_init__(self) -> None:
        checks.number("the neighbour's power_db", self.power_db, -100, 100)
        checks.number("the neighbour's offset_hz", self.offset_hz)
        checks.one_of("the neighbour's signal", self.signal, BUILT_IN_SIGNALS)


@dataclass(frozen=True)
class Link:
    """Every effect is off by default.

    Attributes:
        gain_db, phase_deg: the channel's constant. Noise is scaled with it, so that the SNR stays as stated.
        carrier_hz: gives a satellite whose range changes its Doppler shift.
        blocked: the sky is blocked all the time; a switch for a running flowgraph.
        blockages: (start, stop) of each time, in seconds of the run, when the sky is blocked.
        road_s: the mean lengths (clear, blocked) of a two-state road, each exponentially distributed.
        blockage_db: the depth of every kind of blockage.
        rain_db: a rain fade; constant, or swelling from 0 to this depth and back every `rain_period_s`.
        scintillation_db: rms of a log-normal flutter, with a corner at `scintillation_hz`.
        rician_k_db: the direct path's power over that of scattered paths, whose Doppler reaches `scatter_hz`.
    """

    gain_db: float = 0.0
    phase_deg: float = 0.0
    carrier_hz: float | None = None
    blocked: bool = False
    blockages: tuple[tuple[float, ...], ...] = ()
    road_s: tuple[float, ...] | None = None
    blockage_db: float = 35.0
    rain_db: float = 0.0
    rain_period_s: float | None = None
    scintillation_db: float = 0.0
    scintillation_hz: float = 0.5
    rician_k_db: float | None = None
    scatter_hz: float = 50.0
    neighbour: Neighbour | None = None

    def __post_init__(self) -> None:
        checks.number("gain_db", self.gain_db, -120, 120)
        checks.number("phase_deg", self.phase_deg)
        if self.carrier_hz is not None:
            checks.number("carrier_hz", self.carrier_hz, 1e3, 1e13)
        blockages = tuple(checks.numbers("each blockage (start, stop)", pair, 2) for pair in self.blockages)
        for start, stop in blockages:
            if not 0 <= start < stop:
                raise InputError(f"a blockage must start at 0 s or later and then stop, not {start:g} to {stop:g}")
        object.__setattr__(self, "blockages", blockages)
        if self.road_s is not None:
            lengths = checks.numbers("road_s (clear, blocked)", self.road_s, 2)
            object.__setattr__(self, "road_s", tuple(checks.number("road_s", mean, 1e-3) for mean in lengths))
        checks.number("blockage_db", self.blockage_db, 0, 300)
        checks.number("rain_db", self.rain_db, 0, 300)
        if self.rain_period_s is not None:
            checks.number("rain_period_s", self.rain_period_s, 0.01)
        checks.number("scintillation_db", self.scintillation_db, 0, 20)
        checks.positive("scintillation_hz", self.scintillation_hz, 100)
        if self.rician_k_db is not None:
            checks.number("rician_k_db", self.rician_k_db, -50, 100)
        # The channel is evaluated 4,000 times a second, which resolves no more.
        checks.number("scatter_hz", self.scatter_hz, 0, 400)

    @property
    def gain(self) -> complex:
        phase = math.radians(self.phase_deg)
        return 10 ** (self.gain_db / 20) * complex(math.cos(phase), math.sin(phase))
