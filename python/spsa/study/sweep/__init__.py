"""Seeded trials of every combination of some settings, on this machine's cores or a Dask cluster."""
