"""The detector block for a way of listening."""

from ...detectors.listen import BEACON, POWER, Listen
from .beacon_detector import beacon_detector
from .power_detector import power_detector
from .sequence_detector import sequence_detector


def detector_for(
    listen: Listen, sample_rate: float, guard: int = 0, decimation: int = 1
) -> power_detector | beacon_detector | sequence_detector:
    """`sample_rate` is the stream's at the detector."""
    if listen.kind == POWER:
        return power_detector(guard, listen.band_hz, sample_rate, decimation)
    if listen.kind == BEACON:
        return beacon_detector(sample_rate, listen.search_hz, guard, decimation)
    return sequence_detector(listen.signal, sample_rate, listen.search_hz, guard, decimation)
