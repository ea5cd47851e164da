"""Tests that the array hears one plane wave, by nudges that the payload can bear.

On the peak of one plane wave the power has no gradient over the elements' phases, and the same curvature along every
pattern of them. Anything else shows in trials along three kinds of pattern:

- Random patterns show errors of the elements' phases, a side lobe and a jammer. Errors of variance σ² on N elements
  give a gradient whose mean square is sinh(σ²) / N.
- Cubic patterns show what makes the main lobe lopsided, such as a neighbour in a near side lobe.
- Ramps show a second source inside the beam, which flattens the lobe along the line between the two.

The gradient along a ramp cannot be tested, since tracking turns the beam until it is zero. But whatever gives the other
patterns a gradient c gives a ramp about as much, and that turns the beam by c / √H, where H is the lobe's curvature.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.aperture import Aperture
from ..model.cycle import Cycle, Heard, Measurement, Plan
from ..model.patterns import Patterns
from ..model.trial import SIGNIFICANT, Kind, Trial

# The mean square gradient on the best lobe of an uncalibrated array, whatever its size. The test passes once that
# has been ruled out, by a χ² that such a lobe would stay under once in 200 times.
_WRONG_LOBE, _RULED_OUT = 0.05, -2.58
_WINDOW = 24  # gradients along random patterns that are kept
_ENOUGH = 16  # of them, to estimate the phase errors from once there is a sign of any
_SIGN, _LIKELY = 2.5, 2.0  # standard deviations
_LARGE_PHASE_VARIANCE = 0.2  # radians², which cost 0.9 dB
_SECOND_SOURCE = 0.25  # difference of curvatures: more than unequal elements make
_UNEQUAL_ELEMENTS = 0.15  # over √N: the rms difference that 1 dB of gain errors makes
_LEAST_NUDGE, _LEAST_RAMP = 0.16, 0.2  # radians rms
_COMA_ERROR, _LEAST_PHASE_VARIANCE, _RAMP_ERROR = 0.03, 0.04, 0.08  # what one cycle of each kind should resolve
_USUAL_SCATTER = 0.015  # of a reading at 10 dB and 1,000 samples. With more, tracking loses more, and so may testing
_BUDGET = 3e-4  # the mean square nudge over time, which is 0.0013 dB
_WATCHFUL = 5  # times that, while the tests find something
_LOBE_ERROR, _LEAST_ERROR = 0.2, 0.01  # of a direction that so large a nudge measures: as a share, and in radians
_FEWEST_CYCLES, _LONGEST_REST_S = 64, 20.0  # between two rounds
_FADE_CYCLES = 384  # after a round. What the level loses in so few is a fade, since phases drift more slowly
_CHANGE, _STEP_CYCLES = 0.1, 12  # a share of the level; rain seldom changes it by that in so few cycles


class WavefrontTest:
    """Plays a round of trials when a lock begins, and further rounds as often as a small budget of loss allows.

    Args:
        rounding: the rms phase error that the shifters' steps make.

    Attributes:
        reason: "verifying" until the first round is over. Then it names the test that failed, or is empty.
        error_squared: the mean square gradient that is likely along a ramp, in radians².
        phase_variance: of the elements' errors, in radians², as far as it stands out from the noise.
        flattening: the difference between the lobe's greatest and least curvature, as far as it does.
    """

    def __init__(self, patterns: Patterns, random: np.random.Generator, rounding: float) -> None:
        self._patterns, self._random, self._rounding = patterns, random, rounding
        self._wrong_lobe = max(_WRONG_LOBE, 1 / patterns.elements)
        self._gradients: deque[tuple[float, float]] = deque(maxlen=_WINDOW)  # of random patterns: square, variance
        self._latest: dict[Kind, list[tuple[float, float]]] = {Kind.COMA: [], Kind.CURVATURE: []}
        self._round: deque[Trial] = deque()
        self._wanted = list(Kind)
        self._playing: list[Trial] = []
        self._debt, self._rest = 0.0, 0  # the last round's loss that is not paid off yet, and the cycles since it
        self._lowest = math.inf  # the level under which phase errors are sought again
        self._levels: deque[float] = deque(maxlen=_STEP_CYCLES)
        self.reason = "verifying"
        self.error_squared = self.phase_variance = self.flattening = self.mean_square = 0.0

    @property
    def busy(self) -> bool:
        return bool(self._round or self._wanted)

    def resume(self) -> None:
        """The satellite is back after a gap, and may now be in a side lobe."""
        wanted = {Kind.COMA, *self._wanted, *(trial.kind for trial in self._playing)}
        self._wanted = [kind for kind in Kind if kind in wanted]
        self._round.clear()
        self._playing, self.reason = [], self.reason or "verifying"

    def phases_changed(self) -> None:
        """The elements' phases have been trimmed, so all is measured again."""
        self._gradients.clear()
        self._round.clear()
        self._playing, self._wanted, self.phase_variance, self._lowest = [], list(Kind), 0.0, math.inf

    def pay(self, scatter: float, seconds: float) -> None:
        """An ordinary cycle of this length plays, whose readings scatter by this share. It pays off a round's loss."""
        watchful = self.reason or self.mean_square or self.flattening
        self._debt -= _BUDGET * max(1.0, scatter / _USUAL_SCATTER) * (_WATCHFUL if watchful else 1)
        self._rest += 1
        if self._rest >= _FEWEST_CYCLES and (self._debt <= 0 or self._rest * seconds > _LONGEST_REST_S):
            self._debt, self._wanted = 0.0, list(Kind)

    def watch(self, snr: float, usual: float, scatter: float) -> None:
        """Take the level between rounds. A step up may be a new source, and a new low may be phases that drift."""
        self._levels.append(snr)
        change = 1 + max(_CHANGE, 2 * scatter)
        if (step := snr / max(usual, self._levels[0])) > change:
            self._levels.clear()
            self._wanted, self.reason = list(Kind), self.reason or ("verifying" if step > change**2 else "")
        elif self._rest < _FADE_CYCLES:
            self._lowest = min(self._lowest, snr)
        elif snr * change < self._lowest:
            self._gradients.clear()
            self._lowest, self._wanted = snr, [Kind.RANDOM]

    def cycle(self, plan: Plan, scatter: float, most_nudge: float, excluded: Sequence[NDArray]) -> Cycle | None:
        """The next trial's cycle, if the array allows any. Random patterns hold no part of the `excluded` ones."""
        for kind in self._wanted:
            trials = self._trials(kind, scatter, most_nudge, excluded)
            self._round += trials
            self._playing += trials
        self._wanted = []
        if not self._round:
            self._judge()
            return None
        self._round.rotate(-1)
        cycle = self._round[-1].cycle(plan)
        self._debt += 1 - cycle.gains[0]
        return cycle

    def take(self, trial: Trial) -> None:
        """A cycle of a trial has been read."""
        if trial.settled and trial in self._round:
            self._round.remove(trial)
            if trial.kind is not Kind.CURVATURE and np.abs(trial.results).max() > math.sqrt(self._wrong_lobe):
                # The curvature is slow to measure, and of no interest on a wrong lobe.
                self._round = deque(each for each in self._round if each.kind is not Kind.CURVATURE)
                self._playing = [each for each in self._playing if each.settled or each in self._round]
            if not self._round:
                self._judge()

    def direction(self, trial: Trial, aperture: Aperture, heard: list[Heard], variance: float) -> Measurement | None:
        """A trial of ramps measures the direction too. Its readings each have this variance, over their square."""
        if trial.kind is not Kind.CURVATURE or trial not in self._playing or not aperture.flat:
            return None
        time, u, v = np.mean([(each.time, *each.centre) for each in heard], axis=0).tolist()
        (uu, _, vv), errors = aperture.curvature(u, v), self._patterns.along_ramps(trial.error)
        noise = variance / (8 * trial.nudge**2) + self._rounding**2 / self._patterns.elements
        noise += (_LOBE_ERROR * math.hypot(*errors)) ** 2 + _LEAST_ERROR**2
        return Measurement(time, (u + errors[0] / uu**0.5, v + errors[1] / vv**0.5), (noise / uu, noise / vv))

    def _trials(self, kind: Kind, scatter: float, most: float, excluded: Sequence[NDArray]) -> list[Trial]:
        """Each nudge is as small as resolves what is sought, but large enough that coarse shifters follow it."""
        patterns, least = self._patterns, max(_LEAST_NUDGE, 2 * self._rounding)
        pairs: list[Sequence[NDArray]]
        if kind is Kind.CURVATURE:
            nudge, ramps = max(math.sqrt(scatter / _RAMP_ERROR), _LEAST_RAMP), patterns.ramps
            pairs = [ramps, [(ramps[0] + ramps[1]) / 2**0.5, (ramps[0] - ramps[1]) / 2**0.5]] if len(ramps) == 2 else []
        elif kind is Kind.COMA:
            nudge, comas = scatter / (8**0.5 * _COMA_ERROR), patterns.comas
            pairs = [[comas[place], comas[(place + 1) % len(comas)]] for place in range(0, len(comas), 2)]
        else:
            nudge = scatter / (8**0.5 * min(_COMA_ERROR, math.sqrt(_LEAST_PHASE_VARIANCE / patterns.elements)))
            pairs = [patterns.random(self._random, excluded)] if patterns.freedom > len(excluded) else []
        return [Trial(kind, patterns, first, second, min(max(nudge, least), most)) for first, second in pairs]

    def _judge(self) -> None:
        """A round is over. Either it gives a verdict, or it calls for more random patterns."""
        found: dict[Kind, list[tuple[float, float]]] = {kind: [] for kind in Kind}
        for trial in self._playing:
            variance = trial.variance + (self._curvature_allowance(trial) if trial.kind is Kind.CURVATURE else 0)
            found[trial.kind] += [(result * result, variance) for result in trial.results.tolist()]
        self._playing, self._rest = [], 0
        surprise = any(square > SIGNIFICANT**2 * (noise + self.mean_square) for square, noise in found[Kind.RANDOM])
        if surprise and len(self._gradients) >= _ENOUGH:
            self._gradients.clear()  # something has changed, and the old ones would hide it
        self._gradients += found[Kind.RANDOM]
        self._latest |= {kind: found[kind] for kind in self._latest if found[kind]}
        self._estimate()
        gradients = [*self._gradients, *self._latest[Kind.COMA]]
        chi2 = sum(square / (self._wrong_lobe + variance) for square, variance in gradients)
        most = _WINDOW + len(self._latest[Kind.COMA])
        passed = not gradients or chi2 < _chi2_bound(len(gradients))
        if passed and len(self._patterns.ramps) == 2 and not self._latest[Kind.CURVATURE]:
            self._wanted = [Kind.CURVATURE]
        elif passed:
            self.reason = "second-source" if self.flattening > _SECOND_SOURCE else ""
        elif chi2 >= _chi2_bound(most):
            self.reason = "phase-errors"
        else:
            self._wanted = [Kind.RANDOM]
        if len(self._gradients) < _ENOUGH and not self._wanted and self._may_have_errors(gradients):
            self._wanted = [Kind.RANDOM]

    def _may_have_errors(self, gradients: list[tuple[float, float]]) -> bool:
        """Whether there is a sign of phase errors, or large ones have not been ruled out yet."""
        large = _LARGE_PHASE_VARIANCE / self._patterns.elements
        chi2 = sum(square / (large + variance) for square, variance in self._gradients)
        unsure = bool(self._gradients) and chi2 > _chi2_bound(len(self._gradients), -_LIKELY)
        return unsure or any(square > _SIGN**2 * variance for square, variance in gradients)

    def _estimate(self) -> None:
        self.mean_square, comas = _excess(self._gradients), self._latest[Kind.COMA]
        enough = len(self._gradients) >= _ENOUGH
        self.phase_variance = math.asinh(self._patterns.elements * self.mean_square) * enough
        self.error_squared = max(self.mean_square, _excess(comas), _excess([*self._gradients, *comas], _LIKELY))
        self.flattening = math.sqrt(2 * _excess(self._latest[Kind.CURVATURE]))

    def _curvature_allowance(self, trial: Trial) -> float:
        """The variance that no averaging removes. Rounding is a nudge of its own, along which the power has a slope."""
        rounded = (2 * self._rounding / trial.nudge**2) ** 2 * (self.mean_square + trial.slope**2 / 4)
        return _UNEQUAL_ELEMENTS**2 / self._patterns.elements + rounded


def _excess(measured: Sequence[tuple[float, float]], sigmas: float = SIGNIFICANT) -> float:
    """From the squares of some results and their variances: the true mean square, or 0 if noise explains them."""
    count = len(measured)
    if not count or sum(square / variance for square, variance in measured) < _chi2_bound(count, sigmas):
        return 0.0
    return max(0.0, sum(square - variance for square, variance in measured) / count)


def _chi2_bound(freedom: int, sigmas: float = _RULED_OUT) -> float:
    """The quantile of χ² that lies so many standard deviations out (Wilson and Hilferty, 1931)."""
    spread = 2 / (9 * freedom)
    return freedom * max(0.0, 1 - spread + sigmas * math.sqrt(spread)) ** 3
