"""From a tagged stream to weights, in one block."""

from typing import Any

from ... import checks
from ...array.geometry import Array
from ...trackers.base import Tracker
from ...trackers.registry import Algorithm
from ..plumbing.base import Composite
from .power_detector import power_detector
from .spsa_beamformer import spsa_beamformer


class spsa_controller(Composite):
    """power_detector and spsa_beamformer, wired together.

    Input: a front end's complex stream, with its `probe` tags.

    Messages: the beamformer's `command` and `attitude` in, and its `weights` and `status` out; the detector's `power`
    out.

    Args:
        sample_rate: the front end's, before any decimation.
        guard, band_hz, decimation: the detector's. Every other argument is the beamformer's.
    """

    def __init__(
        self,
        array: Array | None = None,
        algorithm: Algorithm = "adaptive",
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        guard: int = 0,
        band_hz: tuple[float, float] | None = None,
        decimation: int = 1,
        **settings: Any,
    ) -> None:
        Composite.__init__(self, "spsa_controller", 1, 0)
        self._beamformer = beamformer = spsa_beamformer(array, algorithm, sample_rate, dwell, seed, **settings)
        detector_rate = sample_rate / checks.whole("decimation", decimation, 1)
        self._detector = detector = power_detector(guard, band_hz, detector_rate, decimation)
        self.parts = [detector, beamformer]
        self.connect(self, detector)
        self.msg_connect(detector, "power", beamformer, "power")
        for port in ("command", "attitude"):
            self.expose_input(port, beamformer)
        for port in ("weights", "status"):
            self.expose_output(port, beamformer)
        self.expose_output("power", detector)

    @property
    def tracker(self) -> Tracker:
        return self._beamformer.tracker

    def reset(self) -> None:
        self._beamformer.reset()

    def set_direction(self, u: float, v: float) -> None:
        self._beamformer.set_direction(u, v)

    def set_algorithm(self, algorithm: Algorithm, **options: Any) -> None:
        self._beamformer.set_algorithm(algorithm, **options)

    def set_dwell(self, dwell: int) -> None:
        self._beamformer.set_dwell(dwell)

    def expect(self, u: float, v: float, within_deg: float) -> None:
        self._beamformer.expect(u, v, within_deg)

    def reject(self) -> None:
        self._beamformer.reject()

    def confirm(self) -> None:
        self._beamformer.confirm()

    def set_guard(self, guard: int) -> None:
        self._detector.set_guard(guard)
