"""The array's single output, y = (wᴴh) s + noise: as samples for a flowgraph, or as mean powers for a study."""

import math
from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array.shifters import quantize
from .field import MAX_INTERVALS, Field
from .noise import Noise
from .scenario import Scenario
from .seeds import stream
from .signals import built_in_signal

OUTAGE_NRSP = 0.5  # 3 dB down
_HOLD_INTERVALS = 16  # worked out at a time for weights whose end is not known
_NEIGHBOURS = np.arange(MAX_INTERVALS)[:, None] + [0, 1]


class Tally(NamedTuple):
    """Sums over every sample so far."""

    samples: int = 0
    nrsp: float = 0.0
    outage: int = 0


class Powers(NamedTuple):
    """Means over some samples: |wᴴh|², the second satellite's power and the noise's."""

    gain: float
    neighbour: float
    noise: float


@lru_cache(maxsize=1024)
def _sum_weights(offset: int, count: int, step: int) -> NDArray:
    """Weights on the knots that sum their straight lines over `count` samples, from `offset` past the first knot."""
    knot_starts = step * np.arange(-(-(offset + count) // step))
    first, stop = np.clip(offset - knot_starts, 0, step), np.clip(offset + count - knot_starts, 0, step)
    on_later_knot = (stop - first) * (first + stop - 1) / (2 * step)
    return np.append(stop - first - on_later_knot, 0) + np.append(0, on_later_knot)


class _Span:
    """Samples `start` to before `stop`, all under one set of weights."""

    def __init__(self, field: Field, weights: NDArray, start: int, stop: int) -> None:
        self.start, self.stop, self._step = start, stop, field.step
        self.response = field.response(weights, start // field.step, -(-stop // field.step))
        # The sum of |w|² counts the elements that are on, and is quicker than counting.
        self.noise_power = field.scenario.noise_power * round(np.vdot(weights, weights).real)
        self._gains: NDArray | None = None

    def total(self, values: NDArray, start: int, stop: int) -> float:
        """The sum over samples of something that is given at the knots."""
        weights = _sum_weights(start % self._step, stop - start, self._step)
        first = start // self._step - self.start // self._step
        return float(weights.dot(values[first : first + len(weights)]))

    def at_samples(self, values: NDArray, start: int, stop: int) -> NDArray:
        """Straight lines between the values at the knots."""
        lines = values.take(_NEIGHBOURS[: len(values) - 1]).dot(_ramps(self._step, values.dtype.char))
        origin = self.start - self.start % self._step
        return lines.ravel()[start - origin : stop - origin]

    def gains(self, start: int, stop: int) -> NDArray:
        if self._gains is None:
            self._gains = self.at_samples(self.response.gain, self.start, self.stop)
            if self.response.doppler_turns is not None:
                self._gains *= _rotation(self.at_samples(self.response.doppler_turns, self.start, self.stop))
        return self._gains[start - self.start : stop - self.start]


@lru_cache(maxsize=16)
def _ramps(step: int, dtype: str) -> NDArray:
    """The shares of the earlier and of the later knot in each sample between them."""
    later = np.arange(step) / step
    return np.array([1 - later, later], dtype)


def _rotation(turns: NDArray) -> NDArray:
    return np.exp(2j * np.pi * (turns % 1)).astype(np.complex64)


class Channel:
    """A simulated array, moving forward in time. It starts on boresight weights.

    The output depends on the samples at which weights are applied, and not on how `render` calls cut the stream up.
    Channels that share a `field` and differ in `name` see the same waves with independent noise.
    """

    def __init__(self, scenario: Scenario, field: Field | None = None, name: str = "noise") -> None:
        self.field = field or Field(scenario)
        self.position = 0
        self.noise = Noise(stream(scenario.seed, name))
        self._changes: deque[tuple[int, NDArray]] = deque()
        self._weights = self._realised(scenario.array.steering(0, 0))
        self._known_until = 0
        self._span: _Span | None = None
        self._closed = Tally()

    @property
    def scenario(self) -> Scenario:
        return self.field.scenario

    def change(self, scenario: Scenario) -> None:
        """Go on in another scenario with the same array and sample rate."""
        self._close()
        self.field = Field(scenario)

    def apply(self, weights: NDArray, samples: int = 0) -> None:
        """Switch to these weights at the next sample. Saying for how many `samples` they will hold saves work."""
        self._close()
        settling = self.scenario.samples(self.scenario.elements.settling_s)
        self._changes.append((self.position + settling, self._realised(weights)))
        self._known_until = self.position + samples

    def render(self, signal: NDArray, out: NDArray) -> None:
        """Pass the next samples through the array, from complex64 `signal` into `out`."""
        origin = self.position
        for span, start, stop in self._pieces(len(signal)):
            piece = out[start - origin : stop - origin]
            np.multiply(span.gains(start, stop), signal[start - origin : stop - origin], out=piece)
            if span.response.neighbour_gain is not None:
                piece += span.at_samples(span.response.neighbour_gain, start, stop) * self._neighbour(start, stop)
            if span.noise_power:
                self.noise.add_to(piece, span.noise_power)

    def advance(self, samples: int) -> Powers:
        """Let samples pass without making them."""
        gain = neighbour = noise = 0.0
        for span, start, stop in self._pieces(samples):
            gain += span.total(np.abs(span.response.gain) ** 2, start, stop)
            if span.response.neighbour_gain is not None:
                neighbour += span.total(np.abs(span.response.neighbour_gain) ** 2, start, stop)
            noise += span.noise_power * (stop - start)
        return Powers(gain / samples, neighbour / samples, noise / samples) if samples else Powers(*[math.nan] * 3)

    def tally(self) -> Tally:
        """The sums up to the next sample."""
        span, closed = self._span, self._closed
        if span is None or self.position == span.start:
            return closed
        count = self.position - span.start
        nrsp = span.total(span.response.nrsp, span.start, self.position)
        return Tally(self.position, closed.nrsp + nrsp, closed.outage + count * (nrsp < OUTAGE_NRSP * count))

    def _realised(self, weights: NDArray) -> NDArray:
        scenario = self.scenario
        if scenario.calibration is not None:
            weights = scenario.calibration.apply(weights)
        return np.asarray(quantize(weights, scenario.elements.phase_bits), np.complex64)

    def _pieces(self, samples: int) -> Iterator[tuple[_Span, int, int]]:
        end = self.position + samples
        while self.position < end:
            span = self._span or self._open()
            start, self.position = self.position, min(end, span.stop)
            if self.position == span.stop:
                self._close()
            yield span, start, self.position

    def _open(self) -> _Span:
        start, step = self.position, self.field.step
        while self._changes and self._changes[0][0] <= start:
            self._weights = self._changes.popleft()[1]
        stop = self._known_until if self._known_until > start else start + _HOLD_INTERVALS * step
        stop = min(stop, start + (MAX_INTERVALS - 1) * step)
        if self._changes:
            stop = min(stop, self._changes[0][0])
        self._span = _Span(self.field, self._weights, start, stop)
        return self._span

    def _close(self) -> None:
        self._closed, self._span = self.tally(), None

    def _neighbour(self, start: int, stop: int) -> NDArray:
        scenario = self.scenario
        neighbour = scenario.link.neighbour
        assert neighbour is not None
        period = built_in_signal(neighbour.signal, scenario.seed, "neighbour")
        samples = np.arange(start, stop)
        return period[samples % len(period)] * _rotation(samples * (neighbour.offset_hz / scenario.sample_rate))
