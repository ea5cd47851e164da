"""How the array's elements and phase shifters fall short of ideal ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..array.geometry import Array
from .seeds import stream


@dataclass(frozen=True)
class Elements:
    """Every imperfection is off by default.

    Attributes:
        pattern_exponent: an element's power gain is cos(θ) to this power, and zero behind. None is isotropic.
        phase_bits: the phase shifters' resolution. None is exact.
        gain_error_db, phase_error_deg: rms of each element's fixed Gaussian error. 360° makes phases wholly random.
        dead_share: the share of the elements that give noise and no signal.
        settling_s: how long the old weights go on acting after a change.
        leakage_db: what an element that is off still passes, of its signal and its noise, at a fixed random phase.
        receiver_noise_db: noise that is added after the combiner, against that of the full array.
        phase_drift_deg_s: each element's phase moves on from its error at a steady Gaussian rate of this rms.
    """

    pattern_exponent: float | None = None
    phase_bits: int | None = None
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    dead_share: float = 0.0
    settling_s: float = 0.0
    leakage_db: float | None = None
    receiver_noise_db: float | None = None
    phase_drift_deg_s: float = 0.0

    def __post_init__(self) -> None:
        if self.pattern_exponent is not None:
            checks.number("pattern_exponent", self.pattern_exponent, 0, 100)
        if self.phase_bits is not None:
            checks.whole("phase_bits", self.phase_bits, 1, 16)
        checks.number("gain_error_db", self.gain_error_db, 0, 20)
        checks.number("phase_error_deg", self.phase_error_deg, 0, 360)
        checks.number("dead_share", self.dead_share, 0, 0.99)
        checks.number("settling_s", self.settling_s, 0, 10)
        if self.leakage_db is not None:
            checks.number("leakage_db", self.leakage_db, -300, 0)
        if self.receiver_noise_db is not None:
            checks.number("receiver_noise_db", self.receiver_noise_db, -300, 60)
        checks.number("phase_drift_deg_s", self.phase_drift_deg_s, 0, 100)

    def errors(self, array: Array, seed: int) -> NDArray:
        """Each element's complex gain, in the array's shape."""
        random = stream(seed, "elements")
        gain_db = self.gain_error_db * random.standard_normal(array.shape)
        phase = np.radians(self.phase_error_deg) * random.standard_normal(array.shape)
        alive = random.permutation(array.size).reshape(array.shape) >= self.dead(array)
        return alive * 10 ** (gain_db / 20) * np.exp(1j * phase)

    def dead(self, array: Array) -> int:
        """How many give no signal. At least one element lives."""
        return min(round(self.dead_share * array.size), array.size - 1)

    def drifts(self, array: Array, seed: int) -> NDArray | None:
        """The rate of each element's phase in turns a second, or None if the phases hold."""
        if not self.phase_drift_deg_s:
            return None
        return self.phase_drift_deg_s / 360 * stream(seed, "phase drift").standard_normal(array.shape)

    def leaks(self, array: Array, seed: int) -> NDArray | None:
        """The weight that each element has while it is off, or None if it is then silent."""
        if self.leakage_db is None:
            return None
        return 10 ** (self.leakage_db / 20) * np.exp(2j * np.pi * stream(seed, "leakage").random(array.shape))

    def pattern(self, w: NDArray) -> NDArray:
        """An element's amplitude gain towards directions whose cosine from boresight is `w`."""
        if self.pattern_exponent is None:
            return np.ones_like(w)
        return np.where(w > 0, np.abs(w) ** (self.pattern_exponent / 2), 0.0)
