"""Attitude logs, recognised by their content."""

from .options import LogOptions
from .reader import load_motion, read_log, read_motion

__all__ = ["LogOptions", "load_motion", "read_log", "read_motion"]
