"""The same loop without the scheduler: the paper, sweeps and plots."""
