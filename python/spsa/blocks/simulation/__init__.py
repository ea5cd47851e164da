"""Simulated front ends and signals."""
