"""Acquisition: the survey detects, the locator closes in, and each failure says what the next try must allow for."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..dispatch import Role
from ..model.beams import Beam, BeamSet, StoredBeams
from ..model.interruptions import Gaps, fluctuation
from ..model.measurement import BATCH, Dwell, Fix, Hint, Observation, Source, deflection, most_pickup
from .census import BeamCensus, Census, FrameCensus
from .frame import Frame
from .locator import Attempt, Locator
from .posterior import CAPACITY
from .survey import Survey

_LONGEST_OPENING = CAPACITY // 2  # beams; a sky that takes more is left to the survey
_COLD_PATIENCE, _PATIENCE = 32, 16  # readings: two sweeps of the second rung's 16 beams, and one
_NO_HINT = 0.5  # a spread in cosines that covers the sky
_STRONGER = 10**0.1  # a rival must be 1 dB stronger, or noise would swap two equals back and forth
_USUAL_SPEED, _USUAL_WIDTHS = 0.2, 0.01  # cosines a second, as of a car in a bend; but at most so many widths a dwell
_HASTE, _SPEEDS = 4.0, 3  # each setback suggests a satellite that much faster; so many speeds are tried in turn
_FORGIVEN = 256  # readings with no hit, after which setbacks were false alarms
_REPLAYS, _MOST_REPLAYS = 12, 3  # of one beam, to see whether the signal is steady: for each setback, up to so many
_AUDIBLE = 5.0  # standard deviations, of a stronger satellite in the widest beams
_FRAMED_TRIES = 3
_SPANS_FRAMES_S = (
    0.004  # a longer dwell seldom lies wholly in idle frames, so the attempt to locate hears such a satellite
)
_HEARD = 2.0  # standard deviations of their third highest reading, which noise puts at 0.8 ± 0.4


class Acquisition:
    """Gives a Fix for each satellite that it finds, besides the selection's and the one that is followed meanwhile.

    Attributes:
        locator: the present attempt, if any.
        setbacks: the signals, lately and in a row, that were heard and then could not be located or held.
        slipped: whether any of those was located.
        misfit, scattered: as the latest census of stored beams found them.
    """

    def __init__(self, beams: BeamSet, random: np.random.Generator, frame: Frame, dwell: Dwell, gaps: Gaps) -> None:
        self._beams, self._random, self._frame, self._dwell = beams, random, frame, dwell
        self._gaps, self._start_due = gaps, True
        self._first_hint: Hint | None = None
        self._followed: Source | None = None
        self.locator: Locator | None = None
        self._census: Census | None = None  # it follows the attempt to locate a stronger satellite
        self._floor, self.misfit, self.scattered = (0.0, 0.0), 0.0, 0.0
        self._survey: Survey | None = None
        self._replay: Beam | None = None  # a hit's, until it has been played again
        self._replayed: list[Observation] | None = None
        self._spent, self._stretch = 0, 1  # readings of this search; of its dwell
        self.setbacks, self._least_samples = 0, 1  # what failures have taught
        self.slipped = False
        self._tries = 0  # that are left, to locate a stronger satellite that is known to come and go
        self._quiet = 0  # the survey's readings since the latest setback

    @property
    def busy(self) -> bool:
        return bool(self._survey or self.locator or self._census)

    @property
    def coverage(self) -> float:
        return self._survey.coverage if self._survey else 0.0

    @property
    def locating(self) -> bool:
        return bool(self.locator or self._census) or self._replayed is not None

    @property
    def keeps_directions(self) -> bool:
        """Whether it holds any direction of the frame that it will use again."""
        return self.locating or bool(self._survey and self._survey.has_suspects)

    def restart(self, hint: Hint | None = None) -> None:
        """Begin again when the next probes are asked for. A hint holds for every later beginning too."""
        self._start_due, self._first_hint = True, hint or self._first_hint

    def start_if_due(self) -> None:
        """With nothing known of the levels, make an attempt at once: at the hint or the cone, or over the whole sky."""
        if not self._start_due:
            return
        self._start_due, hint = False, self._first_hint or self._frame.hint
        self.survey()
        if self._dwell.floor:
            return
        beams, widest = self._beams, self._on(0, self._beams.opening)
        if hint:
            aimed = Beam(*hint.direction, beams.top, self._samples)
            self._attempt(beams.top, _COLD_PATIENCE, [aimed, *widest[:BATCH]], hint=hint)
        elif len(widest) <= _LONGEST_OPENING:
            self._attempt(min(1, beams.top), _COLD_PATIENCE + len(widest[BATCH:]), widest[:BATCH])

    def survey(self, floor: float | None = None, snr: float = 0.0) -> None:
        """Search by the survey, for a satellite that had this floor and SNR if they are known."""
        self.stop()
        self._stretch = 1
        self._survey = Survey(self._beams, self._random, self._dwell, floor, snr)

    def seek_rival(
        self, followed: Source, floor: tuple[float, float], samples: int, awaited: Hint | None = None
    ) -> None:
        """Seek a satellite that is stronger than the followed one, for about as long as that took to find.

        The main lobe of a side lobe is such a satellite too. `samples` is the dwell that the followed one needs.
        One that is `awaited` after a loss may have come back since the readings so far, so the search starts afresh.
        """
        patience, least = min(max(_PATIENCE, self._spent), CAPACITY // 2), _STRONGER * followed.signal
        locator = self.locator
        self.stop()
        self._followed, self._floor, beams = followed, floor, self._beams
        wide_snr = least * beams.gains[0] / floor[0]
        if isinstance(beams, StoredBeams):
            self._census = BeamCensus(beams, floor[0], samples, self._frame.selection.allows)
        elif not (self._frame.selection.narrow or self._tries > 0 or len(beams.opening) > BATCH):
            audible = deflection(wide_snr, self._dwell.averages(self._samples)) > _AUDIBLE
            steady = self._dwell.is_steady(self._dwell.averages(self._samples))
            suspected = bool(self._gaps.fluctuation or (locator and locator.misfits and not self.setbacks))
            if audible and steady and (suspected or self._dwell.seconds(self._samples) < _SPANS_FRAMES_S):
                self._census = FrameCensus(beams, floor[0], self._samples, suspected)
        # Readings that were gathered in a cone would count an outsider's side lobe twice.
        if locator and locator.fix and locator.readings + patience < CAPACITY and not (self._frame.hint or awaited):
            locator.go_on(followed, self._known, least, patience)
            self.locator = None if locator.failed else locator
        else:
            opening = self._on(0, self._beams.opening[:_LONGEST_OPENING])
            opening += self._on(beams.top, [[*awaited.direction]]) if awaited else []
            self._attempt(beams.top, patience, opening, hint=awaited, floor=floor, least_signal=least)

    def pass_over(self, source: Source) -> None:
        """The last fix is not wanted, and has joined the selection. Go on seeking."""
        if locator := self.locator:
            locator.go_on(source, self._known, locator.attempt.least_signal, _PATIENCE)
            self.locator = None if locator.failed else locator

    def stop(self) -> None:
        self.locator = self._survey = self._replay = self._replayed = self._census = None
        self._spent = 0

    def settle(self, held: bool) -> None:
        """The followed satellite is lost. One that was never `held` for long may have been too fast."""
        self._followed = None
        self.setbacks, self._quiet = 0 if held else self.setbacks + 1, 0
        self.slipped = not held

    def sweep(self, count: int) -> list[Beam]:
        """The survey's next beams."""
        return self._survey.ask(count, self._dwell.samples, self._frame.hint) if self._survey else []

    def aim(self, hint: Hint, samples: int | None) -> list[Beam]:
        """Beams where the satellite is expected, unless the survey's own are as good. `samples` would hear it."""
        beams, survey = self._beams, self._survey
        if not survey or hint.spread >= _NO_HINT or (self._dwell.floor and not (samples or self._beams.resolution)):
            return []
        rung = max(survey.rung if samples else beams.top, beams.rung_for(3 * hint.spread))
        if samples and rung == survey.rung < beams.top:
            return []
        samples = samples or self._dwell.samples * survey.stretch
        u, v = (hint.direction + hint.spread * self._random.standard_normal(2) * beams.aperture.steerable).tolist()
        return [Beam(*hint.direction, beams.top, samples), Beam(u, v, rung, samples)]

    def design(self, in_flight: Sequence[Beam], delay_s: float) -> list[Beam]:
        """The next beams while `locating`, which will wait `delay_s` to play. None while enough are in flight."""
        if locator := self.locator:
            beams = locator.ask(in_flight, delay_s / self._dwell.seconds(locator.attempt.samples))
            self.locator = None if locator.failed else locator
            return beams
        if census := self._census:
            beams = census.ask(len(in_flight))
            self._census = None if census.done else census
            return beams
        beams, self._replay = [self._replay] * self._replays if self._replay else [], None
        if not (beams or in_flight):  # some of their readings were lost
            self._replayed = None
        return beams

    def tell(self, seen: Observation, role: Role, hint: Hint | None, followed: Source | None = None) -> Fix | None:
        """Take a reading, with where the satellite is expected and where the followed one is at its time."""
        self._spent, self._followed = self._spent + 1, followed
        needless = self._stretch > 1 and seen.beam.samples >= 4 * max(self._least_samples, self._dwell.samples)
        if self.locator and self._survey and needless and 4 * self._survey.samples_for(seen) <= seen.beam.samples:
            self._take_hit(self._survey, [seen], hint)  # a far stronger signal has begun, and needs no such dwell
        elif locator := self.locator:
            if role is Role.DESIGNED or locator.readings < 2 * BATCH:  # the survey's last probes are worth a place
                locator.tell(seen, self._known)
            if locator.failed:
                self._give_up(locator)
            return locator.fix
        elif self._census and followed and role is Role.DESIGNED:
            frame = self._frame  # with no cone and no rejection, any power is as good as any other
            self._census.tell(seen, followed, frame.sources if frame.hint or frame.selection.has_rejected else [])
            return self._take_census(self._census, followed, seen.time) if self._census.done else None
        elif self._survey and self._replayed is None:
            self._tell_survey(self._survey, seen, role, hint)
        elif self._survey and self._replayed is not None and role is Role.DESIGNED:
            self._tell_replay(self._survey, [*self._replayed, seen], hint)
        return None

    @property
    def _samples(self) -> int:
        return self._dwell.samples * self._stretch

    @property
    def _replays(self) -> int:
        return _REPLAYS * min(max(self.setbacks, 1), _MOST_REPLAYS) + 2 * self._gaps.longest

    @property
    def _known(self) -> list[Source]:
        return self._frame.sources + ([self._followed] if self._followed else [])

    def _on(self, rung: int, centres: list[list[float]]) -> list[Beam]:
        return [Beam(u, v, rung, self._samples) for u, v in centres]

    def _attempt(self, rung: int, patience: int, opening: list[Beam], **more: Any) -> Locator:
        usual = min(_USUAL_SPEED, _USUAL_WIDTHS * self._beams.aperture.width / self._dwell.seconds(self._samples))
        gaps = self._gaps
        speed = usual * _HASTE ** (0 if gaps.fluctuation else self.setbacks % _SPEEDS)
        averages = self._dwell.averages(self._samples)
        attempt = Attempt(
            self._samples, averages, speed, gaps.fluctuation, gaps.search_repeats, rung, patience, opening, **more
        )
        self.locator = Locator(self._beams, self._random, self._frame, attempt)
        return self.locator

    def _take_census(self, census: Census, followed: Source, time: float) -> Fix | None:
        self._census = None
        if isinstance(census, FrameCensus) and census.repeats:
            powers = np.array([seen.power for seen in census.repeats])
            self._gaps.take_repeats(powers, self._floor[0], census.repeats[0].averages)
            self._tries = _FRAMED_TRIES
            self.seek_rival(followed, self._floor, self._samples)
        elif isinstance(census, BeamCensus):
            self.misfit, self.scattered = census.misfit, census.scattered
            if census.best:
                direction, signal = census.best
                return Fix(time, direction, (followed.spread**2,) * 2, signal, *self._floor, sure=True)
        return None

    def _tell_survey(self, survey: Survey, seen: Observation, role: Role, hint: Hint | None) -> None:
        self._quiet += 1
        if self._quiet >= _FORGIVEN:
            self.setbacks, self.slipped = 0, False
        pickup = most_pickup(self._beams.aperture, seen.weights, self._known)
        if hit := survey.tell(seen, pickup, role is not Role.SURVEY):
            self._take_hit(survey, hit, hint)

    def _take_hit(self, survey: Survey, hit: list[Observation], hint: Hint | None) -> None:
        self.locator = None
        self._stretch = max(1, max(survey.samples_for(hit[-1]), self._least_samples) // self._dwell.samples)
        self._replay = hit[-1].beam._replace(samples=self._samples)
        if self.setbacks:
            self._replayed = []
        else:
            self._follow_up(survey, hit, hint)

    def _tell_replay(self, survey: Survey, replayed: list[Observation], hint: Hint | None) -> None:
        """Readings that scatter far more than noise show a modulation in a short dwell, and idle frames in a long."""
        self._replayed = replayed if len(replayed) < self._replays - 1 else None  # so one may be lost
        if self._replayed is None:
            high, powers = sorted(replayed, key=lambda seen: seen.power)[-3], np.array([s.power for s in replayed])
            floor, _ = survey.floor(high) or (0.0, 0.0)
            if floor and deflection(max(high.power / floor - 1, 0), high.averages) < _HEARD:
                return
            if not self._dwell.is_steady(high.averages) and fluctuation(powers, floor, high.averages):
                self._stretch *= 4
                self._least_samples = self._samples
            else:
                self._gaps.take_repeats(powers, floor, high.averages)
            self._follow_up(survey, [high], hint)

    def _follow_up(self, survey: Survey, hit: list[Observation], hint: Hint | None) -> None:
        beam, floor = hit[-1].beam, survey.floor(hit[-1])
        width = float(self._beams.widths[beam.rung].min())
        if not (hint and hint.spread < width / 2 and math.dist(hint.direction, beam[:2]) < width):
            hint = Hint(beam[:2], width / 2)
        opening = [] if floor else self._on(0, self._beams.opening[:BATCH])
        self._attempt(beam.rung, _PATIENCE, opening, hint=hint, floor=floor).begin_with(hit, self._known)

    def _give_up(self, locator: Locator) -> None:
        self.locator, self._tries = None, self._tries - 1
        if self._tries > 0 and self._followed and not self._survey and locator.misfits:
            self.seek_rival(self._followed, self._floor, self._samples)
        if self._survey and (locator.hinted or locator.attempt.floor):
            self.setbacks, self._quiet = self.setbacks + 1, 0
            self._survey.false_alarm()
            self._replayed = [] if self._replay else None
