"""The attitude sensor of a terminal in service."""

import time
from collections.abc import Callable

import numpy as np

from ..formats.attitude.live import Attitude, AttitudeFeed, Position
from ..terminal.attitude import Attitudes
from .supervisor import Loop


class Sensor:
    """Passes attitudes and positions on to a loop.

    Attributes:
        on_heard: called with all that each read gives.
    """

    def __init__(self, feed: AttitudeFeed, loop: Loop) -> None:
        self._feed, self._loop, self._arrivals = feed, loop, Attitudes()
        self.on_heard: Callable[[list[Attitude | Position]], object] = lambda heard: None

    def listen(self) -> None:
        """Read once. Of what comes together, only the newest of each kind is of the present."""
        self.on_heard(heard := self._feed.read())
        for newest in {type(each): each for each in heard}.values():
            if isinstance(newest, Attitude):
                self._arrivals.add(np.eye(3), now_s := time.monotonic(), now_s)
                self._loop.tell_attitude(newest)
            else:
                self._loop.terminal.set_site(newest)

    def objection(self) -> str:
        """A Terminal misses its attitudes only if it expects a satellite, though they steer the beam in any case."""
        return "" if self._arrivals.current(time.monotonic()) else "no-attitude"
