"""The kinds of value, with their limits. Each takes text or a Python value, and gives the checked value."""

import ast
import math
import os
import re
from collections.abc import Callable
from typing import Any

from ..checks import MAX_SIDE
from ..errors import InputError
from ..meters.meter import Meter

Kind = Callable[[Any], Any]
CIRCLE = "circle:"
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def text(value: Any) -> str:
    """The value as it would be typed."""
    return ",".join(map(text, value)) if isinstance(value, list | tuple) else str(value)


def items(value: Any) -> list[Any]:
    """The members of a list, or of text with commas."""
    if isinstance(value, list | tuple):
        return [item for member in value for item in items(member)] or [""]
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else [value]


def listed(kind: Kind) -> Kind:
    return lambda value: list(map(kind, items(value)))


def switch(value: Any) -> bool:
    if text(value).lower() not in _SWITCH:
        raise InputError(f"must be true or false, not {text(value)[:100]!r}")
    return _SWITCH[text(value).lower()]


def number(low: float = -math.inf, high: float = math.inf, *, above: bool = False) -> Callable[[Any], float]:
    """A finite number from `low` (or `above` it) to `high`."""

    def check(value: Any) -> float:
        try:
            found = float(value if type(value) in (int, float) else text(value).replace("−", "-"))
        except (ValueError, OverflowError):
            found = math.nan
        if not math.isfinite(found):
            raise InputError(f"must be a finite number, not {text(value)!r}")
        if found < low or (above and found == low):
            raise InputError(f"must be {'above' if above else 'at least'} {low:g}, not {text(value)}")
        if found > high:
            raise InputError(f"must be at most {high:g}, not {text(value)}")
        return found

    return check


def whole(low: float = 0, high: float = math.inf) -> Callable[[Any], int]:
    """A whole number, which may be written as 1e3."""

    def check(value: Any) -> int:
        found = number(low, high)(value)
        if not found.is_integer():
            raise InputError(f"must be a whole number, not {text(value)}")
        return int(text(value)) if text(value).isdecimal() else int(found)  # a float would round a large seed

    return check


def unless(word: str, meaning: Any, kind: Kind) -> Kind:
    """A value of this kind, or one word that has its own meaning."""
    return lambda value: meaning if text(value) == word else kind(value)


def numbers(form: str) -> Callable[[Any], tuple[float, ...]]:
    """As many numbers as `form`, such as "AZ,EL", shows."""

    def check(value: Any) -> tuple[float, ...]:
        if len(items(value)) != len(items(form)):
            raise InputError(f"must be {form}, not {text(value)!r}")
        return tuple(map(number(), items(value)))

    return check


def sign(value: Any) -> int:
    if number()(value) not in (1, -1):
        raise InputError(f"must be 1 or -1, not {text(value)}")
    return whole(-1)(value)


def span(value: Any) -> tuple[float, float]:
    at_s, length_s = numbers("AT,LENGTH")(value)
    if not (0 <= at_s <= 1e9 and 0 < length_s <= 60):
        raise InputError(f"must be a time from 0 and a length above 0 and up to 60, not {text(value)!r}")
    return at_s, length_s


def meter(value: Any) -> Meter:
    """RATE[,LAG_S[,snr]]. An empty LAG_S is measured."""
    rate, lag, measures, *rest = [*items(value), "", ""]
    if len(rest) > 2:
        raise InputError(f"must be RATE[,LAG_S[,snr]], not {text(value)!r}")
    return Meter(number()(rate), None if lag in ("", None) else number()(lag), measures or "power")


def shape(value: Any) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", text(value))
    if not match or not all(1 <= int(side) <= MAX_SIDE for side in match.groups()):
        raise InputError(f"must be ROWSxCOLS, from 1x1 to {MAX_SIDE}x{MAX_SIDE}, not {text(value)!r}")
    return int(match[1]), int(match[2])


def subarray(value: Any) -> tuple[int, ...]:
    return (whole(1, MAX_SIDE**2)(value),) if text(value).isdecimal() else shape(value)


def is_array_file(name: str) -> bool:
    return not re.fullmatch(rf"[-\d.\s]*[xX×][-\d.\s]*|{CIRCLE}.*", name)


def array(value: Any) -> tuple[int, int] | str:
    """A grid's rows and columns, "circle:N", or a path."""
    name = text(value)
    if name.startswith(CIRCLE):
        try:
            return f"{CIRCLE}{whole(2, MAX_SIDE**2)(name.removeprefix(CIRCLE))}"
        except InputError as error:
            raise InputError(f"the N of circle:N {error}") from error
    if not is_array_file(name):
        return shape(name)
    if not (os.path.splitext(name)[1] or os.path.exists(name)):
        raise InputError(f"must be ROWSxCOLS, circle:N or a file, not {name!r}")
    return name


def option(value: Any) -> tuple[str, Any]:
    """NAME=VALUE, where the value is a Python literal or else text."""
    name, equals, literal = text(value).partition("=")
    if not equals or not name.isidentifier():
        raise InputError(f"must be NAME=VALUE, not {text(value)!r}")
    try:
        return name, ast.literal_eval(literal)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return name, literal


def address(value: Any) -> tuple[str, int]:
    """[HOST:]PORT, on loopback unless a host is named."""
    host, _, port = text(value).rpartition(":")
    return host.strip("[]") or "127.0.0.1", whole(0, 65535)(port)


def function(value: Any) -> str:
    module, _, name = text(value).partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), name)) or module.endswith(".py"):
        raise InputError(f"must be MODULE:FUNCTION, such as roof:set_array for roof.py, not {text(value)!r}")
    return text(value)


def source(value: Any) -> tuple[str, str]:
    """With no arguments, UHD and SoapySDR would search, and take any radio that they find."""
    kind, _, device = text(value).partition(":")
    if kind not in ("uhd", "soapy", "zmq") or not device.strip():
        raise InputError(f"must be uhd:ARGS, soapy:ARGS or zmq:ADDRESS, and name one device, not {text(value)!r}")
    return kind, device


pin = whole(0, 31)


def pins(value: Any) -> list[int]:
    """Pins and runs of pins, such as 0-3,7."""
    found: list[int] = []
    for item in map(text, items(value)):
        first, last = map(pin, item.split("-") if re.fullmatch(r"\d+-\d+", item) else (item, item))
        step = 1 if last >= first else -1
        found += range(first, last + step, step)
    return found
