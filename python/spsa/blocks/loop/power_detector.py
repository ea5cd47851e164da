"""Readings of power, over the whole band or a part of it."""

from collections.abc import Sequence
from typing import Any

import pmt
from numpy.typing import NDArray

from ... import checks
from ...detectors.power import PowerMeter
from ...errors import InputError
from ..plumbing.pmts import Fields
from .base_detector import DetectorBlock


class power_detector(DetectorBlock):
    """Reads the mean power of exactly each probe's samples, and warns if an AGC seems to be flattening it.

    Input: a front end's complex stream, with its `probe` tags.

    Messages: `power` out, with vectors probe, power, start, end and guard, one value for each finished reading.
    A reading that the front end reports lost, or that the next tag cuts short, has a power of NaN.
    `band` in: (low, high) in hertz, bare or as `band_hz` in a dict; or `freq`, in a pair or dict, for its centre.

    Args:
        guard: samples to leave out at the start of each dwell, while the array settles.
        band_hz: (low, high), to read the power of that band alone. It needs the `sample_rate` at this block.
        decimation: by how much the stream has been decimated since the front end; 1.25 after a 4/5 resampler.
        delay: samples at this block by which a filter before it delays the stream.
    """

    def __init__(
        self,
        guard: int = 0,
        band_hz: tuple[float, float] | None = None,
        sample_rate: float | None = None,
        decimation: float = 1,
        delay: int = 0,
    ) -> None:
        self._meter = PowerMeter(band_hz, sample_rate)
        DetectorBlock.__init__(self, "power_detector", self._meter, sample_rate, guard, decimation, delay)
        self.listen("band", self._move_band)

    def set_band(self, *edges_hz: Any) -> None:
        """From the next dwell on: low and high, as two numbers or a pair; None or nothing for the whole band."""
        self._meter.set_band(edges_hz[0] if len(edges_hz) == 1 else edges_hz or None)

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        suspected = self._meter.agc.suspected
        produced = DetectorBlock.process(self, inputs, outputs)
        if self._meter.agc.suspected and not suspected:
            self.warn("an AGC seems to be flattening the readings: switch it off, or listen for a beacon or sequence")
        return produced

    def _move_band(self, message: Any) -> None:
        fields = Fields(_as_dict(message))
        if "freq" not in fields:
            self.set_band(*checks.numbers("`band_hz` (low, high)", fields.reals("band_hz"), 2))
        elif self._meter.band_hz is None:
            raise InputError("`freq` moves a band, and none is set")
        else:
            low, high = self._meter.band_hz
            self.set_band(fields.real("freq") - (high - low) / 2, fields.real("freq") + (high - low) / 2)


def _as_dict(message: Any) -> Any:
    key, value = pmt.intern("band_hz"), message
    if pmt.is_pair(message):
        head, tail = pmt.car(message), pmt.cdr(message)
        if pmt.is_pair(head):
            return message
        key, value = (head, tail) if pmt.is_symbol(head) else (key, pmt.make_tuple(head, tail))
    return pmt.dict_add(pmt.make_dict(), key, value)
