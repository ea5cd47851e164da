"""Following a satellite: perturbation, the Kalman filters, inertial aiding and coasting."""
