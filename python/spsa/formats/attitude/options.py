"""What a user says about a log where the log itself does not."""

import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ... import checks
from ...errors import InputError

AXES = ("roll", "pitch", "yaw")
QUATERNION = ("qw", "qx", "qy", "qz")
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_ROLES = ("time", "date", *AXES, *QUATERNION)
_CHOICES = {
    "angles": ("deg", "rad"),
    "frame": ("ned", "enu", "nwu"),
    "time_unit": tuple(SECONDS_PER),
    "dates": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
}


def option(field: str, value: str = "") -> str:
    """How a message names a field, for users of the command line and of Python or GRC alike."""
    flag = f"--motion-{field.removesuffix('_hz').replace('_', '-')} {value}".strip()
    return f"{flag} (LogOptions.{field})"


def axes(name: str, value: Any) -> tuple[str, ...]:
    """Some of roll, pitch and yaw, from a list or from text with commas."""
    names = _listed(value) if isinstance(value, str) or not isinstance(value, Iterable) else value
    return tuple(dict.fromkeys(checks.one_of(f"each of {name}", axis, AXES) for axis in names))


@dataclass(frozen=True)
class LogOptions:
    """Each field overrides what the log says or suggests.

    Attributes:
        angles: "deg" or "rad", for a table's Euler angles.
        frame: a table's world axes. "ned" has the body forward, right, down; "enu" and "nwu" forward, left, up.
        time_unit: "s", "ms", "us", "ns", "min", "h" or "days", for times that are plain numbers.
        rate_hz: space the attitudes evenly at this rate, whatever times they have.
        invert: the angles whose sign is to be changed, as in "roll,pitch".
        columns: a table's columns by name or by number from 1, as in "time=stamp,yaw=4" or {"yaw": 4}. The keys
            are time, date, roll, pitch, yaw, qw, qx, qy and qz.
        sentence: the NMEA sentences to use where there is a choice, as in "PRDID" or "XDR,HDG".
        dates: "dmy" or "mdy", for a date such as 01/02/2024.
        decimal: "point" or "comma", for a number such as 1,234.
        encoding: of a text file, as Python names it.
    """

    angles: str | None = None
    frame: str | None = None
    time_unit: str | None = None
    rate_hz: float | None = None
    invert: str | tuple[str, ...] = ()
    columns: Any = ()
    sentence: str | tuple[str, ...] = ()
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for field, choices in _CHOICES.items():
            if getattr(self, field) is not None:
                checks.one_of(option(field), getattr(self, field), choices)
        if self.rate_hz is not None:
            checks.number(option("rate_hz"), self.rate_hz, 1e-4, 1e6)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(b"\xff\xfe\0\0"), self.encoding, "replace").read()
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(f"{option('encoding')} must be such as cp1252, not {self.encoding!r}") from error
        sentences = self.sentence if isinstance(self.sentence, tuple | list) else _listed(self.sentence)
        object.__setattr__(self, "sentence", tuple(str(name).upper().lstrip("$") for name in sentences))
        object.__setattr__(self, "invert", axes(option("invert"), self.invert))
        object.__setattr__(self, "columns", _columns(self.columns))


def _listed(text: Any) -> list[str]:
    return [item.strip() for item in str(text or "").split(",") if item.strip()]


def _columns(value: Any) -> tuple[tuple[str, str], ...]:
    pairs = [item.split("=", 1) for item in _listed(value)] if isinstance(value, str) else value or ()
    try:
        given = pairs if isinstance(pairs, Mapping) else dict(pairs)
    except (TypeError, ValueError) as error:
        raise InputError(f"{option('columns')} must be such as time=1,yaw=Heading, not {value!r}") from error
    name = f"each key of {option('columns')}"
    return tuple((checks.one_of(name, str(role).strip(), _ROLES), str(given[role]).strip()) for role in given)
