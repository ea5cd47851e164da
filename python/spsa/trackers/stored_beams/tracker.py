"""The states of the stored-beam tracker, and the passage of probes and readings between its parts."""

import math
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...array.codebook import Codebook
from ...array.geometry import PlanarArray
from ...errors import InputError
from ..base import ACQUIRING, COASTING, LOCKED, Probe, Tracker, usable
from .follow import Follower, Look
from .search import Search
from .sky import Seen, Sky

_BATCH_S, _LARGEST_BATCH = 0.004, 4
_LONGEST_COAST_S = 10.0
_BACK_SHARE, _BACK_READINGS = 0.6, 3  # of the old signal, on the old beam, in a row: the blockage is over
_MOST_LOST_S = 1.0  # without a reading, after which a lock can no longer be claimed


class _Ticket(NamedTuple):
    """Why a probe was asked: for a part, or with `gain` expected of the best beam."""

    place: int
    part: Search | Look | Follower | None
    gain: float
    asked: float | None


class StoredBeams(Tracker):
    """Acquires and tracks with the beams of a codebook alone, with no tuning and at any receiver gain.

    Attributes:
        best_beam: the index of the stored beam that is best now.
    """

    def __init__(
        self, array: PlanarArray, sample_rate: float = 1e6, dwell: int = 1000, seed: int = 0, *, codebook: Codebook
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed)
        if not isinstance(codebook, Codebook):
            raise InputError(f"codebook must be a Codebook, not {codebook!r}")
        codebook.check_fits(array)
        self._codebook, self._sky = codebook, Sky(codebook)
        self._weights_of = lru_cache(maxsize=64)(codebook.weights)
        self._random = np.random.default_rng(self.seed)
        self._tickets: dict[Probe, _Ticket] = {}
        self._in_flight = 0  # samples
        self._now: float | None = None  # the end of the latest reading
        self._delay_s = math.inf  # the least that has passed between asking for a probe and its start
        self._heard_at = self._coasting_since = 0.0
        self._follower: Follower | None = None
        self._back = 0
        self._begin_search(np.zeros(2))

    @property
    def weights(self) -> NDArray:
        return self._codebook.weights(self.best_beam)

    def point(self, u: float, v: float) -> None:
        super().point(u, v)
        self._begin_search(np.array(self.direction))

    def ask(self) -> list[Probe]:
        dwell_s = self.dwell / self.sample_rate
        delay_s = self._delay_s if self._delay_s < math.inf else 0.0
        # Gaps between probes, as pulses and a host's stall leave, must not make the queue ever longer.
        if (
            self._tickets
            and self._in_flight - max(p.samples for p in self._tickets) > 1.25 * delay_s * self.sample_rate + self.dwell
        ):
            return []
        start = (self._now or 0.0) + max(self._in_flight / self.sample_rate, delay_s)
        if self._search:
            return self._ask_search(self._search, start, dwell_s)
        follower = self._follower
        assert follower
        stretch = follower.stretch(self.dwell)
        if look := follower.ask_look(start, stretch * dwell_s):
            return [self._issue(place, stretch, look) for place in look.places]
        count = min(max(1, int(_BATCH_S / (stretch * dwell_s))), _LARGEST_BATCH)
        place, gain = follower.home(start + count * stretch * dwell_s / 2)
        return [self._issue(place, stretch, follower, gain) for _ in range(count)]

    def tell(self, probe: Probe, power: float, time: float) -> None:
        if (ticket := self._tickets.pop(probe, None)) is None:
            return
        self._in_flight -= probe.samples
        half_s, seen = probe.samples / (2 * self.sample_rate), None
        self._now = time + half_s
        if usable(power):
            seen = Seen(ticket.place, probe.samples, float(power) / self._codebook.active[ticket.place], time)
            self._heard_at = time
            if ticket.asked is not None:
                self._delay_s = min(self._delay_s, max(0.0, time - half_s - ticket.asked))
        if self._search:
            self._tell_search(self._search, ticket, seen, time)
        elif follower := self._follower:
            if isinstance(ticket.part, Look):
                follower.tell_look(ticket.part, seen)
            elif seen and ticket.part is follower:
                follower.tell_home(seen, ticket.gain)
            self._report(follower, time)
            if follower.lost or time - self._heard_at > _MOST_LOST_S:
                self.state, self._coasting_since, self._back = COASTING, time, 0
                self._begin_search(follower.at(time))

    def _issue(self, place: int, stretch: int, part: Search | Look | Follower | None, gain: float = 1.0) -> Probe:
        index = self._codebook.indices[place]
        probe = Probe(self._weights_of(index), stretch * self.dwell, index)
        self._tickets[probe] = _Ticket(place, part, gain, self._now)
        self._in_flight += probe.samples
        return probe

    def _begin_search(self, direction: NDArray) -> None:
        self._search: Search | None = Search(self._sky, direction)
        self._round: deque[int] = deque()
        self._stretch = self._unanswered = 0
        self._aim(direction)

    def _ask_search(self, search: Search, start: float, dwell_s: float) -> list[Probe]:
        if not self._round and not self._unanswered:
            places, self._stretch = search.next_round(dwell_s)
            self._round, self._unanswered = deque(places), len(places)
        count = min(len(self._round), _LARGEST_BATCH)
        probes = [self._issue(self._round.popleft(), self._stretch, search) for _ in range(count)]
        if follower := self._follower:  # while coasting, the predicted beam keeps half the time
            place, gain = follower.home(start)
            return probes + [
                self._issue(place, follower.stretch(self.dwell), follower, gain) for _ in range(count or 1)
            ]
        return probes or [self._issue(self._sky.best(search.direction), 1, None)]

    def _tell_search(self, search: Search, ticket: _Ticket, seen: Seen | None, time: float) -> None:
        if follower := self._follower:
            self._aim(follower.at(time), follower.home(time)[0])
            if seen and ticket.part is follower:
                # Far more than before is a change of the receiver's gain, which only a search can sort out.
                share = (seen.power - follower.floor) / (follower.signal * ticket.gain)
                self._back = self._back + 1 if _BACK_SHARE < share < 1 / _BACK_SHARE and follower.trusted else 0
                if self._back >= _BACK_READINGS:
                    follower.resume(time)
                    self._lock(follower, time)
                    return
            if time - self._coasting_since > _LONGEST_COAST_S:
                self.state, self.snr_db, self._follower = ACQUIRING, math.nan, None
        if ticket.part is not search:
            return
        if seen:
            search.tell(seen)
        self._unanswered -= 1
        if self._unanswered:
            return
        if fix := search.conclude():
            self._lock(
                Follower(self._sky, self._random, fix, time, self._stretch * self.dwell / self.sample_rate), time
            )
        elif not self._follower:
            self._aim(search.direction)

    def _lock(self, follower: Follower, time: float) -> None:
        self.state, self._follower, self._search = LOCKED, follower, None
        self._report(follower, time)

    def _report(self, follower: Follower, time: float) -> None:
        self._aim(follower.at(time), follower.home(time)[0])
        self.snr_db = 10 * math.log10(follower.signal / follower.floor / self._sky.elements)

    def _aim(self, direction: NDArray, place: int | None = None) -> None:
        u, v = self._sky.visible(direction).tolist()
        self.direction = u, v
        self.best_beam: int = self._codebook.indices[self._sky.best(direction) if place is None else place]
