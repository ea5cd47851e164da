"""Simultaneous perturbation (Spall, 1992) of u and v, for beams that can point anywhere."""

import math

from ..model.aperture import Pair
from ..model.cycle import SLOTS, Cycle, Heard, Measurement, Plan
from .filters import AGILITY
from .perturbation import Perturbation

# Signs of the perturbation in u and v. Opposite corners come in pairs, which cancels most of a drifting level; the
# variant is drawn at random, so that the rest averages out and no rhythm of the signal can pass for a gradient.
_ORDERS = [
    ((a, b), (-a, -b), (c * a, -c * b), (-c * a, c * b)) for a in (1, -1) for b in (1, -1) for c in (1, -1)
]  # fmt: skip
_PERTURBATION = 0.9  # times the rms pointing error; the sum of the two losses is least near there
_SMALLEST, _LARGEST = 0.004, 0.25  # perturbation, in beam widths; beyond the second the main lobe is not Gaussian
_FIRST = 0.12  # widths, until the lock is claimed: it loses 0.4 dB, and one cycle then finds the peak
_FARTHEST = 0.6  # beam widths; no cycle can measure a larger error
_WHOLE = 0.5  # of the learnt variance, which a repeated cycle with no residual is still taken to have
_LINEAR = 0.01  # relative variance of a reading above which undoing the tanh would only make the noise larger
_UNMEASURED = 1e6  # the variance along an axis about which a cycle says nothing
_LOBE = math.pi**2 / 3  # the main lobe is exp(−_LOBE x²), at x widths off its peak
_WIDE_CONTRAST = 4.0  # standard deviations by which a wide cycle reads less
# Cycles between wide ones, at most, for SNRs at which they are cheap and a warm obstacle is likeliest to pass.
_WIDE_EVERY, _OFTEN_MIMICKED = 16, 3.0
# Ordinary cycles perturb this much less, to pay for an occasional wide one. Below an SNR of 1 they can spare less.
_NARROW_CYCLE_SCALE, _WEAK_NARROW_CYCLE_SCALE = 0.5, 0.85


class Spsa(Perturbation):
    """Perturbs both cosines by ±δ, about as much as the pointing error e.

    The main lobe is exp(−xᵀHx), so along each axis the contrast of the readings over their mean is tanh(2 δ (He)).
    """

    deflection = 4.0
    agility = AGILITY
    _saved = _latest = 0.0

    def cycle(self, plan: Plan, proved: bool) -> Cycle:
        levels = self._levels
        curvature_u, _, curvature_v = self._aperture.curvature(*plan.direction)
        scale_u, scale_v = math.sqrt(curvature_u / _LOBE), math.sqrt(curvature_v / _LOBE)  # widths in a cosine
        scatter = math.sqrt(self._variance(levels.snr, plan))
        least = _SMALLEST if proved else _FIRST
        size_u = min(max(_PERTURBATION * scale_u * math.sqrt(abs(plan.variance[0])), least), _LARGEST)
        size_v = min(max(_PERTURBATION * scale_v * math.sqrt(abs(plan.variance[1])), least), _LARGEST)
        if self._contrast.noise_could_mimic and proved:
            size_u, size_v = self._save_up(size_u, size_v, scatter, plan.repeats)
        gain = math.exp(-_LOBE * (size_u**2 * (scale_u > 0) + size_v**2 * (scale_v > 0)))
        size_u, size_v = scale_u and size_u / scale_u, scale_v and size_v / scale_v
        signs = _ORDERS[self._random.getrandbits(3)]
        return Cycle(plan, [(sign_u * size_u, sign_v * size_v) for sign_u, sign_v in signs], [gain] * SLOTS)

    def measure(self, cycle: Cycle, heard: dict[int, Heard], proved: bool) -> Measurement | None:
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
        self._take_level(level / gain, gain, variance / count, proved)
        if count == SLOTS:  # the two axes' contrasts multiply, which leaves their product in this one
            residual = (across - along_u * along_v / (SLOTS * level)) / (SLOTS * level)
            wild = self._levels.learn_scatter(residual, variance / SLOTS)
            # Most repeated cycles are whole, and a beam that idle frames clipped shows in the residual.
            variance = variance * wild if cycle.plan.repeats == 1 else _WHOLE * variance + 2 * SLOTS * residual**2
        else:
            variance *= 2  # the two axes are no longer measured apart
        slope_u, noise_u = _slope(along_u / level - net_u, count - net_u**2 / count, abs(off_u), variance)
        slope_v, noise_v = _slope(along_v / level - net_v, count - net_v**2 / count, abs(off_v), variance)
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

    def _save_up(self, size_u: float, size_v: float, scatter: float, repeats: int) -> Pair:
        """Perturb less, and spend what that saves on one wide cycle, which shows the lobe's contrast.

        What a perturbation tells and what it loses both go as δ², so this costs little but time.
        """
        wide = min(math.sqrt(_WIDE_CONTRAST * scatter / (2 * _LOBE * math.sqrt(SLOTS))), _LARGEST)
        scale = _NARROW_CYCLE_SCALE if self._levels.snr > 1 else _WEAK_NARROW_CYCLE_SCALE
        saving = (1 - scale**2) * (size_u**2 + size_v**2) / 2
        self._saved += max(saving, wide**2 * repeats / _WIDE_EVERY * (1 < self._levels.snr < _OFTEN_MIMICKED))
        if self._saved < wide**2:
            return scale * size_u, scale * size_v
        self._saved = 0.0
        return max(wide, size_u), max(wide, size_v)

    def _take_level(self, snr: float, gain: float, variance: float, proved: bool) -> None:
        """Noise does not fall off the peak, so in a wide cycle it passes for a signal that has risen by 1 / gain."""
        levels, contrast = self._levels, self._contrast
        if proved and (1 - gain) ** 2 > 9 * variance and snr > max(levels.snr, self._latest) * (1 + 1 / gain) / 2:
            contrast.suspect(urgently=contrast.noise_could_mimic)
        else:
            contrast.take_cycle(snr, variance)
            levels.learn_level(snr)
            self._latest = (self._latest + snr) / 2  # it lags less behind a fade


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
    return min(max(error, -farthest), farthest), variance + 1e-14
