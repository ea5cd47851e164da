"""Which satellite is wanted: the expected cone, and the satellites that were rejected."""
