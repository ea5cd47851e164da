"""A driver for ADAR1000 beamformer chips and ADI's Phaser (CN0566), through pyadi-iio."""

import re
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError, RunError, optional

PHASE_STEP_DEG = 2.8125
_STEPS, _CHANNELS, _FULL_GAIN = 128, 4, 127
_PHASER_ELEMENTS = 8
# With no address after the colon, libiio would search for a device and take any that it finds.
_URI = re.compile(r"(ip|usb|serial):\S+|local:")


class Adar1000:
    """A driver for driver_front_end. It connects at its first call, so making one touches no hardware.

    The array's elements, row by row, are pyadi-iio's elements 1, 2 and so on. Phases are rounded to 2.8125°, and an
    element that is off gets gain 0 and its attenuator. The Phaser is put in receive mode.

    Args:
        uri: such as "ip:phaser.local".
        chips: for a board other than the Phaser, each chip's label and the elements on its four channels, as in
            {"BEAM0": [7, 8, 5, 6], "BEAM1": [3, 4, 1, 2]}. Such a board's bias and mode are left as they are.
        gain: the code, up to 127, of an element that is on.
        lo_hz: the Phaser's local oscillator. pyadi-iio sets 10.5 GHz when it connects.
        setup: called with pyadi-iio's object once connected, to set whatever else the board needs.

    Attributes:
        elements: how many there are.
    """

    def __init__(
        self,
        uri: str,
        chips: Mapping[str, Sequence[int]] | None = None,
        *,
        gain: int = _FULL_GAIN,
        lo_hz: float | None = None,
        setup: Callable[[Any], object] | None = None,
    ) -> None:
        if not isinstance(uri, str) or not _URI.fullmatch(uri):
            raise InputError(f"uri must name one device, such as ip:phaser.local or usb:1.5.5, not {uri!r}")
        if lo_hz is not None and chips is not None:
            raise InputError("lo_hz is the Phaser's, so it cannot go with chips")
        if setup is not None and not callable(setup):
            raise InputError(f"setup must be a function, not {setup!r}")
        self._uri, self._setup = uri, setup
        self._chips = None if chips is None else _checked(chips)
        self.elements = _PHASER_ELEMENTS if self._chips is None else _CHANNELS * len(self._chips)
        self._gain = checks.whole("gain", gain, 1, _FULL_GAIN)
        self._lo_hz = None if lo_hz is None else checks.number("lo_hz", lo_hz, 1e9, 2e10)
        if find_spec("adi") is None:
            _library()  # says how to install it
        self._board: Any = None
        self._channels: list[Any] = []
        self._written: dict[tuple[int, str], object] = {}

    def __call__(self, phase_deg: NDArray, on: NDArray) -> None:
        """Write what differs from the last call, and latch it once."""
        if not np.size(phase_deg) == np.size(on) == self.elements or not np.isfinite(phase_deg).all():
            raise InputError(f"phase_deg and on must each have {self.elements} finite values, one for each element")
        steps = np.round(np.ravel(phase_deg) / PHASE_STEP_DEG).astype(int) % _STEPS
        if self._board is None:
            self._connect()
        try:
            for index, (step, lit) in enumerate(zip(steps.tolist(), np.ravel(on).tolist(), strict=True)):
                self._write(index, "rx_gain", self._gain if lit else 0)
                self._write(index, "rx_attenuator", not lit)
                if lit:
                    self._write(index, "rx_phase", step * PHASE_STEP_DEG)
            self._board.latch_rx_settings()
        except OSError as error:
            self.close()
            raise RunError(f"cannot write to the ADAR1000 at {self._uri}: {error.strerror or error}") from error

    def close(self) -> None:
        """Let go of the device. The beam stays as it is, and the next call connects again."""
        self._board, self._channels, self._written = None, [], {}

    def _write(self, index: int, name: str, value: object) -> None:
        if self._written.get((index, name)) != value:
            setattr(self._channels[index], name, value)
            self._written[index, name] = value

    def _connect(self) -> None:
        adi = _library()
        try:
            board = self._open_phaser(adi) if self._chips is None else self._open_chips(adi, self._chips)
        except Exception as error:  # pyadi-iio raises plain Exceptions
            kind = "Phaser" if self._chips is None else "ADAR1000"
            cause = f"{error} ({error.__context__})" if isinstance(error.__context__, OSError) else error
            raise RunError(f"cannot open the {kind} at {self._uri}: {cause}") from error
        if self._setup:
            self._setup(board)
        self._board, self._channels = board, list(board.elements.values())

    def _open_phaser(self, adi: Any) -> Any:
        board = adi.CN0566(uri=self._uri)
        board.configure("rx")
        if self._lo_hz:
            board.lo = self._lo_hz
        return board

    def _open_chips(self, adi: Any, chips: dict[str, list[int]]) -> Any:
        numbers = range(1, len(chips) + 1)
        board = adi.adar1000_array(
            self._uri,
            chip_ids=list(chips),
            device_map=[[number] for number in numbers],
            element_map=[list(range(1, self.elements + 1))],
            device_element_map=dict(zip(numbers, chips.values(), strict=True)),
        )
        for channel in board.elements.values():
            channel.rx_enable = True
        return board


def _library() -> Any:
    try:
        return optional("adi", "adar1000", "the ADAR1000 driver")
    except (OSError, AttributeError, TypeError) as error:  # how its bindings fail without the C library
        raise InputError(f"the ADAR1000 driver needs libiio 0.x, as from apt install libiio0 ({error})") from error


def _checked(chips: Any) -> dict[str, list[int]]:
    if not isinstance(chips, Mapping) or not chips or not all(isinstance(label, str) for label in chips):
        raise InputError(f"chips must map each chip's label to the elements on its four channels, not {chips!r}")
    wired = {label: checks.numbers(f"chips[{label!r}]", elements, _CHANNELS) for label, elements in chips.items()}
    count = _CHANNELS * len(wired)
    if sorted(element for elements in wired.values() for element in elements) != list(range(1, count + 1)):
        raise InputError(f"chips must name each element from 1 to {count} once")
    return {label: list(map(int, elements)) for label, elements in wired.items()}
