"""Sequential lobing, for beams that lie too far apart to be perturbed a little: stored ones, or coarse shifters'."""

import math

import numpy as np
from numpy.typing import NDArray

from ..model.aperture import Pair
from ..model.beams import LEAST_GAIN
from ..model.cycle import SLOTS, Cycle, Heard, Measurement, Plan
from .filters import AGILITY
from .perturbation import Perturbation

_RINGS = np.array([0.35, 0.7, 1.05])  # widths from the satellite at which neighbours are sought
_NEIGHBOURS = 6  # on each ring
_LEAST_COST = 0.05  # of a neighbour that loses nothing, since an error of its pattern costs something too
_SLOPE_STEP = 0.12  # widths either side, over which a neighbour's slope is taken: it is then zero at a null
_PATCH = np.stack(np.meshgrid(*[np.linspace(-0.6, 0.6, 21)] * 2), -1).reshape(-1, 2)  # widths
_PATCH_SPREAD = 0.2  # widths: a prior that keeps the fit on the main lobe, and is divided out again
_PATTERN_ERROR = 0.03  # of the signal
_LONGEST_STRIDE, _LONGEST_REST_S = 0.15, 0.5  # widths that the satellite may move between comparisons, and the time
_LEVEL_ERROR = 0.3  # rms, of the logarithm of the signal between two comparisons
_LEVEL_CHANGE = 0.15  # of the signal, which calls for a comparison: a fade, or a turn that was not foreseen
_LOUDER = 0.03  # of the signal
_POOR_FIT = 16.0  # χ²


class Lobing(Perturbation):
    """Stays on the best beam, and compares two neighbours with it when the predicted error outgrows the resolution.

    Near a peak and a null the readings are far from linear in the direction, so they are fitted on a grid.
    """

    deflection = 10.0
    agility = 1.5 * AGILITY
    _compared: Cycle | None = None  # the latest
    _cycles = 0  # since the latest comparison
    _rest_s = _stride = _level = 0.0  # before the latest comparison, widths moved since, and the SNR then

    def cycle(self, plan: Plan, proved: bool) -> Cycle:
        aperture, probes = self._aperture, SLOTS * plan.repeats
        self._stride += probes * math.hypot(*plan.step) / aperture.width
        self._cycles += 1
        middle = plan.centre((probes - 1) / 2)
        direction = np.array([middle])
        gain = self.home_gain = max(float(aperture.gains(self._beams.weights(direction), direction)[0, 0]), LEAST_GAIN)
        if self._compared and not self._due(self._compared, plan):
            return Cycle(plan, [(0.0, 0.0)] * SLOTS, [gain] * SLOTS)
        self._rest_s = plan.time - self._compared.plan.time if self._compared else 0.0
        self._stride, self._level, self._cycles = 0.0, self._levels.snr, 0
        plan = plan._replace(direction=middle, step=(0.0, 0.0))
        self._compared = Cycle(
            plan, [(0.0, 0.0), *self._neighbours(direction, self._urgency(plan)), (0.0, 0.0)], [gain, 0.0, 0.0, gain]
        )
        return self._compared

    def measure(self, cycle: Cycle, heard: dict[int, Heard]) -> Measurement | None:
        gain, averages = cycle.gains[0], cycle.plan.averages
        at_home = [snr for slot, (snr, _, _) in heard.items() if cycle.gains[slot]]
        if not at_home or (level := sum(at_home) / len(at_home)) < self._levels.threshold(gain, averages):
            return None
        if not all(cycle.gains):
            if not {1, 2} < heard.keys():
                return None
            return (
                self._loudest(cycle, heard, level) if self.stepping else self._fit(cycle, dict(sorted(heard.items())))
            )
        # A stored beam's gain is uncertain, so a step of the level calls for a comparison before it calls for a null.
        variance = self._levels.variance(level, averages) / level**2 / len(at_home) + _LEVEL_CHANGE**2
        self._contrast.take_cycle(level / gain, variance)
        self._levels.learn_level(level / gain)
        return None

    def _due(self, last: Cycle, plan: Plan) -> bool:
        rested_s = plan.time - last.plan.time
        if self._cycles < 2 or (last.awaited and rested_s < _LONGEST_REST_S):
            return False
        return (
            self._urgency(plan) > 1
            or self._stride > _LONGEST_STRIDE
            or rested_s > min(2 * self._rest_s, _LONGEST_REST_S)
            or abs(self._levels.snr / self._level - 1) > _LEVEL_CHANGE
        )

    def _urgency(self, plan: Plan) -> float:
        """The predicted error over the set's resolution."""
        errors = np.sqrt(np.abs(plan.variance)) / self._aperture.widths * self._aperture.steerable
        return float(errors.max()) / self._beams.resolution

    def _neighbours(self, direction: NDArray, urgency: float) -> list[Pair]:
        """The two beams whose amplitudes, against the best beam's, say most about the direction for their loss.

        Where comparisons cannot keep the error down, what each says counts for more than what it loses.
        """
        aperture = self._aperture
        scale = aperture.widths * aperture.steerable
        angles = math.tau * (np.arange(_NEIGHBOURS * len(_RINGS)) / _NEIGHBOURS * 0.94 + self._random.random())
        offsets = np.column_stack([np.cos(angles), np.sin(angles)]) * np.repeat(_RINGS, _NEIGHBOURS)[:, None] * scale
        points = direction + _SLOPE_STEP * scale * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
        amplitudes = np.sqrt(aperture.gains(self._beams.weights(np.vstack([direction, direction + offsets])), points))
        ratios = amplitudes[1:] / np.maximum(amplitudes[0], 0.2)
        costs = _LEAST_COST * max(urgency, 1) ** 6 + (1 - (ratios**2).mean(1, keepdims=True)).clip(0)
        slopes = (ratios[:, :2] - ratios[:, 2:]) / np.sqrt(costs)
        first = int(np.argmax((slopes**2).sum(1)))
        across = np.abs(slopes @ (slopes[first, ::-1] * (1, -1))) - 0.1 * slopes @ slopes[first]
        return [(u, v) for u, v in offsets[[first, across.argmax()]].tolist()]

    def _loudest(self, cycle: Cycle, heard: dict[int, Heard], level: float) -> Measurement:
        """Step tracking, which needs no model of the beams: stay, unless a neighbour is clearly louder."""
        slot = max(heard, key=lambda slot: heard[slot].snr)
        at_home = max(snr for each, (snr, _, _) in heard.items() if cycle.gains[each])
        margin = _LOUDER * level + 3 * math.sqrt(2 * self._levels.variance(level, cycle.plan.averages))
        (u, v), (off_u, off_v) = cycle.plan.direction, cycle.offsets[slot if heard[slot].snr > at_home + margin else 0]
        return Measurement(heard[slot].time, self._beams.nearest((u + off_u, v + off_v)), (0.0, 0.0))

    def _fit(self, cycle: Cycle, heard: dict[int, Heard]) -> Measurement:
        aperture, levels, centre = self._aperture, self._levels, np.array(cycle.plan.direction)
        snrs, times = np.array([each[:2] for each in heard.values()]).T
        aims, patch = centre + np.take(cycle.offsets, list(heard), axis=0), _PATCH * aperture.steerable
        gains = aperture.gains(self._beams.weights(aims), centre + patch * aperture.widths)
        # The best beam is read first and last, which shows how far the level moved meanwhile.
        moved = (len(heard) == SLOTS) * (snrs[0] - snrs[-1])
        noise = np.array([levels.variance(snr, cycle.plan.averages) for snr in snrs]) + moved**2 / 8
        precision = 1 / (noise + (_PATTERN_ERROR * snrs.max()) ** 2)
        signal = np.maximum((precision * snrs) @ gains / (precision @ gains**2 + 1e-30), 1e-3 * levels.snr)
        chi2 = precision @ (snrs[:, None] - signal * gains) ** 2 + (np.log(signal / levels.snr) / _LEVEL_ERROR) ** 2
        log_weights = -(chi2 + (patch**2).sum(1) / _PATCH_SPREAD**2) / 2
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        # Noise reads the same on every beam.
        flat = np.ptp(snrs) + math.sqrt(noise.max()) < levels.snr * np.ptp(gains[:, len(patch) // 2]) / 2
        if flat or chi2.min() > _POOR_FIT:
            self._contrast.suspect()
        levels.learn_level(float(weights @ signal))
        mean = weights @ patch
        variance = weights @ (patch - mean) ** 2 + (_PATCH[1, 0] - _PATCH[0, 0]) ** 2 / 12
        inflation = 1 / np.maximum(1 - variance / _PATCH_SPREAD**2, 0.2)
        u, v = (centre + mean * inflation * aperture.widths).tolist()
        variance_u, variance_v = (variance * inflation * aperture.widths**2).tolist()
        return Measurement(float(times.mean()), (u, v), (variance_u, variance_v))
