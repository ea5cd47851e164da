"""Acquisition's first half: sweeps the sky for any sign of a satellite, at a small fixed cost a reading."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from .beams import Beam, Ladder, Observation

_SUSPECT, _HIT = 2.3, 5.0  # standard deviations above the floor: of one reading, and of a beam's repeats together
_CLEAR = 8.0  # the same, of a reading that leaves no doubt
_MOST_REPEATS = 8
_FLOOR_READINGS = 31
_FORGIVENESS, _MOST_WARINESS = 0.999, 100.0  # the first is a factor for each reading
_LONGEST_STRETCH, _LONGEST_SAMPLES = 16, 4096  # dwells grow until they pass both


class _Sweep:
    """Endless passes over the sky on one rung, each shifted at random so that no direction stays between beams."""

    def __init__(self, ladder: Ladder, random: np.random.Generator, rung: int, stretch: int, spent: float) -> None:
        self.rung, self.stretch, self.spent = rung, stretch, spent
        self.passes = 0
        self.centres = self._generate(ladder, random)

    def _generate(self, ladder: Ladder, random: np.random.Generator) -> Iterator[tuple[float, float]]:
        while True:
            yield from ladder.tiling(self.rung, (random.random(), random.random()))
            self.passes += 1


class Survey:
    """Each pass that finds nothing adds a more sensitive sweep: a narrower beam, or at the top a longer dwell.

    The sweeps share the time, so a strong burst is caught at once while a weak satellite is still sought.

    Args:
        floor: noise per element, if it is known.
        snr: the SNR at one element, if it is known. Half the time then goes to the quickest sweep that would see it.
    """

    def __init__(
        self, ladder: Ladder, random: np.random.Generator, dwell: int, floor: float | None = None, snr: float = 0.0
    ) -> None:
        self._ladder, self._random = ladder, random
        # Cube roots of readings are close to Gaussian at any dwell (Wilson and Hilferty).
        self._roots: deque[float] = deque([floor ** (1 / 3)] * 3 if floor else [], _FLOOR_READINGS)
        self._scores: deque[float] = deque([0.0] * 8, _FLOOR_READINGS)
        self._root, self._excess = self._roots[0] if floor else math.inf, 1.0
        self._heard = 0
        self._wariness = 0.0
        self._suspects: dict[Beam, tuple[float, list[Observation]]] = {}
        self._again: list[Beam] = []
        seeing = (rung for rung, gain in enumerate(ladder.gains) if _deflection(snr * gain, dwell) > _CLEAR)
        self.rung = next(seeing, ladder.top) if snr else 0
        self._sweeps = [_Sweep(ladder, random, rung, 1, 0.0) for rung in range(self.rung + 1)]
        self._favourite = self._sweeps[-1] if snr else None

    @property
    def floor(self) -> float:
        """The median of recent readings."""
        return self._root**3

    def ask(self, count: int, dwell: int) -> list[Beam]:
        """Beams that are to be read again, and new ones to make up the count."""
        beams, self._again = self._again, []
        sweep = min(self._sweeps, key=lambda sweep: sweep.spent)
        while len(beams) < count:
            beams.append(Beam(*next(sweep.centres), sweep.rung, dwell * sweep.stretch))
            favoured = sweep is (self._favourite or self._sweeps[-1])
            sweep.spent += sweep.stretch / (len(self._sweeps) if favoured else 1)
            if sweep.stretch > 1:
                break
        if sweep is self._sweeps[-1] and sweep.passes:
            self._deepen(sweep, dwell)
        return beams

    def tell(self, seen: Observation, aimed: bool = False) -> list[Observation]:
        """The readings of a hit, or none. An `aimed` beam says nothing about the floor."""
        samples = seen.beam.samples
        root = seen.power ** (1 / 3) / (1 - 1 / (9 * samples))
        score = (root / self._root - 1) * 3 * math.sqrt(samples) if self._root < math.inf else 0.0
        total, earlier = self._suspects.pop(seen.beam, (0.0, []))
        if not (earlier or aimed):
            self._learn_floor(root, score)
        self._wariness *= _FORGIVENESS
        score /= self._excess * (1 + self._wariness)
        total += min(score, _HIT)  # so that no single reading makes a hit
        count = len(earlier) + 1
        if count > 1 and score > 1 and total > _HIT * math.sqrt(count):
            self._suspects.clear()
            return [*earlier[1:], seen]  # the first was picked for being high, so it is no fair reading
        if total > _SUSPECT + 1.2 * (count - 1) and (count == 1 or score > 0) and count < _MOST_REPEATS:
            if len(self._suspects) >= _FLOOR_READINGS:
                del self._suspects[next(iter(self._suspects))]
            self._suspects[seen.beam] = total, [*earlier, seen]
            self._again = [*self._again[-3:], seen.beam]
        return []

    def samples_for(self, hit: Observation) -> int:
        """The dwell with which to follow up a hit: shorter than its own, if it was strong."""
        samples, snr = hit.beam.samples, min(hit.power / self.floor - 1, 1e6)
        while samples > 1 and _deflection(max(snr, 0), samples // 2) > _CLEAR * self._excess:
            samples //= 2
        return samples

    def false_alarm(self) -> None:
        """A hit came to nothing. Later ones must be clearer for a while, which bounds the time spent on them."""
        self._wariness = min(1.5 * self._wariness + 0.15, _MOST_WARINESS)

    def _learn_floor(self, root: float, score: float) -> None:
        self._roots.append(root)
        self._scores.append(min(score, 0.0))
        self._heard += 1
        if self._heard < 16 or self._heard % 4 == 0:
            self._root = sorted(self._roots)[(len(self._roots) - 1) // 2]
            # A satellite only raises readings, so the low ones show the noise's scatter: a sixth lie below −1σ.
            self._excess = max(1.0, -0.8 * sorted(self._scores)[len(self._scores) // 6])

    def _deepen(self, last: _Sweep, dwell: int) -> None:
        if last.rung < self._ladder.top:
            self._sweeps.append(_Sweep(self._ladder, self._random, last.rung + 1, 1, last.spent))
        elif last.stretch < _LONGEST_STRETCH or dwell * last.stretch < _LONGEST_SAMPLES:
            self._sweeps.append(_Sweep(self._ladder, self._random, last.rung, 4 * last.stretch, last.spent))


def _deflection(snr: float, samples: int) -> float:
    """How many of its own standard deviations a reading at this SNR lies above the floor."""
    return snr * math.sqrt(samples / (1 + 2 * snr))
