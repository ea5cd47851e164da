"""Stand-ins for hardware, which follow its documented contract."""
