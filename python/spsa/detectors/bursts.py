"""What comes and goes within one segment of a strong beacon: the signal in idle frames, and pulses in the noise.

Either would scatter the readings far more than the noise does, and the time domain shows both.
"""

import numpy as np
from numpy.typing import NDArray

from .coherent import squared

_HALF_TRUSTED = 400.0  # the segment's SNR at which the duty's estimate scatters as much as a duty does
_LEAST_DUTY = 0.1
_KEYED = 0.7  # of the carrier that keying would leave, which allows for an error of its frequency
_BLOCKS, _ALIKE = 16, 2.5  # the second is a ratio of powers, which a short pulse's uneven spectrum explains
_PULSE = 2.0  # times the upper quartile of the blocks' powers


def duty(band: NDArray, carrier: float) -> float:
    """The share of a segment for which a beacon was on, from its bins in order and its carrier. The noise is 1 a bin.

    A signal of power P that is on for the share d has the fourth moment P² / d, whatever its phase does. Noise of
    power N adds 4 P N + 2 N² to that (the M2M4 estimator). Keying leaves the share d of P in the carrier, and a
    signal with less there is modulated instead. A weak signal's estimate is drawn towards 1.
    """
    count = len(band)
    powers = squared(np.fft.fft(band, 2 * count))
    signal = float(powers.mean()) - count
    fourth = float(powers @ powers) / len(powers) - 4 * signal * count - 2 * count**2
    share = max(signal**2 / max(fourth, signal**2, 1e-30), _LEAST_DUTY)
    if carrier < _KEYED * share * signal:
        return 1.0
    return 1 - (1 - share) * signal / (abs(signal) + _HALF_TRUSTED)


def between_pulses(spectrum: NDArray, noise: float) -> float:
    """The `noise` in a bin without any pulses, as the half of the spectrum that is furthest from bin 0 shows it.

    That half is of no use if it holds much less noise, as in a filter's stopband, or more even between the pulses.
    """
    start, length = len(spectrum) // 4, len(spectrum) // (2 * _BLOCKS)
    powers = squared(np.fft.ifft(spectrum[start : start + length * _BLOCKS]))
    blocks = sorted(powers.reshape(_BLOCKS, -1).sum(1).tolist())
    quiet = [block for block in blocks if block <= _PULSE * blocks[3 * _BLOCKS // 4]]
    pulsed = len(quiet) < _BLOCKS and sum(blocks) > noise / _ALIKE
    return min(max(_BLOCKS * sum(quiet) / len(quiet), 1e-6 * noise), noise) if pulsed else noise
