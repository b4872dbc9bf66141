"""Every particle's position and velocity, from a given start."""
