"""Sequential design: each next probe is the one that best tells the satellite's likely directions apart."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .beams import Beam, BeamSet
from .measurement import Fix, Source
from .posterior import CAPACITY, Posterior
from .selection import Hint, Selection

_CANDIDATES, _DRAWS = 32, 24  # beams tried on paper, and draws from the posterior that judge them
_REACH = 0.6  # a candidate's offset from a draw, in its own widths: the steepest part of its flank
_APART = 3.0  # the cost of taking no satellite for one, as of an error of four beam widths
_NONE, _A_SIGN, _FOUND = -4.0, 2.0, 6.0  # of Posterior.evidence
_CERTAIN, _CERTAIN_ENOUGH = 0.95, 0.6  # of Posterior.certainty: at once, and once half the readings are spent
_WORST_MISFIT = 12.0  # no steady satellite explains readings that fit worse
_HINT_SCALES, _HINT_SHARES, _ANYWHERE = (1.0, 4.0), (0.55, 0.2), 0.25  # a hint is not always as good as it claims
_RECENT, _NEAR_PEAK = 4, 0.6  # readings, and a share of the best gain
_PRIOR_EVERY = 8  # readings; known satellites and the cone move meanwhile


class Locator:
    """One attempt to find a satellite besides those that are known. It ends with a `fix`, or `failed`.

    Args:
        least_snr, least_signal: the weakest satellite worth a thought, on the top rung.
        patience: the readings after which there must be a sign of a satellite.

    Attributes:
        guess: the best estimate so far.
    """

    def __init__(
        self,
        beams: BeamSet,
        random: np.random.Generator,
        selection: Selection,
        posterior: Posterior,
        hint: Hint | None,
        least_snr: float,
        least_signal: float,
        patience: int,
    ) -> None:
        self._beams, self._random, self._selection, self.posterior = beams, random, selection, posterior
        self._hint, self._least_snr, self.least_signal, self._patience = hint, least_snr, least_signal, patience
        self.guess: Fix | None = None
        self.fix: Fix | None = None
        self.failed = self._certain = False
        self._prior, self._prior_due = np.zeros(0), 0
        self._first = 0  # of the readings that were taken for the present satellite

    @property
    def promising(self) -> bool:
        """Whether there seems to be a satellite, wherever it may be."""
        return self.posterior.evidence > _FOUND

    def go_on(self, found: Sequence[Source], known: list[Source], least_signal: float, patience: int) -> None:
        """Seek a further satellite in the same readings, now that these have been found."""
        self.posterior.subtract(found)
        self._first = len(self.posterior.observations)
        self._hint, self.least_signal, self._patience = None, least_signal, self._first + patience
        self.fix, self._prior_due = None, 0
        self.update(known)

    def update(self, known: list[Source]) -> None:
        """Weigh the readings so far."""
        posterior, count = self.posterior, len(self.posterior.observations)
        if count >= self._prior_due:
            self._prior, self._prior_due = self._make_prior(known), count + _PRIOR_EVERY
        posterior.update(self._prior, self.least_signal, self._least_snr)
        self.guess = guess = posterior.fix()
        late = count > (self._first + CAPACITY) // 2
        self._certain = self.promising and posterior.certainty(guess) >= (_CERTAIN_ENOUGH if late else _CERTAIN)
        if self._certain and self._heard_directly(guess):
            self.fix = self._selection.nearest_alias(guess)
        else:
            self.failed = (
                count >= CAPACITY
                or posterior.evidence < (_A_SIGN if count >= self._patience else _NONE)
                or (late and posterior.misfit > _WORST_MISFIT)
            )

    def design(self, count: int, samples: int, looks: float, in_flight: Sequence[Beam]) -> list[Beam]:
        """The candidates after whose readings the draws that still look alike lie closest together."""
        beams, random, aperture = self._beams, self._random, self._beams.aperture
        if self._certain and self.guess:
            return [Beam(*self.guess.direction, beams.top, samples)]
        draws = self.posterior.sample(random, _DRAWS)
        rungs = random.integers(beams.top + 1, size=_CANDIDATES)
        offsets = random.uniform(-_REACH, _REACH, (_CANDIDATES, 2)) * beams.widths[rungs] * aperture.steerable
        centres = draws.directions[random.integers(_DRAWS, size=_CANDIDATES)] + offsets
        if in_flight:
            centres = np.vstack([centres, [beam[:2] for beam in in_flight]])
            rungs = np.append(rungs, [beam.rung for beam in in_flight])
        costs = np.log1p(aperture.distances(draws.directions, draws.directions[:, None]) ** 2, dtype=np.float32)
        if absent := round(_DRAWS * min(0.3, 1 / (1 + math.exp(min(self.posterior.evidence, 30))))):
            empty = random.permutation(_DRAWS) < absent
            draws.signals[empty], draws.floors[empty] = 0, self.posterior.null_floor
            costs = np.where(empty | empty[:, None], np.float32(_APART) * (empty != empty[:, None]), costs)
        mean, variance = self.posterior.predict(draws, beams.weights(centres, rungs), rungs, looks)
        alike = _overlap(mean, variance)
        so_far, alike, chosen = alike[_CANDIDATES:].prod(0), alike[:_CANDIDATES], []
        for _ in range(count):
            joint = alike * so_far
            best = np.argmin((np.einsum("cjk,jk->cj", joint, costs) / np.einsum("cjk->cj", joint)).sum(1))
            so_far = joint[best]
            u, v = centres[best].tolist()
            chosen.append(Beam(u, v, int(rungs[best]), samples))
        return chosen

    def _heard_directly(self, guess: Fix) -> bool:
        """Whether a recent reading had the guess near its peak. Flanks alone could be those of a stronger satellite."""
        aperture, direction = self._beams.aperture, np.array([guess.direction])
        recent = np.array([seen.weights for seen in self.posterior.observations[-_RECENT:]])
        gains = aperture.gains(np.vstack([self._beams.weights(direction), recent]), direction)
        return bool(gains[1:].max() > _NEAR_PEAK * gains[0, 0])

    def _make_prior(self, known: list[Source]) -> NDArray:
        aperture, odds = self._beams.aperture, self._selection.prior(known)
        if hint := self._hint:
            squares = (aperture.offsets(aperture.cells, hint.direction) ** 2).sum(1)
            density = np.full(len(odds), _ANYWHERE / len(odds))
            for scale, share in zip(_HINT_SCALES, _HINT_SHARES, strict=True):
                bell = np.exp(-(squares / (2 * (scale * hint.spread) ** 2 + aperture.cell.min() ** 2)).clip(0, 50))
                density += bell * (share / bell.sum())
            odds *= density
        return odds / max(odds.sum(), 1e-30)


def _overlap(mean: NDArray, variance: NDArray) -> NDArray:
    """For each beam and each two draws: 1 if they expect the same reading, falling to 0 as it tells them apart."""
    scores = mean / np.sqrt(4 * variance.mean(1, keepdims=True))
    distance = scores[:, :, None] - scores[:, None, :]
    return np.exp(np.maximum(-distance * distance, -6))
