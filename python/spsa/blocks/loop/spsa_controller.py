"""From a tagged stream to weights, in one block."""

from typing import Any

from ... import checks
from ...array.geometry import Array
from ...detectors.listen import POWER, Listen
from ...errors import InputError
from ...formats.output import PathLike
from ...formats.sequence import read_listen
from ...trackers.base import Tracker
from ...trackers.registry import Algorithm
from ..plumbing.base import Composite
from .any_detector import detector_for
from .power_detector import power_detector
from .spsa_beamformer import spsa_beamformer


class spsa_controller(Composite):
    """A detector and spsa_beamformer, wired together.

    Input: a front end's complex stream, with its `probe` tags.

    Messages: the beamformer's `command` and `attitude` in, and its `weights` and `status` out; the detector's `power`
    out; and, when it listens for power, `band` in.

    Args:
        sample_rate: the front end's, before any decimation.
        dwell: in the front end's samples; by default one that suits the detector, which is 1,000 for power.
        listen: a Listen; or "power", "beacon", "gps:PRN" or a sequence's file, with `search_hz` or `band_hz`.
        guard, decimation, delay: the detector's. Every other argument is the beamformer's.
    """

    def __init__(
        self,
        array: Array | None = None,
        algorithm: Algorithm = "adaptive",
        sample_rate: float = 1e6,
        dwell: int | None = None,
        seed: int = 0,
        *,
        listen: Listen | PathLike | None = None,
        search_hz: float | None = None,
        band_hz: tuple[float, float] | None = None,
        guard: int = 0,
        decimation: float = 1,
        delay: int = 0,
        **settings: Any,
    ) -> None:
        Composite.__init__(self, "spsa_controller", 1, 0)
        if not isinstance(listen, Listen):
            listen = read_listen(str(listen or POWER), search_hz, band_hz)
        elif search_hz is not None or band_hz is not None:
            raise InputError("a Listen holds its own search_hz and band_hz, so give them to it")
        detector_rate = checks.sample_rate(sample_rate) / checks.positive("decimation", decimation)
        self._detector = detector = detector_for(listen, detector_rate, guard, decimation, delay)
        self._default_dwell = round(listen.dwell(detector_rate) * (1 if listen.kind == POWER else decimation))
        dwell = self._default_dwell if dwell is None else dwell
        self._beamformer = beamformer = spsa_beamformer(array, algorithm, sample_rate, dwell, seed, **settings)
        self.parts = [detector, beamformer]
        self.connect(self, detector)
        self.msg_connect(detector, "power", beamformer, "power")
        for port in ("command", "attitude"):
            self.expose_input(port, beamformer)
        for port in ("weights", "status"):
            self.expose_output(port, beamformer)
        self.expose_output("power", detector)
        if listen.kind == POWER:
            self.expose_input("band", detector)

    @property
    def tracker(self) -> Tracker:
        return self._beamformer.tracker

    def reset(self) -> None:
        self._beamformer.reset()

    def set_direction(self, u: float, v: float) -> None:
        self._beamformer.set_direction(u, v)

    def set_algorithm(self, algorithm: Algorithm, **options: Any) -> None:
        self._beamformer.set_algorithm(algorithm, **options)

    def set_dwell(self, dwell: int | None) -> None:
        self._beamformer.set_dwell(self._default_dwell if dwell is None else dwell)

    def expect(self, u: float, v: float, within_deg: float) -> None:
        self._beamformer.expect(u, v, within_deg)

    def reject(self) -> None:
        self._beamformer.reject()

    def confirm(self) -> None:
        self._beamformer.confirm()

    def set_guard(self, guard: int) -> None:
        self._detector.set_guard(guard)

    def set_band(self, *edges_hz: Any) -> None:
        """As power_detector's."""
        if not isinstance(self._detector, power_detector):
            raise InputError("only a controller that listens for power has a band")
        self._detector.set_band(*edges_hz)
