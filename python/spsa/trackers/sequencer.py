"""Runs a tracker against a front end: names its probes, matches readings to them and keeps a slow loop full."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import RunError
from .base import Probe, Tracker
from .latency import Latency

NO_READING = -1  # the `after` of a probe that depends on no reading
MAX_ATTITUDES = 4096  # kept from one reading to the next
_MAX_IN_FLIGHT, _MAX_WEIGHTS_IN_FLIGHT = 4096, 2**22  # the second bounds a large array's memory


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


class Sequencer:
    """What it orders depends only on the sequence of readings, so a flowgraph and a study take the same course."""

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

    def replace(self, tracker: Tracker) -> None:
        """Go on with another tracker for this array. Probes in flight still run, and their readings are passed over."""
        self.tracker = tracker
        self._first_name = self.next_name

    def rewind(self) -> None:
        """The front end counts its samples from 0 again. What was in flight is given up."""
        self.pending.clear()
        self._attitudes.clear()
        self.heard, self._samples_in_flight, self._latency = NO_READING, 0, Latency()

    def offer_attitude(self, array_to_world: NDArray, time_s: float, arrival_s: float) -> None:
        """Keep a sensor's sample until the readings reach the time of its arrival."""
        self._attitudes.append((arrival_s, time_s, array_to_world))

    def hear(self, reading: Reading) -> bool:
        """Tell the tracker a reading, and give up those that it has overtaken. False if none awaits that name."""
        if not self.pending or not self.pending[0].name <= reading.name < self.next_name:
            return False
        rate = self._sample_rate
        self.time_s = (reading.start + reading.guard + reading.end) / (2 * rate)
        while self._attitudes and self._attitudes[0][0] <= reading.end / rate:
            _, time_s, array_to_world = self._attitudes.popleft()
            self.tracker.tell_attitude(array_to_world, time_s)
        in_turn = self.pending[0].name == reading.name
        while self.pending[0].name < reading.name:
            self._answer(math.nan)
        _, probe, after = self.pending[0]
        if reading.looks:
            self.tracker.samples_per_look = (reading.end - reading.start) / reading.looks
            self.tracker.relative_readings = reading.relative
        # A tracker takes noise to grow with the elements that are on, as it does in a power.
        self._answer(reading.power * (np.count_nonzero(probe.weights) if reading.relative else 1))
        gap = reading.start - self.heard if in_turn and self.heard != NO_READING and reading.end > reading.start else 0
        self._latency.update(after, reading.start, gap, probe.samples)
        self.heard = max(self.heard, reading.end)
        return True

    def orders(self) -> list[Order]:
        """The probes to send now: enough that the front end is still busy when the next reading's answer arrives."""
        orders = []
        while not self.pending or self._running_dry():
            probes = self.tracker.ask()
            if not probes:
                if not self.pending:
                    raise RunError(f"{type(self.tracker).__name__}.ask() gave no probe, though none is unanswered")
                break
            for probe in probes:
                self._check(probe)
                order = Order(self.next_name, probe, self.heard)
                self.next_name += 1
                self._samples_in_flight += probe.samples
                self.pending.append(order)
                orders.append(order)
        return orders

    def _running_dry(self) -> bool:
        gaps = (len(self.pending) - 1) * self._latency.own_gap
        left_after_next = self._samples_in_flight - self.pending[0].probe.samples + gaps
        return left_after_next < self._latency.samples and len(self.pending) < self._most_in_flight

    def _answer(self, power: float) -> None:
        name, probe, _ = self.pending.popleft()
        self._samples_in_flight -= probe.samples
        self.lost += math.isnan(power)
        if name >= self._first_name:
            self.tracker.tell(probe, power, self.time_s)

    def _check(self, probe: Probe) -> None:
        if probe.weights.shape != self._shape or probe.samples < 1:
            raise RunError(
                f"{type(self.tracker).__name__}.ask() gave {probe.samples} samples of weights with shape "
                f"{probe.weights.shape}; a probe needs at least 1, and shape {self._shape}"
            )
