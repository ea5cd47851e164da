"""The settings of the path from satellite to array."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from ..sky.satellite import Look, Satellite
from .signals import BUILT_IN_SIGNALS, built_in_signal
from .traffic import Traffic

MAX_BLOCKAGES = 10_000  # one every 9 s for a day
MAX_NEIGHBOURS = 256  # a site sees under 170 slots of the geostationary arc, 1° apart


@dataclass(frozen=True)
class Neighbour:
    """Another satellite, `power_db` above the wanted one and at `offset_hz`.

    Its `signal` is a built-in name, or one period of samples at any scale.
    """

    satellite: Satellite = field(default_factory=Look)
    power_db: float = 0.0
    offset_hz: float = 0.0
    signal: str | tuple[complex, ...] = "qpsk"

    def __post_init__(self) -> None:
        checks.number("the neighbour's power_db", self.power_db, -100, 100)
        checks.number("the neighbour's offset_hz", self.offset_hz)
        if not isinstance(self.satellite, Satellite):
            raise InputError(f"the neighbour's satellite must be of type Satellite, not {self.satellite!r}")
        if isinstance(self.signal, str):
            checks.one_of("the neighbour's signal", self.signal, BUILT_IN_SIGNALS)
            return
        samples = np.asarray(self.signal)
        if samples.ndim != 1 or samples.dtype.kind not in "iufc" or not samples.any() or not np.isfinite(samples).all():
            raise InputError("the neighbour's signal must be a built-in name, or a row of finite samples, not all zero")
        object.__setattr__(self, "signal", tuple(samples.astype(complex).tolist()))

    def period(self, seed: int, index: int) -> NDArray:
        """One period of its signal at unit power. A built-in one differs with the neighbour's index."""
        if isinstance(self.signal, str):
            return built_in_signal(self.signal, seed, f"neighbour {index}" if index else "neighbour")
        samples = np.array(self.signal)
        return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)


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
        neighbour, neighbours: one other satellite, and any number more.
        offset_hz, drift_hz_s: the wanted signal's frequency at time 0, and its rate of change. Doppler adds to it.
        blockage_noise_db: how far a blockage raises the elements' noise, as a warm obstacle before a cold sky does.
        traffic: when the wanted signal is on: a Traffic, or text for Traffic.parse.
        pulse_rate_hz: a radar's pulses a second. Each raises the elements' noise by `pulse_db` for `pulse_s`.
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
    neighbours: tuple[Neighbour, ...] = ()
    offset_hz: float = 0.0
    drift_hz_s: float = 0.0
    blockage_noise_db: float | None = None
    traffic: Traffic | str | None = None
    pulse_rate_hz: float | None = None
    pulse_s: float = 1e-4
    pulse_db: float = 19.6  # such a pulse takes a reading of 1 ms to ten times the noise

    def __post_init__(self) -> None:
        checks.number("gain_db", self.gain_db, -120, 120)
        checks.number("phase_deg", self.phase_deg)
        if self.carrier_hz is not None:
            checks.number("carrier_hz", self.carrier_hz, 1e3, 1e13)
        pairs = _at_most(MAX_BLOCKAGES, "blockages", self.blockages)
        blockages = tuple(checks.numbers("each blockage (start, stop)", pair, 2) for pair in pairs)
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
        if not isinstance(self.neighbours, tuple | list):
            raise InputError(f"neighbours must be a list of Neighbour, not {self.neighbours!r}")
        object.__setattr__(self, "neighbours", tuple(self.neighbours))
        for neighbour in _at_most(MAX_NEIGHBOURS, "neighbours", self.all_neighbours):
            if not isinstance(neighbour, Neighbour):
                raise InputError(f"each neighbour must be of type Neighbour, not {neighbour!r}")
        checks.number("offset_hz", self.offset_hz)
        checks.number("drift_hz_s", self.drift_hz_s, -1e6, 1e6)
        if self.blockage_noise_db is not None:
            checks.number("blockage_noise_db", self.blockage_noise_db, 0, 30)
        if not isinstance(self.traffic, Traffic | None):
            object.__setattr__(self, "traffic", Traffic.parse(str(self.traffic)))
        checks.positive("pulse_s", self.pulse_s, 10)
        checks.number("pulse_db", self.pulse_db, 0, 100)
        if self.pulse_rate_hz and checks.number("pulse_rate_hz", self.pulse_rate_hz, 1e-3, 1e4) * self.pulse_s > 1:
            raise InputError(f"{self.pulse_rate_hz:g} pulses a second of {self.pulse_s:g} s each would overlap")

    @property
    def all_neighbours(self) -> tuple[Neighbour, ...]:
        return (self.neighbour, *self.neighbours) if self.neighbour else self.neighbours

    @property
    def gain(self) -> complex:
        phase = math.radians(self.phase_deg)
        return 10 ** (self.gain_db / 20) * complex(math.cos(phase), math.sin(phase))


def _at_most(most: int, name: str, items: Any) -> tuple[Any, ...]:
    if not isinstance(items, Iterable):
        raise InputError(f"{name} must be a list, not {items!r}")
    if len(first := tuple(islice(items, most + 1))) > most:
        raise InputError(f"a link can have at most {most:,} {name}")
    return first
