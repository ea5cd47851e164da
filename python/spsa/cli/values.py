"""Parsers for the values of options. argparse puts the option's name before their errors."""

import ast
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import Any, TypeVar

from ..checks import MAX_SIDE

Value = TypeVar("Value")


def number(low: float = -math.inf, high: float = math.inf, *, above: bool = False) -> Callable[[str], float]:
    """A finite number from `low` (or `above` it) to `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ArgumentTypeError(f"must be a finite number, not {text!r}")
        if value < low or (above and value == low):
            raise ArgumentTypeError(f"must be {'above' if above else 'at least'} {low:g}, not {text}")
        if value > high:
            raise ArgumentTypeError(f"must be at most {high:g}, not {text}")
        return value

    return parse


def whole(low: float = 0, high: float = math.inf) -> Callable[[str], int]:
    """A whole number, which may be written as 1e3."""

    def parse(text: str) -> int:
        value = number(low, high)(text)
        if not value.is_integer():
            raise ArgumentTypeError(f"must be a whole number, not {text}")
        return int(text) if text.isdecimal() else int(value)

    return parse


def snr(text: str) -> float:
    """In dB; "inf" for no noise."""
    return math.inf if text == "inf" else number(-100, 300)(text)


def numbers(form: str) -> Callable[[str], tuple[float, ...]]:
    """As many comma-separated numbers as `form` (such as "AZ,EL") shows."""

    def parse(text: str) -> tuple[float, ...]:
        if text.count(",") != form.count(","):
            raise ArgumentTypeError(f"must be {form}, not {text!r}")
        return tuple(map(number(), text.split(",")))

    return parse


def shape(text: str) -> tuple[int, int]:
    """ROWSxCOLS."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", text)
    if not match or not all(1 <= int(side) <= MAX_SIDE for side in match.groups()):
        raise ArgumentTypeError(f"must be ROWSxCOLS, from 1x1 to {MAX_SIDE}x{MAX_SIDE}, not {text!r}")
    return int(match[1]), int(match[2])


def setting(text: str) -> tuple[str, Any]:
    """NAME=VALUE, where the value is a Python literal or else text."""
    name, equals, value = text.partition("=")
    if not equals or not name.isidentifier():
        raise ArgumentTypeError(f"must be NAME=VALUE, not {text!r}")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return name, value


def address(text: str) -> tuple[str, int]:
    """[HOST:]PORT, on loopback unless a host is named."""
    host, _, port = text.rpartition(":")
    return host.strip("[]") or "127.0.0.1", whole(0, 65535)(port)


def listed(parse: Callable[[str], Value]) -> Callable[[str], list[Value]]:
    """A comma-separated list."""
    return lambda text: [parse(item.strip()) for item in text.split(",")]
