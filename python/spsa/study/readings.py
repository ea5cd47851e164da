"""A study's readings: drawn from their distribution where that is known, and otherwise made from samples."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..detectors.base import Detector, Measurement
from ..detectors.listen import Listen
from ..errors import InputError
from ..formats.recordings import Recording
from ..world.channel import Channel
from ..world.scenario import Scenario
from ..world.seeds import stream
from ..world.signals import BUILT_IN_SIGNALS, Envelope, built_in_signal, repeated

_RENDERED_AT_ONCE = 2**16
MAX_SIGNAL_SAMPLES = 1 << 25  # every worker holds a copy


def draw_reading(random: np.random.Generator, signal_power: float, noise_power: float, samples: float) -> float:
    """The mean of |s + n|² over so many samples: a non-central χ², which depends on s through its mean power alone."""
    if noise_power == 0:
        return signal_power
    freedom = 2 * samples
    return noise_power / freedom * random.noncentral_chisquare(freedom, freedom * signal_power / noise_power)


class _Drawn:
    """The whole band's power. `period` is None for a signal of steady power."""

    def __init__(self, channel: Channel, period: NDArray | None) -> None:
        self._channel, self._random = channel, stream(channel.scenario.seed, "readings")
        self._envelope = None if period is None else Envelope(period)

    def take(self, samples: int) -> Measurement:
        channel, start = self._channel, self._channel.position
        sent = self._envelope.mean(start, start + samples) if self._envelope else channel.scenario.signal_power
        powers = channel.advance(samples)
        received = powers.gain * sent + powers.neighbour
        return Measurement(draw_reading(self._random, received, powers.noise, samples * powers.evenness))


class _Rendered:
    """What the flowgraph's detector would read."""

    def __init__(self, channel: Channel, period: NDArray, detector: Detector) -> None:
        self._channel, self._period, self._detector = channel, period.astype(np.complex64), detector
        self._received = np.empty(_RENDERED_AT_ONCE, np.complex64)

    def take(self, samples: int) -> Measurement:
        channel, detector = self._channel, self._detector
        detector.open(samples, channel.position)
        while detector.remaining:
            received = self._received[: detector.remaining]
            channel.render(repeated(self._period, channel.position, channel.position + len(received)), received)
            detector.feed(received)
        return detector.read()


def scaled_signal(
    signal: str | Recording | NDArray, scenario: Scenario, duration_s: float, keep_phases: bool
) -> str | NDArray:
    """A built-in name as it is; else the samples that a trial uses, with the whole signal at `signal_power`."""
    if isinstance(signal, str):
        return checks.one_of("signal", signal, BUILT_IN_SIGNALS)
    if not isinstance(signal, Recording) and (np.ndim(signal) != 1 or np.asarray(signal).dtype.kind not in "iufc"):
        raise InputError("signal must be a built-in name, a recording or a 1-D array of samples")
    count = min(signal.samples if isinstance(signal, Recording) else len(signal), scenario.samples(duration_s))
    if count > MAX_SIGNAL_SAMPLES:
        raise InputError(
            f"a trial can use {MAX_SIGNAL_SAMPLES:,} samples of a recording, not {count:,}: shorten it, or the duration"
        )
    if isinstance(signal, Recording):
        if signal.sample_rate not in (None, scenario.sample_rate):
            raise InputError(f"the recording's sample rate is {signal.sample_rate:g}, not {scenario.sample_rate:g}")
        samples, power = signal.read(0, count), signal.mean_power()
    else:
        samples, power = signal[:count], float(np.mean(np.abs(signal) ** 2.0)) if count else 0.0
    if not (0 < power < math.inf and np.isfinite(samples).all()):
        raise InputError("the signal's samples must be finite, and not all zero")
    scale = math.sqrt(scenario.signal_power / power)
    if not keep_phases:  # the whole band's power needs the amplitudes alone, which take half the room
        return (np.abs(samples) * scale).astype(np.float32)
    return (samples * scale).astype(np.complex64)


def audible(scenario: Scenario, listen: Listen) -> Scenario:
    """The scenario, with its signal moved off 0 Hz if `listen` could not hear it there."""
    offset_hz = scenario.link.offset_hz or listen.simulated_offset_hz(scenario.sample_rate)
    return replace(scenario, link=replace(scenario.link, offset_hz=offset_hz))


def make_readings(channel: Channel, signal: str | NDArray, listen: Listen | None = None) -> _Drawn | _Rendered:
    """Something whose `take(samples)` moves the channel on by a dwell, and gives its Measurement.

    `signal` is samples to repeat, or a built-in name, which is scaled to the scenario's signal_power.
    """
    scenario, steady = channel.scenario, isinstance(signal, str) and signal == "tone"
    channel.set_wanted(signal, listen.band_hz if listen else None)
    if isinstance(signal, str):
        signal = built_in_signal(signal, scenario.seed) * scenario.signal_power**0.5
    if listen is None or listen == Listen():
        return _Drawn(channel, None if steady else signal)
    return _Rendered(channel, signal, listen.detector(scenario.sample_rate))
