"""A stand-in for the modem that knows its own satellite."""

import math
from collections.abc import Hashable

from .. import checks


class Modem:
    """Gives its verdict once it has heard the same thing for `delay_s`, and repeats a rejection as often."""

    def __init__(self, delay_s: float) -> None:
        self._delay_s = checks.number("the modem's delay", delay_s, 0, 3600)
        self._heard: Hashable = None
        self._due_s = math.inf

    def verdict(self, heard: Hashable, wanted: bool, time_s: float) -> bool | None:
        """`heard` tells one lock from another, and is None between locks. None is no verdict."""
        if heard != self._heard:
            self._heard, self._due_s = heard, math.inf if heard is None else time_s + self._delay_s
        if time_s < self._due_s:
            return None
        self._due_s = math.inf if wanted else time_s + self._delay_s
        return wanted
