"""Pin maps, command schedules and beamformer chips."""
