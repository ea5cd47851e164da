"""Readings of a known sequence."""

import os
from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import NDArray

from ...detectors.listen import Listen
from ...detectors.sequence import SEQUENCE_SEARCH_HZ
from ...errors import InputError
from ...formats.output import PathLike
from ...formats.sequence import read_listen
from .base_detector import DetectorBlock


class sequence_detector(DetectorBlock):
    """Finds a sequence's code phase and frequency, follows both, and reads it against the noise off its peak.

    Input: a front end's complex stream, with its `probe` tags.

    Messages: `power` out, as power_detector's, with looks, relative and frequency_hz. A reading is 1 + the sequence's
    SNR in one segment: a period, or about 1 ms of short ones.

    Args:
        sequence: "gps:PRN", or one period at the sample rate, as samples or as the path of a recording.
        sample_rate: at this block.
        search_hz: the signal lies within ± this of 0 Hz.
        guard, decimation, delay: as power_detector's.
    """

    def __init__(
        self,
        sequence: PathLike | Sequence[complex] | NDArray,
        sample_rate: float,
        search_hz: float | None = SEQUENCE_SEARCH_HZ,
        guard: int = 0,
        decimation: float = 1,
        delay: int = 0,
    ) -> None:
        listen = read_listen(sequence) if isinstance(sequence, str | os.PathLike) else Listen(sequence)
        if listen.kind != "sequence":
            raise InputError(f"sequence must be gps:PRN, a file or samples, not {sequence!r}")
        detector = replace(listen, search_hz=search_hz).detector(sample_rate)
        DetectorBlock.__init__(self, "sequence_detector", detector, sample_rate, guard, decimation, delay)
