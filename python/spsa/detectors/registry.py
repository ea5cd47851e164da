"""Ways of listening, by name."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .base import Method

# As help shows them: a name with a colon takes a parameter. Imported on use, so that listing them loads no numpy.
DETECTORS = {
    "power": ".power:PowerMethod",
    "beacon": ".beacon:BeaconMethod",
    "gps:PRN": ".sequence:GpsMethod",
}
NAMES = ", ".join(DETECTORS)


def is_name(text: str) -> bool:
    """Whether text is meant as one of the names, and not as a file."""
    return _entry(text) is not None


def method_class(text: str) -> "type[Method]":
    module, _, name = DETECTORS[_entry(text) or text].partition(":")
    return getattr(import_module(module, __package__), name)


def _entry(text: str) -> str | None:
    start, colon, _ = text.lower().partition(":")
    return next((name for name in DETECTORS if name.startswith(f"{start}:") or (name == start and not colon)), None)
