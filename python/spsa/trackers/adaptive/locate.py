"""Acquisition's second half: closes in on a satellite with the probes that best tell its likely directions apart."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .beams import CORNERS, Beam, Ladder, Observation
from .posterior import Fix, Hint, Posterior

_CANDIDATES = 64  # beams tried on paper for each choice
_JURY = 48  # particles that judge them
_MOST_IN_FLIGHT = 12  # further probes would be chosen too blindly to be worth their fit
_MOST_READINGS = 88
_PATIENCE = 8  # readings beyond the planned ones, after which there must be a sign of a satellite
_A_HINT, _A_SIGN, _PROOF = 2.0, 4.0, 20.0  # of Posterior.evidence
_ODD, _ERRATIC = 0.15, 0.4  # of Fix.flutter: where the fit is made afresh, and where it is then given up
_USUAL_SPEED = 0.1  # cosines a second
_USUAL_WIDTHS = 0.003  # a dwell. It caps that speed, since one that is far higher could not be followed
_HASTE, _MOST_SETBACKS = 3.0, 2
_CERTAIN, _CERTAIN_ENOUGH = 0.95, 0.6  # of Fix.certainty: at once, and when the readings are used up


class Locator:
    """Ends with `found` or `failed` set, and `baffled` too if no steady satellite fits. `fix` is the best so far.

    Args:
        samples: the dwell of its probes.
        setbacks: how often a satellite was lately found and slipped away. Each suggests that it moves faster.
        hint: where to look first.
        hit: readings in which a survey saw something. Without them, it first searches the whole sky itself.
    """

    def __init__(
        self,
        ladder: Ladder,
        random: np.random.Generator,
        samples: int,
        sample_rate: float,
        setbacks: int = 0,
        hint: Hint | None = None,
        hit: Sequence[Observation] = (),
    ) -> None:
        self._ladder, self._random, self._sample_rate = ladder, random, sample_rate
        self.samples = samples
        self.fix: Fix | None = None
        self.found = self.failed = self.baffled = self._doubted = False
        # The weakest SNR worth a thought: what the first beam, or else the opening sweep, could just see.
        rung = hit[-1].beam.rung if hit else ladder.top if hint else min(1, ladder.top)
        weakest = 1.5 / (ladder.gains[rung] * math.sqrt(samples))
        widths_per_s = min(ladder.widths[-1]) * sample_rate / samples
        speed = min(_USUAL_SPEED, _USUAL_WIDTHS * widths_per_s) * _HASTE ** min(setbacks, _MOST_SETBACKS)
        self._prior = partial(Posterior, ladder, random, weakest, speed)
        self._posterior = self._prior(hint)
        self._in_flight: list[Beam] = []
        self._checks: list[Beam] = []
        self._claim: Fix  # what the checks are to bear out
        self._checked = False
        self._opening: list[Beam] = []  # played whatever they read
        self._sweep: list[Beam] = []  # played while there is no sign of a satellite
        if hit:
            self._posterior.add(hit)
            self.fix = self._posterior.fix()
            (u, v, _, _), (off_u, off_v) = hit[-1].beam, (0.45 * ladder.steerable * ladder.widths[rung]).tolist()
            self._opening = [Beam(u + a * off_u, v + b * off_v, rung, samples) for a, b in CORNERS]
            if rung > 1:  # it may be a strong satellite in a side lobe, which the widest beams show at once
                self._opening += [Beam(u, v, 0, samples) for u, v in ladder.tiling(0, (0.5, 0.5))]
        else:
            self._opening = [Beam(*hint.direction, ladder.top, samples)] if hint else []
            self._opening += [Beam(u, v, 0, samples) for u, v in ladder.tiling(0, (0.5, 0.5))]
            rung = min(1, ladder.top)
            self._sweep = [
                Beam(u, v, rung, samples) for shift in (0.5, 0) for u, v in ladder.tiling(rung, (shift, shift))
            ]
        self._patience = len(hit) + len(self._opening) + len(self._sweep) + _PATIENCE

    @property
    def promising(self) -> bool:
        """Whether there is a satellite, wherever it may be."""
        return self._posterior.evidence > _PROOF

    def ask(self, time: float) -> list[Beam]:
        """Beams to play from about this time. There are none while too many are unanswered."""
        if len(self._in_flight) >= _MOST_IN_FLIGHT or self._checks:
            return []
        if self._opening:
            beams, self._opening = self._opening, []
        elif self.fix and self._settled(self.fix) and not self._checked:
            # Every rung in the one direction, to see that this is the main lobe.
            (u, v), (rate_u, rate_v) = self.fix.direction, self.fix.rate
            aheads = time - self.fix.time + np.arange(self._ladder.top + 1) * self.samples / self._sample_rate
            beams = [
                Beam(u + rate_u * ahead, v + rate_v * ahead, rung, self.samples)
                for rung, ahead in enumerate(aheads.tolist())
            ]
            self._checks, self._claim = list(beams), self.fix
        elif self._sweep and self._posterior.evidence < _A_HINT:
            beams, self._sweep = self._sweep[:2], self._sweep[2:]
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
            self._checked = self._on_main_lobe(self._claim)
            self._checks = []
            if not self._checked:
                self._doubt(fix)
        elif fix.flutter > (_ERRATIC if self._doubted else _ODD) and count > 5:
            self._doubt(fix)
        if self._checked and self._settled(self.fix):
            self.found = True
        elif count >= _MOST_READINGS or (count >= self._patience and self._posterior.evidence < _A_SIGN):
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
        """Off the main lobe, the full beam reads too little, or a wider one takes that lobe in and reads too much."""
        for beam, power, _ in self._posterior.observations[-len(self._checks) :]:
            if beam in self._checks:
                snr, expected = power / fix.floor - 1, fix.snr * self._ladder.gains[beam.rung]
                noise = math.sqrt((1 + 2 * expected) / beam.samples)
                if snr > 2.2 * expected + 5 * noise:
                    return False
                if beam.rung == self._ladder.top and snr < 0.45 * expected - 2 * noise:
                    return False
        return True

    def _doubt(self, fix: Fix) -> None:
        """The particles have gathered in the wrong place: fit the same readings with fresh ones, if only once."""
        if self._doubted:
            self.failed = self.baffled = True
            return
        self._doubted = True
        observations, (width_u, width_v) = self._posterior.observations, self._ladder.widths[-1]
        self._posterior = self._prior(Hint(fix.direction, (1.5 * width_u, 1.5 * width_v), fix.rate))
        self._posterior.add(observations)
        self.fix, self._checks, self._checked = self._posterior.fix(), [], False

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
