"""Following a signal's frequency, and its code phase if it has one, while it comes and goes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

PATCH = np.array([-1.0, -0.5, 0.0, 0.5, 1.0])  # where powers are taken around the prediction, in widths
CENTRE = len(PATCH) // 2
_HEARD_NATS = 10.0
_CRAMER_RAO = 6 / (2 * math.pi) ** 2  # a peak's variance, in widths², times its SNR
_LEAST_VARIANCE = 1e-5  # widths²
_LEAST_SNR = 0.25


class Axis(NamedTuple):
    """A quantity to follow.

    Attributes:
        width: from the correlation's peak to its first null.
        rate: the rms of its change in a second, before anything is known.
        wander: the rms change of that rate in a second.
    """

    width: float
    rate: float
    wander: float


def frequency_axis(segment_s: float) -> Axis:
    """A low orbit's Doppler shift drifts by up to 4 kHz/s at 12 GHz, and a vehicle's ½ g adds 200 Hz/s."""
    return Axis(1 / segment_s, 2500.0, 200.0)


class _Kalman:
    """A value and its rate."""

    def __init__(self, axis: Axis, value: float, time_s: float) -> None:
        self.axis, self._value, self._rate, self._time_s = axis, value, 0.0, time_s
        self._covariance = (axis.width**2, 0.0, axis.rate**2)

    def predict(self, time_s: float) -> float:
        # Most signals hardly drift, and a rate that is only noise would carry the prediction off in a pause.
        drifts = self._rate**2 > 6 * self._covariance[2]
        return self._value + drifts * self._rate * (time_s - self._time_s)

    def update(self, value: float, variance: float, time_s: float) -> None:
        step, noise = time_s - self._time_s, self.axis.wander**2
        of_value, cross, of_rate = self._covariance
        of_value += step * (2 * cross + step * (of_rate + step * noise / 3))
        cross += step * (of_rate + step * noise / 2)
        of_rate += step * noise
        innovation, total = value - self._value - self._rate * step, of_value + variance
        self._value += self._rate * step + innovation * of_value / total
        self._rate += innovation * cross / total
        self._covariance = (of_value * variance / total, cross * variance / total, of_rate - cross**2 / total)
        self._time_s = time_s


class Track:
    """Sums the powers around its prediction until a CUSUM says that the signal is there, and only then moves.

    Attributes:
        heard_s: when that last happened, or the signal was found.
        hearings: how often it has.
    """

    def __init__(self, axes: Sequence[Axis], place: Sequence[float], snr: float, time_s: float) -> None:
        self._filters = [_Kalman(axis, value, time_s) for axis, value in zip(axes, place, strict=True)]
        self._snr, self.heard_s, self.hearings = snr, time_s, 0
        self._segments = 0

    def predict(self, time_s: float) -> list[float]:
        return [each.predict(time_s) for each in self._filters]

    def is_fresh(self, time_s: float, patience_s: float) -> bool:
        """Whether it was heard within that time, or within a longer one for a weak signal, which is heard seldom."""
        return self.hearings > 0 and time_s - self.heard_s < patience_s * (1 + 1 / _evidence_per_segment(self._snr))

    def add(self, patch: NDArray, time_s: float) -> None:
        """Take one segment's powers, in units of the noise, at the prediction plus PATCH along each axis."""
        if not self._segments:
            self._sum, self._first_s = np.zeros(patch.shape), time_s
        self._sum += patch
        self._segments += 1
        peak = np.unravel_index(self._sum.argmax(), patch.shape)
        power = float(self._sum[peak])
        sought = max(self._snr / 2, _LEAST_SNR)
        log_likelihood_ratio = power * sought / (1 + sought) - self._segments * math.log1p(sought)
        if log_likelihood_ratio > _HEARD_NATS:
            self._snr = power / self._segments - 1
            self._move_to(peak, (self._first_s + time_s) / 2)
            self.heard_s = time_s
            self.hearings += 1
        if not 0 < log_likelihood_ratio <= _HEARD_NATS:
            self._segments = 0

    def _move_to(self, peak: tuple, time_s: float) -> None:
        variance = _CRAMER_RAO * (1 + self._snr) / (self._segments * self._snr**2) + _LEAST_VARIANCE
        for index, each in enumerate(self._filters):
            offset = _vertex(np.sqrt(self._sum[(*peak[:index], slice(None), *peak[index + 1 :])]), peak[index])
            width = each.axis.width
            # The parabola is exact only at the centre.
            each.update(each.predict(time_s) + offset * width, (variance + (offset / 10) ** 2) * width**2, time_s)


def _evidence_per_segment(snr: float) -> float:
    """The Kullback-Leibler divergence, in nats, of a segment with the signal from one without."""
    return max(snr, _LEAST_SNR) - math.log1p(max(snr, _LEAST_SNR))


def _vertex(amplitudes: NDArray, peak: int) -> float:
    """Where the parabola through a peak and its neighbours is highest, in widths."""
    if peak in (0, len(PATCH) - 1):
        return float(PATCH[peak])
    before, top, after = amplitudes[peak - 1 : peak + 2].tolist()
    return float(PATCH[peak]) + (after - before) / (4 * (2 * top - before - after))
