"""Detection: sweeps the sky for any sign of a satellite, at a small fixed cost a reading.

It is a sequential detector with a constant false-alarm rate: a reading is scored against the median and the scatter of
the others, and one that stands out is read again until the sum of its scores is clear one way or the other.
"""

import math
from collections import deque

import numpy as np

from ..model.aperture import Pair, plus
from ..model.beams import Beam, BeamSet
from ..model.measurement import FIXED_FLOOR_ERROR, Dwell, Hint, Observation, deflection

# Scores are standard deviations above the floor.
_SUSPECT = 2.3  # of one reading: noise passes once in 100
_HIT = 5.0  # of a beam's readings together: noise passes once in three million
_DRIFT = 1.2  # what each further reading must add for a beam to stay suspect, half of _SUSPECT as in Wald's test
_CLEAR = 8.0  # of a reading that needs no second
_MOST_REPEATS = 8
_FLOOR_READINGS = 31
_BACK_OFF = 1.25  # on the threshold, for each false alarm
_FORGETTING = 0.999  # on the threshold's excess, for each reading
_FAVOURED = 8.0  # the time for the sweep that would see a known satellite, over that for all the others
_LONGEST_STRETCH, _LONGEST_SAMPLES = 16, 4096  # dwells grow until they pass both


class _Floor:
    """Cube roots of readings are close to Gaussian however few samples they average (Wilson and Hilferty, 1931)."""

    def __init__(self, power: float | None = None) -> None:
        self._roots: deque[float] = deque([power ** (1 / 3)] * 3 if power else [], _FLOOR_READINGS)
        self._lows: deque[float] = deque([0.0] * 8, _FLOOR_READINGS)
        self._root = self._roots[0] if power else math.inf
        self.scatter = 1.0  # over that of white noise
        self.count = 0
        self._given = bool(power)

    @property
    def sure(self) -> bool:
        return self._given or self.count >= 8

    @property
    def power(self) -> float:
        return self._root**3

    def score(self, power: float, averages: float, learn: bool) -> float:
        root = power ** (1 / 3) / (1 - 1 / (9 * max(averages, 1)))
        score = (root / self._root - 1) * 3 * math.sqrt(averages) if self._roots else 0.0
        if learn:
            self._roots.append(root)
            self._lows.append(min(score, 0.0))
            self.count += 1
            if self.count < 16 or self.count % 4 == 0:
                self._root = sorted(self._roots)[(len(self._roots) - 1) // 2]
                # A satellite only raises readings, so the low ones show the noise's scatter: a sixth lie below −1σ.
                self.scatter = max(1.0, -0.8 * sorted(self._lows)[len(self._lows) // 6])
        return score / self.scatter


class _Sweep:
    """Endless passes over the sky on one rung, each shifted at random so that no direction stays between beams."""

    def __init__(self, beams: BeamSet, random: np.random.Generator, rung: int, stretch: int, spent: float) -> None:
        self._beams, self._random, self.rung, self.stretch, self.spent = beams, random, rung, stretch, spent
        self.passes = self._done = 0.0  # over the sky, with the part of the present one; and without
        self._centres: list[list[float]] = []
        self._played, self._in_cone = 0, False

    def next(self, cone: Hint | None) -> Pair:
        """With a cone, a pass covers only that, from its centre outwards."""
        self.passes = self._done + self._played / max(len(self._centres), 1)
        if self._played == len(self._centres) or self._in_cone != bool(cone):
            centres = self._beams.tiling(self.rung, (self._random.random(), self._random.random()))
            if cone:
                reach = 2 * cone.spread + self._beams.widths[self.rung].max() / 2
                centres = centres[: max(1, int((np.hypot(*centres.T) < reach).sum()))]
            self._centres, self._played, self._in_cone, self._done = centres.tolist(), 0, bool(cone), self.passes // 1
        self._played += 1
        return plus(self._centres[self._played - 1], cone.direction if cone else (0.0, 0.0))


class Survey:
    """Each pass that finds nothing adds a more sensitive sweep: a narrower beam, or at the top a longer dwell.

    The sweeps share the time, so a strong burst is caught at once while a weak satellite is still sought.

    Args:
        floor, snr: those of the top rung in the last lock, if there was one. Most of the time then goes to the
            quickest sweep that would see that satellite.
    """

    def __init__(
        self, beams: BeamSet, random: np.random.Generator, dwell: Dwell, floor: float | None = None, snr: float = 0.0
    ) -> None:
        self._beams, self._random, self._fixed, averages = (
            beams,
            random,
            bool(dwell.floor),
            dwell.averages(dwell.samples),
        )
        self._floors = {share: _Floor(dwell.floor and dwell.floor * share) for share in beams.shares}
        if floor and not self._fixed:
            self._floors[beams.shares[-1]] = _Floor(floor)
        self._caution, self._averages = 1.0, averages
        self._suspects: dict[Beam, tuple[float, int, list[Observation]]] = {}  # score, readings, those summed
        self._again: list[Beam] = []
        seeing = [rung for rung, gain in enumerate(beams.gains) if deflection(snr * gain, averages) > _HIT]
        self.rung = min(seeing, default=beams.top) if snr else 0
        self._sweeps = [_Sweep(beams, random, rung, 1, 0.0) for rung in range(self.rung + 1)]
        self._favourite = self._sweeps[-1] if seeing else None

    @property
    def stretch(self) -> int:
        """Of the most sensitive sweep so far."""
        return self._sweeps[-1].stretch

    @property
    def coverage(self) -> float:
        """The share of the sky that the narrowest beams have swept."""
        return min(1.0, max((sweep.passes for sweep in self._sweeps if sweep.rung == self._beams.top), default=0.0))

    @property
    def has_suspects(self) -> bool:
        return bool(self._suspects)

    def floor(self, hit: Observation) -> tuple[float, float] | None:
        """The top rung's floor and its rms error, if a hit's rung has shown them."""
        share = self._beams.shares[hit.beam.rung]
        floor = self._floors[share]
        if share != self._beams.shares[-1] or not floor.sure:
            return None
        error = FIXED_FLOOR_ERROR if self._fixed else floor.scatter / math.sqrt(4 * self._averages)
        return floor.power, floor.power * error

    def ask(self, count: int, dwell: int, cone: Hint | None = None) -> list[Beam]:
        """Beams that are to be read again, and new ones to make up the count.

        Where the floor is fixed, no beam outside the cone is needed to show it, and none is wider than the cone.
        """
        beams, self._again = self._again, []
        cone = cone if self._fixed and not self._beams.resolution else None
        widest = self._beams.rung_for(2 * cone.spread) if cone else 0
        while self._sweeps[-1].rung < widest:
            self._deepen(self._sweeps[-1], dwell)
        sweep = min((sweep for sweep in self._sweeps if sweep.rung >= widest), key=lambda sweep: sweep.spent)
        while len(beams) < count:
            u, v = sweep.next(cone)
            beams.append(Beam(u, v, sweep.rung, dwell * sweep.stretch))
            sweep.spent += sweep.stretch / self._share(sweep)
            if sweep.stretch > 1:
                break
        if sweep is self._sweeps[-1] and sweep.passes >= 1:
            self._deepen(sweep, dwell)
        return beams

    def tell(self, seen: Observation, pickup: float = 0.0, aimed: bool = False) -> list[Observation]:
        """The readings of a hit, or none. `pickup` is what known satellites may add. An aimed beam shows no floor."""
        total, count, earlier = self._suspects.pop(seen.beam, (0.0, 0, []))
        floor = self._floors[self._beams.shares[seen.beam.rung]]
        fair = not (count or aimed or self._fixed) and pickup < 0.1 * seen.power
        self._caution += (1 - self._caution) * (1 - _FORGETTING)
        score = floor.score(max(seen.power - pickup, 0.0), seen.averages, fair) / self._caution
        if score > _CLEAR and not aimed and floor.sure and self._caution < _BACK_OFF**0.5:
            return [seen]
        if score > 1 or total < _HIT:  # or else the signal may be idle, which proves nothing
            total, earlier = total + min(score, _HIT), [*earlier, seen]  # so that no single reading makes a hit
        if len(earlier) > 1 and score > 1 and total > _HIT * math.sqrt(len(earlier)):
            self._suspects.clear()
            return earlier
        if total > _SUSPECT + _DRIFT * count and (score > 0 or total >= _HIT) and count + 1 < _MOST_REPEATS:
            if len(self._suspects) >= _FLOOR_READINGS:
                del self._suspects[next(iter(self._suspects))]
            self._suspects[seen.beam] = total, count + 1, earlier
            self._again = [*self._again[-3:], seen.beam]
        return []

    def samples_for(self, hit: Observation) -> int:
        """The dwell with which to follow up a hit: shorter than its own, if it was strong."""
        floor = self._floors[self._beams.shares[hit.beam.rung]]
        share, snr = 1.0, min(max(hit.power / floor.power - 1, 0), 1e6)
        while share * hit.beam.samples > 1 and deflection(snr, share * hit.averages / 2) > _CLEAR * floor.scatter:
            share /= 2
        return round(share * hit.beam.samples)

    def false_alarm(self) -> None:
        """A hit came to nothing. Later ones must be clearer for a while, which bounds the time spent on them."""
        self._caution = min(_BACK_OFF * self._caution, 100.0)

    def _share(self, sweep: _Sweep) -> float:
        """Of the time, against an ordinary sweep's."""
        count, newest = len(self._sweeps), self._sweeps[-1]
        if sweep is self._favourite:
            return _FAVOURED * count
        if newest.stretch == 1 and not self._favourite:  # still climbing the ladder, which is soon done
            return _FAVOURED / 2 * count if sweep is newest else 1
        # A sky that even the full beam found empty may be waiting for a burst, if the detector would hear one at once.
        return count if sweep is newest or (sweep is self._sweeps[0] and not self._fixed) else 1

    def _deepen(self, last: _Sweep, dwell: int) -> None:
        if last.rung < self._beams.top:
            self._sweeps.append(_Sweep(self._beams, self._random, last.rung + 1, 1, last.spent))
        elif self._favourite:
            return  # a long dwell would only delay the satellite that is awaited
        elif last.stretch < _LONGEST_STRETCH or dwell * last.stretch < _LONGEST_SAMPLES:
            self._sweeps.append(_Sweep(self._beams, self._random, last.rung, 4 * last.stretch, last.spent))
