"""The live view: a block that takes the messages, their history, and the widget that draws it."""

from .block import beam_view

__all__ = ["beam_view"]
