"""The gradient of the power over the elements' phases, by simultaneous perturbation. Calibration and trimming share it.

Let φ be the elements' phase errors, and p a pattern of phases whose rms is 1. Probes that are nudged by +δp and by −δp
read P₊ and P₋, and

    (P₊ − P₋) / (P₊ + P₋) = 2 tan δ × mean(p sin φ) / mean(cos φ)

For small errors, the last factor is the part of φ that lies along p.
"""

import math

from numpy.typing import NDArray


def gradient(difference: float, total: float, nudge: float) -> float:
    """The phase errors' part along a pattern, in radians, from P₊ − P₋ and P₊ + P₋ without their noise floor."""
    return difference / (2 * math.tan(nudge) * total)


def climbed(phases: NDArray, asked: NDArray, pattern: NDArray, measured: float, gain: float, limit: float) -> NDArray:
    """The phases after one step of normalised least mean squares, of at most `gain` × `limit`.

    The gradient was `measured` on the phases as they were `asked`, so what they have moved since is taken off.
    """
    error = measured - float(pattern @ (phases - asked)) / len(phases)
    return phases + gain * min(max(error, -limit), limit) * pattern
