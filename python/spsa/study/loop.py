"""The closed loop with no scheduler. Readings of the whole band's power are drawn, in place of samples."""

from collections import deque
from collections.abc import Callable

from numpy.typing import NDArray

from .. import checks
from ..detectors.listen import Listen
from ..errors import InputError
from ..meters.meter import Meter
from ..sky.frames import array_to_body, attitude_matrix
from ..terminal.terminal import Terminal
from ..trackers.base import Probe, Tracker
from ..trackers.sequencer import NO_READING, Reading, Sequencer
from ..world.channel import Channel
from ..world.judge import Evidence, Judge
from ..world.scenario import Scenario
from ..world.score import Result, Row
from ..world.sensor import SensorFeed
from .metered import run_metered
from .readings import audible, make_readings


def simulate(
    scenario: Scenario,
    tracker: Tracker,
    duration_s: float = 10.0,
    signal: str | NDArray | None = None,
    guard: int = 0,
    on_reading: Callable[[Row], object] | None = None,
    *,
    listen: Listen | None = None,
    modem_s: float | None = None,
    meter: Meter | None = None,
    _on_probe: Callable[[Channel, Probe], object] | None = None,  # for a sweep, which would lose time making Rows
) -> Result:
    """Run a tracker, or a Terminal round one, in a scenario, with no GNU Radio.

    Args:
        signal: a built-in name, or samples that are repeated. Each dwell gets the power that the signal has then.
            By default it is what `listen` listens for, or a tone. A beacon is then off centre unless the link has an
            offset, since one at 0 Hz is taken for a radio's spike.
        guard: samples left out of each reading while the weights settle.
        on_reading: called with the Row of each reading.
        listen: what makes a reading; by default the whole band's power.
        modem_s: add a stand-in modem, which gives its verdict this long after each lock.
        meter: read a simulated level meter, in place of `listen`. The tracker's sample rate must be the meter's.
    """
    if meter and (guard or listen not in (None, Listen())):
        raise InputError("a meter reads the whole band, so it takes no guard and no other detector")
    if signal is None and listen:
        scenario, signal = audible(scenario, listen), listen.sent(scenario.sample_rate)
    terminal, channel, rate = Terminal.around(tracker), Channel(scenario), scenario.sample_rate
    judge, sequencer = Judge(channel, terminal, modem_s, on_reading, bool(meter)), Sequencer(terminal)
    end = scenario.samples(checks.positive("duration_s", duration_s))
    if meter:
        run_metered(channel, terminal, judge, meter, "tone" if signal is None else signal, end, _on_probe)
        return judge.result()
    guard = checks.whole("guard", guard, 0, tracker.dwell - 1)
    readings = make_readings(channel, "tone" if signal is None else signal, listen)
    latency = scenario.samples(scenario.latency_s)
    sensor = SensorFeed(scenario.sensor, scenario.attitude, scenario.seed) if scenario.sensor else None
    mount = array_to_body(scenario.mount_deg)
    queue = deque(sequencer.orders())
    while True:
        name, probe, after = queue.popleft()
        start = channel.position if after == NO_READING else max(channel.position, after + latency)
        if start > channel.position:
            channel.advance(min(start, end) - channel.position)
        channel.apply(probe.weights, probe.samples)
        stop = start + probe.samples
        if stop > end:
            channel.advance(end - channel.position)
            return judge.result()
        if _on_probe:
            _on_probe(channel, probe)
        before, skipped = channel.tally(), guard and min(guard, probe.samples - 1)
        if skipped:
            channel.advance(skipped)
        power, looks, relative, frequency_hz = readings.take(probe.samples - skipped)
        for time_s, arrival_s, *angles in sensor.arrived_by(stop / rate) if sensor else ():
            sequencer.offer_attitude(attitude_matrix(*angles) @ mount, time_s, arrival_s)
        sequencer.hear(Reading(name, power, start, stop, skipped, looks, relative, frequency_hz))
        judge.add(Evidence.since(before, channel), sequencer.time_s, power, frequency_hz)
        queue.extend(sequencer.orders())
