"""What a reading should be: the aperture, its beams, the levels, and pulses and idle frames."""
