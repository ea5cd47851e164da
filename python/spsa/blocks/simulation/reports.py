"""What a simulated front end tells besides its stream: the truth, and its inertial sensor's samples."""

from ...world.channel import Channel, Tally
from ...world.judge import Evidence
from ...world.sensor import SensorFeed
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict

_NEVER = 2**62


class Reports:
    """Adds the ports `truth` and `attitude` to a block. Render no further than `samples_to_next`, then `publish`."""

    def __init__(self, block: Block, channel: Channel, rate_hz: float) -> None:
        self._block, self._channel = block, channel
        self._post_truth, self._post_attitude = block.outlet("truth"), block.outlet("attitude")
        scenario = channel.scenario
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
            time_s = (self._before.samples + channel.position) / (2 * channel.scenario.sample_rate)
            sky, nrsp, self._before = Evidence.since(self._before, channel)
            truth: dict[str, object] = {"time_s": time_s, "u": sky.wanted[0], "v": sky.wanted[1], "nrsp": nrsp}
            others = sky.others
            if len(in_front := others[others[:, 2] > 0]):
                truth |= {"neighbour_u": in_front[:, 0], "neighbour_v": in_front[:, 1]}
            self._post_truth(to_dict(truth))
            self._due = channel.position + self._interval
