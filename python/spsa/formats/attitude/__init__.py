"""Attitude logs."""

import os

import numpy as np

from ...errors import InputError
from ...world.motion import BUILT_IN_MOTIONS, LoggedMotion, Motion, is_built_in
from ..output import PathLike
from .options import LogOptions

__all__ = ["LogOptions", "load_motion", "read_motion"]


def read_motion(path: PathLike, options: LogOptions | None = None) -> LoggedMotion:
    try:
        return LoggedMotion(*np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}") from error


def load_motion(source: PathLike | Motion, options: LogOptions | None = None) -> Motion | str:
    if isinstance(source, Motion) or (isinstance(source, str) and is_built_in(source)):
        return source
    if not os.path.lexists(source):
        raise InputError(f"--motion {source} is neither a file nor one of {', '.join(BUILT_IN_MOTIONS)}, turn:RATE")
    return read_motion(source, options)
