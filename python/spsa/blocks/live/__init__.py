"""The loop on a real radio, for gr_spsa track."""
