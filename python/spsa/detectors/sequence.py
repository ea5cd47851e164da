"""Listening for a known sequence: a user's samples, or a GPS code."""

import re
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from . import gps
from .base import Detector, Method
from .coherent import LEAST_USUAL_SEGMENT, CoherentDetector
from .correlation import KnownSequence, Replica

SEQUENCE_SEARCH_HZ = 5e3
_SHORTEST_PERIOD, LONGEST_PERIOD = 7, 2**18
_SEGMENT_S = 0.001  # that a short period is repeated to fill
_DWELL_S = 0.002  # leaves a host time for the tracker beside the correlations


class SequenceMethod(Method):
    """The signal is the samples of one period."""

    kind, usual_search_hz = "sequence", SEQUENCE_SEARCH_HZ

    def detector(self, sample_rate: float) -> Detector:
        rate = checks.sample_rate(sample_rate)
        replica = Replica(self._one_period(rate), self.period(rate), self._repeats(rate), rate, self.search_hz(rate))
        return CoherentDetector(partial(KnownSequence, replica), replica.size, replica.size, rate)

    def dwell(self, sample_rate: float) -> int:
        segment = round(self.period(sample_rate)) * self._repeats(sample_rate)
        return segment * max(1, round(_DWELL_S * sample_rate / segment))

    def period(self, sample_rate: float) -> float:
        return len(self.signal)

    def sent(self, sample_rate: float) -> NDArray:
        samples = self._one_period(sample_rate)
        return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)

    def _one_period(self, sample_rate: float) -> NDArray:
        return np.array(self.signal)

    def _repeats(self, sample_rate: float) -> int:
        wanted = min(max(_SEGMENT_S * sample_rate, LEAST_USUAL_SEGMENT), LONGEST_PERIOD / 8)
        return max(1, round(wanted / self.period(sample_rate)))


class GpsMethod(SequenceMethod):
    default_sample_rate, default_carrier_hz = 2 * gps.CHIPS / gps.PERIOD_S, gps.L1_HZ

    def __init__(self, signal: str, search_hz: float | None, band_hz: tuple[float, float] | None) -> None:
        prn = signal.removeprefix("gps:")
        if not (re.fullmatch("[0-9]{1,3}", prn) and int(prn) in gps.PRNS):
            raise InputError(f"gps:PRN needs a PRN from {gps.PRNS[0]} to {gps.PRNS[-1]}, not {signal!r}")
        self._prn = int(prn)
        SequenceMethod.__init__(self, f"gps:{self._prn}", search_hz, band_hz)

    def period(self, sample_rate: float) -> float:
        lowest, highest = LEAST_USUAL_SEGMENT / gps.PERIOD_S, LONGEST_PERIOD / gps.PERIOD_S
        return checks.number("the sample_rate for GPS", sample_rate, lowest, highest) * gps.PERIOD_S

    def sent(self, sample_rate: float) -> NDArray:
        period = Fraction(self.period(sample_rate)).limit_denominator(100)
        return gps.ca_samples(self._prn, period.numerator, period.denominator)

    def _one_period(self, sample_rate: float) -> NDArray:
        return gps.ca_samples(self._prn, round(self.period(sample_rate)))


def checked_period(samples: Any) -> tuple[complex, ...]:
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
