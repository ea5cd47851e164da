"""A simulated front end sets its noise by the scenario's signal_power, so an input of another power shifts the SNR."""

import math

import numpy as np
from numpy.typing import NDArray

from ...world.scenario import Scenario
from ..plumbing.base import Block

_LOT = 4096  # samples, over which even noise shows its power within 0.1 dB
_TOLERANCE_DB = 1.0
_PATIENCE_S, _PATIENCE_SAMPLES = 5.0, 2**20  # a recording's first burst may be this long in coming


class InputPower:
    """Has a block warn, once, if its input stays on one side of the stated power. Silence does not count."""

    def __init__(self, block: Block) -> None:
        self._block, self._watching = block, True
        self._energy = self._summed_ratio = 0.0
        self._samples = self._judged = 0

    def add(self, samples: NDArray, scenario: Scenario) -> None:
        if not self._watching:
            return
        self._energy += float(np.vdot(samples, samples).real)
        self._samples += int(np.count_nonzero(samples))
        if self._samples < _LOT:
            return
        self._stated = scenario.signal_power
        summed, count, self._energy, self._samples = self._energy / self._stated, self._samples, 0.0, 0
        off_db = 10 * math.log10(max(summed / count, 1e-300))
        self._watching = _TOLERANCE_DB < abs(off_db) < math.inf and off_db * (self._summed_ratio - self._judged) >= 0
        self._summed_ratio += summed
        self._judged += count
        if self._judged >= max(scenario.samples(_PATIENCE_S), _PATIENCE_SAMPLES):
            self.end()

    def end(self) -> None:
        if self._watching and self._summed_ratio:
            self._watching, ratio = False, self._summed_ratio / self._judged
            self._block.warn(
                f"its input has had a power of {ratio * self._stated:.3g}, and signal_power (Input Power in GRC) is "
                f"{self._stated:.3g}, so the SNR is {abs(10 * math.log10(ratio)):.1f} dB "
                f"{'higher' if ratio > 1 else 'lower'} than stated"
            )
