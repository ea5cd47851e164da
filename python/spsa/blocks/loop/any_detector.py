"""The detector block for a way of listening."""

from ...detectors.listen import POWER, Listen
from .base_detector import DetectorBlock
from .power_detector import power_detector


def detector_for(
    listen: Listen, sample_rate: float, guard: int = 0, decimation: float = 1, delay: int = 0
) -> DetectorBlock:
    """`sample_rate` is the stream's at the detector."""
    if listen.kind == POWER:  # it has a port of its own, and watches for an AGC
        return power_detector(guard, listen.band_hz, sample_rate, decimation, delay)
    return DetectorBlock(f"{listen.kind}_detector", listen.detector(sample_rate), sample_rate, guard, decimation, delay)
