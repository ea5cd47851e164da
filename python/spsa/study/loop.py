"""The closed loop with each reading drawn from its distribution, in place of samples."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..sky.frames import array_to_body, attitude_matrix
from ..terminal.terminal import Terminal
from ..trackers.base import Tracker
from ..trackers.pilot import NO_READING, Pilot, Reading
from ..world.channel import Channel
from ..world.judge import Evidence, Judge
from ..world.scenario import Scenario
from ..world.score import Result, Row
from ..world.seeds import stream
from ..world.sensor import SensorFeed
from ..world.signals import Envelope, built_in_signal


def draw_reading(random: np.random.Generator, signal_power: float, noise_power: float, samples: float) -> float:
    """The mean of |s + n|² over so many samples: a non-central χ², which depends on s through its mean power alone."""
    if noise_power == 0:
        return signal_power
    freedom = 2 * samples
    return noise_power / freedom * random.noncentral_chisquare(freedom, freedom * signal_power / noise_power)


def simulate(
    scenario: Scenario,
    tracker: Tracker,
    duration_s: float = 10.0,
    signal: str | NDArray = "tone",
    guard: int = 0,
    on_reading: Callable[[Row], object] | None = None,
    *,
    modem_s: float | None = None,
) -> Result:
    """Run a tracker, or a Terminal round one, in a scenario, with no GNU Radio.

    Args:
        signal: a built-in name, or samples that are repeated. Each dwell gets the power that the signal has then.
        guard: samples left out of each reading while the weights settle.
        on_reading: called with the Row of each reading.
        modem_s: add a stand-in modem, which gives its verdict this long after each lock.
    """
    terminal, channel = Terminal.around(tracker), Channel(scenario)
    judge, pilot = Judge(channel, terminal, modem_s, on_reading), Pilot(terminal)
    end = scenario.samples(checks.positive("duration_s", duration_s))
    guard = checks.whole("guard", guard, 0, tracker.dwell - 1)
    signal_power = _signal_power(scenario, signal)
    random, latency = stream(scenario.seed, "readings"), scenario.samples(scenario.latency_s)
    sensor = SensorFeed(scenario.sensor, scenario.attitude, scenario.seed) if scenario.sensor else None
    mount = array_to_body(scenario.mount_deg)
    queue = deque(pilot.orders())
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
        before, skipped = channel.tally(), min(guard, probe.samples - 1)
        if skipped:
            channel.advance(skipped)
        powers = channel.advance(probe.samples - skipped)
        received = powers.gain * signal_power(start + skipped, stop) + powers.neighbour
        power = draw_reading(random, received, powers.noise, (probe.samples - skipped) * powers.evenness)
        for time_s, arrival_s, *angles in sensor.arrived_by(stop / scenario.sample_rate) if sensor else ():
            pilot.offer_attitude(attitude_matrix(*angles) @ mount, time_s, arrival_s)
        pilot.hear(Reading(name, power, start, stop, skipped))
        judge.add(Evidence.since(before, channel), pilot.time_s, power, math.nan)
        queue.extend(pilot.orders())


def _signal_power(scenario: Scenario, signal: str | NDArray) -> Callable[[int, int], float]:
    """The signal's mean power between two samples. A built-in one is scaled to the scenario's signal_power."""
    if not isinstance(signal, str):
        return Envelope(signal).mean
    if signal == "tone":
        return lambda start, stop: scenario.signal_power
    return Envelope(built_in_signal(signal, scenario.seed) * np.sqrt(scenario.signal_power)).mean
