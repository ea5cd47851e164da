"""A study's readings: drawn from their distribution where that is known, and otherwise made from samples."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..detectors.base import Detector, Measurement
from ..detectors.listen import Listen
from ..world.channel import Channel
from ..world.scenario import Scenario
from ..world.seeds import stream
from ..world.signals import Envelope, built_in_signal, repeated

_RENDERED_AT_ONCE = 2**16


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
