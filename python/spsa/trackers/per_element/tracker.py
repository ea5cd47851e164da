"""The stages of the per-element tracker: find the phases, then keep them or hand over."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...array.calibration import Calibration
from ...array.geometry import Array
from ...errors import InputError
from ..base import ACQUIRING, LOCKED, Probe, Tracker, usable
from ..registry import Algorithm, make_tracker
from ..sky_search import Cone, MainLobe, patterns, peak
from .polish import Pair, Polisher
from .retrieval import Fit, Readings

MAX_ELEMENTS = 1024
USABLE_LOSS_DB = 1.0
_BATCH = 8
_FIRST_FIT, _FIRST_LOCK, _ROUND = 2, 4, 12  # in readings for each element
_FEWEST_ELEMENTS = 12  # a smaller array gets as many readings, for noise can mimic a signal in fewer
_EVEN_EVERY = 8  # one probe in so many stays wholly random, which pins the noise floor and escapes a wrong fit
_SPREAD = 1.0  # rms radians of the other probes about the fit
_LONGEST_STRETCH = 64  # dwells
_PLANE_ENOUGH = 0.5  # the NRSP from which the phases are taken to show the satellite's direction
_DIRECTION_EVERY = 32  # readings


@dataclass(frozen=True, eq=False, slots=True)
class _Probe(Probe):
    """It carries why it was asked, so one that is never answered leaves nothing behind."""

    part: object = None
    detail: Any = None
    told: list[bool] = field(default_factory=list)


class PerElement(Tracker):
    """Finds every element's phase from power alone, at any receiver gain, while array and satellite keep still.

    Give the satellite's direction through `point`, if it is known: the phases alone cannot tell it from a ramp of
    phase errors across the array.

    Args:
        goal_db: it locks once the errors that are left are expected to cost no more than this.
        then: the algorithm to hand over to at lock, such as "adaptive". Further `options` are that one's own.
        on_calibrated: called with the Calibration at each lock.

    Attributes:
        calibration: the Calibration as of the latest lock, or None.
        expected_loss_db: what the errors of the latest fit are expected to cost.
    """

    def __init__(
        self,
        array: Array,
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        goal_db: float = 0.1,
        then: Algorithm | None = None,
        on_calibrated: Callable[[Calibration], object] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed)
        if array.size > MAX_ELEMENTS:
            raise InputError(f"per-element takes up to {MAX_ELEMENTS:,} elements, and {array} has {array.size:,}")
        if "codebook" in options:
            raise InputError("per-element sets each element's phase, so it cannot work from a codebook")
        if options and not then:
            raise InputError(f"per-element has no option {min(options)!r}; it has goal_db, then and on_calibrated")
        if on_calibrated is not None and not callable(on_calibrated):
            raise InputError(f"on_calibrated must be a function, not {on_calibrated!r}")
        self._goal_db = checks.number("goal_db", goal_db, 0.001, USABLE_LOSS_DB)
        self._next = make_tracker(then, array, sample_rate, dwell, seed, **options) if then else None
        self._on_calibrated = on_calibrated
        self._random = np.random.default_rng(self.seed)
        self._unit = max(array.size, _FEWEST_ELEMENTS)
        self._widths = MainLobe(array).narrowest(Cone())
        self._pointed = False
        self._phases = np.zeros(array.size)
        self._stretch = 1
        self._asked = self._heard = 0
        self.calibration: Calibration | None = None
        self.expected_loss_db = math.inf
        self._begin_round()

    @property
    def weights(self) -> NDArray:
        if self._next and self.calibration:
            return self.calibration.apply(self._next.weights)
        return np.exp(1j * (self._polisher.phases if self._polisher else self._phases)).reshape(self.array.shape)

    @property
    def reason(self) -> str:  # type: ignore[override]
        if self._next and self.calibration:
            return self._next.reason
        return "" if self.state == LOCKED else "calibrating"

    @property
    def evidence(self) -> str:  # type: ignore[override]
        return self._next.evidence if self._next and self.calibration else ""

    def point(self, u: float, v: float) -> None:
        super().point(u, v)
        self._pointed = True
        self._phases = np.angle(self.array.steering(u, v)).ravel()

    def ask(self) -> list[Probe]:
        if self._next and self.calibration:
            self._next.dwell, self._next.samples_per_look = self.dwell, self.samples_per_look
            self._next.relative_readings = self.relative_readings
            return [
                _Probe(self.calibration.apply(probe.weights), probe.samples, None, self._next, probe)
                for probe in self._next.ask()
            ]
        shape, samples = self.array.shape, min(self.dwell * self._stretch, checks.MAX_DWELL)
        if polisher := self._polisher:
            pairs = [polisher.ask() for _ in range(_BATCH // 2)]
            return [
                _Probe(weights.reshape(shape), samples, None, polisher, (pair, sign))
                for pair, both in pairs
                for sign, weights in zip((1, -1), both, strict=True)
            ]
        probes: list[Probe] = []
        for _ in range(_BATCH):
            self._asked += 1
            aimed = self._fit is not None and self._asked % _EVEN_EVERY != 0
            if aimed:
                phases = self._phases + _SPREAD * self._random.standard_normal(self.array.size)
            else:
                phases = self._random.uniform(-np.pi, np.pi, self.array.size)
            probes.append(_Probe(np.exp(1j * phases).reshape(shape), samples, None, self._round, aimed))
        return probes

    def tell(self, probe: Probe, power: float, time: float) -> None:
        if not isinstance(probe, _Probe) or probe.told:
            return
        probe.told.append(True)
        if self._next and probe.part is self._next:
            self._next.tell(probe.detail, power, time)
            self.direction, self.state, self.snr_db = self._next.direction, self._next.state, self._next.snr_db
            self.error_deg, self.has_lock_test = self._next.error_deg, self._next.has_lock_test
            self.phase_loss_db, self.fade_db = self._next.phase_loss_db, self._next.fade_db
            self.ahead_s = self._next.ahead_s
        elif not usable(power):
            return
        elif self._polisher and probe.part is self._polisher:
            pair, sign = probe.detail
            self._polish(self._polisher, pair, sign, float(power))
        elif self._readings and probe.part is self._round:
            self._readings.add(probe.weights.ravel(), power, probe.detail)
            if self._readings.count >= self._fit_due:
                self._refit(self._readings)

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:
        if self._next and self.calibration:
            self._next.tell_attitude(array_to_world, time)
            self.direction, self.ahead_s = self._next.direction, self._next.ahead_s

    def steer(self, probe: Probe, time: float) -> NDArray | None:
        if not (self._next and self.calibration and isinstance(probe, _Probe) and probe.part is self._next):
            return None
        steered = self._next.steer(probe.detail, time)
        return None if steered is None else self.calibration.apply(steered)

    def expect(self, u: float, v: float, within_deg: float) -> None:
        """The phases are found for whatever is strongest. The cone is for the next algorithm."""
        super().expect(u, v, within_deg)
        if not self.calibration and not self._pointed:
            self.direction = u, v  # it stands unless the phases show a plane wave
        if self._next:
            self._next.expect(u, v, within_deg)

    def reject(self) -> None:
        if self._next and self.calibration:
            self._next.reject()

    def confirm(self) -> None:
        if self._next and self.calibration:
            self._next.confirm()

    def _begin_round(self) -> None:
        self.state = ACQUIRING
        self._round = object()
        self._readings: Readings | None = Readings(self.array.size, _ROUND * self._unit)
        self._fit: Fit | None = None
        self._fit_due = _FIRST_FIT * self._unit
        self._polisher: Polisher | None = None

    def _refit(self, readings: Readings) -> None:
        self._fit = fit = readings.fit(self._fit)
        self._fit_due = min(readings.count + self._unit // 2, _ROUND * self._unit)
        self._phases, self.expected_loss_db = np.angle(fit.gains), fit.loss_db
        if readings.count >= _FIRST_LOCK * self._unit and fit.loss_db <= self._goal_db:
            self._lock(fit)
        elif readings.full:
            if self._stretch == _LONGEST_STRETCH and fit.loss_db <= USABLE_LOSS_DB:
                self._lock(fit)
                return
            self._stretch = min(4 * self._stretch, _LONGEST_STRETCH)
            self._begin_round()

    def _lock(self, fit: Fit) -> None:
        self._readings = None
        weights = self.weights
        if self.calibration or not self._pointed:
            self._update_direction()
        self.calibration = Calibration.from_weights(self.array, weights, self.direction)
        if self.array.size > 2:  # with two elements, an imbalance between them looks the same as noise
            snr = np.sum(np.abs(fit.gains) ** 2) / max(fit.floor, 1e-12 * fit.peak)
            # A reading scatters by √(2 snr / looks) of the floor, which must be small for the floor to be known.
            looks = self.dwell * self._stretch / self.samples_per_look
            self.snr_db = 10 * math.log10(snr) if 4 * snr < looks else math.nan
        if self._next:
            self._next.dwell, self.steers = self.dwell, self._next.steers
            self._next.point(*self.direction)
        else:
            self.state, self._polisher = LOCKED, Polisher(fit, self._random)
        if self._on_calibrated:
            self._on_calibrated(self.calibration)

    def _polish(self, polisher: Polisher, pair: Pair, sign: int, power: float) -> None:
        polisher.tell(pair, sign, power)
        self._heard += 1
        if polisher.lost:
            self._phases, self._stretch = polisher.phases, 1
            self._begin_round()
        elif self._heard % _DIRECTION_EVERY == 0:
            self._update_direction()

    def _update_direction(self) -> None:
        ideal = self.calibration.apply(self.weights.conj()).conj() if self.calibration else self.weights
        direction, power = peak(
            lambda us, vs: patterns(self.array, ideal[None], us, vs)[..., 0], self.array, Cone(), self._widths
        )
        if power >= _PLANE_ENOUGH * self.array.size**2:
            self.direction = direction
