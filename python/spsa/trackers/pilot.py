"""The former name of sequencer.py."""

from .sequencer import MAX_ATTITUDES, Reading
from .sequencer import Sequencer as Pilot

__all__ = ["MAX_ATTITUDES", "Pilot", "Reading"]
