"""Acquisition's second half: closes in on a satellite with the probes that best tell its likely directions apart."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .beams import Beam, Ladder, Observation
from .posterior import Fix, Hint, Posterior

_CANDIDATES = 64  # beams tried on paper for each choice
_JURY = 48  # particles that judge them
_MOST_IN_FLIGHT = 12  # further probes would be chosen too blindly to be worth their fit
_MOST_READINGS = 80
_PATIENCE_COLD, _PATIENCE_ON_A_HIT = 44, 10  # readings, after which there must be a sign of a satellite
_A_SIGN, _PROOF = 4.0, 20.0  # of Posterior.evidence
_CERTAIN, _CERTAIN_ENOUGH = 0.95, 0.6  # of Fix.certainty: at once, and when the readings are used up


class Locator:
    """Ends with `found` or `failed` set. `fix` is the best estimate so far.

    Args:
        samples: the dwell of its probes.
        hint: where to look first.
        hit: readings in which a survey saw something. Without them, it first searches the whole sky itself.
    """

    def __init__(
        self,
        ladder: Ladder,
        random: np.random.Generator,
        samples: int,
        sample_rate: float,
        hint: Hint | None = None,
        hit: Sequence[Observation] = (),
    ) -> None:
        self._ladder, self._random = ladder, random
        self.samples = samples
        self.fix: Fix | None = None
        self.found = self.failed = False
        self._patience = len(hit) + _PATIENCE_ON_A_HIT if hit else _PATIENCE_COLD
        # The weakest SNR worth a thought: what the hit's beam could see, or a sweep within the patience.
        gain = ladder.gains[hit[-1].beam.rung] if hit else min(ladder.gains[-1], 64) / 4
        self._posterior = Posterior(ladder, random, 1.5 / (gain * math.sqrt(samples)), samples / sample_rate, hint)
        self._in_flight: list[Beam] = []
        self._checks: list[Beam] = []
        self._checked = False
        self._opening: list[Beam] = []
        if hit:
            self._posterior.add(hit)
            self.fix = self._posterior.fix()
        else:
            self._opening = [Beam(*hint.direction, ladder.top, samples)] if hint else []
            self._opening += [Beam(u, v, 0, samples) for u, v in ladder.tiling(0, (0.5, 0.5))]

    @property
    def promising(self) -> bool:
        """Whether there is a satellite, wherever it may be."""
        return self._posterior.evidence > _PROOF

    def ask(self, time: float) -> list[Beam]:
        """Beams to play from about this time. None while too many are unanswered."""
        if len(self._in_flight) >= _MOST_IN_FLIGHT or self._checks:
            return []
        if self._opening:
            beams, self._opening = self._opening, []
        elif self.fix and self._settled(self.fix) and not self._checked:
            # Down the ladder and up again, so that the last readings before the lock are the full array's.
            centre = self._posterior.directions(_JURY, time) - np.array(self.fix.direction)[:, None]
            u, v = (np.median(self._ladder.wrap(centre), axis=1) + self.fix.direction).tolist()
            beams = [Beam(u, v, rung, self.samples) for rung in range(self._ladder.top + 1)]
            self._checks = list(beams)
        else:
            beams = self._choose(time)
        self._in_flight += beams
        return beams

    def tell(self, seen: Observation) -> None:
        self.forget(seen.beam)
        self._posterior.add([seen])
        self.fix = fix = self._posterior.fix()
        count = len(self._posterior.observations)
        if self._checks and self._checks[-1] not in self._in_flight:
            self._checked = self._on_main_lobe(fix)
            self.failed = not self._checked
            self._checks = []
        if self._checked and self._settled(fix):
            self.found = True
        elif count >= _MOST_READINGS + 8 or (count >= self._patience and self._posterior.evidence < _A_SIGN):
            self.failed = True

    def forget(self, beam: Beam | None = None) -> None:
        """Stop waiting for a beam and those asked before it, or for all."""
        if beam is None:
            self._in_flight, self._checks = [], []
        elif beam in self._in_flight:
            del self._in_flight[: self._in_flight.index(beam) + 1]

    def _settled(self, fix: Fix) -> bool:
        late = len(self._posterior.observations) >= _MOST_READINGS // 2
        return self.promising and fix.certainty >= (_CERTAIN_ENOUGH if late else _CERTAIN)

    def _on_main_lobe(self, fix: Fix) -> bool:
        """On a side lobe, some wider beam in the same direction takes in the main lobe and reads far too much."""
        for beam, power, _ in self._posterior.observations[-len(self._checks) :]:
            if beam in self._checks:
                peak = self._ladder.gain(np.array(beam.rung), np.zeros(1), np.zeros(1))[0]
                expected = fix.snr * max(float(peak), self._ladder.gains[beam.rung])
                if power / fix.floor - 1 > 2.2 * expected + 5 * math.sqrt((1 + 2 * expected) / beam.samples):
                    return False
        return True

    def _choose(self, time: float) -> list[Beam]:
        """The candidates after whose readings the particles that still look alike lie closest together."""
        posterior, ladder, random = self._posterior, self._ladder, self._random
        rungs = random.integers(ladder.top + 1, size=_CANDIDATES)
        offsets = random.uniform(-0.6, 0.6, (_CANDIDATES, 2)) * np.array(ladder.widths)[rungs] * ladder.steerable
        centres = posterior.directions(_CANDIDATES, time).T + offsets
        candidates = np.column_stack([centres, rungs, np.full(_CANDIDATES, self.samples)])
        alike = self._alike(np.vstack([candidates, *self._in_flight]), time)
        so_far, alike = alike[_CANDIDATES:].prod(0), alike[:_CANDIDATES]
        cost = np.log1p(posterior.separations(_JURY) / 0.02).astype(np.float32)
        beams = []
        for _ in range(2 if self._in_flight else 1):
            joint = alike * so_far
            best = np.argmin((np.einsum("cjk,jk->cj", joint, cost) / np.einsum("cjk->cj", joint)).sum(1))
            so_far = joint[best]
            u, v = centres[best].tolist()
            beams.append(Beam(u, v, int(rungs[best]), self.samples))
        return beams

    def _alike(self, beams: NDArray, time: float) -> NDArray:
        """For each beam and each two particles, from 1 if they expect the same reading to 0 if it tells them apart."""
        mean, variance = self._posterior.forecast(beams, _JURY, time)
        distance = (mean[:, :, None] - mean[:, None, :]) ** 2 / (variance[:, :, None] + variance[:, None, :])
        return np.exp(-0.5 * np.minimum(distance, 12))
