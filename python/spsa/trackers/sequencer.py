"""Runs a tracker against a front end: names its probes, matches readings to them and keeps a slow loop full."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import RunError
from .base import Probe, Tracker, usable
from .latency import Latency

NO_READING = -1  # the `after` of a probe that depends on no reading
MAX_ATTITUDES = 4096  # kept from one reading to the next
_MAX_IN_FLIGHT, _MAX_WEIGHTS_IN_FLIGHT = 4096, 2**22  # the second bounds a large array's memory
_PIECE_S = 0.01  # of a probe that is steered as it plays: a car turns by a twentieth of a 32×32 beam in it
_PIECE_OVER_PAUSE = 8  # at least, over the guard and the front end's own gap, which each piece pays again
_SENSOR_S = 2.5  # without an attitude, after which there is nothing to steer by


class Order(NamedTuple):
    """A named probe. `after` is the sample at which the last reading that it depends on ended."""

    name: int
    probe: Probe
    after: int


class Reading(NamedTuple):
    """The mean power of a probe that ran from sample `start` to before `end`, less its first `guard` samples.

    Attributes:
        looks: how many independent looks at the noise it averages; 0 for one in each sample.
        relative: whether it is in units of the noise beside the signal.
        frequency_hz: where the detector hears the signal, if it can tell.
    """

    name: int
    power: float
    start: int
    end: int
    guard: int = 0
    looks: float = 0.0
    relative: bool = False
    frequency_hz: float = math.nan


@dataclass(eq=False, slots=True)
class _Whole:
    """A tracker's probe, the samples of it that are still to be ordered, and the sums of its pieces' readings."""

    probe: Probe
    weights: NDArray
    left: int
    heard: int = 0
    power: float = 0.0
    time_s: float = 0.0


class Sequencer:
    """What it orders depends only on the sequence of readings, so a flowgraph and a study take the same course.

    While attitudes come, a long probe is played in pieces, each steered anew, and the tracker is told their mean.
    """

    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self.pending: deque[Order] = deque()
        self.next_name = 0
        self.heard = NO_READING  # the end of the latest reading
        self.time_s = 0.0
        self.lost = 0
        self._first_name = 0  # earlier probes belong to a tracker that has been replaced
        self._sample_rate, self._shape = tracker.sample_rate, tracker.array.shape
        self._samples_in_flight = 0
        self._most_in_flight = min(_MAX_IN_FLIGHT, _MAX_WEIGHTS_IN_FLIGHT // tracker.array.size)
        self._latency = Latency()
        self._attitudes: deque[tuple[float, float, NDArray]] = deque(maxlen=MAX_ATTITUDES)
        self._unordered: deque[Probe] = deque()
        self._begun: _Whole | None = None  # the first of them, once some of its pieces have been ordered
        self._pieces: dict[int, tuple[_Whole, bool]] = {}  # by name, and whether each is the last of its probe
        self._piece, self._sensed_s = math.inf, -math.inf  # samples; the time of the latest attitude's arrival

    def replace(self, tracker: Tracker) -> None:
        """Go on with another tracker for this array. Probes in flight still run, and their readings are passed over."""
        self.tracker = tracker
        self._first_name, self._begun = self.next_name, None
        self._unordered.clear()

    def rewind(self) -> None:
        """The front end counts its samples from 0 again. What was in flight is given up."""
        self.pending.clear()
        self._attitudes.clear()
        self._unordered.clear()
        self._pieces.clear()
        self._begun = None
        self.heard, self._samples_in_flight, self._latency = NO_READING, 0, Latency()

    def offer_attitude(self, array_to_world: NDArray, time_s: float, arrival_s: float) -> None:
        """Keep a sensor's sample until the readings reach the time of its arrival."""
        self._attitudes.append((arrival_s, time_s, array_to_world))

    def hear(self, reading: Reading) -> bool:
        """Tell the tracker a reading, and give up those that it has overtaken. False if none awaits that name."""
        name, power, start, end, guard, looks, relative, _ = reading
        pending = self.pending
        if not pending or not pending[0].name <= name < self.next_name:
            return False
        self.time_s = (start + guard + end) / (2 * self._sample_rate)
        if self._attitudes or self._sensed_s > -math.inf:
            self._follow_sensor(reading)
        gap = start - self.heard if pending[0].name == name and self.heard != NO_READING and end > start else 0
        while pending[0].name < name:
            self._answer(math.nan)
        _, probe, after = pending[0]
        if looks:
            self.tracker.samples_per_look = (end - start) / looks
            self.tracker.relative_readings = relative
        # A tracker takes noise to grow with the elements that are on, as it does in a power.
        self._answer(power * np.count_nonzero(probe.weights) if relative else power)
        self._latency.update(after, start, gap, probe.samples)
        self.heard = max(self.heard, end)
        return True

    def orders(self) -> list[Order]:
        """The probes to send now: enough that the front end is still busy when the next reading's answer arrives."""
        orders = []
        while not self.pending or (self._latency.samples and self._running_dry()):
            if not self._unordered:
                self._unordered += self._ask()
            if not self._unordered:
                break
            in_pieces = self._begun or (self.heard != NO_READING and self._may_be_steered(self._unordered[0]))
            orders.append(self._order(self._next_piece() if in_pieces else self._unordered.popleft()))
            while self._unordered and not (self._begun or self._may_be_steered(self._unordered[0])):
                orders.append(self._order(self._unordered.popleft()))
        return orders

    def _follow_sensor(self, reading: Reading) -> None:
        """Tell the attitudes that had arrived by a reading's end, and choose the length of a steered probe's pieces."""
        rate = self._sample_rate
        while self._attitudes and self._attitudes[0][0] <= reading.end / rate:
            self._sensed_s, time_s, array_to_world = self._attitudes.popleft()
            self.tracker.tell_attitude(array_to_world, time_s)
        # A relative reading is a coherent sum over its dwell, which the mean of shorter ones would not equal.
        sensed = self.time_s < self._sensed_s + _SENSOR_S and not reading.relative
        pause = reading.guard + self._latency.own_gap
        self._piece = max(_PIECE_S * rate, _PIECE_OVER_PAUSE * pause, 1) if sensed else math.inf

    def _ask(self) -> list[Probe]:
        probes = self.tracker.ask()
        if not (probes or self.pending):
            raise RunError(f"{type(self.tracker).__name__}.ask() gave no probe, though none is unanswered")
        for probe in probes:
            self._check(probe)
        return probes

    def _may_be_steered(self, probe: Probe) -> bool:
        """Such a probe is ordered only when it is needed. Before the first reading, a sensor may yet show."""
        piece = _PIECE_S * self._sample_rate if self.heard == NO_READING else self._piece
        return probe.samples >= 2 * piece and self.tracker.steers

    def _next_piece(self) -> Probe:
        """Of the first probe that is still to be ordered. If the sensor has stopped, it is all the rest."""
        probe = self._unordered[0]
        whole = self._begun or _Whole(probe, probe.weights, probe.samples)
        samples = whole.left
        if self._may_be_steered(probe):
            samples = whole.left // max(1, int(whole.left / self._piece))
            wait = max(self._samples_in_flight + len(self.pending) * self._latency.own_gap, self._latency.samples)
            steered = self.tracker.steer(probe, (self.heard + wait + samples / 2) / self._sample_rate)
            whole.weights = whole.weights if steered is None else steered
        whole.left -= samples
        self._pieces[self.next_name], self._begun = (whole, not whole.left), whole if whole.left else None
        if not whole.left:
            self._unordered.popleft()
        return Probe(whole.weights, samples)

    def _order(self, probe: Probe) -> Order:
        self.pending.append(order := Order(self.next_name, probe, self.heard))
        self.next_name += 1
        self._samples_in_flight += probe.samples
        return order

    def _running_dry(self) -> bool:
        gaps = (len(self.pending) - 1) * self._latency.own_gap
        left_after_next = self._samples_in_flight - self.pending[0].probe.samples + gaps
        return left_after_next < self._latency.samples and len(self.pending) < self._most_in_flight

    def _answer(self, power: float) -> None:
        name, probe, _ = self.pending.popleft()
        self._samples_in_flight -= probe.samples
        self.lost += math.isnan(power)
        time_s, last = self.time_s, True
        if name in self._pieces:
            whole, last = self._pieces.pop(name)
            if usable(power):
                whole.heard += probe.samples
                whole.power += (power - whole.power) * probe.samples / whole.heard
                whole.time_s += (time_s - whole.time_s) * probe.samples / whole.heard
            probe, power, time_s = (
                (whole.probe, whole.power, whole.time_s) if whole.heard else (whole.probe, power, time_s)
            )
        if last and name >= self._first_name:
            self.tracker.tell(probe, power, time_s)

    def _check(self, probe: Probe) -> None:
        if probe.weights.shape != self._shape or probe.samples < 1:
            raise RunError(
                f"{type(self.tracker).__name__}.ask() gave {probe.samples} samples of weights with shape "
                f"{probe.weights.shape}; a probe needs at least 1, and shape {self._shape}"
            )
