"""Readings of a beacon."""

from ...detectors.beacon import BEACON_SEARCH_HZ
from ...detectors.listen import Listen
from .base_detector import DetectorBlock


class beacon_detector(DetectorBlock):
    """Finds a carrier, follows its drift, and reads it against the noise beside it, so an AGC does no harm.

    Input: a front end's complex stream, with its `probe` tags.

    Messages: `power` out, as power_detector's, with looks, relative and frequency_hz. A reading is 1 + the carrier's
    SNR in one segment: the dwell, or about 10 ms of a longer one.

    Args:
        sample_rate: at this block.
        search_hz: the carrier lies within ± this of 0 Hz. A spike at 0 Hz itself is passed over.
        guard, decimation, delay: as power_detector's.
    """

    def __init__(
        self,
        sample_rate: float,
        search_hz: float | None = BEACON_SEARCH_HZ,
        guard: int = 0,
        decimation: float = 1,
        delay: int = 0,
    ) -> None:
        detector = Listen("beacon", search_hz).detector(sample_rate)
        DetectorBlock.__init__(self, "beacon_detector", detector, sample_rate, guard, decimation, delay)
