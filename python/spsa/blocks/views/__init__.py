"""Qt displays."""
