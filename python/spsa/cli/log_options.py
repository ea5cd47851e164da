"""The flags that settle what an attitude log leaves open."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..formats.attitude import LogOptions

# By the field of LogOptions, which checks the values.
_FLAGS = {
    "angles": ("--motion-angles", "deg|rad", "the unit of a table's angles"),
    "frame": ("--motion-frame", "ned|enu|nwu", "a table's world axes; ROS uses enu"),
    "time_unit": ("--motion-time-unit", "UNIT", "s, ms, us, ns, min, h or days, for times that are plain numbers"),
    "rate_hz": ("--motion-rate", "HZ", "space the attitudes evenly, for a log with no times or bad ones"),
    "invert": ("--motion-invert", "LIST", "change the sign of roll, pitch or yaw"),
    "columns": ("--motion-columns", "LIST", "columns by name or number, as in time=1,yaw=Heading"),
    "sentence": ("--motion-sentence", "LIST", "the NMEA sentences to use, as in XDR,HDG"),
    "dates": ("--motion-dates", "dmy|mdy", "the order in a date such as 01/02/2024"),
    "decimal": ("--motion-decimal", "point|comma", "the decimal mark"),
    "encoding": ("--motion-encoding", "NAME", "the text's encoding, as in cp1251"),
}


def add_log_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading an attitude log (a message says when one of these is needed)")
    for field, (flag, metavar, text) in _FLAGS.items():
        kind = float if field == "rate_hz" else str
        group.add_argument(flag, dest=f"motion_{field}", type=kind, metavar=metavar, help=text)


def log_options(args: argparse.Namespace) -> "LogOptions":
    from ..formats.attitude import LogOptions

    given = {field: getattr(args, f"motion_{field}") for field in _FLAGS}
    return LogOptions(**{field: value for field, value in given.items() if value is not None})
