"""The array's single output, y = (wᴴh) s + noise: as samples for a flowgraph, or as mean powers for a study."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..array.phasors import rotation
from ..array.shifters import quantize
from .bands import shares_in_band
from .field import MAX_INTERVALS, Field
from .noise import Noise
from .scenario import Scenario
from .seeds import stream
from .signals import repeated
from .sky_view import OUTAGE_NRSP
from .span import Span
from .spells import pulses
from .traffic import Traffic

_HOLD_INTERVALS, _HOLD_SAMPLES = 16, 4096  # the longest span for weights whose end is not known


@dataclass(slots=True)
class Tally:
    """Sums over every sample so far.

    Attributes:
        outage: the samples whose NRSP was more than 3 dB down.
        snr: of the output's linear SNR, as if the traffic were on, and without neighbours and pulses.
        available: the samples whose C/(N+I) reached the scenario's `required_snr_db`.
        sinr: of the linear C/(N+I). It is that SNR, with the other satellites' power in the wanted band as noise.
    """

    samples: int = 0
    nrsp: float = 0.0
    outage: int = 0
    snr: float = 0.0
    available: int = 0
    sinr: float = 0.0


@dataclass(slots=True)
class Powers:
    """Means over some samples.

    Attributes:
        gain: |wᴴh|², which counts as 0 while the traffic is off.
        neighbour: the power of all the neighbours.
        noise: all that is white, which takes in a radar's pulses and a constellation's other satellites.
        evenness: mean(noise)² / mean(noise²). A reading scatters as if it had only this share of its samples.
    """

    gain: float
    neighbour: float
    noise: float
    evenness: float = 1.0


@dataclass(slots=True)
class _Beam:
    """Weights as the array realises them, with Σ|w|² after the taper, and the mean |w|² of the elements that are on."""

    weights: NDArray
    noise_gain: float
    scale: float


class Channel:
    """A simulated array, moving forward in time. It starts on boresight weights.

    The output depends on the samples at which weights are applied, and not on how `render` calls cut the stream up.
    Channels that share a `field` and differ in `name` see the same waves with independent noise. A `raw` one leaves
    the array's `phase_deg` for a front end to take out.
    """

    def __init__(self, scenario: Scenario, field: Field | None = None, name: str = "noise", raw: bool = False) -> None:
        self.position = 0
        self.noise = Noise(stream(scenario.seed, name))
        self._wanted: tuple[str | NDArray, tuple[float, float] | None] = "qpsk", None
        self._enter(field or Field(scenario, raw))
        self._changes: deque[tuple[int, _Beam]] = deque()
        self._beam = self._realised(scenario.array.steering(0, 0))
        self._known_until = 0
        self._span: Span | None = None
        self._closed = Tally()

    def change(self, scenario: Scenario) -> None:
        """Go on in another scenario with the same array and sample rate."""
        self._close()
        self._enter(Field(scenario, self.field.raw))

    def set_wanted(self, signal: str | NDArray, band_hz: tuple[float, float] | None = None) -> None:
        """Say which signal is sent, if it is not qpsk. Neighbours interfere only within its band."""
        self._wanted = signal, band_hz
        self._in_band = shares_in_band(self.scenario, signal, band_hz)

    def apply(self, weights: NDArray, samples: int = 0) -> None:
        """Switch to these weights at the next sample. Saying for how many `samples` they will hold saves work."""
        self._close()
        self._changes.append((self.position + self._settling, self._realised(weights)))
        self._known_until = self.position + samples

    def render(self, signal: NDArray, out: NDArray) -> None:
        """Pass the next samples through the array, from complex64 `signal` into `out`."""
        origin = self.position
        for span, start, stop in self._pieces(len(signal)):
            piece = out[start - origin : stop - origin]
            if span.sending:
                np.multiply(span.gains(start, stop), signal[start - origin : stop - origin], out=piece)
            else:
                piece.fill(0)
            if span.response.neighbour_gains is not None:
                self._add_neighbours(piece, span, start, stop)
            if span.noise_power:
                self.noise.add_to(piece, span.noise_power)

    def advance(self, samples: int) -> Powers:
        """Let samples pass without making them."""
        if not samples:
            return Powers(math.nan, math.nan, math.nan)
        gain = neighbour = noise = noise_squared = 0.0
        for span, start, stop in self._pieces(samples):
            if span.sending:
                gain += span.sums(start, stop)[1]
            if span.response.neighbour_gains is not None:
                neighbour += float(span.neighbour_sums(start, stop).sum())
            noise += span.noise_power * (stop - start)
            noise_squared += span.noise_power**2 * (stop - start)
        evenness = noise**2 / (noise_squared * samples) if noise_squared else 1.0
        return Powers(gain / samples, neighbour / samples, noise / samples, evenness)

    def nrsp(self, weights: NDArray) -> float:
        """What these weights would have at the next sample, through the real elements. It changes nothing."""
        beam, knot = self._realised(weights), self.position // self.field.step
        return float(self.field.response(beam.weights, knot, knot + 1).nrsp[0]) / beam.scale

    def tally(self) -> Tally:
        """The sums up to the next sample."""
        span, closed, position = self._span, self._closed, self.position
        if span is None or position == span.start:
            return closed
        count = position - span.start
        nrsp, gain = span.sums(span.start, position)
        nrsp /= self._beam.scale
        interference = span.response.crowd_power
        if span.response.neighbour_gains is not None:
            interference += float(span.neighbour_sums(span.start, position).dot(self._in_band)) / count
        signal = gain * self.scenario.signal_power
        snr, sinr = _over(signal, span.floor), _over(signal, span.floor + interference)
        return Tally(
            position,
            closed.nrsp + nrsp,
            closed.outage + count * (nrsp < OUTAGE_NRSP * count),
            closed.snr + snr,
            closed.available + count * (sinr >= self._required_snr * count),
            closed.sinr + sinr,
        )

    def _enter(self, field: Field) -> None:
        self.field, self.scenario = field, field.scenario
        scenario, link = self.scenario, self.scenario.link
        self._settling = scenario.samples(scenario.elements.settling_s)
        self._leaks = scenario.elements.leaks(scenario.array, scenario.seed)
        self._gaps = link.traffic.gaps(scenario.seed) if isinstance(link.traffic, Traffic) else None
        self._pulses = pulses(link.pulse_rate_hz, link.pulse_s, scenario.seed) if link.pulse_rate_hz else None
        self._required_snr = math.nan if scenario.required_snr_db is None else 10 ** (scenario.required_snr_db / 10)
        self.set_wanted(*self._wanted)
        self._neighbour_periods: list[NDArray] = []  # made only if samples are

    def _realised(self, weights: NDArray) -> _Beam:
        scenario = self.scenario
        if scenario.calibration is not None:
            weights = scenario.calibration.apply(weights)
        weights = np.asarray(quantize(weights, scenario.elements.phase_bits), np.complex64)
        power, on = float(np.vdot(weights, weights).real), int(np.count_nonzero(weights))
        scale = power / on if power else 1.0
        if self._leaks is not None and on < weights.size:
            weights = np.where(weights, weights, self._leaks).astype(np.complex64)
        elif scenario.array.amplitude is None:
            return _Beam(weights, power, scale)
        tapered = weights * scenario.array.taper
        return _Beam(weights, float(np.vdot(tapered, tapered).real), scale)

    def _pieces(self, samples: int) -> Iterator[tuple[Span, int, int]]:
        end = self.position + samples
        while self.position < end:
            span = self._span or self._open()
            start, self.position = self.position, min(end, span.stop)
            if self.position == span.stop:
                self._close()
            yield span, start, self.position

    def _open(self) -> Span:
        """The next span. It ends where the weights, the traffic or the noise change."""
        start, step, scenario, link = self.position, self.field.step, self.scenario, self.scenario.link
        while self._changes and self._changes[0][0] <= start:
            self._beam = self._changes.popleft()[1]
        stop = self._known_until if self._known_until > start else start + min(_HOLD_INTERVALS * step, _HOLD_SAMPLES)
        stop = min(stop, start + (MAX_INTERVALS - 1) * step, self._changes[0][0] if self._changes else stop)
        element_noise, pulse_noise, silent = scenario.noise_power * self._beam.noise_gain, 0.0, False
        if self._gaps:
            silent, until = self._gaps.at(start, scenario.sample_rate)
            stop = min(stop, until)
        if self._pulses:
            in_pulse, until = self._pulses.at(start, scenario.sample_rate)
            stop, pulse_noise = min(stop, until), in_pulse * element_noise * (10 ** (link.pulse_db / 10) - 1)
        if link.blockage_noise_db:
            blocked, until = self.field.blockage(start)
            stop, element_noise = min(stop, until), element_noise * 10 ** (blocked * link.blockage_noise_db / 10)
        floor = element_noise + scenario.receiver_noise_power
        self._span = Span(self.field, self._beam.weights, start, stop, not silent, floor, pulse_noise)
        return self._span

    def _close(self) -> None:
        if self._span:
            self._closed, self._span = self.tally(), None

    def _add_neighbours(self, out: NDArray, span: Span, start: int, stop: int) -> None:
        scenario, neighbours = self.scenario, self.scenario.link.all_neighbours
        if not self._neighbour_periods:
            self._neighbour_periods = [each.period(scenario.seed, index) for index, each in enumerate(neighbours)]
        for index, (neighbour, period) in enumerate(zip(neighbours, self._neighbour_periods, strict=True)):
            received = span.neighbour_gains(index, start, stop) * repeated(period, start, stop)
            if neighbour.offset_hz:
                received = received * rotation(np.arange(start, stop) * (neighbour.offset_hz / scenario.sample_rate))
            out += received


def _over(signal: float, noise: float) -> float:
    return signal / noise if noise else math.inf if signal else 0.0
