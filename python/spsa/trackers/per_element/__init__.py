"""The tracker that knows no geometry, and so can calibrate an array."""

from .tracker import PerElement

__all__ = ["PerElement"]
