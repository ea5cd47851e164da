"""Tracking from a level meter, for an array that has no stream of samples."""
