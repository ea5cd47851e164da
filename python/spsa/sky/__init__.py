"""Sites, orbits, look angles and attitude: what both a simulation and a terminal may know."""
