"""The closed loop on a simulated level meter."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

from numpy.typing import NDArray

from ..errors import InputError
from ..meters.loop import MeterLoop
from ..meters.meter import Meter
from ..sky.frames import array_to_body, attitude_matrix
from ..terminal.terminal import Terminal
from ..trackers.base import Probe
from ..world.channel import Channel
from ..world.judge import Evidence, Judge
from ..world.meter import LevelMeter
from ..world.seeds import stream
from ..world.sensor import SensorFeed
from .readings import draw_reading, make_readings

_LONGEST_STEP_S = 0.005  # for which the meter's input is taken to be steady


def run_metered(
    channel: Channel,
    terminal: Terminal,
    judge: Judge,
    meter: Meter,
    signal: str | NDArray,
    end: int,
    on_report: Callable[[Channel, Probe], object] | None,
) -> None:
    """Run to the sample `end`. Reports are late by the latency, and a lag that is not told is one interval."""
    if not isinstance(meter, Meter):
        raise InputError(f"meter must be a Meter, not {meter!r}")
    scenario, is_snr = channel.scenario, meter.measures == "snr"
    rate, steps = scenario.sample_rate, math.ceil(1 / meter.rate_hz / _LONGEST_STEP_S)
    if rate < steps * meter.rate_hz:
        raise InputError(f"this meter needs a sample rate of at least {steps * meter.rate_hz:g}, not {rate:g}")
    if is_snr and not scenario.noise_power:
        raise InputError("a meter of the SNR needs noise, so the SNR must be finite")
    level = LevelMeter(1 / meter.rate_hz if meter.lag_s is None else meter.lag_s, is_snr)
    readings, random = make_readings(channel, signal), stream(scenario.seed, "readings")
    sensor = SensorFeed(scenario.sensor, scenario.attitude, scenario.seed) if scenario.sensor else None
    mount, before, step = array_to_body(scenario.mount_deg), channel.tally(), 0
    sent: deque[tuple[int, float]] = deque()  # when each report will arrive, and its level

    def take_snr(samples: int) -> float:
        powers = channel.advance(samples)
        rest = powers.noise + powers.neighbour  # to a modem, another satellite is noise
        return draw_reading(random, powers.gain * scenario.signal_power, rest, samples) / rest - 1

    def judge_reading(power: float, time_s: float) -> None:
        nonlocal before
        if channel.position > before.samples:
            evidence = Evidence.since(before, channel)
            evidence.sky = partial(channel.field.sky, (time_s + terminal.ahead_s) * rate)
            judge.add(evidence, time_s, power, math.nan)
            before = channel.tally()

    loop: MeterLoop = MeterLoop(terminal, meter, lambda *_: channel.apply(loop.weights))
    loop.on_reading = judge_reading
    loop.tell_level(math.nan, 0.0)
    while (start := channel.position) < end:
        step_end = round((step + 1) * rate / (steps * meter.rate_hz))
        stop = min(step_end, end, sent[0][0] if sent else end)
        level.feed(take_snr(stop - start) if is_snr else readings.take(stop - start).power, (stop - start) / rate)
        step += stop == step_end
        if stop == step_end and step % steps == 0:
            sent.append((stop + scenario.samples(scenario.latency_s), level.report()))
            if on_report:
                on_report(channel, Probe(loop.weights, 1))
        for time_s, _, *angles in sensor.arrived_by(stop / rate) if sensor else ():
            loop.tell_attitude(attitude_matrix(*angles) @ mount, time_s)
        while sent and sent[0][0] <= stop:
            loop.tell_level(sent.popleft()[1], stop / rate)
