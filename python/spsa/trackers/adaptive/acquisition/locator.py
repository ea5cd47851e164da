"""One attempt to locate a satellite: a few fixed probes, then designed ones until the posterior is sure or empty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..model.beams import Beam, BeamSet
from ..model.interruptions import BEARABLE_FLUCTUATION, whole, whole_bias
from ..model.measurement import Fix, Hint, Observation, Source
from .design import design
from .frame import Frame
from .posterior import CAPACITY, Posterior

# Of Posterior.evidence, a log-likelihood ratio: to give up at once, to try again, to go on, and to believe.
_NONE, _A_HINT, _A_SIGN, _FOUND = -4.0, 0.5, 2.0, 6.0
_POOR_FIT = 2.0  # reduced χ²
_CERTAIN = 0.95  # of Posterior.certainty
_HINT_SCALES, _HINT_SHARES, _ANYWHERE = (1.0, 4.0), (0.55, 0.2), 0.25  # a hint is not always as good as it claims
_RECENT, _NEAR_PEAK = 4, 0.6  # readings, and a share of the best gain
_PRIOR_EVERY = 8  # readings; known satellites and the cone move meanwhile
_WEAKEST = 1.5  # standard deviations above the floor, on the rung that an attempt counts on
_FEW_REPEATS = 12  # more are asked for two at a time, and only until two in a row agree that the signal is there
_AGREE, _HEARD = 0.25, 4.0  # as a share of the signal, and in standard deviations over the floor
_MOST_IN_FLIGHT = 12  # further probes would be designed too blindly to be worth the time


@dataclass(frozen=True)
class Attempt:
    """What is sought, and how.

    Attributes:
        rung: the weakest satellite worth a thought is one that a beam of this rung could just hear.
        patience: the readings, after the opening, by which there must be a sign of a satellite.
        opening: beams that are played whatever they read.
        floor: with its rms error, if it has been measured.
        speed, fluctuation: to allow for, as in Posterior.
        repeats: of each probe.
    """

    samples: int
    averages: float
    speed: float
    fluctuation: float
    repeats: int
    rung: int
    patience: int
    opening: list[Beam]
    hint: Hint | None = None
    floor: tuple[float, float] | None = None
    least_signal: float = 0.0


class Locator:
    """Seeks a satellite besides the `known` ones. It ends with a `fix`, or `failed`. `guess` is the best so far."""

    def __init__(self, beams: BeamSet, random: np.random.Generator, frame: Frame, attempt: Attempt) -> None:
        self._beams, self._random, self._frame, self.attempt = beams, random, frame, attempt
        self._repeats, self._opening, score = attempt.repeats, attempt.opening, whole_bias(attempt.repeats)
        floor = attempt.floor and (attempt.floor[0] * (1 + score / math.sqrt(attempt.averages)), attempt.floor[1])
        self._posterior = Posterior(beams, attempt.speed, min(attempt.fluctuation, BEARABLE_FLUCTUATION), floor)
        self._least_snr = _WEAKEST / (beams.gains[attempt.rung] * math.sqrt(attempt.averages))
        self.guess: Fix | None = None
        self.fix: Fix | None = None
        self.failed = self._certain = False
        self._prior, self._prior_due = np.zeros(0), 0
        self._opened = len(attempt.opening)  # readings to the first fit
        self._repeated: list[Observation] = []
        self._queue: list[Beam] = []  # whose repeats are asked for two at a time

    @property
    def readings(self) -> int:
        return len(self._posterior.observations)

    @property
    def hinted(self) -> bool:
        """Whether the readings suggest a satellite at all."""
        return self._posterior.evidence > _A_HINT

    @property
    def misfits(self) -> bool:
        """Whether the readings hold more than the known satellites and the best guess explain."""
        return self._posterior.reduced_chi2 > _POOR_FIT or self._posterior.has_outliers

    @property
    def promising(self) -> bool:
        """Whether there is one, wherever it may be."""
        return self._posterior.evidence > _FOUND

    def begin_with(self, hit: Sequence[Observation], known: list[Source]) -> None:
        """Take a survey's readings."""
        for seen in hit:
            self._posterior.add(seen, known)
        self._opened += len(hit)
        if not self._opening:
            self._update(known)

    def go_on(self, found: Source, known: list[Source], least_signal: float, patience: int) -> None:
        """Seek a further satellite in the same readings, now that this one has been found."""
        self._posterior.subtract([found])
        self.attempt = replace(self.attempt, hint=None, least_signal=least_signal, patience=patience)
        self._opened = self.readings
        self.fix, self._prior_due = None, 0
        self._update(known)

    def ask(self, in_flight: Sequence[Beam], waited: float) -> list[Beam]:
        """The next beams: several if each has `waited` some dwells to play, and none if enough are in flight."""
        if self._repeats <= _FEW_REPEATS or not self.attempt.floor:
            return [beam for beam in self._next(in_flight[:: self._repeats], waited) for _ in range(self._repeats)]
        if len(in_flight) > 1 or (in_flight and not self._queue):
            return []
        self._queue = self._queue or self._next([], 0)
        return self._queue[:1] * 2

    def _next(self, in_flight: Sequence[Beam], waited: float) -> list[Beam]:
        attempt = self.attempt
        count = min(max(1 + len(in_flight) // 2, int(waited / self._repeats)), _MOST_IN_FLIGHT // 2)
        if self._opening:
            beams, self._opening = self._opening, []
        elif not self.guess or len(in_flight) >= _MOST_IN_FLIGHT:
            self.failed = not in_flight  # then readings of the opening were lost
            beams = []
        elif self._certain:
            beams = [Beam(*self.guess.direction, self._beams.top, attempt.samples)]
        else:
            # With no hint the draws lie all over the sky, and narrow beams would cover little of it.
            rung, posterior = self._beams.top if self.hinted else attempt.rung, self._posterior
            beams = design(
                self._beams, self._random, posterior, count, rung, attempt.samples, attempt.averages, in_flight
            )
        return beams

    def tell(self, seen: Observation, known: list[Source]) -> None:
        """Take a reading. Of a probe's repeats, only one that is whole counts."""
        if self.fix or (self._repeats > _FEW_REPEATS and self.attempt.floor and seen.beam not in self._queue[:1]):
            return
        self._repeated = [*(other for other in self._repeated if other.beam == seen.beam), seen]
        if self._queue and self._agree(self._repeated[-2:]):
            self._repeated = self._repeated[-2:]
        elif len(self._repeated) < self._repeats:
            return
        by_power, self._repeated, self._queue = {each.power: each for each in self._repeated}, [], self._queue[1:]
        self._posterior.add(by_power[whole(list(by_power))], known)
        if self.readings >= self._opened:
            self._update(known)

    def _agree(self, readings: list[Observation]) -> bool:
        if len(readings) < 2 or not self.attempt.floor:
            return False
        low, high = sorted(seen.power / self.attempt.floor[0] - 1 for seen in readings)
        return low > max((1 - _AGREE) * high, _HEARD / math.sqrt(readings[0].averages))

    def _update(self, known: list[Source]) -> None:
        posterior, count = self._posterior, self.readings
        if count >= self._prior_due:
            self._prior, self._prior_due = self._make_prior(known), count + _PRIOR_EVERY
        posterior.update(self._prior, self.attempt.least_signal, self._least_snr)
        self.guess = guess = posterior.fix()
        self._certain = self.promising and posterior.certainty(guess) >= _CERTAIN
        if self._certain and self._heard_directly(guess):
            self.fix = self._frame.nearest_alias(guess)._replace(speed=self.attempt.speed)
        else:
            needed = _A_SIGN if count >= self._opened + self.attempt.patience else _NONE
            self.failed = count >= CAPACITY or posterior.evidence < needed

    def _heard_directly(self, guess: Fix) -> bool:
        """Whether a recent reading had the guess near its peak. Flanks alone could be those of a stronger satellite."""
        aperture, direction = self._beams.aperture, np.array([guess.direction])
        recent = np.array([seen.weights for seen in self._posterior.observations[-_RECENT:]])
        gains = aperture.gains(np.vstack([self._beams.weights(direction), recent]), direction)
        return bool(gains[1:].max() > _NEAR_PEAK * gains[0, 0])

    def _make_prior(self, known: list[Source]) -> NDArray:
        # A rival counts outside the cone too, since what is followed may be its side lobe.
        aperture, odds = self._beams.aperture, self._frame.prior(known, outside=self.attempt.least_signal > 0)
        if hint := self.attempt.hint:
            squares = (aperture.offsets(aperture.cells, hint.direction) ** 2).sum(1)
            density = np.full(len(odds), _ANYWHERE / len(odds))
            for scale, share in zip(_HINT_SCALES, _HINT_SHARES, strict=True):
                bell = np.exp(-(squares / (2 * (scale * hint.spread) ** 2 + aperture.cell.min() ** 2)).clip(0, 50))
                density += bell * (share / bell.sum())
            odds *= density
        return odds / max(odds.sum(), 1e-30)
