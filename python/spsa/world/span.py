"""A stretch of samples with one set of weights and one level of noise, and its values between the knots."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..array.phasors import rotation
from .field import MAX_INTERVALS, Field

_KNOT_PAIRS = np.arange(MAX_INTERVALS)[:, None] + [0, 1]


class Span:
    """Samples `start` to before `stop`.

    Attributes:
        sending: whether the wanted signal is on.
        floor: the thermal noise, of the elements and the receiver.
        noise_power: that, with a radar's pulse and a constellation's other satellites.
    """

    def __init__(
        self, field: Field, weights: NDArray, start: int, stop: int, sending: bool, floor: float, pulse: float
    ) -> None:
        self.start, self.stop, self._step = start, stop, field.step
        self.response = response = field.response(weights, start // field.step, -(-stop // field.step))
        self.sending, self.floor = sending, floor
        self.noise_power = floor + pulse + response.crowd_power
        self._gains: NDArray | None = None
        self._squares = np.square(np.abs(response.factors))
        knot_weights = _sum_weights(start % field.step, stop - start, field.step)
        self._sums: list[float] = (knot_weights * self._squares).dot(response.scales).tolist()

    def sums(self, start: int, stop: int) -> list[float]:
        """Of NRSP and of |wᴴh|², over samples."""
        if stop - start == self.stop - self.start:
            return self._sums
        weights, knots = self._knots(start, stop)
        return (weights * self._squares[knots]).dot(self.response.scales[knots]).tolist()

    def neighbour_sums(self, start: int, stop: int) -> NDArray:
        """Of each neighbour's power, over samples."""
        assert self.response.neighbour_gains is not None
        weights, knots = self._knots(start, stop)
        return weights.dot(np.square(np.abs(self.response.neighbour_gains[knots])))

    def gains(self, start: int, stop: int) -> NDArray:
        """The wanted signal's complex gain at each sample."""
        if self._gains is None:
            self._gains = self._at_samples(self.response.factors * self.response.levels)
            if self.response.turns is not None:
                self._gains *= rotation(self._at_samples(self.response.turns))
        return self._gains[start - self.start : stop - self.start]

    def neighbour_gains(self, index: int, start: int, stop: int) -> NDArray:
        assert self.response.neighbour_gains is not None
        return self._at_samples(self.response.neighbour_gains[:, index])[start - self.start : stop - self.start]

    def _knots(self, start: int, stop: int) -> tuple[NDArray, slice]:
        """The weights that make a sum over these samples out of values at knots, and those knots."""
        weights = _sum_weights(start % self._step, stop - start, self._step)
        first = start // self._step - self.start // self._step
        return weights, slice(first, first + len(weights))

    def _at_samples(self, values: NDArray) -> NDArray:
        """Straight lines between the values at the knots."""
        lines = values.take(_KNOT_PAIRS[: len(values) - 1]).dot(_ramps(self._step, values.dtype.char))
        first = self.start % self._step
        return lines.ravel()[first : first + self.stop - self.start]


@lru_cache(maxsize=1024)
def _sum_weights(offset: int, count: int, step: int) -> NDArray:
    """Weights on the knots that sum their straight lines over `count` samples, from `offset` past the first knot."""
    end = offset + count
    intervals = -(-end // step)
    weights = np.full(intervals + 1, float(step))
    weights[0], weights[-1] = (step + 1) / 2, (step - 1) / 2
    for knot, first, stop in ((0, 0, offset), (intervals - 1, end - (intervals - 1) * step, step)):  # samples left out
        on_later_knot = (stop - first) * (first + stop - 1) / (2 * step)
        weights[knot] -= stop - first - on_later_knot
        weights[knot + 1] -= on_later_knot
    return weights.astype(np.float32)


@lru_cache(maxsize=16)
def _ramps(step: int, dtype: str) -> NDArray:
    """The shares of the earlier and of the later knot in each sample between them."""
    later = np.arange(step) / step
    return np.array([1 - later, later], dtype)
