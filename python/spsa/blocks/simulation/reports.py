"""What a simulated front end tells besides its stream: the truth, its sensor's samples, and a wrong input power."""

import math

from ...world.channel import Channel, Tally
from ...world.judge import Evidence
from ...world.sensor import SensorFeed
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict
from .input_power import InputPower

_NEVER = 2**62


class Reports:
    """Adds the ports `truth` and `attitude` to a block. Render no further than `samples_to_next`, then `publish`."""

    def __init__(self, block: Block, channel: Channel, rate_hz: float, has_beam: bool = True) -> None:
        self._block, self._channel, self._has_beam = block, channel, has_beam
        self._post_truth, self._post_attitude = block.outlet("truth"), block.outlet("attitude")
        self.input_power, scenario = InputPower(block), channel.scenario
        self._interval = max(1, scenario.samples(1 / rate_hz))
        self._due = _NEVER
        self._before = Tally()
        self._sensor = None
        if scenario.sensor:
            self._sensor = SensorFeed(scenario.sensor, lambda times: channel.scenario.attitude(times), scenario.seed)

    def begin(self) -> None:
        self._before = self._channel.tally()
        self._due = self._channel.position + self._interval if self._block.is_connected("truth") else _NEVER

    def samples_to_next(self) -> int:
        return self._due - self._channel.position

    def publish(self) -> None:
        channel = self._channel
        if self._sensor:
            for sample in self._sensor.arrived_by(channel.position / channel.scenario.sample_rate):
                self._post_attitude(to_dict(sample._asdict()))
        if channel.position >= self._due:
            self._post_truth(to_dict(self._truth()))
            self._due = channel.position + self._interval

    def _truth(self) -> dict[str, object]:
        before, channel = self._before, self._channel
        evidence = Evidence.since(before, channel)
        sky, self._before = evidence.sky(), evidence.tally
        u, v, w = sky.wanted
        time_s = (before.samples + channel.position) / (2 * channel.scenario.sample_rate)
        truth: dict[str, object] = {"time_s": time_s, "u": u, "v": v}
        if not (sky.visible and w > 0):
            truth["visible"] = 0
        if self._has_beam:
            summed = self._before.snr - before.snr if before.snr < math.inf else math.inf  # with no noise
            snr = summed / (channel.position - before.samples)
            truth |= {"nrsp": evidence.nrsp, "output_snr_db": 10 * math.log10(max(snr, 1e-30))}
        others = sky.others
        if len(in_front := others[others[:, 2] > 0]):
            truth |= {"neighbour_u": in_front[:, 0], "neighbour_v": in_front[:, 1]}
        return truth
