"""When the wanted satellite is sending."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from .spells import PAIRS_AT_ONCE, Spells

_SHORTEST_S, _LONGEST_S = 1e-5, 1e6  # the channel works its gain out afresh for each spell
_FORMS = "steady, frames:RATE,IDLE_SHARE, periodic:ON_S,OFF_S or bursts:ON_MIN,ON_MAX,OFF_MIN,OFF_MAX"


@dataclass(frozen=True)
class Traffic:
    """The signal is on and off by turns, starting on. The default is always on.

    Attributes:
        on_s, off_s: the length of each turn, or the (shortest, longest) between which it is drawn evenly.
        idle_share: the chance that a turn to be on is left silent, as an idle frame is.
    """

    on_s: float | tuple[float, ...] = 1.0
    off_s: float | tuple[float, ...] = 0.0
    idle_share: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "on_s", _lengths("the traffic's on_s", self.on_s, _SHORTEST_S))
        object.__setattr__(self, "off_s", _lengths("the traffic's off_s", self.off_s, 0))
        checks.number("the traffic's idle_share", self.idle_share, 0, 1)

    @classmethod
    def frames(cls, rate_hz: float, idle_share: float) -> "Traffic":
        """Frames that follow each other without a gap, each idle at random."""
        return cls(1 / checks.number("the frame rate", rate_hz, 1 / _LONGEST_S, 1 / _SHORTEST_S), 0.0, idle_share)

    @classmethod
    def parse(cls, text: str) -> "Traffic":
        """From steady, frames:RATE,IDLE_SHARE, periodic:ON_S,OFF_S or bursts:ON_MIN,ON_MAX,OFF_MIN,OFF_MAX."""
        form, _, figures = text.partition(":")
        try:
            values = [float(figure) for figure in figures.split(",")]
        except ValueError:
            values = []
        match form, values:
            case "steady", [] if not figures:
                return cls()
            case "frames", [rate_hz, idle_share]:
                return cls.frames(rate_hz, idle_share)
            case "periodic", [on_s, off_s]:
                return cls(on_s, off_s)
            case "bursts", [on_min, on_max, off_min, off_max]:
                return cls((on_min, on_max), (off_min, off_max))
        raise InputError(f"traffic must be {_FORMS}, not {text!r}")

    def gaps(self, seed: int) -> Spells:
        """Spells that are interrupted while the signal is off."""

        def draw(random: np.random.Generator) -> NDArray:
            on, off = (random.uniform(np.min(s), np.max(s), PAIRS_AT_ONCE) for s in (self.on_s, self.off_s))
            idle = on * (random.random(PAIRS_AT_ONCE) < self.idle_share)
            return np.column_stack([on - idle, off + idle]).ravel()

        return Spells(draw, seed, "traffic")


def _lengths(name: str, value: Any, least_s: float) -> float | tuple[float, ...]:
    if isinstance(value, Real):
        return checks.number(name, value, least_s, _LONGEST_S)
    shortest, longest = checks.numbers(f"{name} (shortest, longest)", value, 2)
    shortest = checks.number(name, shortest, least_s)
    return shortest, checks.number(f"the longest of {name}", longest, shortest, _LONGEST_S)
