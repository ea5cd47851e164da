"""What --listen names: a way of listening, or a file with one period of a known sequence."""

from pathlib import Path

from ..detectors.listen import Listen
from ..detectors.registry import NAMES, is_name
from ..detectors.sequence import LONGEST_PERIOD
from ..errors import InputError
from .channels import is_numpy, load_numpy
from .input_file import reading
from .output import PathLike
from .recordings import open_recording


def read_listen(text: PathLike, search_hz: float | None = None, band_hz: tuple[float, float] | None = None) -> Listen:
    """From "power", "beacon", "gps:PRN", or the path of one period at the stream's rate: a recording, or NumPy."""
    if isinstance(text, str) and is_name(text):
        return Listen(text, search_hz, band_hz)
    if not Path(text).suffix and not Path(text).exists():
        raise InputError(f"what to listen for must be {NAMES} or a file, not {str(text)!r}")
    recording = None if is_numpy(text) else open_recording(text)
    with reading(text):
        count = recording.samples if recording else load_numpy(text).size
        if count > LONGEST_PERIOD:
            raise InputError(f"has {count:,} samples, and one period may have {LONGEST_PERIOD:,} at most")
        period = Listen(recording.read(0, count) if recording else load_numpy(text).squeeze()).signal
    return Listen(period, search_hz, band_hz, recording.sample_rate if recording else None)


def listen_files(text: str) -> list[Path]:
    """The files that `read_listen` reads."""
    if is_name(text):
        return []
    return [Path(text)] if is_numpy(text) else open_recording(text).files
