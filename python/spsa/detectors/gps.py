"""The GPS C/A codes of IS-GPS-200."""

import numpy as np
from numpy.typing import NDArray

CHIPS = 1023
PERIOD_S = 1e-3
L1_HZ = 1575.42e6
# For PRN 1 to 32, the two stages of G2 that are added to G1's output.
_G2_STAGES = (
    *((2, 6), (3, 7), (4, 8), (5, 9), (1, 9), (2, 10), (1, 8), (2, 9), (3, 10), (2, 3), (3, 4), (5, 6), (6, 7), (7, 8)),
    *((8, 9), (9, 10), (1, 4), (2, 5), (3, 6), (4, 7), (5, 8), (6, 9), (1, 3), (4, 6), (5, 7), (6, 8), (7, 9), (8, 10)),
    *((1, 6), (2, 7), (3, 8), (4, 9)),
)
PRNS = range(1, len(_G2_STAGES) + 1)


def _register(feedback: tuple[int, ...], outputs: tuple[int, ...]) -> NDArray:
    stages, bits = [1] * 10, []
    for _ in range(CHIPS):
        bits.append(sum(stages[stage - 1] for stage in outputs))
        stages = [sum(stages[stage - 1] for stage in feedback) % 2, *stages[:-1]]
    return np.array(bits)


def ca_code(prn: int) -> NDArray:
    """The chips, as 0 and 1."""
    return (_register((3, 10), (10,)) + _register((2, 3, 6, 8, 9, 10), _G2_STAGES[prn - 1])) % 2


def ca_samples(prn: int, count: int, periods: int = 1) -> NDArray:
    """So many periods in `count` samples of unit power, as a receiver passes them: with nothing aliased."""
    highest = (count - 1) // (2 * periods)
    lines = np.arange(-highest, highest + 1)
    spectrum = np.zeros(count, complex)
    spectrum[lines * periods] = np.fft.fft(1 - 2 * ca_code(prn))[lines % CHIPS] * np.sinc(lines / CHIPS)
    samples = np.fft.ifft(spectrum)
    return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)
