"""A USRP's GPIO registers and its queue of timed commands, as UHD's source describes them."""

from collections import deque
from typing import NamedTuple

from ..errors import RunError
from .radios import Wiring

_ATTRIBUTES = ("CTRL", "DDR", "OUT", "ATR_0X", "ATR_RX", "ATR_TX", "ATR_XX")


class _Command(NamedTuple):
    position: int
    bank: str
    attribute: str
    value: int
    mask: int


class GpioModel:
    """Positions count the radio's samples.

    Attributes:
        beam: the index that the array has taken from its pins, or None.
        command_time: the position at which commands are to run, or None for at once. It stays set.
        writes, late, overfills: how many commands came, came after their time, and found the queue full.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        # As an earlier program may have left them: pins that are not set up are not driven.
        self._registers = dict.fromkeys(_ATTRIBUTES, 0) | {"CTRL": 2**32 - 1}
        self._levels = wiring.pins.idle
        self._queue: deque[_Command] = deque()
        self.beam: int | None = None
        self.command_time: int | None = None
        self.writes = self.late = self.overfills = 0

    @property
    def next_position(self) -> int | None:
        """Where the next command runs."""
        return self._queue[0].position if self._queue else None

    def write(self, bank: str, attribute: str, value: int, mask: int, arrival: int) -> int:
        """Queue a command that reaches the radio at `arrival`. Returns for how many samples a full queue blocks."""
        profile = self._wiring.profile
        if bank not in profile.banks:
            raise RunError(f"the {self._wiring.radio} has no GPIO bank {bank!r}")
        if attribute not in _ATTRIBUTES:
            raise RunError(f"there is no GPIO attribute {attribute!r}")
        blocked = max(0, self._queue[-profile.depth].position - arrival) if len(self._queue) >= profile.depth else 0
        arrival += blocked
        self.writes += 1
        self.overfills += blocked > 0
        self.late += self.command_time is not None and self.command_time < arrival
        position = max(arrival, self.command_time or 0, self._queue[-1].position if self._queue else 0)
        self._queue.append(_Command(position, bank, attribute, value, mask))
        return blocked

    def run_until(self, position: float) -> None:
        """Run the commands that are due at or before a position."""
        pins, registers = self._wiring.pins, self._registers
        while self._queue and self._queue[0].position <= position:
            _, bank, attribute, value, mask = self._queue.popleft()
            if bank == self._wiring.bank:
                registers[attribute] = registers[attribute] & ~mask | value & mask
                driven = registers["DDR"] & ~registers["CTRL"]
                before, self._levels = self._levels, registers["OUT"] & driven | pins.idle & ~driven
                self.beam = pins.follow(before, self._levels, self.beam)
