"""A state that is clear and interrupted by turns: a road's blockages, gaps in the traffic, a radar's pulses."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .seeds import stream

PAIRS_AT_ONCE = 512


class Spells:
    """Alternate spells without end, in constant memory. The first is clear.

    Args:
        draw: gives the lengths in seconds of an even number of further spells, starting with a clear one.
    """

    _edges: NDArray

    def __init__(self, draw: Callable[[np.random.Generator], NDArray], seed: int, purpose: str) -> None:
        self._draw, self._seed, self._purpose = draw, seed, purpose
        self._rewind()

    def interrupted(self, times: NDArray) -> NDArray:
        """At each of these increasing times."""
        self._cover(times[0], times[-1])
        return self._edges.searchsorted(times, "right") % 2 == 0

    def at(self, sample: int, sample_rate: float) -> tuple[bool, int]:
        """Whether a sample is interrupted, and the sample before which its spell ends."""
        time = (sample + 0.5) / sample_rate
        self._cover(time, time)
        edge = int(self._edges.searchsorted(time, "right"))
        return edge % 2 == 0, max(sample + 1, math.ceil(self._edges[edge] * sample_rate - 0.5))

    def _cover(self, first: float, last: float) -> None:
        if first < self._edges[0]:
            self._rewind()
        while self._edges[-1] <= last:
            passed = (self._edges.searchsorted(first, "right") - 1) // 2 * 2
            later = self._edges[-1] + np.cumsum(self._draw(self._random))
            self._edges = np.concatenate([self._edges[passed:], later])

    def _rewind(self) -> None:
        self._random = stream(self._seed, self._purpose)
        self._edges = np.zeros(1)  # a clear spell starts at each even index


def road(means_s: tuple[float, ...], seed: int) -> Spells:
    """Clear and blocked spells of exponential length."""
    return Spells(lambda random: random.exponential(np.tile(means_s, PAIRS_AT_ONCE)), seed, "road")


def pulses(rate_hz: float, width_s: float, seed: int) -> Spells:
    """One pulse at a random place in each period, as from a radar that staggers them."""
    quiet_s = 1 / rate_hz - width_s

    def draw(random: np.random.Generator) -> NDArray:
        before = random.uniform(0, quiet_s, PAIRS_AT_ONCE)
        return np.column_stack(np.broadcast_arrays(before, width_s, quiet_s - before, 0.0)).ravel()

    return Spells(draw, seed, "pulses")
