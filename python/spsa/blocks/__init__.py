"""Thin GNU Radio adapters, their messages and the assembled flowgraph."""
