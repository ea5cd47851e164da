"""Simultaneous perturbation (Spall, 1992) of u and v, for beams that can point anywhere."""

import math
from functools import cached_property

from ..model.aperture import Pair
from ..model.cycle import SLOTS, Cycle, Heard, Measurement, Plan
from .filters import AGILITY
from .perturbation import Perturbation

# Signs of the perturbation in u and v. Opposite corners come in pairs, which cancels most of a drifting level; the
# variant is drawn at random, so that the rest averages out and no rhythm of the signal can pass for a gradient.
_ORDERS = [
    ((a, b), (-a, -b), (c * a, -c * b), (-c * a, c * b)) for a in (1, -1) for b in (1, -1) for c in (1, -1)
]  # fmt: skip
_MIXED_EVERY = 3  # cycles, of which one swaps its middle beams. A level that alternates then shows as scatter
_PERTURBATION = 0.9  # times the rms pointing error; the sum of the two losses is least near there
_SMALLEST, _LARGEST = 0.004, 0.25  # perturbation, in beam widths; beyond the second the main lobe is not Gaussian
_COARSE = 0.25  # widths for each radian² of rounding, whose pattern can repeat across the array and so not average
_FIRST = 0.12  # widths, until the lock is claimed: it loses 0.4 dB, and one cycle then finds the peak
_FARTHEST = 0.6  # beam widths; no cycle can measure a larger error
_LOBE_ERROR = 0.1  # rms share of a measured error, since the main lobe is only nearly Gaussian
_LINEAR = 0.01  # relative variance of a reading above which undoing the tanh would only make the noise larger
_UNMEASURED = 1e6  # the variance along an axis about which a cycle says nothing
_LOBE = math.pi**2 / 3  # the main lobe is exp(−_LOBE x²), at x widths off its peak
# A perturbation doubles, so many times at most, until coarse shifters make half of it.
_LEAST_MADE, _MOST_GROWTH = 0.5, 5


class Spsa(Perturbation):
    """Perturbs both cosines by ±δ, about as much as the pointing error e.

    The main lobe is exp(−xᵀHx), so along each axis the contrast of the readings over their mean is tanh(2 δ (He)).
    """

    deflection = 4.0
    agility = AGILITY

    def cycle(self, plan: Plan, proved: bool) -> Cycle:
        curvature_u, _, curvature_v = self._aperture.curvature(*plan.direction)
        scale_u, scale_v = math.sqrt(curvature_u / _LOBE), math.sqrt(curvature_v / _LOBE)  # widths in a cosine
        least, signs = self._smallest if proved else _FIRST, _ORDERS[self._random.getrandbits(3)]
        if not self._random.randrange(_MIXED_EVERY):
            signs = signs[0], signs[2], signs[1], signs[3]
        for _ in range(_MOST_GROWTH):
            size_u = min(max(_PERTURBATION * scale_u * math.sqrt(abs(plan.variance[0])), least), _LARGEST)
            size_v = min(max(_PERTURBATION * scale_v * math.sqrt(abs(plan.variance[1])), least), _LARGEST)
            gain = math.exp(-_LOBE * (size_u**2 * (scale_u > 0) + size_v**2 * (scale_v > 0)))
            off_u, off_v = scale_u and size_u / scale_u, scale_v and size_v / scale_v
            offsets = [(sign_u * off_u, sign_v * off_v) for sign_u, sign_v in signs]
            cycle = Cycle(plan, offsets, [gain] * SLOTS, sizes=(off_u, off_v))
            if not self._beams.rounding:
                break
            cycle.allow_for_rounding(self._beams)
            if cycle.apart and cycle.sizes[0] >= _LEAST_MADE * off_u and cycle.sizes[1] >= _LEAST_MADE * off_v:
                break
            least = min(2 * min(size_u, size_v), max(least, _FIRST))
        return cycle

    @cached_property
    def _smallest(self) -> float:
        """Rounding tilts each beam at random, and the perturbation must stand out from that."""
        rounding = self._beams.rounding
        return max(_SMALLEST, rounding / math.sqrt(_LOBE * self._aperture.array.size), _COARSE * rounding**2)

    def measure(self, cycle: Cycle, heard: dict[int, Heard]) -> Measurement | None:
        gain, count = cycle.gains[0], len(heard)
        level = along_u = along_v = across = u = v = time = net_u = net_v = 0.0
        for slot, (snr, when, centre) in heard.items():
            off_u, off_v = cycle.offsets[slot]
            sign_u, sign_v = math.copysign(1, off_u), math.copysign(1, off_v)
            level += snr
            along_u += sign_u * snr
            along_v += sign_v * snr
            across += sign_u * sign_v * snr
            u += centre[0]
            v += centre[1]
            time += when
            net_u += sign_u
            net_v += sign_v
        if count < 2 or level < count * self._levels.threshold(gain, cycle.plan.averages):
            return None
        level, u, v, time = level / count, u / count, v / count, time / count
        variance = self._variance(level, cycle.plan)
        self._contrast.take_cycle(level / gain, variance / count, cycle.plan.gapped)
        self._levels.learn_level(level / gain)
        if count == SLOTS:  # the two axes' contrasts multiply, which leaves their product in this one
            residual = (across - along_u * along_v / (SLOTS * level)) / (SLOTS * level)
            variance *= self._levels.learn_scatter(residual, variance / SLOTS, cycle.plan.gapped)
        else:
            variance *= 2  # the two axes are no longer measured apart
        slope_u, noise_u = _slope(along_u / level - net_u, count - net_u**2 / count, cycle.sizes[0], variance)
        slope_v, noise_v = _slope(along_v / level - net_v, count - net_v**2 / count, cycle.sizes[1], variance)
        uu, uv, vv = self._aperture.curvature(u, v)
        uu, vv = uu or 1.0, vv or 1.0
        det = uu * vv - uv * uv
        error_u, variance_u = _bounded(
            (vv * slope_u - uv * slope_v) / det, (vv**2 * noise_u + uv**2 * noise_v) / det**2, uu
        )
        error_v, variance_v = _bounded(
            (uu * slope_v - uv * slope_u) / det, (uu**2 * noise_v + uv**2 * noise_u) / det**2, vv
        )
        return Measurement(time, (u + error_u, v + error_v), (variance_u, variance_v))

    def _variance(self, snr: float, plan: Plan) -> float:
        """Of a reading, over its square."""
        return self._levels.variance(snr, plan.averages) / snr**2


def _slope(contrast: float, leverage: float, size: float, variance: float) -> Pair:
    """(He) along one axis by least squares, and its variance."""
    if not (size and leverage):
        return 0.0, 1e30
    contrast /= leverage
    if variance < _LINEAR:
        contrast = math.atanh(min(max(contrast, -0.95), 0.95))
    return contrast / (2 * size), variance / (leverage * 4 * size * size)


def _bounded(error: float, variance: float, curvature: float) -> Pair:
    variance = min(variance, _UNMEASURED)
    farthest = _FARTHEST * math.sqrt(_LOBE / curvature) + 3 * math.sqrt(variance)
    return min(max(error, -farthest), farthest), variance + (_LOBE_ERROR * error) ** 2 + 1e-14
