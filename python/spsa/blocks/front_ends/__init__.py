"""Blocks that apply probes to real hardware."""
