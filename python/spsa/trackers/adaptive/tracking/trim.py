"""Keeps the elements in phase on the move, by climbing the gradient over their phases.

Each random pattern measures one part of the N errors. With the errors' variance P and the measurement's R, the Kalman
gain is K = P / (P + N R), and each step takes the share K / N off P. The trim stops when little of P is left.

Every so many steps, and at the end, up to three trials audit it:

- Readings that scatter more than they should make the trim a random walk. All of that error lies along the trim itself,
  where one trial shows it, so the trim shrinks by the gradient along it.
- A strong neighbour's power would rise too if the phases took on a ripple that throws a lobe towards it. A neighbour
  flattens the power's curvature along its ripple, and errors of the elements do not. Such a ripple is left out.
- A neighbour in a near side lobe pulls so hard along its ripple that the right phases are no peak of the power at all.
  Then the trim goes back to where it began, and rests. So it does if it has come to throw a lobe of its own.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...phase_gradient import climbed
from ..model.aperture import Pair
from ..model.beams import BeamSet
from ..model.cycle import Cycle, Plan
from ..model.patterns import patterns_of
from ..model.trial import SIGNIFICANT, Kind, Trial

_WORTH_IT, _DONE = 0.05, 0.015  # variances of the errors in radians², which cost 0.22 and 0.07 dB
_FIRST_MARGIN, _LEAST_FIRST = 1.5, 0.12  # on the estimate that starts it, since too low a one would stop it early
_COARSEST = 0.12  # radians rms of rounding, as of 4 bits
_JAMMED = 0.15  # mean square gradient: three times an uncalibrated array's
_AUDIT_EVERY, _FEWEST_STEPS = 0.25, 16  # steps between audits: for each element, and at least
_NEIGHBOUR = 0.4  # flattening, which is half of the neighbour's power over the wanted one's
_HARD_PULL, _REST = 0.45, 16  # a gradient along its ripple, in radians; and the rounds of tests to rest for
_MOST_RIPPLES, _MOST_BESIDE_NEIGHBOUR = 2, 0.7  # the second is a variance of the trim, in radians², which gains 3 dB
_OWN_LOBE, _CHANCE_LOBE = 0.12, 8.0  # gains of a lobe that no random errors make: at least, and times N
_FEWEST_PATTERNS, _SPARE_PATTERNS = 9, 30  # that an array needs to have side lobes, and to do without a ripple's
# The untrimmed array must have had more gain than this, or so many elements in phase. Otherwise the trim may have
# climbed a chance lobe, which is as good for receiving, but points anywhere.
_SURE_GAIN, _LEAST_GAIN, _CHANCE_ELEMENTS = 0.55, 0.2, 10.0


class Trim:
    """One serves a tracker for life, so its result outlasts a lock.

    Attributes:
        phases: what it adds to each element, in radians. They hold no ramp.
        variance: of the errors that are left, as far as it knows; 0 before it has run.
        spread: the variance of the errors that it has taken out.
        excluded: patterns that a neighbour would pull it along.
    """

    def __init__(self, beams: BeamSet, random: np.random.Generator) -> None:
        self._beams, self._random, self._patterns = beams, random, patterns_of(beams.aperture)
        self.phases = self._at_start = np.zeros(beams.aperture.array.size)
        self.excluded: list[NDArray] = []
        self.variance = self.spread = self._likely_ramp = 0.0
        self.active = self.untrusted = False
        self._asked: deque[tuple[Trial, NDArray]] = deque(maxlen=64)
        self._audit: deque[tuple[Trial, Callable[[Trial], None]]] = deque()  # each trial, and what to do with it
        self._ripples: deque[list[NDArray]] = deque(maxlen=_MOST_RIPPLES)
        self._cleared: list[NDArray] = []  # the ripple that passed last
        self._gradients: list[tuple[float, float]] = []  # since the last audit: each one's square and variance
        self._steps = self._resting = 0

    @property
    def ramp_variance(self) -> float:
        """Of the ramp that the errors held. No test finds a sign of it once the rest of them has been trimmed."""
        return max(self.spread / self._patterns.elements, min(self._likely_ramp, self.spread / 2))

    def begin_if_worth_it(self, variance: float, mean_square: float, likely_ramp: float) -> None:
        """Take the tests' estimates: the errors' variance, the mean square gradient behind it, and that of a ramp."""
        self._resting -= 1
        jammed = mean_square >= max(_JAMMED, 1.5 / self._patterns.elements)
        if (
            variance > _WORTH_IT
            and self._beams.rounding < _COARSEST
            and not (jammed or self.active or self._resting >= 0)
        ):
            self.active, self.variance = True, max(_FIRST_MARGIN * variance, _LEAST_FIRST)
            self._likely_ramp = max(self._likely_ramp, likely_ramp)
            self._at_start, self._steps = self._at_start if self.excluded else self.phases, _FEWEST_STEPS

    def cycle(self, plan: Plan, nudge: float) -> Cycle:
        if not self._audit and (self._steps <= 0 or self.variance <= _DONE):
            self._plan_audit(plan.direction, nudge)
        if self._audit:
            return self._audit[0][0].cycle(plan)
        first, second = self._patterns.random(self._random, self.excluded)
        trial = Trial(Kind.RANDOM, self._patterns, first, second, nudge)
        self._asked.append((trial, self.phases))
        return trial.cycle(plan)

    def take(self, trial: Trial) -> bool:
        """A cycle of a trial has been read. True if that has finished the trim."""
        if self._audit and trial is self._audit[0][0] and trial.settled:
            self._audit.popleft()[1](trial)
            self.active = self.variance > _DONE or bool(self._audit)
            return not self.active
        asked = next((phases for each, phases in self._asked if each is trial), None)
        if asked is not None and self.active and not self._audit:
            self._climb(trial, asked)
        return False

    def _climb(self, trial: Trial, asked: NDArray) -> None:
        patterns, phases = self._patterns, self.phases
        for pattern, measured in zip(trial.patterns, trial.results.tolist(), strict=True):
            # Large errors weaken the beam, and the gradient is a share of that weaker beam.
            slope, part = math.exp(self.variance / 2), self.variance / patterns.elements
            gain = part / (part + trial.variance / slope**2)
            limit = SIGNIFICANT * math.sqrt(part + trial.variance)
            phases = climbed(phases, asked, pattern, measured / slope, gain, limit)
            self._gradients.append((measured**2, trial.variance))
            self.variance *= 1 - gain / (slope * (patterns.freedom + 1))
        self._steps -= 2
        self._set(phases)

    def _set(self, phases: NDArray) -> None:
        patterns = self._patterns
        self.phases = patterns.without(phases, self.excluded)
        self._beams.correct(self.phases)
        gain = max(float(patterns.gain(self.phases)), 1e-6)
        self.spread = -math.log(min(gain, 1.0))
        self.untrusted = gain < min(_SURE_GAIN, max(_LEAST_GAIN, _CHANCE_ELEMENTS / patterns.elements))

    def _plan_audit(self, direction: Pair, nudge: float) -> None:
        if self._lobes(self.phases, direction).max() > max(_OWN_LOBE, _CHANCE_LOBE / self._patterns.elements):
            self._give_up()
        patterns, phases, audit = self._patterns, self.phases, self._audit
        self._steps = max(_FEWEST_STEPS, round(_AUDIT_EVERY * patterns.elements))
        if len(self._gradients) >= _FEWEST_STEPS:  # they may show that less is left than was thought
            squares, variances = np.transpose(self._gradients)
            most = squares.mean() * (1 + 2 * math.sqrt(2 / len(squares))) - variances.mean()
            self.variance, self._gradients = min(self.variance, max(float(most), 0.0) * patterns.elements), []
        first, second = patterns.random(self._random, self.excluded)
        audit.append((Trial(Kind.RANDOM, patterns, patterns.beyond([phases, first])[0], second, nudge), self._shrink))
        if patterns.freedom >= _FEWEST_PATTERNS and (ripple := self._strongest_ripple(direction)):
            along = patterns.beyond([phases - patterns.without(phases, ripple[:2]), *ripple])[0]
            plain = patterns.random(self._random, [*self.excluded, *ripple])[0]
            audit.append((Trial(Kind.CURVATURE, patterns, plain, along, nudge), partial(self._judge_ripple, ripple)))
        if self.excluded:
            audit.append((Trial(Kind.RANDOM, patterns, self.excluded[0], self.excluded[1], nudge), self._judge_pull))

    def _strongest_ripple(self, direction: Pair) -> list[NDArray]:
        """Its cosine and sine, and their slopes along x and y, since a neighbour may lie a little off this guess."""
        aperture, patterns = self._beams.aperture, self._patterns
        lobes = self._lobes(patterns.without(self.phases, self._cleared), direction)
        towards, beam = aperture.steering(np.array([aperture.cells[lobes.argmax()], direction]))
        wave = towards * beam.conj()
        parts = [part * slope for slope in (1.0, *patterns.ramps) for part in (wave.real, wave.imag)]
        return patterns.beyond(parts, self.excluded)

    def _lobes(self, phases: NDArray, direction: Pair) -> NDArray:
        """The gain that these phases would throw to each cell outside the main lobe, if the elements had no errors."""
        aperture, factors = self._beams.aperture, np.exp(1j * phases)
        scattered = aperture.steering(np.array([direction]))[0] * (factors - factors.mean())
        return aperture.pattern(scattered) * (aperture.distances(aperture.cells, direction) > 1)

    def _shrink(self, trial: Trial) -> None:
        if (excess := -float(trial.results[0])) > SIGNIFICANT * math.sqrt(trial.variance):
            self._set(self.phases * max(0.0, 1 - excess / (self._patterns.rms(self.phases) + 1e-30)))

    def _judge_ripple(self, ripple: list[NDArray], trial: Trial) -> None:
        if trial.results[0] <= max(_NEIGHBOUR, SIGNIFICANT * math.sqrt(trial.variance)):
            self._cleared = ripple
        elif self._patterns.freedom < _SPARE_PATTERNS or len(ripple) < 2:
            self._give_up()
        else:
            self._ripples.append(ripple)
            self.excluded = self._patterns.beyond([pattern for each in self._ripples for pattern in each])
            self.variance = 0.0  # it was estimated from the neighbour's gradient, so the tests must measure it again
            self._set(self.phases)

    def _judge_pull(self, trial: Trial) -> None:
        pulled = math.hypot(*trial.results) > _HARD_PULL + SIGNIFICANT * math.sqrt(trial.variance)
        if pulled or self.spread > _MOST_BESIDE_NEIGHBOUR:
            self._give_up()

    def _give_up(self) -> None:
        self._ripples.clear()
        self.excluded, self.variance, self._resting = [], 0.0, _REST
        self._set(self._at_start)
