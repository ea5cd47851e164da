"""The messages and tags of gr-uhd's source, and the two by which its stand-in keeps in step with the host."""

import math
from functools import lru_cache
from typing import Any

import pmt

from ...errors import InputError
from ..plumbing.pmts import to_dict

RX_TIME, RX_RATE, RX_FREQ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))
GPIO, TIME = map(pmt.intern, ("gpio", "time"))
HOST_TIME = pmt.intern("host_time")  # a tag on each of the stand-in's packets: the simulated host's clock
SETTLED = pmt.intern("settled")  # the answer to it: the loop has done all that this packet asks of it


@lru_cache(maxsize=1024)
def gpio_command(bank: str, attribute: str, value: int, mask: int, mboard: int) -> Any:
    """One register write, at whatever command time is set."""
    write = to_dict({"bank": bank, "attr": attribute, "value": value, "mask": mask})
    return pmt.dict_add(to_dict({"mboard": mboard}), GPIO, write)


def timed(command: Any, seconds: int, fraction: float) -> Any:
    return pmt.dict_add(command, TIME, pmt.cons(*_time_parts(seconds, fraction)))


def clear_time(mboard: int) -> Any:
    return pmt.dict_add(to_dict({"mboard": mboard}), TIME, pmt.PMT_NIL)


def encode_rx_time(seconds: int, fraction: float) -> Any:
    return pmt.make_tuple(*_time_parts(seconds, fraction))


def decode_rx_time(value: Any) -> tuple[int, float]:
    try:
        seconds, fraction = pmt.to_uint64(pmt.tuple_ref(value, 0)), pmt.to_double(pmt.tuple_ref(value, 1))
    except (ValueError, RuntimeError, IndexError):
        fraction = math.nan
    if not math.isfinite(fraction):
        raise InputError("an `rx_time` tag is not a tuple of whole seconds and their fraction")
    return seconds, fraction


def number_in(value: Any) -> float | None:
    """The value of an `rx_rate` or `rx_freq` tag. Other makers' sources write those too, so it may be no number."""
    return pmt.to_double(value) if pmt.is_real(value) or pmt.is_integer(value) else None


def _time_parts(seconds: int, fraction: float) -> tuple[Any, Any]:
    whole = math.floor(fraction)
    return pmt.from_uint64(seconds + whole), pmt.from_double(fraction - whole)
