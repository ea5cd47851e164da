"""Noticing that an automatic gain control is flattening readings of power."""

import math

import numpy as np
from numpy.typing import NDArray

_WATCHED, _CYCLE = 1024, 16384  # pieces; the rest of each cycle costs nothing
_SHORTEST_PIECE, _LONGEST_PIECE = 256, 2048  # samples that are examined
_BLOCKS, _BLOCK_LENGTHS = 64, (1, 2, 4, 8, 16)
_LEAST_PIECES = 3
_TOO_STEADY = 0.2  # of the variance that noise must have
_AMPLITUDE_VARIANCE = 4 / math.pi - 1  # of noise, over its mean squared
_NOISE_LIKE, _SIGNAL_LIKE = 1.85, 1.75  # kurtosis: 2 for noise, and at least 2 − (SNR / (1 + SNR))² with a signal


class AgcWatch:
    """Watches for two things that no receiver of fixed gain does.

    The samples show a signal coming and going, and their power does not. Or the power never swings, and what seems
    to be noise is steadier than noise can be.
    """

    def __init__(self) -> None:
        self.suspected = self._has_risen = self._has_swung = False
        self._pieces = 0
        self._seen: list[tuple[float, ...]] = []

    def add(self, piece: NDArray) -> None:
        """Take the next piece of a dwell."""
        self._pieces += 1
        if self.suspected or self._has_risen or self._pieces % _CYCLE > _WATCHED or len(piece) < _SHORTEST_PIECE:
            return
        piece = piece[:_LONGEST_PIECE]
        amplitudes, count = np.abs(piece), len(piece)
        powers = amplitudes * amplitudes
        energy = powers.sum()
        if 0 < energy < math.inf:
            kurtosis, correlation = count * (powers @ powers) / energy**2, abs(np.vdot(piece[1:], piece[:-1])) / energy
            self._seen.append((energy / count, amplitudes.sum() / count, kurtosis, correlation, count))
            if len(self._seen) % _BLOCKS == 0:
                self._judge(*np.array(self._seen).T)
            if len(self._seen) == _WATCHED:
                self._seen.clear()

    def _judge(
        self, powers: NDArray, amplitudes: NDArray, kurtosis: NDArray, correlations: NDArray, counts: NDArray
    ) -> None:
        steps = powers[1:] / powers[:-1]
        self._has_swung |= steps.max() > 2 and steps.min() < 1 / 2
        noise = kurtosis > _NOISE_LIKE
        if noise.sum() < _LEAST_PIECES:
            return
        # Behind a narrow filter, noise takes so many samples to change, and its kurtosis scatters more.
        span = max(1.0, math.sqrt(math.pi / 4 / (1 - np.percentile(correlations[noise], 25))))
        signal = kurtosis < np.minimum(_SIGNAL_LIKE, 2 - 7 * np.sqrt(span / counts))
        if signal.sum() >= _LEAST_PIECES:
            due = 1 / (1 - math.sqrt(min(2 - np.median(kurtosis[signal]), 0.7)))  # 1 + SNR
            self._has_risen = np.median(powers[signal]) > math.sqrt(due) * np.percentile(powers[noise], 25)
            self.suspected = not self._has_risen
        elif not self._has_swung and noise.mean() > 0.5:
            variances = _AMPLITUDE_VARIANCE / counts
            self.suspected = any(_too_steady(np.log(amplitudes), variances, length) for length in _BLOCK_LENGTHS)


def _too_steady(values: NDArray, variances: NDArray, length: int) -> bool:
    """Whether the means of `length` values scatter far less than their variances say."""
    if len(values) < _BLOCKS * length:
        return False
    means, expected = (each.reshape(-1, length).mean(1) for each in (values, variances))
    # The median passes over the steps that probes make. It is 0.455 for a χ² of one degree.
    return bool(np.median(np.diff(means) ** 2 * length / (expected[1:] + expected[:-1])) < 0.455 * _TOO_STEADY)
