"""The tracker that knows no geometry, and so can calibrate an array."""

from .tracker import USABLE_LOSS_DB, PerElement

__all__ = ["USABLE_LOSS_DB", "PerElement"]
