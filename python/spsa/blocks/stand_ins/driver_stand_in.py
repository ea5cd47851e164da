"""A stand-in for a radio behind an array that is set through a function."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...array.geometry import Array
from ...errors import InputError
from ...world.channel import Channel
from ...world.scenario import Scenario
from ..loop.assumptions import ASSUMPTIONS_TAG, Assumptions
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict
from ..simulation.reports import Reports
from ..simulation.upa_channel import build_scenario


class driver_stand_in(Block):
    """The simulated array with a driver's interface. Give its `set_phases` to driver_front_end.

    Input: the satellite's complex signal, through a throttle. Output: the array's output, with no tag to say when a
    change took effect. An `assumptions` tag on the first sample gives the front end the array and the rate.

    Messages: `truth` out (time_s, u, v, nrsp), and `attitude` out if the scenario has a sensor.

    Args:
        scenario: a Scenario, or just an Array. `settings` are Scenario's fields, and override it.
        buffer_s: how much the radio has taken and not yet delivered. Those samples still show the old beam.
        call_s: how long `set_phases` takes.
        report_rate: `truth` messages a second of stream time.
    """

    def __init__(
        self,
        scenario: Scenario | Array | None = None,
        *,
        buffer_s: float = 0.005,
        call_s: float = 0.002,
        report_rate: float = 50.0,
        **settings: Any,
    ) -> None:
        Block.__init__(self, "driver_stand_in", inputs=1, outputs=1)
        self.scenario = build_scenario(scenario, settings)
        self._channel = Channel(self.scenario, raw=True)  # the front end takes the array's phase_deg out
        self._buffer = max(1, self.scenario.samples(checks.number("buffer_s", buffer_s, 0, 60)))
        self._call_s = checks.number("call_s", call_s, 0, 60)
        self._reports = Reports(self, self._channel, checks.positive("report_rate", report_rate))
        self._changes: deque[tuple[int, NDArray]] = deque()
        self._lock = threading.Lock()
        self._delivered = 0

    def set_phases(self, phase_deg: NDArray, on: NDArray) -> None:
        """Have each element that is on add this phase."""
        array = self.scenario.array
        if np.size(phase_deg) != array.size:
            raise InputError(f"{np.size(phase_deg)} phases do not fit the stand-in's {array} array")
        time.sleep(self._call_s)
        weights = np.reshape(on * np.exp(-1j * np.radians(phase_deg)), array.shape)
        with self._lock:
            self._changes.append((self._delivered + self._buffer, weights))

    def begin(self) -> None:
        self._reports.begin()

    def end(self) -> None:
        self._reports.input_power.end()

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        channel, changes = self._channel, self._changes
        count = min(len(inputs[0]), len(outputs[0]), self._buffer, self._reports.samples_to_next())
        if not channel.position:
            stated = Assumptions(self.scenario.array, self.scenario.sample_rate)
            self.gateway.add_item_tag(0, 0, ASSUMPTIONS_TAG, to_dict(stated.fields()))
        with self._lock:
            self._delivered = channel.position
            while changes and changes[0][0] == channel.position:
                channel.apply(changes.popleft()[1])
            if changes:
                count = min(count, changes[0][0] - channel.position)
        channel.render(inputs[0][:count], outputs[0][:count])
        self._reports.input_power.add(inputs[0][:count], self.scenario)
        self._reports.publish()
        self.gateway.consume_each(count)
        return count
