"""The algorithms behind ask() and tell(). They know their array, their readings and nothing else."""
