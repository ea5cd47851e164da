"""From samples to a reading."""
