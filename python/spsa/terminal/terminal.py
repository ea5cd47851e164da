"""A tracker, with what a terminal knows besides: its attitude, its satellite and its modem's verdict."""

import math
from collections import deque
from typing import Any

from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from ..sky.frames import look_angles, unit_vector
from ..sky.orbits import Site
from ..sky.satellite import Look, Satellite
from ..trackers.base import ACQUIRING, LOCKED, Probe, Tracker, usable
from .attitude import STALE_S, Attitudes, Directions
from .expectation import LEARNING_INTERVAL_S, WHOLE_SKY, Expectation, Lock
from .mute import Mute, Pace
from .request import Request

DEFAULT_EXPECT_DEG = 10.0
_CONE_INTERVAL_S = 0.01
_ERROR_LASTS = 200  # dwells, after which a tracker's errors are nearly independent
_OFF_RING_SIGMAS = 2.0  # of the tracker's error, by which a lock must be off the ring to be passed over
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
        heading_known: False if the attitude's yaw has an unknown offset. It is then taken from the satellite.

    Attributes:
        reason: why it may not transmit, as of the latest reading: a code of `reasons.REASONS`, or empty.
        idle: whether it waits for a site, or for a satellite to rise. The tracker rests meanwhile.

    Its other attributes are the tracker's.
    """

    array, sample_rate, dwell, seed = _shared(), _shared(), _shared(), _shared()
    direction, weights, best_beam, has_lock_test = _shared(), _shared(), _shared(), _shared()
    state, snr_db, error_deg = _shared(idle=ACQUIRING), _shared(idle=math.nan), _shared(idle=math.nan)
    samples_per_look, relative_readings, steers, ahead_s = _shared(), _shared(), _shared(), _shared()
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
        heading_known: bool = True,
    ) -> None:
        if not isinstance(satellite, Satellite | None):
            raise InputError(f"satellite must be a Satellite or None, not {satellite!r}")
        if heading_known not in (True, False):
            raise InputError(f"heading_known must be True or False, not {heading_known!r}")
        self.modem, self.idle, self._heading_known = modem, False, heading_known
        self._expect_deg = checks.positive("expect_deg", expect_deg, 180)
        self._mute = Mute(None if mute_deg is None else checks.positive("mute_deg", mute_deg, 90))
        self._attitudes, self._directions, self._pace = Attitudes(array_to_world), Directions(), Pace()
        self._expectation = self._expecting(satellite) if satellite else None
        self._lock: Lock | None = None
        self._requests: deque[Look] = deque(maxlen=1)
        self._sites: deque[Site] = deque(maxlen=1)
        self._unanswered_since = math.inf  # the time of the first attitude since the latest reading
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
        reason, tracker, pace, lock = self.reason, self.tracker, self._pace, self._lock
        if reason == tracker.reason or (reason == "no-heading" and tracker.state != LOCKED):
            return tracker.evidence
        if reason == "no-readings" and pace.now > pace.heard_at:
            return f"The last one came {pace.now - pace.heard_at:.2f} s ago."
        if reason == "no-attitude" and math.isfinite(silent_s := self._attitudes.silent_s(pace.now)):
            if self._attitudes.latest(pace.now) is None and silent_s < STALE_S / 2:
                return f"Attitudes come, but their times are not within {STALE_S:g} s before the readings'."
            return f"The last one came {silent_s:.1f} s ago."
        if reason == "outside-cone" and lock and lock.outside_deg > 0:
            return f"It is {lock.outside_deg:.1f}° beyond the edge."
        return self._mute.evidence(reason, tracker.error_deg)

    @property
    def has_mute(self) -> bool:
        """Whether it has a mute limit or a modem. With neither, `transmit` is no verdict on a transmitter."""
        return bool(self.modem or self._mute.limit_deg)

    @property
    def reading_interval_s(self) -> float:
        """The usual time from one reading to the next."""
        self._pace.expect(self.dwell / self.sample_rate)
        return self._pace.interval_s

    @property
    def mute_delay_s(self) -> float:
        """How long an obstacle or a loss of readings may take to mute it, at the pace at which readings come."""
        self._pace.expect(self.dwell / self.sample_rate)
        return self._pace.mute_delay_s

    @property
    def needs_attitude(self) -> bool:
        """Whether it expects a satellite, and so must be told attitudes."""
        return self._expectation is not None and self._attitudes.fixed is None

    @property
    def heading_offset_deg(self) -> float:
        """The sensor's yaw less the true one, in ±180. It is 0 if the heading is known, and NaN until it is found."""
        if self._heading_known:
            return 0.0
        return self._expectation.heading_offset_deg if self._expectation else math.nan

    @property
    def look_deg(self) -> tuple[float, float]:
        """The beam's azimuth and elevation when the latest attitude was taken; NaN without one. Any thread may ask."""
        sample = self._attitudes.latest(self._pace.now)
        if sample is None or (seen := self._directions.at(sample.time)) is None:
            return _NO_LOOK
        azimuth_deg, elevation_deg = look_angles(sample.array_to_world @ seen)
        return (azimuth_deg - self.heading_offset_deg) % 360, elevation_deg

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
        status["reason"] = reason
        if not self._heading_known:
            status["heading_offset_deg"] = self.heading_offset_deg
        return status

    def replace(self, tracker: Tracker) -> None:
        """Go on with another tracker. The settings stay, and so does what has been learnt of the attitude."""
        if not hasattr(tracker, "ask"):
            raise InputError(f"a terminal needs a Tracker, such as make_tracker gives, not {tracker!r}")
        if self._mute.limit_deg and not tracker.has_lock_test:
            raise InputError(f"muting needs a tracker with a lock test, which {type(tracker).__name__} does not have")
        self.tracker = tracker
        self._leave("stopped")
        self._cone, self._cone_due = WHOLE_SKY, -math.inf
        self._samples_in_flight = self._last_asked = 0

    def mute(self, reason: str = "stopped") -> None:
        """Stop transmitting until readings show again that the pointing is sure. Any thread may call it."""
        self.reason = reason or "stopped"
        self._mute.fall()

    def expect_look(self, azimuth_deg: float, elevation_deg: float) -> None:
        """From the next ask() on, expect a satellite at these look angles, and follow it. Any thread may call it."""
        self._requests.append(Look(azimuth_deg, elevation_deg))

    def set_site(self, site: Site | tuple[float, ...]) -> None:
        """From the next ask() on, see the satellite from here. What has been learnt is kept. Any thread may call it."""
        self._sites.append(Site.of(site))

    def ask(self) -> list[Probe]:
        if self._expectation or self._requests:
            # For the middle of the coming probes, which halves the longest gap at a hand-over.
            ahead = self._samples_in_flight + (self.dwell + min(self._last_asked, _LONGEST_BATCH * self.dwell)) / 2
            most_s = self.ahead_s + _CONE_INTERVAL_S / 2 if self.steers else math.inf  # such a tracker carries it on
            self._aim(self._pace.now + min(ahead / self.sample_rate, most_s))
        probes: list[Probe] = (
            [_Idle(self.weights, self.dwell, getattr(self, "best_beam", None))] if self.idle else self.tracker.ask()
        )
        self._last_asked = sum(probe.samples for probe in probes)
        self._samples_in_flight += self._last_asked
        return probes

    def tell(self, probe: Probe, power: float, time: float) -> None:
        tracker, pace = self.tracker, self._pace
        if tracker.state != LOCKED:  # it may lose one lock in ask(), and have another after this reading
            self._lock = None
        if not isinstance(probe, _Idle):
            tracker.tell(probe, power, time)
        self._samples_in_flight, self._unanswered_since = max(0, self._samples_in_flight - probe.samples), math.inf
        pace.add(heard := usable(power), time, tracker.dwell / tracker.sample_rate)
        self._directions.add(time + tracker.ahead_s, *tracker.direction)
        lock = self._present_lock()
        if lock and self._expectation and self._expectation.serves(time):
            self._check(lock, self._expectation)
        reason = self._mute.decide(self._doubt(time), tracker, time)
        self.reason = reason or ("" if heard else self.reason)  # only a reading can end a mute
        if lock and self.has_mute:
            pace.warn_if_slow()

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:
        self._attitudes.add(array_to_world, time, self._pace.now)
        self.tracker.tell_attitude(array_to_world, time)
        if self._cone is WHOLE_SKY:  # so that no probe is spent on finding a neighbour
            self._cone_due = -math.inf
        # When a meter falls silent, only the attitudes show that time passes.
        self._unanswered_since = min(self._unanswered_since, max(time, self._pace.now))
        due_s = self._pace.silence_s + self._samples_in_flight / self.sample_rate
        if self.transmit and time - self._unanswered_since > due_s:
            self.mute("no-readings")

    def steer(self, probe: Probe, time: float) -> NDArray | None:
        return None if isinstance(probe, _Idle) else self.tracker.steer(probe, time)

    def point(self, u: float, v: float) -> None:
        self.tracker.point(u, v)

    def expect(self, u: float, v: float, within_deg: float) -> None:
        self.tracker.expect(u, v, within_deg)

    def reject(self) -> None:
        if lock := self._present_lock():
            if self._expectation and (lock.verdict or not self.modem):  # or else nothing was learnt from it
                self._expectation.forget()
            lock.verdict = False
            self.mute("rejected")
            self._mute.forget()
        self.tracker.reject()

    def confirm(self) -> None:
        if lock := self._present_lock():
            lock.verdict = True
        self.tracker.confirm()

    def _doubt(self, time: float) -> str:
        """The first cause to doubt that the beam is on the wanted satellite, or empty. Causes precede their effects."""
        tracker, expectation, lock = self.tracker, self._expectation, self._lock
        if not tracker.has_lock_test:
            return "no-lock-test"
        reason = tracker.reason
        if expectation and expectation.satellite.needs_site:
            return "no-site"
        if expectation and not expectation.serves(time):
            return "searching" if expectation.risen else "no-satellite"
        if (silent_s := time - self._pace.heard_at) and silent_s >= self._pace.silence_s and reason != "readings-in-db":
            return "no-readings"
        if expectation and not self._attitudes.current(time):
            return "no-attitude"
        no_heading = expectation.needs_heading(time) if expectation else not self._heading_known
        if not lock:
            reason = reason or "searching"
            return "no-heading" if no_heading and reason in ("searching", "rejected") else reason
        if lock.verdict is False:
            return "rejected"
        if expectation and math.isnan(lock.outside_deg):
            return "confirming"
        # With slow readings, the vehicle has turned since the cone was drawn, and the lock has been checked since.
        held = lock.checked_at >= self._cone_due or self._cone.holds(unit_vector(*tracker.direction))
        if expectation and (lock.outside_deg > 0 or not held):
            return "outside-cone"
        if reason:
            return reason
        if self.modem and not lock.verdict:
            return "awaiting-modem"
        return "no-heading" if no_heading else ""

    def _present_lock(self) -> Lock | None:
        locked = self.tracker.state == LOCKED and not self.idle
        self._lock = lock = (self._lock or Lock(self._pace.now)) if locked else None
        return lock

    def _leave(self, reason: str) -> None:
        """Another satellite is wanted, or another tracker seeks it, so nothing that is known of the lock holds."""
        self._lock = None
        self.mute(reason)
        self._mute.forget()

    def _check(self, lock: Lock, expectation: Expectation) -> None:
        """Set the lock against each attitude that was taken while it held. The attitude's age then does not matter."""
        tracker, sample = self.tracker, self._attitudes.current(self._pace.now)
        if not sample or sample.time < max(lock.since, lock.checked_at + _CONE_INTERVAL_S / 2):
            return
        if lock.verdict is False or (seen := self._directions.at(sample.time)) is None:
            return
        lock.checked_at, lock.outside_deg = sample.time, expectation.outside_deg(sample, seen)
        if lock.outside_deg > 0:
            if expectation.on_ring and lock.outside_deg > _OFF_RING_SIGMAS * self._known_error_deg():
                lock.verdict = False
                tracker.reject()
        elif sample.time >= lock.learning_due and self._doubt(self._pace.now) in ("", "no-heading"):
            # An error that is seen again and again counts once, or it would be learnt as a drift.
            repeats = max(1.0, _ERROR_LASTS * self.dwell / self.sample_rate / LEARNING_INTERVAL_S)
            expectation.learn(lock, sample, seen, self._known_error_deg() * math.sqrt(repeats))

    def _known_error_deg(self) -> float:
        return 0.0 if math.isnan(error_deg := self.error_deg) else error_deg

    def _expecting(self, satellite: Satellite) -> Expectation:
        return Expectation(satellite, self._expect_deg, self._attitudes, self._heading_known)

    def _aim(self, time: float) -> None:
        """Tell the tracker the cone for the probes that will be read around `time`."""
        if self._requests:
            self._take_request(self._requests.pop(), time)
        expectation = self._expectation
        if expectation is None or time < self._cone_due:
            return
        if self._sites:
            expectation.satellite = expectation.satellite.seen_from(self._sites.pop(), time)
        name = expectation.name
        cone = expectation.cone(time, self._lock, unit_vector(*self.tracker.direction))
        self.idle, self._cone_due = not expectation.risen, time + _CONE_INTERVAL_S
        if expectation.name != name:
            self._leave("no-satellite" if self.idle else "searching")
        # A lock that was made with no cone is checked before one is given, which an old attitude might misplace.
        unchecked = self._cone is WHOLE_SKY and self._lock and math.isnan(self._lock.outside_deg)
        if cone != self._cone and not unchecked:
            self._cone = cone
            self.tracker.expect(cone.centre[0], cone.centre[1], cone.within_deg)

    def _take_request(self, look: Look, time: float) -> None:
        before = self._expectation
        if isinstance(before, Request):
            request = before
        elif before and before.satellite == look:
            return
        else:
            request = Request(before or self._expecting(look), time)
        self._expectation, self._cone_due = request, time
        if not request.ask_for(look, time):
            self._leave("searching")
