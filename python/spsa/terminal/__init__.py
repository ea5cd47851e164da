"""Which satellite to point at, and whether to transmit."""
