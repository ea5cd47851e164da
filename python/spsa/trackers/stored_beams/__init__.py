"""The adaptive tracker for an array that can only select stored beams."""

from .tracker import StoredBeams

__all__ = ["StoredBeams"]
