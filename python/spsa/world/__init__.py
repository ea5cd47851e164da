"""The truth in a simulation: vehicle, satellite, link and the channel that they make."""
