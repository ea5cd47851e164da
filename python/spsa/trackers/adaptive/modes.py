"""The adaptive tracker's modes, and the one table of the transitions between them."""

from enum import Enum

from .. import base


class Mode(Enum):
    """What the tracker does. Each has the `state` that users see, and says whether a satellite is followed in it."""

    SEARCHING = base.ACQUIRING, False, "searching"
    CONFIRMING = base.ACQUIRING, True, "confirming"  # the lock test runs, and a stronger satellite is sought
    LOCKED = base.LOCKED, True, ""
    COASTING = base.COASTING, False, "signal-lost"  # beams wait where the satellite should be, and the search widens
    RETURNING = base.COASTING, True, "confirming"  # as CONFIRMING, after a loss
    REJECTED = base.ACQUIRING, True, "rejected"  # it only shows how the vehicle turns, while another is sought

    def __init__(self, state: str, follows: bool, reason: str) -> None:
        self.state, self.follows, self.reason = state, follows, reason


class Event(Enum):
    """What changes the mode. The value is the cause, as it is logged."""

    FOUND = "a satellite was found"
    PROVED = "it passed the lock test, and no stronger one has shown"
    LOST = "the signal or the readings have gone, or it was only a side lobe"
    EXCLUDED = "it is outside the cone"
    REJECTED = "the modem rejected it"
    DOUBTED = "it may be a side lobe, or a stronger satellite is missed"
    EXPIRED = "the time for the mode has run out"
    POINTED = "a starting direction was given"


TRANSITIONS = {
    Mode.SEARCHING: {Event.FOUND: Mode.CONFIRMING, Event.EXPIRED: Mode.SEARCHING},
    Mode.CONFIRMING: {Event.FOUND: Mode.CONFIRMING, Event.PROVED: Mode.LOCKED, Event.LOST: Mode.SEARCHING},
    Mode.LOCKED: {Event.DOUBTED: Mode.CONFIRMING, Event.LOST: Mode.COASTING, Event.REJECTED: Mode.REJECTED},
    Mode.COASTING: {Event.FOUND: Mode.RETURNING, Event.EXPIRED: Mode.SEARCHING},
    Mode.RETURNING: {Event.FOUND: Mode.RETURNING, Event.PROVED: Mode.LOCKED, Event.LOST: Mode.COASTING},
    Mode.REJECTED: {Event.FOUND: Mode.CONFIRMING, Event.LOST: Mode.SEARCHING, Event.EXPIRED: Mode.CONFIRMING},
}
FROM_ANY_MODE = {Event.EXCLUDED: Mode.SEARCHING, Event.POINTED: Mode.SEARCHING}
