"""How the pointing error is measured: the probes of one cycle, and the direction that their readings give."""

import math
import random
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .aperture import Pair
from .beams import Beam, BeamSet
from .filters import AGILITY
from .levels import Levels
from .lock import Check, LockTest

SLOTS = 4  # probes in a cycle
UNMEASURED = 1e6  # the variance along an axis about which a cycle says nothing

# Signs of the perturbation in u and v. Opposite corners come in pairs, which cancels most of a drifting level; the
# variant is drawn at random, so that the rest averages out and no rhythm of the signal can pass for a gradient.
_ORDERS = [
    ((a, b), (-a, -b), (c * a, -c * b), (-c * a, c * b)) for a in (1, -1) for b in (1, -1) for c in (1, -1)
]  # fmt: skip
_PERTURBATION = 0.9  # times the rms pointing error; the sum of the two losses is least near there
_SMALLEST, _LARGEST = 0.004, 0.25  # perturbation, in beam widths; beyond the second the main lobe is not Gaussian
_FIRST = 0.16  # widths, until the lock is claimed: the most that loses under 1 dB
_PER_SCATTER = 0.4  # the least perturbation over the readings' relative scatter: a cycle then resolves 0.2 widths
_FARTHEST = 0.6  # beam widths; no cycle can measure a larger error
_CLIPPED = 0.05  # rms share of the signal that idle frames take from the readings that pass the gate
_WIDE_CONTRAST = 4.0  # standard deviations by which a wide cycle reads less
# Cycles between wide ones, at most, for SNRs at which they are cheap and a warm obstacle is likeliest to pass.
_WIDE_EVERY, _OFTEN_MIMICKED = 16, 3.0
_THRIFT = 0.5  # of the perturbation, in the cycles between wide ones


class Prediction(NamedTuple):
    """Where the satellite will be at a cycle's first probe, its step from probe to probe, and the variance of that."""

    direction: Pair
    step: Pair
    variance: Pair

    def beams(self, offsets: list[Pair], rung: int, samples: int) -> list[Beam]:
        (u, v), (step_u, step_v) = self.direction, self.step
        return [
            Beam(u + slot * step_u + off_u, v + slot * step_v + off_v, rung, samples)
            for slot, (off_u, off_v) in enumerate(offsets)
        ]


@dataclass(eq=False, slots=True)
class Cycle:
    """Probes at `offsets` from the predicted direction, which should have these `gains`.

    Attributes:
        heard: (slot, SNR, time) of each reading so far.
    """

    beams: list[Beam]
    offsets: list[Pair]
    gains: list[float]
    looks: float
    check: Check | None = None
    heard: list[tuple[int, float, float]] = field(default_factory=list)
    answers: int = 0


class Measurement(NamedTuple):
    time: float
    direction: Pair
    variance: Pair


class Perturbation(ABC):
    """Attributes:
    deflection: the standard deviations by which a reading must stand above the floor; dwells grow to keep it so.
    agility: the widths by which the direction may change unforeseen between two measurements.
    home_gain: that of the beam that is best now.
    """

    deflection: float
    agility: float
    home_gain = 1.0

    def __init__(self, beams: BeamSet, levels: Levels, lock: LockTest, seed: int) -> None:
        self._beams, self._aperture, self._levels, self._lock = beams, beams.aperture, levels, lock
        self._random = random.Random(seed)

    @abstractmethod
    def cycle(self, prediction: Prediction, time: float, samples: int, looks: float) -> Cycle:
        """The probes to play about this time."""

    @abstractmethod
    def measure(self, cycle: Cycle) -> Measurement | None:
        """Learn the levels from a cycle's readings, and give the direction if they show it."""


class Spsa(Perturbation):
    """Simultaneous perturbation (Spall, 1992) of u and v by ±δ, about as large as the pointing error e.

    The main lobe is exp(−xᵀHx), so along each axis the contrast of the readings over their mean is tanh(2 δ (He)).
    """

    deflection = 4.0
    agility = AGILITY
    _saved = _latest = 0.0

    def cycle(self, prediction: Prediction, time: float, samples: int, looks: float) -> Cycle:
        levels, lock = self._levels, self._lock
        curvatures = self._aperture.curvature(*prediction.direction)[::2]
        scatter = math.sqrt(levels.variance(levels.snr, looks)) / levels.snr
        # However well the direction is known, a cycle must be able to show a sudden error.
        least = (
            max(_SMALLEST, _PER_SCATTER * min(scatter, 0.1), _CLIPPED * lock.intermittent) if lock.passed else _FIRST
        )
        sizes = [
            min(max(_PERTURBATION * math.sqrt(abs(variance) * 3 * curvature) / math.pi, least), _LARGEST)
            for curvature, variance in zip(curvatures, prediction.variance, strict=True)
        ]
        if lock.mimicable and lock.passed:
            sizes = self._save_up(sizes, scatter)
        loss = 0.0
        for axis, curvature in enumerate(curvatures):
            sizes[axis] *= math.pi / math.sqrt(3 * curvature) if curvature > 1e-4 else 0.0
            loss += curvature * sizes[axis] ** 2
        (size_u, size_v), signs = sizes, _ORDERS[self._random.getrandbits(3)]
        offsets = [(sign_u * size_u, sign_v * size_v) for sign_u, sign_v in signs]
        return Cycle(prediction.beams(offsets, self._beams.top, samples), offsets, [math.exp(-loss)] * SLOTS, looks)

    def measure(self, cycle: Cycle) -> Measurement | None:
        levels, gain, heard = self._levels, cycle.gains[0], cycle.heard
        intermittent = self._lock.intermittent
        level = along_u = along_v = across = u = v = time = 0.0
        net_u = net_v = count = 0
        for slot, snr, when in heard:
            (off_u, off_v), beam = cycle.offsets[slot], cycle.beams[slot]
            sign_u, sign_v = corner = 1 if off_u > 0 else -1, 1 if off_v > 0 else -1
            if levels.whole(snr, gain, corner, cycle.looks, intermittent):
                level += snr
                along_u += sign_u * snr
                along_v += sign_v * snr
                across += snr if slot < 2 else -snr
                u += beam.u - off_u
                v += beam.v - off_v
                time += when
                net_u += sign_u
                net_v += sign_v
                count += 1
        if count < 2 or level < count * self._lock.threshold(gain, cycle.looks):
            return None
        level, u, v, time = level / count, u / count, v / count, time / count
        variance = levels.variance(level, cycle.looks) / level**2 + intermittent * (_CLIPPED + (1 - gain) / 3) ** 2
        self._check_contrast(level / gain, gain, variance / count, count * cycle.looks)
        if count == SLOTS:  # the two axes' contrasts multiply, which leaves their product in this one
            product = along_u * along_v / (SLOTS * level) ** 2 * (1 if off_u * off_v < 0 else -1)
            variance *= levels.learn_scatter(across / (SLOTS * level) - product * bool(off_u * off_v), variance / SLOTS)
        else:
            variance *= 2  # the two axes are no longer measured apart
        slope_u, variance_u = _slope((along_u - net_u * level) / level, count - net_u**2 / count, abs(off_u), variance)
        slope_v, variance_v = _slope((along_v - net_v * level) / level, count - net_v**2 / count, abs(off_v), variance)
        uu, uv, vv = self._aperture.curvature(u, v)
        uu, vv = uu or 1.0, vv or 1.0
        determinant = uu * vv - uv * uv
        error_u, variance_u = self._error(
            0, vv * slope_u - uv * slope_v, vv**2 * variance_u + uv**2 * variance_v, determinant
        )
        error_v, variance_v = self._error(
            1, uu * slope_v - uv * slope_u, uu**2 * variance_v + uv**2 * variance_u, determinant
        )
        return Measurement(time, (u + error_u, v + error_v), (variance_u, variance_v))

    def _save_up(self, sizes: list[float], scatter: float) -> list[float]:
        """Perturb less, and spend what that saves on one wide cycle, which shows the lobe's contrast.

        What a perturbation tells and what it loses both go as δ², so this costs little but time.
        """
        wide = min(math.sqrt(_WIDE_CONTRAST * scatter / 2 * 3 / 2) / math.pi, _LARGEST)
        saving = (1 - _THRIFT**2) * (sizes[0] ** 2 + sizes[1] ** 2) / 2
        self._saved += max(saving, wide**2 / _WIDE_EVERY * (1 < self._levels.snr < _OFTEN_MIMICKED))
        if self._saved < wide**2:
            return [_THRIFT * size for size in sizes]
        self._saved = 0.0
        return [max(wide, size) for size in sizes]

    def _check_contrast(self, snr: float, gain: float, variance: float, looks: float) -> None:
        """Noise does not fall off the peak, so in a wide cycle it passes for a signal that has risen by 1 / gain."""
        levels, lock = self._levels, self._lock
        if lock.passed and (1 - gain) ** 2 > 9 * variance and snr > max(levels.snr, self._latest) * (1 + 1 / gain) / 2:
            lock.suspect(urgently=lock.mimicable)
        else:
            lock.take_cycle(snr, looks)
            levels.learn_level(snr)
            self._latest = (self._latest + snr) / 2  # it lags less behind a fade

    def _error(self, axis: int, slope: float, variance: float, determinant: float) -> Pair:
        variance = min(variance / determinant**2, UNMEASURED)
        farthest = _FARTHEST * self._widths[axis] + 3 * math.sqrt(variance)
        return min(max(slope / determinant, -farthest), farthest), variance + 1e-14

    @property
    def _widths(self) -> list[float]:
        return self._aperture.widths.tolist()


def _slope(contrast: float, leverage: float, size: float, variance: float) -> Pair:
    """(He) along one axis by least squares, and its variance."""
    if not (size and leverage):
        return 0.0, 1e30
    contrast /= leverage
    # Where noise could make a contrast this large, straightening the tanh would only make the noise larger.
    if variance < 0.01:
        contrast = math.atanh(min(max(contrast, -0.95), 0.95))
    return contrast / (2 * size), variance / (leverage * 4 * size * size)


_RINGS = np.array([0.35, 0.7, 1.05])  # widths from the satellite at which neighbours are sought
_NEIGHBOURS = 6  # on each ring
_SLOPE_STEP = 0.12  # widths either side, over which a neighbour's slope is taken: it is then zero at a null
_PATCH = np.stack(np.meshgrid(*[np.linspace(-0.6, 0.6, 21)] * 2), -1).reshape(-1, 2)  # widths
_PATCH_SPREAD = 0.3  # widths: a prior that keeps the fit on the main lobe, and is divided out again
_PATTERN_ERROR = 0.03  # of the signal
_LONGEST_STRIDE, _LONGEST_REST_S = 0.2, 1.0  # widths that the satellite may move between looks, and the time
_NULL_EVERY = 12  # looks
_POOR_FIT = 16.0  # χ²


class Lobing(Perturbation):
    """Sequential lobing, for beams that lie too far apart to be perturbed a little.

    It stays on the best beam, and looks at two neighbours only when the predicted error outgrows the beam set's
    resolution. Near a peak and a null the readings are far from linear in the direction, so they are fitted on a grid.
    """

    deflection = 10.0
    agility = 0.1
    _looks, _resting, _rest_s = 0, False, 0.0
    _looked = -math.inf
    _awaited: Cycle | None = None
    _stride = _level = 0.0

    def cycle(self, prediction: Prediction, time: float, samples: int, looks: float) -> Cycle:
        aperture, offsets = self._aperture, [(0.0, 0.0)] * SLOTS
        direction = np.array([prediction.direction]) + 1.5 * np.array(prediction.step)
        self.home_gain = max(float(aperture.gains(self._beams.weights(direction), direction)[0, 0]), 0.05)
        gains = [self.home_gain] * SLOTS
        self._stride += SLOTS * math.hypot(*prediction.step) / aperture.width
        error = float((np.sqrt(np.abs(prediction.variance)) / aperture.widths * aperture.steerable).max())
        due = (
            error > self._beams.resolution
            or self._stride > _LONGEST_STRIDE
            or time - self._looked > min(2 * self._rest_s, _LONGEST_REST_S)
            or not 0.85 < self._levels.snr / (self._level or 1) < 1.15  # a fade, or a turn that was not foreseen
        )
        waiting = self._awaited and self._awaited.answers < SLOTS and time - self._looked < _LONGEST_REST_S
        looking = due and not (waiting or self._resting)
        self._resting = looking
        if looking:
            offsets[1:3], gains[1:3] = self._neighbours(direction), (0.0, 0.0)
            self._rest_s, self._looked = min(time - self._looked, _LONGEST_REST_S) if self._looks else 0.0, time
            self._stride, self._level, self._looks = 0.0, self._levels.snr, self._looks + 1
        (u, v), top = direction[0].tolist(), self._beams.top
        cycle = Cycle([Beam(u + off_u, v + off_v, top, samples) for off_u, off_v in offsets], offsets, gains, looks)
        self._awaited = cycle if looking else self._awaited
        return cycle

    def measure(self, cycle: Cycle) -> Measurement | None:
        levels, lock, gain = self._levels, self._lock, cycle.gains[0]
        at_home = [snr for slot, snr, _ in cycle.heard if cycle.gains[slot]]
        whole = [snr for snr in at_home if levels.whole(snr / gain, 1.0, None, cycle.looks, lock.intermittent)]
        level = sum(whole) / max(1, len(whole))
        if level < lock.threshold(gain, cycle.looks):
            return None
        if all(cycle.gains):
            lock.take_cycle(level / gain, cycle.looks)
            levels.learn_level(level / gain)
        if all(cycle.gains) or len(cycle.heard) < SLOTS or len(whole) < len(at_home):
            return None
        return self._fit(cycle)

    def _neighbours(self, direction: np.ndarray) -> list[Pair]:
        """The two beams whose amplitudes, against the best beam's, say most about the direction for their loss."""
        aperture = self._aperture
        scale = aperture.widths * aperture.steerable
        angles = math.tau * (np.arange(_NEIGHBOURS * len(_RINGS)) / _NEIGHBOURS * 0.94 + self._random.random())
        offsets = np.column_stack([np.cos(angles), np.sin(angles)]) * np.repeat(_RINGS, _NEIGHBOURS)[:, None] * scale
        points = direction + _SLOPE_STEP * scale * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
        amplitudes = np.sqrt(aperture.gains(self._beams.weights(np.vstack([direction, direction + offsets])), points))
        ratios = amplitudes[1:] / np.maximum(amplitudes[0], 0.2)
        slopes = (ratios[:, :2] - ratios[:, 2:]) / np.sqrt(1.3 - (ratios**2).mean(1, keepdims=True).clip(0, 1))
        first = int(np.argmax((slopes**2).sum(1)))
        across = np.abs(slopes @ (slopes[first, ::-1] * (1, -1))) - 0.1 * slopes @ slopes[first]
        return [(u, v) for u, v in offsets[[first, across.argmax()]].tolist()]

    def _fit(self, cycle: Cycle) -> Measurement:
        aperture, levels = self._aperture, self._levels
        _, snrs, times = np.array(sorted(cycle.heard)).T
        centres, patch = np.array([beam[:2] for beam in cycle.beams]), _PATCH * aperture.steerable
        gains = aperture.gains(self._beams.weights(centres), centres[0] + patch * aperture.widths)
        noise = np.array([levels.variance(snr, cycle.looks) for snr in snrs]) + (snrs[0] - snrs[-1]) ** 2 / 8
        precision = 1 / (noise + (_PATTERN_ERROR * snrs.max()) ** 2)
        signal = np.maximum((precision * snrs) @ gains / (precision @ gains**2 + 1e-30), 1e-3 * levels.snr)
        chi2 = precision @ (snrs[:, None] - signal * gains) ** 2 + (np.log(signal / levels.snr) / 0.3) ** 2
        log_weights = -(chi2 + (patch**2).sum(1) / _PATCH_SPREAD**2) / 2
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        if chi2.min() > _POOR_FIT or self._looks % _NULL_EVERY == 0:
            self._lock.suspect(urgently=True)
        levels.learn_level(float(weights @ signal))
        mean = weights @ patch
        variance = weights @ (patch - mean) ** 2 + (_PATCH[1, 0] - _PATCH[0, 0]) ** 2 / 12
        inflation = 1 / np.maximum(1 - variance / _PATCH_SPREAD**2, 0.2)
        u, v = (centres[0] + mean * inflation * aperture.widths).tolist()
        variance_u, variance_v = (variance * inflation * aperture.widths**2).tolist()
        return Measurement(float(times.mean()), (u, v), (variance_u, variance_v))
