"""Checks that settings run once, when they are made."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from .errors import InputError

MAX_SIDE = 128
MAX_DWELL = 10**9
MAX_SEED = 2**63 - 1


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _finite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {limits}, not {float(value):g}")
    return float(value)


def _finite(value: Any) -> bool:
    return abs(value) < 10**300 if isinstance(value, int) else abs(float(value)) < 1e300


def positive(name: str, value: Any, high: float = math.inf) -> float:
    """A finite number above zero."""
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value:g}")
    return number(name, value, 0, high)


def whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """A whole number from `low` to `high`. GRC's sliders give floats, so 8.0 counts."""
    if not number(name, value, low, high).is_integer():
        raise InputError(f"{name} must be a whole number, not {value:g}")
    return int(value)


def numbers(name: str, values: Any, count: int) -> tuple[float, ...]:
    """Exactly `count` finite numbers."""
    items = tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else ()
    if len(items) != count:
        raise InputError(f"{name} must be {count} numbers, not {values!r}")
    return tuple(number(name, item) for item in items)


def direction(name: str, values: Any) -> tuple[float, float]:
    """Direction cosines (u, v) of a visible direction."""
    u, v = numbers(name, values, 2)
    if math.hypot(u, v) > 1 + 1e-9:
        raise InputError(f"{name} must have u² + v² of at most 1, not ({u:g}, {v:g})")
    return u, v


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """One of a few names."""
    known = list(choices)
    if value not in known:
        raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")
    return str(value)


def sample_rate(value: Any) -> float:
    """Samples a second."""
    return number("sample_rate", value, 1, 1e11)
