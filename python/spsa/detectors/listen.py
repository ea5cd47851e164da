"""What to listen for: the settings that the command line, GRC and Python all build."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from .base import Detector, Method
from .registry import NAMES, is_name, method_class
from .sequence import SequenceMethod, checked_period

POWER = "power"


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
        if not isinstance(self.signal, str):
            object.__setattr__(self, "signal", checked_period(self.signal))
        elif not is_name(self.signal):
            raise InputError(f"what to listen for must be {NAMES} or a sequence's samples, not {self.signal!r}")
        object.__setattr__(self, "signal", self._method.signal)
        searches = self._method.usual_search_hz is not None
        if self.search_hz is not None:
            checks.positive("search_hz", self.search_hz)
            if not searches:
                raise InputError("search_hz (--search) needs a beacon or a sequence to listen for")
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", checks.numbers("band_hz (low, high)", self.band_hz, 2))
            if searches:
                raise InputError(f"band_hz (--band) is for power; a {self.kind} has search_hz (--search)")

    def __str__(self) -> str:
        return self.signal if isinstance(self.signal, str) else f"a sequence of {len(self.signal)} samples"

    def __repr__(self) -> str:
        return f"Listen({str(self)!r}, search_hz={self.search_hz}, band_hz={self.band_hz})"

    @property
    def kind(self) -> str:
        """One of "power", "beacon" and "sequence"."""
        return self._method.kind

    @property
    def default_sample_rate(self) -> float | None:
        """Two samples a chip for GPS, or the sequence's own."""
        return self._method.default_sample_rate or self.sample_rate

    @property
    def default_carrier_hz(self) -> float | None:
        return self._method.default_carrier_hz

    def check_rate(self, sample_rate: float) -> None:
        if self.sample_rate and not math.isclose(self.sample_rate, sample_rate, rel_tol=1e-6):
            raise InputError(f"the sequence is sampled at {self.sample_rate:.10g} Hz, the stream at {sample_rate:.10g}")

    def detector(self, sample_rate: float) -> Detector:
        self.check_rate(sample_rate)
        return self._method.detector(sample_rate)

    def dwell(self, sample_rate: float) -> int:
        """A dwell that suits it, in samples."""
        return self._method.dwell(sample_rate)

    def whole_periods(self, samples: int, sample_rate: float) -> int:
        """How many of a recording's samples can be repeated with no jump in a sequence's code phase."""
        period = self._method.period(sample_rate)
        return min(round((samples + 0.5) // period * period), samples) or samples

    def sent(self, sample_rate: float) -> str | NDArray | None:
        """What a simulated satellite sends to be heard: a built-in signal, samples to repeat, or None for anything."""
        return self._method.sent(sample_rate)

    def simulated_offset_hz(self, sample_rate: float) -> float:
        """Where a simulated tone goes if nothing says: at 0 Hz it would be taken for a radio's spike."""
        return self._method.simulated_offset_hz(sample_rate)

    @property
    def _method(self) -> Method:
        if isinstance(self.signal, str):
            return method_class(self.signal)(self.signal.lower(), self.search_hz, self.band_hz)
        return SequenceMethod(self.signal, self.search_hz, self.band_hz)
