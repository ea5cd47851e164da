"""The detector block for a way of listening."""

from ...detectors.listen import BEACON, POWER, Listen
from .beacon_detector import beacon_detector
from .power_detector import power_detector
from .sequence_detector import sequence_detector


def detector_for(
    listen: Listen, sample_rate: float, guard: int = 0, decimation: float = 1, delay: int = 0
) -> power_detector | beacon_detector | sequence_detector:
    """`sample_rate` is the stream's at the detector."""
    listen.check_rate(sample_rate)
    if listen.kind == POWER:
        return power_detector(guard, listen.band_hz, sample_rate, decimation, delay)
    if listen.kind == BEACON:
        return beacon_detector(sample_rate, listen.search_hz, guard, decimation, delay)
    return sequence_detector(listen.signal, sample_rate, listen.search_hz, guard, decimation, delay)
