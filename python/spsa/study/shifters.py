"""What a tracker in a simulation is told of its phase shifters."""

from typing import Any

from ..array.calibration import Calibration
from ..trackers.registry import Algorithm, takes


def with_phase_bits(
    options: dict[str, Any], algorithm: Algorithm, bits: int | None, calibration: Calibration | None
) -> dict[str, Any]:
    """The algorithm's options, with `phase_bits` if it takes them and they tell it what the shifters make."""
    # A calibration shifts each phase before it is rounded, and a codebook holds the beams as they are made.
    if bits and not calibration and "codebook" not in options and takes(algorithm, "phase_bits"):
        return {"phase_bits": bits, **options}
    return options
