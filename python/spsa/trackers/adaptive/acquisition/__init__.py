"""Finding a satellite: a survey detects it, and a point-mass filter locates it with designed probes."""
