"""What --listen names: a way of listening, or a file with one period of a known sequence."""

from pathlib import Path

from ..detectors.listen import Listen, is_name
from ..detectors.sequence import LONGEST_PERIOD
from ..errors import InputError
from .input_file import reading
from .output import PathLike
from .recordings import open_recording


def read_listen(text: PathLike, search_hz: float | None = None, band_hz: tuple[float, float] | None = None) -> Listen:
    """From "power", "beacon", "gps:PRN", or the path of a recording of one period at the stream's sample rate."""
    if isinstance(text, str) and is_name(text):
        return Listen(text, search_hz, band_hz)
    if not Path(text).suffix and not Path(text).exists():
        raise InputError(f"what to listen for must be power, beacon, gps:PRN or a file, not {str(text)!r}")
    recording = open_recording(text)
    with reading(text):
        if recording.samples > LONGEST_PERIOD:
            raise InputError(f"has {recording.samples:,} samples, and one period may have {LONGEST_PERIOD:,} at most")
        period = Listen(recording.read(0, recording.samples)).signal
    return Listen(period, search_hz, band_hz, recording.sample_rate)


def listen_files(text: str) -> list[Path]:
    """The files that `read_listen` reads."""
    return [] if is_name(text) else open_recording(text).files
