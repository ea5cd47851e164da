"""Acquisition: the survey detects, the locator closes in, and each failure says what the next try must allow for."""

import math
from collections.abc import Sequence

import numpy as np

from .beams import Beam, BeamSet
from .dispatch import Role
from .locator import Locator
from .measurement import BEARABLE_FLUTTER, STEADY_LOOKS, Dwell, Fix, Observation, Source, flutter, pickup
from .posterior import CAPACITY, Posterior
from .selection import Hint, Selection
from .survey import Survey

BATCH = 4  # probes asked at once where none depends on another
_MOST_IN_FLIGHT = 12  # further probes would be designed too blindly to be worth the time
_LONGEST_OPENING = CAPACITY // 2  # beams; a sky that takes more is left to the survey
_COLD_PATIENCE, _HIT_PATIENCE, _RIVAL_PATIENCE = 32, 16, 16  # readings
_COLD_EVERY = 2 * CAPACITY  # readings of a survey that a signal swamps, after which a fit is tried with no hit
_A_HINT = 0.5  # of Posterior.evidence
_NO_HINT = 0.5  # a spread in cosines that covers the sky
_WEAKEST = 1.5  # standard deviations above the floor, on the rung that an attempt counts on
_STRONGER = 10**0.1  # a rival must be 1 dB stronger, or noise would swap two equals back and forth
_USUAL_SPEED, _USUAL_WIDTHS = 0.2, 0.01  # cosines a second, as of a car in a bend; but at most so many widths a dwell
_HASTE, _SPEEDS = 4.0, 3  # each setback suggests a satellite that much faster; so many speeds are tried in turn
_REPLAYS = 12  # of one beam, to see whether the signal is steady
_MOST_REPEATS = 8  # of each probe if it is not. At half duty the second highest is then nearly always a whole reading


class Acquisition:
    """Gives a Fix for each satellite that it finds, besides the selection's and the `followed` one.

    Attributes:
        followed: the satellite that the tracking filter holds meanwhile, if any. Keep it up to date.
        flutter: the rms share by which the signal was seen to change from one dwell to the next; 0 if it is steady.
        unresolved: whether the last attempt ended with a hint of a satellite that it could not locate.
        spent: the readings of the present search.
    """

    def __init__(self, beams: BeamSet, random: np.random.Generator, selection: Selection, dwell: Dwell) -> None:
        self._beams, self._random, self._selection, self._dwell = beams, random, selection, dwell
        self.followed: Source | None = None
        self.flutter, self.unresolved = 0.0, False
        self.spent = self._setbacks = self._stretch = 0
        self._cold_due, self._from_hit = _COLD_EVERY, False
        self._least_samples = 1
        self._locator: Locator | None = None
        self._survey: Survey | None = None
        self._opening: list[Beam] = []  # played whatever they read
        self._sweep: list[Beam] = []  # played while there is no hint of a satellite to design a probe by
        self._unweighed = 0  # readings to come before the posterior is worth working out
        self._replays: list[Observation] | None = None
        self._repeats: list[Observation] = []

    @property
    def busy(self) -> bool:
        return bool(self._survey or self._locator)

    @property
    def locating(self) -> bool:
        return bool(self._locator) or self._replays is not None

    @property
    def guess(self) -> Fix | None:
        """The best estimate so far; the attempt must be promising once a satellite has been known."""
        return self._locator.guess if self._locator else None

    @property
    def promising(self) -> bool:
        return bool(self._locator and self._locator.promising)

    @property
    def speed(self) -> float:
        """What the satellite's speed is taken to be, in cosines a second."""
        usual = _USUAL_WIDTHS * self._beams.aperture.width / self._dwell.seconds(self.samples)
        return min(_USUAL_SPEED, usual) * _HASTE ** (0 if self.flutter else self._setbacks % _SPEEDS)

    @property
    def samples(self) -> int:
        """The dwell of the present attempt."""
        return self._dwell.samples * max(1, self._stretch)

    def start(self, hint: Hint | None) -> None:
        """Search with nothing known of the levels."""
        self.survey()
        if not self._dwell.floor:
            self._begin_cold(hint)
        if self._survey and self._sweep:
            self._survey.skip(2, self._dwell.samples)  # that attempt sweeps the first two rungs

    def _begin_cold(self, hint: Hint | None) -> None:
        self._cold_due, self._from_hit = self.spent + _COLD_EVERY, False
        opening = self._tiling()
        if len(opening) <= _LONGEST_OPENING or hint:
            aimed = [Beam(*hint.direction, self._beams.top, self.samples)] if hint else []
            rung = self._beams.top if hint else min(1, self._beams.top)
            self._attempt(hint, rung, aimed + opening[:BATCH], _COLD_PATIENCE + len(opening[BATCH:]) * (not hint))
            self._sweep = (
                [] if hint else opening[BATCH:] + [Beam(u, v, rung, self.samples) for u, v in self._beams.sweep]
            )

    def survey(self, floor: float | None = None, snr: float = 0.0) -> None:
        """Search by the survey, for a satellite that had this floor and SNR if they are known."""
        self.stop()
        self._survey = Survey(self._beams, self._random, self._dwell, floor, snr)
        self.spent, self._stretch, self._cold_due = 0, 0, _COLD_EVERY

    def look_around(self, followed: Source, floor: tuple[float, float]) -> None:
        """Seek a satellite that is stronger than the followed one, for a bounded time.

        A side lobe needs no test of its own, since its main lobe is such a satellite.
        """
        self.followed, self.unresolved = followed, False
        patience, self._survey = min(max(_RIVAL_PATIENCE, self.spent), CAPACITY // 2), None
        self._sweep = []
        locator, least = self._locator, _STRONGER * self.followed.signal
        if locator and locator.fix and len(locator.posterior.observations) + patience < CAPACITY:
            locator.go_on([self.followed], self._known, least, patience)
            self._locator = None if locator.failed else locator
        else:
            self._attempt(None, self._beams.top, self._tiling()[:_LONGEST_OPENING], patience, floor, least)

    def pass_over(self, source: Source) -> None:
        """The last fix is not wanted, and has joined the selection. Go on seeking."""
        if locator := self._locator:
            locator.go_on([source], self._known, locator.least_signal, _RIVAL_PATIENCE)
            self._locator = None if locator.failed else locator

    def stop(self) -> None:
        self._locator = self._survey = self._replays = None
        self._opening, self._repeats, self.unresolved = [], [], False

    def settle(self, held: bool) -> None:
        """The followed satellite is lost. One that was never `held` for long may have been too fast."""
        self.followed = None
        self._setbacks = 0 if held else self._setbacks + 1

    def sweep(self, count: int) -> list[Beam]:
        """The survey's next beams."""
        return self._survey.ask(count, self._dwell.samples) if self._survey else []

    def aim(self, hint: Hint, samples: int | None) -> list[Beam]:
        """Beams where the satellite is expected, unless the survey's own are as good. `samples` would hear it."""
        beams, survey = self._beams, self._survey
        if not survey or hint.spread >= _NO_HINT:
            return []
        rung = max(survey.rung if samples else beams.top, beams.rung_for(3 * hint.spread))
        if samples and rung == survey.rung < beams.top:
            return []
        samples = samples or self._dwell.samples * survey.stretch
        u, v = (hint.direction + hint.spread * self._random.standard_normal(2) * beams.aperture.steerable).tolist()
        return [Beam(*hint.direction, beams.top, samples), Beam(u, v, rung, samples)]

    def design(self, in_flight: Sequence[Beam], delay_s: float) -> list[Beam]:
        """The next beams while `locating`: several if each waits `delay_s` to play; none if enough are in flight."""
        locator, repeats = self._locator, self._repeats_needed if self._replays is None else 1
        waited = int(delay_s / self._dwell.seconds(self.samples * repeats))
        count = min(max(1 + len(in_flight) // repeats // 2, waited), _MOST_IN_FLIGHT // 2)
        if self._opening:
            beams, self._opening = self._opening, []
        elif not (locator and locator.guess):
            if not in_flight:  # readings of the opening were lost
                self._locator = self._replays = None
            return []
        elif len(in_flight) >= _MOST_IN_FLIGHT * repeats:
            return []
        elif self._sweep and (self._unweighed < 0 or in_flight) and locator.posterior.evidence < _A_HINT:
            beams, self._sweep = self._sweep[:count], self._sweep[count:]
        else:
            beams = locator.design(count, self.samples, self._dwell.looks(self.samples), in_flight[::repeats])
        return [beam for beam in beams for _ in range(repeats)]

    def tell(self, seen: Observation, role: Role, hint: Hint | None) -> Fix | None:
        self.spent += 1
        if self._replays is not None:
            self._tell_replay(self._replays, seen, hint)
        elif self._locator:
            if role is Role.DESIGNED or len(self._locator.posterior.observations) < 2 * BATCH:
                return self._tell_locator(self._locator, seen)
        elif self._survey:
            others = 0.0
            if known := self._known:
                mean, variance = pickup(self._beams.aperture, seen.weights[None], known)
                others = float(mean[0] + 3 * math.sqrt(variance[0]))
            if hit := self._survey.tell(seen, others, role is not Role.SURVEY):
                self._follow_up(self._survey, hit, hint)
            elif self.spent > self._cold_due and self._survey.swamped:
                self._begin_cold(None)
        return None

    @property
    def _repeats_needed(self) -> int:
        return min(max(1, round((self.flutter / BEARABLE_FLUTTER) ** 2)), _MOST_REPEATS)

    @property
    def _known(self) -> list[Source]:
        return self._selection.sources + ([self.followed] if self.followed else [])

    def _tiling(self) -> list[Beam]:
        return [Beam(u, v, 0, self.samples) for u, v in self._beams.opening]

    def _attempt(
        self,
        hint: Hint | None,
        rung: int,
        opening: list[Beam],
        patience: int,
        floor: tuple[float, float] | None = None,
        least_signal: float = 0.0,
    ) -> None:
        beams = self._beams
        least_snr = _WEAKEST / (beams.gains[rung] * math.sqrt(self._dwell.looks(self.samples)))
        posterior = Posterior(
            beams, self.speed, min(self.flutter, BEARABLE_FLUTTER), floor if self._repeats_needed == 1 else None
        )
        self._opening, self._unweighed, self._sweep, self._repeats = opening, len(opening), [], []
        self._locator = Locator(
            beams, self._random, self._selection, posterior, hint, least_snr, least_signal, len(opening) + patience
        )

    def _follow_up(self, survey: Survey, hit: list[Observation], hint: Hint | None) -> None:
        last = hit[-1]
        self._stretch = max(survey.samples_for(last), self._least_samples) // self._dwell.samples
        if self._setbacks and self._replays is None:
            self._replays, self._opening = [], [last.beam._replace(samples=self.samples)] * _REPLAYS
            return
        floor, self._replays, self._from_hit = survey.floor(last), None, True
        width = float(self._beams.widths[last.beam.rung].min())
        if not (hint and hint.spread < width / 2 and math.dist(hint.direction, last.beam[:2]) < width):
            hint = Hint(last.beam[:2], width / 2)
        self._attempt(hint, last.beam.rung, [] if floor else self._tiling()[:BATCH], _HIT_PATIENCE, floor)
        assert self._locator
        for seen in hit:  # the first was picked for being high, and the signal may have begun within it
            error = (seen.power - floor[0]) / 3 if floor and seen is hit[0] else 0.0
            self._locator.posterior.add(seen, self._known, error)
        if not self._opening:
            self._locator.update(self._known)

    def _tell_replay(self, replays: list[Observation], seen: Observation, hint: Hint | None) -> None:
        """Readings that scatter far more than noise show a modulation in a short dwell, and idle frames in a long."""
        replays.append(seen)
        same = [other for other in replays if other.beam == seen.beam]
        if self._survey and (len(same) >= _REPLAYS or len(replays) >= CAPACITY):
            high = sorted(same, key=lambda other: other.power)[3 * len(same) // 4]
            floor, _ = self._survey.floor(high) or (0.0, 0.0)
            self.flutter = flutter(np.array([other.power for other in same]), floor, high.looks)
            if self.flutter and high.looks < STEADY_LOOKS:
                self.flutter, self._least_samples = 0.0, 4 * self.samples
            self._follow_up(self._survey, [high], hint)

    def _tell_locator(self, locator: Locator, seen: Observation) -> Fix | None:
        if locator.fix:
            return None
        if (needed := self._repeats_needed) > 1:  # the upper quartile of a probe's repeats is neither idle nor a pulse
            self._repeats = [*(other for other in self._repeats if other.beam == seen.beam), seen]
            if len(self._repeats) < needed:
                return None
            seen, self._repeats = sorted(self._repeats, key=lambda other: other.power)[-1 - needed // 6], []
        known = self._known
        locator.posterior.add(seen, known)
        self._unweighed -= 1
        if self._unweighed <= 0:
            locator.update(known)
        if locator.failed:
            self._locator, self.unresolved = None, locator.posterior.evidence > _A_HINT
            self._setbacks += locator.posterior.evidence > 0 or locator.posterior.misfit > 3
            if self._survey and self._from_hit:
                self._survey.false_alarm()
        return locator.fix
