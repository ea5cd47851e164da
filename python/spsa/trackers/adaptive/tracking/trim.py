"""Keeps the elements in phase on the move, by climbing the gradient over their phases.

Each random pattern measures one part of the N errors. With the errors' variance P and the measurement's R, the Kalman
gain is K = P / (P + N R), and each step takes the share K / N off P. The trim stops when little of P is left.

The power of a strong neighbour would rise too if the phases took on a ripple that throws a lobe towards it. So the
trim's strongest ripple is tested: a neighbour flattens the power's curvature along it, and errors of the elements do
not. Such a ripple is taken out of the trim, and of its patterns.

Readings that scatter more than they should would make the trim a random walk. But all of that error lies along the
trim itself, where one trial shows it. So the gradient along the trim is measured too, and the trim shrinks by it.
"""

import math
from collections import deque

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
_RIPPLE_EVERY, _FIRST_RIPPLES = 0.25, 16  # steps between tests: for each element, and at least
_NEIGHBOUR = 0.3  # flattening, which is half of the neighbour's power over the wanted one's
_MOST_RIPPLES, _FEWEST_PATTERNS = 2, 9  # the second is what an array needs to have side lobes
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
        self.phases: NDArray | None = None
        self.excluded: list[NDArray] = []
        self.variance = self.spread = 0.0
        self.active = self.untrusted = False
        self._asked: deque[tuple[Trial, NDArray]] = deque(maxlen=64)
        self._ripple: tuple[Trial, list[NDArray]] | None = None
        self._audit: Trial | None = None  # along the trim itself
        self._ripples: deque[list[NDArray]] = deque(maxlen=_MOST_RIPPLES)
        self._steps = 0

    def begin_if_worth_it(self, variance: float, mean_square: float) -> None:
        """Take the errors' variance as the tests estimate it, and the mean square gradient that it rests on."""
        jammed = max(_JAMMED, 1.5 / self._patterns.elements)
        if variance > _WORTH_IT and mean_square < jammed and self._beams.rounding < _COARSEST and not self.active:
            self.active, self.variance = True, max(_FIRST_MARGIN * variance, _LEAST_FIRST)
            self.phases = np.zeros(self._beams.aperture.array.size) if self.phases is None else self.phases
            self._steps = -_FIRST_RIPPLES

    def cycle(self, plan: Plan, nudge: float) -> Cycle:
        assert self.phases is not None
        patterns, size = self._patterns, self._patterns.rms(self.phases)
        if not (self._audit or self._ripple) and (self._steps >= 0 or self.variance <= _DONE):
            across = patterns.random(self._random, self.excluded)[0]
            self._audit = Trial(Kind.RANDOM, patterns, self.phases / size if size else across, across, nudge)
            if patterns.freedom >= _FEWEST_PATTERNS:
                self._ripple = self._strongest_ripple(self.phases, plan.direction, nudge)
        if self._audit:
            return self._audit.cycle(plan)
        if self._ripple:
            return self._ripple[0].cycle(plan)
        first, second = self._patterns.random(self._random, self.excluded)
        trial = Trial(Kind.RANDOM, self._patterns, first, second, nudge)
        self._asked.append((trial, self.phases))
        return trial.cycle(plan)

    def take(self, trial: Trial) -> bool:
        """A cycle of a trial has been read. True if that has finished the trim."""
        asked = next((phases for each, phases in self._asked if each is trial), None)
        if trial is self._audit and trial.settled:
            self._audit, self._steps = None, -max(_FIRST_RIPPLES, round(_RIPPLE_EVERY * self._patterns.elements))
            self._shrink(trial)
        elif self._ripple and trial is self._ripple[0] and trial.settled:
            if trial.results[0] > max(_NEIGHBOUR, SIGNIFICANT * math.sqrt(trial.variance)):
                self._exclude(self._ripple[1])
            self._ripple = None
        else:
            if asked is not None and self.active and not (self._audit or self._ripple):
                self._climb(trial, asked)
            return False
        self.active = self.variance > _DONE or bool(self._audit or self._ripple)
        return not self.active

    def _shrink(self, audit: Trial) -> None:
        assert self.phases is not None
        if (excess := -float(audit.results[0])) > SIGNIFICANT * math.sqrt(audit.variance):
            self._set(self.phases * max(0.0, 1 - excess / (self._patterns.rms(self.phases) + 1e-30)))

    def _climb(self, trial: Trial, asked: NDArray) -> None:
        assert self.phases is not None
        patterns, phases = self._patterns, self.phases
        for pattern, measured in zip(trial.patterns, trial.results.tolist(), strict=True):
            # Large errors weaken the beam, and the gradient is a share of that weaker beam.
            slope, part = math.exp(self.variance / 2), self.variance / patterns.elements
            gain = part / (part + trial.variance / slope**2)
            limit = SIGNIFICANT * math.sqrt(part + trial.variance)
            phases = climbed(phases, asked, pattern, measured / slope, gain, limit)
            self.variance *= 1 - gain / (slope * (patterns.freedom + 1))
        self._steps += 2
        self._set(phases)

    def _set(self, phases: NDArray) -> None:
        patterns = self._patterns
        self.phases = patterns.without(phases, self.excluded)
        self._beams.correct(self.phases)
        gain = max(float(patterns.gain(self.phases)), 1e-6)
        self.spread = -math.log(min(gain, 1.0))
        self.untrusted = gain < min(_SURE_GAIN, max(_LEAST_GAIN, _CHANCE_ELEMENTS / patterns.elements))

    def _strongest_ripple(self, phases: NDArray, direction: Pair, nudge: float) -> tuple[Trial, list[NDArray]] | None:
        """A trial of the ripple's curvature against a random pattern's, and the ripple's cosine and sine."""
        aperture, patterns = self._beams.aperture, self._patterns
        beam = aperture.steering(np.array([direction]))[0]
        lobes = aperture.pattern(beam * phases) * (aperture.distances(aperture.cells, direction) > 1)
        wave = aperture.steering(aperture.cells[[lobes.argmax()]])[0] * beam.conj()
        if not (ripple := patterns.beyond([wave.real.astype(float), wave.imag.astype(float)])):
            return None
        return Trial(Kind.CURVATURE, patterns, patterns.random(self._random, ripple)[0], ripple[0], nudge), ripple

    def _exclude(self, ripple: list[NDArray]) -> None:
        assert self.phases is not None
        self._ripples.append(ripple)
        self.excluded = self._patterns.beyond([pattern for each in self._ripples for pattern in each])
        self._steps = -_FIRST_RIPPLES
        self._set(self.phases)
