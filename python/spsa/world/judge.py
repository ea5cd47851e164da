"""Judges a terminal against the truth. Flowgraphs and studies share it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from .channel import Channel, Tally
from .modem import Modem
from .score import ON_NOTHING, ON_OTHER, ON_WANTED, Result, Row, Score, row_of, with_view
from .sky_view import OTHER, OUTAGE_NRSP, WANTED, Sky
from .view import Observer

_LOOK_INTERVAL_S = 0.005  # between checks of a lock against the sky, which cost more than a reading may


@dataclass(slots=True)
class Evidence:
    """The truth of one probe: a function for the sky at its middle, its mean NRSP, and the sums at its end."""

    sky: Callable[[], Sky]
    nrsp: float
    tally: Tally

    @classmethod
    def since(cls, before: Tally, channel: Channel) -> "Evidence":
        """Of the samples that the channel has passed since the sums were `before`."""
        now = channel.tally()
        sky = channel.field.keep_sky((before.samples + now.samples) / 2)
        return cls(sky, (now.nrsp - before.nrsp) / (now.samples - before.samples), now)


class Judge:
    """Sets a terminal's view beside the truth after each reading: for the score, the log and the stand-in modem.

    Args:
        modem_s: add a modem, which gives its verdict this long after each lock.
        metered: the terminal counts a meter's reports, and not the scenario's samples.
    """

    def __init__(
        self,
        channel: Channel,
        terminal: Any,
        modem_s: float | None,
        on_row: Callable[[Row], object] | None,
        metered: bool = False,
    ) -> None:
        scenario = channel.scenario
        if difference := terminal.array.difference(scenario.array):
            raise InputError(f"the tracker and the scenario must have the same array, not {difference}")
        if terminal.sample_rate != scenario.sample_rate and not metered:
            raise InputError(
                "the tracker and the scenario must have the same sample rate, "
                f"not {terminal.sample_rate:g} against {scenario.sample_rate:g}"
            )
        if terminal.needs_attitude and not scenario.sensor:
            raise InputError("a terminal that expects a satellite needs an attitude: give the scenario a Sensor")
        self._channel, self._terminal, self._on_row = channel, terminal, on_row
        self._score = Score(scenario.sample_rate, scenario.required_snr_db)
        self._observer = Observer(terminal)
        self._modem = None if modem_s is None else Modem(modem_s)
        terminal.modem |= self._modem is not None
        self._look_due_s, self._handovers = 0.0, 0
        self._locked_on = self._satellite = self._last_served = ""
        self._error_deg = self._stated_deg = math.nan

    def add(self, evidence: Evidence, time_s: float, power: float, frequency_hz: float) -> None:
        """Judge a reading that the terminal has just been told."""
        terminal = self._terminal
        locked = terminal.state == "locked"
        if time_s >= self._look_due_s or locked != bool(self._locked_on):
            self._look(evidence, locked, time_s)
        self._observer.hear(time_s, power, frequency_hz)
        self._score.add(evidence.tally, self._locked_on, self._observer.why(), self._error_deg, self._stated_deg)
        if self._on_row:
            self._on_row(self._row(evidence))
        if self._modem:
            wanted = self._locked_on == ON_WANTED
            verdict = self._modem.verdict((wanted, self._satellite) if locked else None, wanted, time_s)
            if verdict is not None:
                (terminal.confirm if verdict else terminal.reject)()

    def result(self) -> Result:
        result = replace(self._score.result(self._channel.tally()), handovers=self._handovers)
        return with_view(result, self._observer.view())

    def _look(self, evidence: Evidence, locked: bool, time_s: float) -> None:
        self._look_due_s = time_s + _LOOK_INTERVAL_S
        sky = evidence.sky()
        self._error_deg = sky.error_deg(*self._terminal.direction)
        self._stated_deg = self._terminal.error_deg
        self._locked_on = self._held(sky, evidence.nrsp) if locked else ""
        self._satellite = self._channel.scenario.satellite.name_at(time_s)
        if self._satellite and self._satellite != self._last_served:
            self._handovers += bool(self._last_served)
            self._last_served = self._satellite

    def _held(self, sky: Sky, nrsp: float) -> str:
        """What a lock is on. A tracker with a phase for each element can have the right direction and no beam."""
        tracker = self._terminal.tracker
        aimed_at = sky.beam_on(*tracker.direction)
        if aimed_at == OTHER:
            return ON_OTHER
        if nrsp >= OUTAGE_NRSP:
            return ON_WANTED
        if aimed_at == WANTED and tracker.array.nrsp(tracker.weights, *sky.wanted[:2]) >= OUTAGE_NRSP:
            return ON_WANTED  # only the probe was elsewhere
        return ON_NOTHING

    def _row(self, evidence: Evidence) -> Row:
        view, sky = self._observer.view(), evidence.sky()
        return row_of(
            view,
            true_u=sky.wanted[0],
            true_v=sky.wanted[1],
            nrsp=evidence.nrsp,
            true_error_deg=sky.error_deg(view.u, view.v),
            satellite=self._channel.scenario.satellite.name_at(view.time_s),
            locked_on=self._locked_on,
        )
