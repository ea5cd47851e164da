"""A tracker, with what a terminal knows besides: its attitude, its satellite and its modem's verdict."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from ..sky.frames import angle_deg, look_angles, unit_vector
from ..sky.satellite import Look, Satellite
from ..trackers.base import ACQUIRING, LOCKED, Probe, Tracker, usable
from .attitude import Attitudes
from .expectation import WHOLE_SKY, Expectation, Request
from .mute import Mute

DEFAULT_EXPECT_DEG = 10.0
LONGEST_SILENCE_S = 0.05  # without a reading, after which the pointing is in doubt
_CONE_INTERVAL_S = 0.01
_LEARNING_INTERVAL_S = 0.2
_ERROR_LASTS = 200  # dwells, after which a tracker's errors are nearly independent
_DIRECTIONS_KEPT, _DIRECTION_INTERVAL_S = 1024, 0.002
_LONGEST_BATCH = 8  # dwells that the next ask() is taken to give at most
_NO_LOOK = (math.nan, math.nan)


class _OfTheTracker:
    """An attribute that the terminal shares with its tracker. `idle` is its value under an empty sky, if it has one."""

    def __init__(self, idle: Any) -> None:
        self._idle = idle

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, terminal: Any, owner: type) -> Any:
        if terminal is None:
            return self
        return self._idle if terminal.idle and self._idle is not None else getattr(terminal.tracker, self._name)

    def __set__(self, terminal: Any, value: Any) -> None:
        setattr(terminal.tracker, self._name, value)


def _shared(idle: Any = None) -> Any:
    return _OfTheTracker(idle)


class _Idle(Probe):
    """Keeps the loop turning under an empty sky, in which the tracker could only find a wrong satellite."""


class Terminal(Tracker):
    """Wraps a tracker, and is run as one. It sees only readings, attitudes and verdicts.

    Args:
        satellite: where the wanted one is: look angles, a slot, an orbit, or a Constellation to hand over across.
        expect_deg: how far that, through the attitude, may be out.
        mute_deg: transmit only while the pointing error is surely under this.
        modem: transmit only once confirm() has followed a lock.
        array_to_world: the 3×3 rotation of an array that never moves, in place of tell_attitude().

    Attributes:
        reason: why it may not transmit, as of the latest reading: a code of `reasons.REASONS`, or empty.
        idle: whether it waits for a satellite to rise. The tracker rests meanwhile.

    Its other attributes are the tracker's.
    """

    array, sample_rate, dwell, seed = _shared(), _shared(), _shared(), _shared()
    direction, weights, best_beam, has_lock_test = _shared(), _shared(), _shared(), _shared()
    state, snr_db, error_deg = _shared(idle=ACQUIRING), _shared(idle=math.nan), _shared(idle=math.nan)
    samples_per_look, relative_readings = _shared(), _shared()
    calibration, phase_loss_db, fade_db = _shared(), _shared(), _shared(idle=math.nan)

    def __init__(
        self,
        tracker: Tracker,
        satellite: Satellite | None = None,
        *,
        expect_deg: float = DEFAULT_EXPECT_DEG,
        mute_deg: float | None = None,
        modem: bool = False,
        array_to_world: NDArray | None = None,
    ) -> None:
        if not isinstance(satellite, Satellite | None):
            raise InputError(f"satellite must be a Satellite or None, not {satellite!r}")
        self.modem, self.idle = modem, False
        self._expect_deg = checks.positive("expect_deg", expect_deg, 180)
        self._mute = None if mute_deg is None else Mute(checks.positive("mute_deg", mute_deg, 90))
        self._attitudes = Attitudes(array_to_world)
        self._expectation = Expectation(satellite, self._expect_deg, self._attitudes) if satellite else None
        self._directions: deque[tuple[float, float, float]] = deque(maxlen=_DIRECTIONS_KEPT)  # time, u, v
        self._requests: deque[Look] = deque(maxlen=1)
        self._now = self._heard_at = self._learning_due = 0.0
        self.replace(tracker)

    @classmethod
    def around(cls, tracker: Tracker) -> "Terminal":
        """A terminal with no settings, unless the tracker is one already."""
        return tracker if isinstance(tracker, Terminal) else cls(tracker)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "tracker":
            raise AttributeError(f"a terminal has no attribute {name!r}")
        return getattr(self.tracker, name)

    @property
    def transmit(self) -> bool:
        """Whether it may transmit, as of the latest reading."""
        return not self.reason

    @property
    def evidence(self) -> str:
        """A sentence with the figures behind `reason`, or empty."""
        reason, tracker = self.reason, self.tracker
        if reason == "no-readings" and self._now > self._heard_at:
            return f"The last one came {self._now - self._heard_at:.2f} s ago."
        if reason == "outside-cone":
            off_deg = angle_deg(self._cone.centre, unit_vector(*tracker.direction))
            return f"It is {off_deg:.1f}° from the centre of a cone of {self._cone.within_deg:.1f}°."
        if reason == tracker.reason:
            return tracker.evidence
        return self._mute.evidence(reason, tracker.error_deg) if self._mute else ""

    @property
    def needs_attitude(self) -> bool:
        """Whether it expects a satellite, and so must be told attitudes."""
        return self._expectation is not None and self._attitudes.fixed is None

    @property
    def look_deg(self) -> tuple[float, float]:
        """The beam's azimuth and elevation when the latest attitude was taken; NaN without one. Any thread may ask."""
        sample = self._attitudes.latest(self._now)
        if sample is None or (seen := self._seen_at(sample.time)) is None:
            return _NO_LOOK
        return look_angles(sample.array_to_world @ seen)

    def status(self) -> dict[str, Any]:
        """What it adds to a tracker's `status` message."""
        azimuth_deg, elevation_deg = self.look_deg
        status: dict[str, Any] = {"azimuth_deg": azimuth_deg, "elevation_deg": elevation_deg}
        reason = self.reason  # read once, as another thread may mute
        status |= {"error_deg": float(self.error_deg), "transmit": int(not reason)}
        if expectation := self._expectation:
            status |= {"satellite": expectation.name, "handovers": expectation.handovers}
        if self._cone is not WHOLE_SKY:
            (u, v, _), within_deg = self._cone
            status |= {"expected_u": u, "expected_v": v, "within_deg": within_deg}
        return status | {"reason": reason}

    def replace(self, tracker: Tracker) -> None:
        """Go on with another tracker. The settings stay, and so does what has been learnt of the attitude."""
        if not hasattr(tracker, "ask"):
            raise InputError(f"a terminal needs a Tracker, such as make_tracker gives, not {tracker!r}")
        if self._mute and not tracker.has_lock_test:
            raise InputError(f"muting needs a tracker with a lock test, which {type(tracker).__name__} does not have")
        self.tracker = tracker
        self.mute()
        self._verdict: bool | None = None  # on the present lock
        self._cone, self._cone_due = WHOLE_SKY, -math.inf
        self._samples_in_flight = self._last_asked = 0

    def mute(self, reason: str = "stopped") -> None:
        """Stop transmitting until readings show again that the pointing is sure. Any thread may call it."""
        self.reason = reason or "stopped"
        if self._mute:
            self._mute.restart()

    def expect_look(self, azimuth_deg: float, elevation_deg: float) -> None:
        """From the next ask() on, expect a satellite at these look angles, and follow it. Any thread may call it."""
        self._requests.append(Look(azimuth_deg, elevation_deg))

    def ask(self) -> list[Probe]:
        if self._expectation or self._requests:
            # For the middle of the coming probes, which halves the longest gap at a hand-over.
            ahead = self._samples_in_flight + (self.dwell + min(self._last_asked, _LONGEST_BATCH * self.dwell)) / 2
            self._aim(self._now + ahead / self.sample_rate)
        probes: list[Probe] = (
            [_Idle(self.weights, self.dwell, getattr(self, "best_beam", None))] if self.idle else self.tracker.ask()
        )
        self._last_asked = sum(probe.samples for probe in probes)
        self._samples_in_flight += self._last_asked
        return probes

    def tell(self, probe: Probe, power: float, time: float) -> None:
        tracker = self.tracker
        if not isinstance(probe, _Idle):
            tracker.tell(probe, power, time)
        self._samples_in_flight = max(0, self._samples_in_flight - probe.samples)
        self._now = time
        if usable(power):
            self._heard_at = time
        if tracker.state != LOCKED:
            self._verdict = None
        if self._attitudes:
            self._note_direction(time)
        reason = self._doubt(time)
        if self._expectation:
            if reason not in ("", "awaiting-modem"):
                self._learning_due = time + _LEARNING_INTERVAL_S
            elif time >= self._learning_due:
                self._learn(self._expectation)
        self.reason = self._mute.decide(reason, tracker.error_deg, tracker.snr_db, time) if self._mute else reason

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:
        self._attitudes.add(array_to_world, time)
        self.tracker.tell_attitude(array_to_world, time)

    def point(self, u: float, v: float) -> None:
        self.tracker.point(u, v)

    def expect(self, u: float, v: float, within_deg: float) -> None:
        self.tracker.expect(u, v, within_deg)

    def reject(self) -> None:
        if self.state == LOCKED:
            self._verdict = False
            self.mute("rejected")
            if self._expectation:
                self._expectation.forget()
        self.tracker.reject()

    def confirm(self) -> None:
        if self.state == LOCKED:
            self._verdict = True
        self.tracker.confirm()

    def _doubt(self, time: float) -> str:
        """The first cause to doubt that the beam is on the wanted satellite, or empty. Causes precede their effects."""
        tracker, expectation = self.tracker, self._expectation
        if not tracker.has_lock_test:
            return "no-lock-test"
        if expectation and not expectation.serves(time):
            return "searching" if expectation.risen else "no-satellite"
        if time - self._heard_at >= LONGEST_SILENCE_S and tracker.reason != "readings-in-db":
            return "no-readings"
        if tracker.state != LOCKED:
            return tracker.reason or "searching"
        if self._verdict is False:
            return "rejected"
        if expectation and not self._cone.holds(unit_vector(*tracker.direction)):
            return "outside-cone"
        return tracker.reason or ("awaiting-modem" if self.modem and not self._verdict else "")

    def _aim(self, time: float) -> None:
        """Tell the tracker the cone for the probes that will be read around `time`."""
        if self._requests:
            self._expectation, self._cone_due = Request(self._requests.pop(), self._expect_deg, self._attitudes), time
        if self._expectation is None or time < self._cone_due:
            return
        name = self._expectation.name
        cone, self._cone_due = self._expectation.cone(time), time + _CONE_INTERVAL_S
        self.idle = not self._expectation.risen
        if self._expectation.name != name:
            self._verdict, self._learning_due = None, time + _LEARNING_INTERVAL_S
            self.mute("no-satellite" if self.idle else "searching")
        if cone != self._cone:
            self._cone = cone
            self.tracker.expect(cone.centre[0], cone.centre[1], cone.within_deg)

    def _note_direction(self, time: float) -> None:
        directions = self._directions
        if len(directions) > 1 and directions[-1][0] < directions[-2][0] + _DIRECTION_INTERVAL_S:
            directions.pop()
        directions.append((time, *self.tracker.direction))

    def _seen_at(self, time: float) -> NDArray | None:
        """The tracker's direction at a recent time, as a unit vector."""
        later = None
        for then, u, v in reversed(tuple(self._directions)):  # a copy, as a server's thread may be asking
            if then <= time:
                if later:
                    share = (time - then) / (later[0] - then)
                    u, v = u + share * (later[1] - u), v + share * (later[2] - v)
                return np.array(unit_vector(u, v))
            later = then, u, v
        return np.array(unit_vector(*later[1:])) if later else None

    def _learn(self, expectation: Expectation) -> None:
        sample = self._attitudes.latest(self._now)
        if sample and sample.time >= self._learning_due and (seen := self._seen_at(sample.time)) is not None:
            self._learning_due = sample.time + _LEARNING_INTERVAL_S
            # An error that is seen again and again counts once, or it would be learnt as a drift.
            repeats = max(1.0, _ERROR_LASTS * self.dwell / self.sample_rate / _LEARNING_INTERVAL_S)
            expectation.learn(sample, seen, 0.0 if math.isnan(self.error_deg) else self.error_deg * math.sqrt(repeats))
