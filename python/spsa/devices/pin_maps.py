"""How an array's stored beams are selected through GPIO pins. Pins count from 0 within their bank."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .. import checks
from ..errors import InputError

_LAST_PIN = 31


class Change(NamedTuple):
    """The writes that select a beam.

    Attributes:
        levels: the pins after each write.
        leaves: the write at which the array leaves its old beam.
        arrives: the write at which it is on the new one.
        absolute: whether that holds whatever beam it was on.
    """

    levels: list[int]
    leaves: int
    arrives: int
    absolute: bool


class PinMap(ABC):
    """`pulse_s` is the least time between two writes. The pins in `active_low` are inverted."""

    pulse_s: float
    active_low: Sequence[int]

    @property
    @abstractmethod
    def pins(self) -> tuple[int, ...]:
        """Every pin that is driven."""

    @abstractmethod
    def check_reaches(self, indices: Collection[int]) -> None:
        """Refuse beams that these pins cannot select."""

    @abstractmethod
    def most_writes(self, indices: Collection[int]) -> int:
        """The most writes that one change among these beams can take."""

    @abstractmethod
    def change(self, beam: int, current: int | None) -> Change:
        """The writes that select `beam`, starting from the `current` beam or from an unknown one."""

    @abstractmethod
    def follow(self, before: int, levels: int, beam: int | None) -> int | None:
        """The array's side: the beam that it is on once its pins have gone from `before` to `levels`."""

    @property
    def mask(self) -> int:
        return _bits(self.pins)

    @property
    def idle(self) -> int:
        """The levels with no pin active."""
        return _bits(self.active_low)

    def _check(self) -> None:
        object.__setattr__(self, "active_low", _pin_list("active_low", self.active_low))
        checks.number("pulse_s", self.pulse_s, 1e-8, 0.01)
        if repeated := [pin for pin in self.pins if self.pins.count(pin) > 1]:
            raise InputError(f"pin {repeated[0]} is used twice")
        if unused := set(self.active_low) - set(self.pins):
            raise InputError(f"pin {min(unused)} is active low, but is not used")

    def _rose(self, before: int, levels: int, pin: int) -> bool:
        return bool((~(before ^ self.idle) & (levels ^ self.idle)) >> pin & 1)


@dataclass(frozen=True)
class ParallelPins(PinMap):
    """The beam's index in binary on the `data` pins, least significant first.

    With a `strobe` pin, the array takes the index at the leading edge of a pulse on it.
    """

    data: Sequence[int] = (0, 1, 2, 3, 4, 5)
    strobe: int | None = None
    active_low: Sequence[int] = ()
    pulse_s: float = 1e-5

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", _pin_list("data", self.data))
        if not self.data:
            raise InputError("data must name at least one pin")
        if self.strobe is not None:
            object.__setattr__(self, "strobe", checks.whole("strobe", self.strobe, 0, _LAST_PIN))
        self._check()

    @property
    def pins(self) -> tuple[int, ...]:
        return (*self.data, *(() if self.strobe is None else (self.strobe,)))

    def check_reaches(self, indices: Collection[int]) -> None:
        if (needed := max(indices).bit_length()) > len(self.data):
            raise InputError(f"beam {max(indices)} needs {needed} data pins, and the pin map has {len(self.data)}")

    def most_writes(self, indices: Collection[int]) -> int:
        return 1 if self.strobe is None else 3

    def change(self, beam: int, current: int | None) -> Change:
        levels = self.idle ^ _bits(pin for bit, pin in enumerate(self.data) if beam >> bit & 1)
        if self.strobe is None:
            return Change([levels], 0, 0, True)
        return Change([levels, levels ^ 1 << self.strobe, levels], 1, 1, True)

    def follow(self, before: int, levels: int, beam: int | None) -> int | None:
        if self.strobe is not None and not self._rose(before, levels, self.strobe):
            return beam
        return _bits(bit for bit, pin in enumerate(self.data) if (levels ^ self.idle) >> pin & 1)


@dataclass(frozen=True)
class StepPins(PinMap):
    """A pulse on `reset` selects the beam `first_index`, and each pulse on `step` the next. Leading edges count."""

    reset: int = 0
    step: int = 1
    first_index: int = 0
    active_low: Sequence[int] = ()
    pulse_s: float = 1e-5

    def __post_init__(self) -> None:
        for name, high in ("reset", _LAST_PIN), ("step", _LAST_PIN), ("first_index", 2**24):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 0, high))
        self._check()

    @property
    def pins(self) -> tuple[int, ...]:
        return self.reset, self.step

    def check_reaches(self, indices: Collection[int]) -> None:
        if min(indices) < self.first_index:
            raise InputError(f"beam {min(indices)} lies before beam {self.first_index}, which a reset selects")

    def most_writes(self, indices: Collection[int]) -> int:
        return 2 * (1 + max(indices) - self.first_index)

    def change(self, beam: int, current: int | None) -> Change:
        if current is None or beam <= current:
            pulses = [self.reset] + [self.step] * (beam - self.first_index)
        else:
            pulses = [self.step] * (beam - current)
        levels = [level for pin in pulses for level in (self.idle ^ 1 << pin, self.idle)]
        return Change(levels, 0, len(levels) - 2, pulses[0] == self.reset)

    def follow(self, before: int, levels: int, beam: int | None) -> int | None:
        if self._rose(before, levels, self.reset):
            return self.first_index
        return beam + 1 if beam is not None and self._rose(before, levels, self.step) else beam


def _bits(positions: Iterable[int]) -> int:
    return sum(1 << position for position in set(positions))


def _pin_list(name: str, pins: object) -> tuple[int, ...]:
    if not isinstance(pins, Iterable) or isinstance(pins, str):
        raise InputError(f"{name} must be a list of pins, not {pins!r}")
    return tuple(checks.whole(f"each pin of {name}", pin, 0, _LAST_PIN) for pin in pins)
