"""The last step before a lock: plain readings of fixed beams, for what the point-mass filter's model leaves out.

That model has steady satellites, each a plane wave. A stronger satellite with idle frames can slip past it, and among
reflections the best stored beam need not be the one that it names.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.aperture import Pair
from ..model.beams import Beam, BeamSet, StoredBeams
from ..model.interruptions import fluctuation, whole
from ..model.measurement import BATCH, Observation, Source, noise_variance, pickup

# Rounds of the widest beams, in which a signal that is idle half the time is seldom missed; more if there is a sign.
_ROUNDS, _MORE_ROUNDS = 2, 6
_REPLAYS, _LEAST_HEARD = 12, 4  # pulses raise so many of them once in 500 times
_PULSE = 6.0  # of that bound. A satellite that strong would have shown in the first replay
_MOST_STAGES = 4  # so up to three replays, if the readings keep giving signs
_UNEXPLAINED, _NOISE = 0.25, 5.0  # as a share of what a stronger satellite would add, and in standard deviations
_A_SIGN, _HEARD = 0.75, 0.5  # of that bound: for a replay, and for a reading of it to count
_MOST_STORED = 256  # beams that are all tried
_FITS, _NEAR = (
    0.06,
    1.5,
)  # the misfit under which the model holds, and the widths within which it is judged for tracking
TRUSTED_MISFIT = 0.04  # near the followed satellite, under which the beams' patterns serve for tracking
_FINALISTS, _FINAL_READINGS = 4, 4
_PATCH = np.stack(np.meshgrid(*[np.linspace(-0.18, 0.18, 7)] * 2), -1).reshape(-1, 2)  # widths
_BETTER = 1.1  # 0.4 dB, by which another beam must beat the followed one


class _Read(NamedTuple):
    """A reading, and its power over the floor and the known satellites.

    Attributes:
        own: what the followed satellite should add to it, from each direction of a patch round its own.
    """

    seen: Observation
    power: float
    own: NDArray


class Census(ABC):
    """Plays lists of beams, each of which depends on the readings of those before.

    Args:
        floor: the top rung's.
    """

    def __init__(self, beams: BeamSet, floor: float, first: list[Beam]) -> None:
        self._beams, self._floor, self._queue = beams, floor, first
        self._read: defaultdict[Beam, list[_Read]] = defaultdict(list)
        self._awaited, self._stage = 0, 0
        self.done = False

    def ask(self, in_flight: int) -> list[Beam]:
        if not (self._queue or in_flight or self.done):  # the rest of the readings were lost
            self._go_on()
        beams, self._queue = self._queue[: 2 * BATCH], self._queue[2 * BATCH :]
        self._awaited += len(beams)
        return beams

    def tell(self, seen: Observation, followed: Source, others: Sequence[Source]) -> None:
        if not self._awaited:
            return
        aperture, weights, self._followed = self._beams.aperture, seen.weights[None], followed
        floor = self._floor * self._beams.shares[seen.beam.rung] / self._beams.shares[-1]
        own = aperture.gains(weights, followed.direction + _PATCH * aperture.widths * aperture.steerable)[0]
        known = pickup(aperture, weights, others)[0][0]
        self._read[seen.beam].append(_Read(seen, seen.power - floor - known, followed.signal * own.astype(float)))
        self._awaited -= 1
        if not (self._awaited or self._queue):
            self._go_on()

    def _go_on(self) -> None:
        self._awaited, self._stage = 0, self._stage + 1
        self._queue = self._next() if self._read else []
        self.done = not self._queue

    @abstractmethod
    def _next(self) -> list[Beam]:
        """The beams of the next stage, if there is one."""


class FrameCensus(Census):
    """Seeks a satellite that comes and goes: a widest beam that reads too much is replayed.

    Attributes:
        repeats: the readings of a beam whose signal did come and go.
    """

    def __init__(self, beams: BeamSet, floor: float, samples: int, suspected: bool) -> None:
        widest = [Beam(u, v, 0, samples) for u, v in beams.opening]
        super().__init__(beams, floor, widest * (_MORE_ROUNDS if suspected else _ROUNDS))
        self.repeats: list[Observation] = []

    def _next(self) -> list[Beam]:
        if self._stage == 1:
            beam = max(self._read, key=lambda beam: max(map(self._unexplained, self._read[beam])))
            self._replayed = beam
            return [beam] * _REPLAYS if max(map(self._unexplained, self._read[beam])) > _A_SIGN else []
        seen = [read.seen for read in self._read[self._replayed]]
        powers, averages = np.array([each.power for each in seen]), seen[0].averages
        replays = (self._stage - 1) * _REPLAYS
        heard = sum(self._unexplained(read) > _HEARD for read in self._read[self._replayed][-replays:])
        if heard >= _LEAST_HEARD + self._stage - 2:
            self.repeats = seen if fluctuation(powers, self._floor, averages) else []
            return []
        signs = sum(_A_SIGN < self._unexplained(read) < _PULSE for reads in self._read.values() for read in reads)
        return [self._replayed] * _REPLAYS if signs >= _LEAST_HEARD - 1 and self._stage < _MOST_STAGES else []

    def _unexplained(self, read: _Read) -> float:
        """What the followed satellite does not explain of a reading, over a bound that it would never pass."""
        seen, power, own = read
        rival, most = self._followed.signal * self._beams.gains[0], own.max()
        noise = math.sqrt(noise_variance(self._floor, most, seen.averages))
        return (power - most) / (_UNEXPLAINED * (rival + most) + _NOISE * noise)


class BeamCensus(Census):
    """Finds the best stored beam. If a sweep of the widest does not fit one plane wave, it tries every beam.

    Attributes:
        best: the direction and the signal of the best beam, unless the followed satellite explains that.
        misfit: the share of the readings' power, near the followed satellite, that the model does not explain.
        scattered: the share of the power in the whole sweep that no known satellite explains.
    """

    def __init__(self, beams: StoredBeams, floor: float, samples: int, allowed: Callable[[Pair], bool]) -> None:
        super().__init__(beams, floor, [Beam(u, v, 0, samples) for u, v in beams.tiling(0, (0, 0)).tolist()])
        narrowest = beams.centres(beams.top)
        narrowest = narrowest if len(narrowest) <= _MOST_STORED else beams.tiling(beams.top, (0, 0))
        self._narrowest, self._allowed = [Beam(u, v, beams.top, samples) for u, v in narrowest.tolist()], allowed
        self.best: tuple[Pair, float] | None = None
        self.misfit = self.scattered = 0.0

    def _next(self) -> list[Beam]:
        if self._stage == 1:
            unread = [beam for beam in self._narrowest if beam not in self._read]
            if self._fit(list(self._read))[0] < _FITS:
                return []
            if unread:
                return unread
            self._stage += 1
        read, direction = [beam for beam in self._narrowest if beam in self._read], self._followed.direction
        if not read:
            return []
        apart = self._beams.aperture.distances(np.array([beam[:2] for beam in read]), direction)
        if self._stage == 2:
            self.misfit = self._fit([beam for beam, widths in zip(read, apart, strict=True) if widths < _NEAR])[0]
            self.scattered = self._fit(read)[1]
            ranked = sorted((beam for beam in read if self._allowed(beam[:2])), key=self._level, reverse=True)
            self._home, self._finalists = read[apart.argmin()], ranked[:_FINALISTS]
            for beam in (finalists := list(dict.fromkeys([*self._finalists, self._home]))):
                del self._read[beam]
            return finalists * _FINAL_READINGS
        best = max(self._finalists, key=self._level, default=self._home)
        if self._level(best) > max(0.0, _BETTER * self._level(self._home) * (self.misfit < TRUSTED_MISFIT)):
            self.best = best[:2], self._level(best)
        return []

    def _level(self, beam: Beam) -> float:
        return whole([read.power for read in self._read.get(beam, ())] or [0.0])

    def _fit(self, beams: list[Beam]) -> tuple[float, float]:
        """Fit the followed satellite and the floor. Gives the shares that are left of the squares and the powers."""
        reads = [read for beam in beams for read in self._read[beam]]
        if len(reads) < 3:
            return 0.0, 0.0
        powers, own = np.array([read.power for read in reads]), np.array([read.own for read in reads]).T
        level, shapes = powers - powers.mean(), own - own.mean(1, keepdims=True)
        scales = (shapes @ level / ((shapes**2).sum(1) + 1e-300)).clip(0)
        squares = ((level - scales[:, None] * shapes) ** 2).sum(1)
        noise = noise_variance(self._floor, powers.clip(0), np.array([read.seen.averages for read in reads]))
        left = squares.min() - noise.sum() - _NOISE * math.sqrt(2 * noise @ noise)
        rest = powers - (scales[:, None] * own)[squares.argmin()]
        return max(0.0, float(left / (level @ level + 1e-300))), rest @ (rest > _NOISE * noise**0.5) / abs(powers).sum()
