"""The gr_spsa command."""
