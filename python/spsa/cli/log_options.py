"""The flags that settle what an attitude log leaves open."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..formats.attitude import LogOptions


def add_log_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("reading an attitude log").add_argument("--motion-angles")


def log_options(args: argparse.Namespace) -> "LogOptions":
    from ..formats.attitude import LogOptions

    return LogOptions(args.motion_angles)
