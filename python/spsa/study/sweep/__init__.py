"""Seeded trials of every combination of some settings, on this machine's cores or a Dask cluster."""

from .run import sweep

__all__ = ["sweep"]
