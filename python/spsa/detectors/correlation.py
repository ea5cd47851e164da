"""A known periodic sequence of unknown code phase and frequency, against the noise off its correlation's peak."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..array.phasors import rotation
from ..errors import InputError
from .coherent import Correlator, squared
from .track import CENTRE, PATCH, Axis, frequency_axis

_MOST_CELLS, _LEAST_CELLS = 2**23, 1024
_CELLS_AT_ONCE = 2**16  # they stay in the processor's cache
_PHASES = 16  # fractions of a sample at which the replica is kept
_CLOCK_ERROR, _CLOCK_WANDER = 2e-5, 5e-7  # rms, and in a second; a low orbit's code Doppler reaches 2.5e-5
_FLIP_NATS = 7.0


class Replica:
    """A sequence, repeated to fill the longest segment.

    Attributes:
        period: in samples. It need not be whole, and `one_period` is then the nearest whole number of them.
        width: of its correlation's peak, in samples.
        rows: the search's frequencies, in half bins.
    """

    def __init__(self, one_period: NDArray, period: float, repeats: int, sample_rate: float, search_hz: float) -> None:
        self.period, self.lags, self.sample_rate = period, len(one_period), sample_rate
        self.size = size = self.lags * repeats
        self.row_hz = sample_rate / (2 * size)
        self.searched_rows = round(search_hz / self.row_hz)
        reach = max(self.searched_rows, _LEAST_CELLS // (2 * self.lags))
        self.rows = np.arange(-reach, reach + 1)
        if len(self.rows) * size > _MOST_CELLS:
            most_hz = (_MOST_CELLS // size - 1) // 2 * self.row_hz
            raise InputError(f"search_hz must be at most {most_hz:.0f} for a sequence this long, not {search_hz:g}")
        one_period = one_period - one_period.mean()  # as each segment loses its own
        one_period = one_period / np.sqrt(squared(one_period).mean())
        self.frequencies = np.fft.fftfreq(size)
        self.spectrum = np.fft.fft(np.tile(one_period, repeats)).astype(np.complex64)
        # How much of the noise at each frequency a correlation takes in.
        envelope = squared(np.fft.fft(one_period, size))
        self.envelope = (envelope / envelope.sum()).astype(np.float32)
        lines = squared(self.spectrum) / size**2
        spread = float(lines @ self.frequencies**2 - (lines @ self.frequencies) ** 2)
        self.width = 1 / math.sqrt(12 * spread) if spread > 0 else math.inf
        if self.width > self.lags / 4:
            raise InputError("the sequence is little more than a carrier, so it has no code phase: listen for a beacon")
        shifts = rotation(np.outer(np.arange(_PHASES) / _PHASES, self.frequencies))
        self._table = np.tile(np.fft.ifft(self.spectrum * shifts).astype(np.complex64), 2)

    def phase(self, sample: float) -> float:
        """How far into `one_period` the sequence is, so many samples after it began."""
        return sample % self.period * (self.lags / self.period)

    def samples(self, first: float, count: int) -> NDArray:
        """The sequence from `first` samples after it began."""
        whole, fraction = divmod(round(self.phase(first) * _PHASES), _PHASES)
        return self._table[fraction, whole : whole + count]


class KnownSequence(Correlator):
    """A circular correlation by FFT for each half bin of frequency; once found, 25 correlations in all.

    A place is a frequency, and the sample of the stream at which a period begins.
    """

    rest_s = 0.02

    def __init__(self, replica: Replica, samples: int) -> None:
        self._replica, rate, size = replica, replica.sample_rate, replica.size
        self.axes = [frequency_axis(samples / rate), Axis(replica.width, _CLOCK_ERROR * rate, _CLOCK_WANDER * rate)]
        self._lags = _quick_length(replica.lags)
        self.allowed = np.repeat(np.abs(replica.rows) <= replica.searched_rows, self._lags)
        self._times_s = np.arange(samples) / rate
        self._ramp = np.linspace(-1, 1, samples, dtype=np.float32)
        self._detunings = rotation(-np.outer(PATCH, np.arange(samples) / samples))
        # A sequence that repeats within the segment has a line only in every so many bins. They are taken in rising
        # order, which turns each correlation's phase and leaves its power.
        lines, repeats = np.arange(self._lags) - self._lags // 2, size // replica.lags
        self._matched = replica.spectrum[lines * repeats % size].conj() * (np.abs(lines) <= replica.lags / 2)
        self._turns_per_sample = -lines / replica.lags
        self._delayed = (0.0, self._matched)  # for the code phase at which the last segment began
        # Rows that are a whole line apart are shifts of one run of half bins, so each run is gathered only once.
        self._runs = min(2 * repeats, len(replica.rows))
        shifts = -(-len(replica.rows) // self._runs)
        run_lines = lines[0] + np.arange(self._lags + shifts - 1)
        self._run_bins = (2 * repeats * run_lines + replica.rows[: self._runs, None]) % (2 * size)
        self._gathered = np.empty(self._run_bins.shape, np.complex64)
        self._shifted = sliding_window_view(self._gathered, self._lags, 1).swapaxes(0, 1)
        step = max(1, _CELLS_AT_ONCE // (self._runs * self._lags))
        self._products = np.empty((min(step, shifts), self._runs, self._lags), np.complex64)
        # By Parseval's theorem, what each half bin's power adds to the mean of all cells.
        row_bins = (2 * repeats * lines + replica.rows[:, None]) % (2 * size)
        shares = np.tile(squared(self._matched) / len(row_bins), len(row_bins))
        self._mean_shares = np.bincount(row_bins.ravel(), shares, 2 * size).astype(np.float32)

    def cells(self, segment: NDArray, start: int) -> NDArray:
        from scipy import fft  # it keeps single precision and transforms several rows at once, unlike numpy 1's

        if (phase := self._replica.phase(start)) != self._delayed[0]:
            self._delayed = phase, self._matched * rotation(self._turns_per_sample * phase)
        spectrum = fft.fft(segment, 2 * self._replica.size)
        spectrum *= (float((squared(spectrum) * self._mean_shares).sum()) + 1e-20) ** -0.5
        spectrum.take(self._run_bins, out=self._gathered, mode="clip")
        powers = np.empty((len(self._replica.rows), self._lags), np.float32)
        for first in range(0, len(self._shifted), len(self._products)):
            shifted = self._shifted[first : first + len(self._products)]
            rows = powers[first * self._runs :][: len(shifted) * self._runs]
            products = np.multiply(shifted, self._delayed[1], out=self._products[: len(shifted)])
            parts = fft.ifft(products.reshape(-1, self._lags)[: len(rows)], norm="forward", overwrite_x=True)
            parts = np.square(parts.view(np.float32), out=parts.view(np.float32))
            np.add(parts[:, ::2], parts[:, 1::2], out=rows)
        return powers.ravel()

    def place(self, cell: int) -> Sequence[float]:
        replica = self._replica
        row, lag = divmod(cell, self._lags)
        return [float(replica.rows[row] * replica.row_hz), lag * replica.period / self._lags]

    def patch(self, segment: NDArray, start: int, place: Sequence[float]) -> tuple[NDArray, float]:
        replica, (frequency_hz, delay) = self._replica, place
        segment = segment * rotation(-frequency_hz * self._times_s)
        firsts = start - delay - PATCH * replica.width
        copies = np.array([replica.samples(first, len(segment)) for first in firsts.tolist()])
        _undo_data_bit(segment, copies[CENTRE], round((delay - start) % replica.period))
        return squared((self._detunings * segment) @ copies.conj().T) / self._noise_beside(segment, copies), 0.0

    def _noise_beside(self, segment: NDArray, copies: NDArray) -> float:
        """The mean power of a correlation at any lag, once the signal and its own sidelobes have been taken out."""
        basis = np.array([*copies[CENTRE - 1 : CENTRE + 2], copies[CENTRE] * self._ramp])
        conjugate = basis.conj()
        gram = conjugate @ basis.T + np.eye(len(basis), dtype=np.float32) * 1e-6 * len(segment)
        rest = segment - np.linalg.solve(gram, conjugate @ segment) @ basis
        noise = float((squared(np.fft.fft(rest, self._replica.size)) * self._replica.envelope).sum())
        return noise / (1 - len(basis) * self._replica.width / len(segment)) + 1e-12 * len(segment)


def _quick_length(least: int) -> int:
    """The next length that suits an FFT: GPS's 2,046 takes twice as long as 2,048."""
    return min(factor << math.ceil(math.log2(least / factor)) for factor in (1, 3, 5))


def _undo_data_bit(segment: NDArray, copy: NDArray, boundary: int) -> None:
    """Data may turn the sign where a period begins. Turn it back if that is beyond doubt."""
    before, after = np.vdot(copy[:boundary], segment[:boundary]), np.vdot(copy[boundary:], segment[boundary:])
    if -4 * (before * after.conjugate()).real > _FLIP_NATS * np.vdot(segment, segment).real:
        segment[boundary:] *= -1
