"""The detectors and the beamformer, and the messages that join them."""
