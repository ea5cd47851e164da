"""The simulated array with one output for each element."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...array.geometry import Array
from ...errors import InputError
from ...sky.constellation import Constellation
from ...world.channel import Channel
from ...world.field import MAX_INTERVALS, Field
from ...world.scenario import Scenario
from ..front_ends.coherent_front_end import stream_count
from ..loop.assumptions import ASSUMPTIONS_TAG, Assumptions
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict
from .reports import Reports
from .upa_channel import build_scenario

_FOR_EVER = 2**62


class element_channel(Block):
    """An array on a moving vehicle, as a coherent receiver sees it. It feeds coherent_front_end.

    Input: the satellite's complex signal. Outputs: one for each element (a grid's row by row), each with its own noise
    and with the upstream tags. The last, whose tags a front end does not pass on, starts with an `assumptions` tag.

    Messages: `truth` out (time_s, u, v), and `attitude` out if the scenario has a sensor.

    Args:
        scenario: a Scenario, or just an array. `settings` are Scenario's fields, and override it. Latency,
            calibration and phase shifters belong to the front end, so a scenario that sets them is refused.
        report_rate: `truth` messages a second of stream time.
    """

    def __init__(self, scenario: Scenario | Array | None = None, *, report_rate: float = 50.0, **settings: Any) -> None:
        self.scenario = scenario = build_scenario(scenario, settings)
        array, elements = scenario.array, scenario.elements
        if scenario.latency_s or scenario.calibration:
            raise InputError("give latency_s and calibration to coherent_front_end, not to element_channel")
        if elements.phase_bits is not None or elements.settling_s:
            raise InputError("element_channel has no phase shifters, so it takes neither phase_bits nor settling_s")
        if elements.leakage_db is not None or elements.receiver_noise_db is not None:
            raise InputError("element_channel has no combiner, so it takes neither leakage_db nor receiver_noise_db")
        if isinstance(scenario.satellite, Constellation):
            raise InputError("a constellation needs upa_channel: its other satellites are noise through the beam")
        Block.__init__(self, "element_channel", inputs=1, outputs=stream_count(array))
        field = Field(scenario, raw=True)
        self._channels = [Channel(scenario, field, f"element {index}") for index in range(array.size)]
        for channel, alone in zip(self._channels, np.eye(array.size), strict=True):
            channel.apply(alone.reshape(array.shape), _FOR_EVER)
        # The channels take turns at one field. Short turns keep them all on the page that it has worked out.
        self._turn = (MAX_INTERVALS - 1) * field.step
        self._reports = Reports(self, self._channels[0], checks.positive("report_rate", report_rate), has_beam=False)

    def begin(self) -> None:
        self._reports.begin()

    def end(self) -> None:
        self._reports.input_power.end()

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        if not self._channels[0].position:
            stated = to_dict(Assumptions(self.scenario.array, self.scenario.sample_rate).fields())
            self.gateway.add_item_tag(len(outputs) - 1, 0, ASSUMPTIONS_TAG, stated)
        count = min(len(inputs[0]), *map(len, outputs), self._turn, self._reports.samples_to_next())
        for channel, out in zip(self._channels, outputs, strict=True):
            channel.render(inputs[0][:count], out[:count])
        self._reports.input_power.add(inputs[0][:count], self.scenario)
        self._reports.publish()
        self.gateway.consume_each(count)
        return count
