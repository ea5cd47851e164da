"""Geometry, steering, phase shifters, codebooks and calibration."""
