"""What to listen for: the settings that the command line, GRC and Python all build."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from . import gps
from .base import Detector
from .beacon import Beacon
from .coherent import CoherentDetector
from .power import PowerMeter
from .sequence import LONGEST_PERIOD, KnownSequence, Replica

POWER, BEACON, SEQUENCE = "power", "beacon", "sequence"
BEACON_SEARCH_HZ, SEQUENCE_SEARCH_HZ = 25e3, 5e3
_POWER_DWELL = 1000
_BEACON_LOOK_S = 0.01  # in which a drift of 4 kHz/s stays within half a bin
_SEQUENCE_LOOK_S = 0.001  # that a short period is repeated to fill
_SEQUENCE_DWELL_S = 0.002  # leaves a host time for the tracker beside the correlations
_LEAST_LOOK = 256  # samples, at low rates
_SHORTEST_PERIOD = 7


@dataclass(frozen=True, repr=False)
class Listen:
    """How a reading tells the wanted satellite from the rest.

    Attributes:
        signal: "power", "beacon", "gps:PRN", or the samples of one period of a known sequence.
        search_hz: a beacon or sequence lies within ± this of the stream's centre; by default 25 kHz or 5 kHz.
        band_hz: (low, high), to read the power of that band alone.
        sample_rate: that of a sequence's samples, where a file states it.
    """

    signal: Any = POWER
    search_hz: float | None = None
    band_hz: tuple[float, float] | None = None
    sample_rate: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "signal", (_name if isinstance(self.signal, str) else _period)(self.signal))
        if self.search_hz is not None:
            checks.positive("search_hz", self.search_hz)
            if self.kind == POWER:
                raise InputError("search_hz (--search) needs a beacon or a sequence to listen for")
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", checks.numbers("band_hz (low, high)", self.band_hz, 2))
            if self.kind != POWER:
                raise InputError(f"band_hz (--band) is for power; a {self.kind} has search_hz (--search)")

    def __str__(self) -> str:
        return self.signal if isinstance(self.signal, str) else f"a sequence of {len(self.signal)} samples"

    def __repr__(self) -> str:
        return f"Listen({str(self)!r}, search_hz={self.search_hz}, band_hz={self.band_hz})"

    @property
    def kind(self) -> str:
        """One of "power", "beacon" and "sequence"."""
        return self.signal if self.signal in (POWER, BEACON) else SEQUENCE

    @property
    def default_sample_rate(self) -> float | None:
        """Two samples a chip for GPS, or the sequence's own."""
        return 2 * gps.CHIPS / gps.PERIOD_S if self._prn else self.sample_rate

    @property
    def default_carrier_hz(self) -> float | None:
        return gps.L1_HZ if self._prn else None

    def check_rate(self, sample_rate: float) -> None:
        if self.sample_rate and not math.isclose(self.sample_rate, sample_rate, rel_tol=1e-6):
            raise InputError(f"the sequence is sampled at {self.sample_rate:.10g} Hz, the stream at {sample_rate:.10g}")

    def detector(self, sample_rate: float) -> Detector:
        if self.kind == POWER:
            return PowerMeter(self.band_hz, sample_rate)
        rate = checks.sample_rate(sample_rate)
        if self.kind == BEACON:
            look = self.dwell(rate)
            return CoherentDetector(partial(Beacon, rate, self._search_hz(rate)), look, look * 5 // 4, rate)
        self.check_rate(rate)
        period = self._period_samples(rate)
        one_period = gps.ca_samples(self._prn, round(period)) if self._prn else np.array(self.signal)
        replica = Replica(one_period, period, self._periods_in_look(rate), rate, self._search_hz(rate))
        return CoherentDetector(partial(KnownSequence, replica), replica.size, replica.size, rate)

    def dwell(self, sample_rate: float) -> int:
        """A dwell that suits it, in samples."""
        if self.kind == POWER:
            return _POWER_DWELL
        if self.kind == BEACON:
            return max(round(_BEACON_LOOK_S * sample_rate), _LEAST_LOOK)
        look = round(self._period_samples(sample_rate)) * self._periods_in_look(sample_rate)
        return look * max(1, round(_SEQUENCE_DWELL_S * sample_rate / look))

    def whole_periods(self, samples: int, sample_rate: float) -> int:
        """How many of a recording's samples can be repeated with no jump in a sequence's code phase."""
        period = self._period_samples(sample_rate) if self.kind == SEQUENCE else 1
        return min(round((samples + 0.5) // period * period), samples) or samples

    def sent(self, sample_rate: float) -> str | NDArray | None:
        """What a simulated satellite sends to be heard: a built-in signal, samples to repeat, or None for anything."""
        if self.kind != SEQUENCE:
            return "tone" if self.kind == BEACON else None
        if self._prn:
            period = Fraction(self._period_samples(sample_rate)).limit_denominator(100)
            return gps.ca_samples(self._prn, period.numerator, period.denominator)
        samples = np.array(self.signal)
        return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)

    def simulated_offset_hz(self, sample_rate: float) -> float:
        """Where a simulated tone goes if nothing says: at 0 Hz it would be taken for a radio's spike."""
        return 0.4 * self._search_hz(sample_rate) if self.kind == BEACON else 0.0

    @property
    def _prn(self) -> int:
        return int(self.signal.removeprefix("gps:")) if self.kind == SEQUENCE and isinstance(self.signal, str) else 0

    def _search_hz(self, sample_rate: float) -> float:
        return min(self.search_hz or (BEACON_SEARCH_HZ if self.kind == BEACON else SEQUENCE_SEARCH_HZ), sample_rate / 2)

    def _period_samples(self, sample_rate: float) -> float:
        if not self._prn:
            return len(self.signal)
        lowest, highest = _LEAST_LOOK / gps.PERIOD_S, LONGEST_PERIOD / gps.PERIOD_S
        return checks.number("the sample_rate for GPS", sample_rate, lowest, highest) * gps.PERIOD_S

    def _periods_in_look(self, sample_rate: float) -> int:
        wanted = min(max(_SEQUENCE_LOOK_S * sample_rate, _LEAST_LOOK), LONGEST_PERIOD / 8)
        return max(1, round(wanted / self._period_samples(sample_rate)))


def is_name(text: str) -> bool:
    """Whether text is meant as one of the names, and not as a file."""
    return re.fullmatch(r"power|beacon|gps(:.*)?", text, re.IGNORECASE) is not None


def _name(text: str) -> str:
    name = text.lower()
    if name in (POWER, BEACON):
        return name
    if not is_name(name):
        raise InputError(f"what to listen for must be power, beacon, gps:PRN or a sequence's samples, not {text!r}")
    prn = name.removeprefix("gps:")
    if not (re.fullmatch("[0-9]{1,3}", prn) and int(prn) in gps.PRNS):
        raise InputError(f"gps:PRN needs a PRN from {gps.PRNS[0]} to {gps.PRNS[-1]}, not {text!r}")
    return f"gps:{int(prn)}"


def _period(samples: Any) -> tuple[complex, ...]:
    try:
        period = np.asarray(samples, complex)
    except (TypeError, ValueError) as error:
        raise InputError("a sequence must be a list of numbers") from error
    if period.ndim != 1 or not _SHORTEST_PERIOD <= len(period) <= LONGEST_PERIOD:
        shape = "×".join(map(str, period.shape or [1]))
        raise InputError(f"a sequence's period must be {_SHORTEST_PERIOD} to {LONGEST_PERIOD:,} samples, not {shape}")
    if not np.isfinite(period).all():
        raise InputError("a sequence must have no NaN or infinite sample")
    if np.all(period == period[0]):
        raise InputError("the sequence is constant, so it has no code phase: listen for a beacon")
    return tuple(period.tolist())
