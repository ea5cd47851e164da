"""The self-tuning tracker. docs/tracker.md explains the method; tracker.py joins the parts."""

from .tracker import Adaptive

__all__ = ["Adaptive"]
