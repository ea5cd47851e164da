"""A coherent receiver's recording: one channel for each element."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .input_file import head_of, reading
from .output import PathLike
from .recordings import Recording, open_recording

_NUMPY = b"\x93NUMPY"
_log = logging.getLogger(__name__)


class Channels(NamedTuple):
    """`read(start, count)` gives samples that exist, with shape (channels, count). `files` is every path it reads."""

    channels: int
    samples: int
    sample_rate: float | None
    files: list[Path]
    read: Callable[[int, int], NDArray]

    def conjugated(self) -> "Channels":
        return self._replace(read=lambda start, count: self.read(start, count).conj())


def open_channels(
    paths: Sequence[PathLike], channels: int | None, sample_rate: float | None = None, sample_format: str | None = None
) -> Channels:
    """Open a file for each channel, a 2-D NumPy file, or one raw file of so many `channels` interleaved."""
    if len(paths) > 1:
        found = _separate(paths, sample_rate, sample_format)
    else:
        with reading(paths[0]):
            is_numpy = head_of(Path(paths[0])).startswith(_NUMPY)
            if is_numpy and sample_format:
                raise InputError("states its own format: leave out --signal-format")
            if is_numpy:
                found = _numpy(Path(paths[0]), channels, sample_rate)
        if not is_numpy:
            found = _interleaved(paths[0], channels, sample_rate, sample_format)
    if channels not in (None, found.channels):
        raise InputError(f"there are {found.channels} channels, and the array has {channels} elements")
    return found


def _separate(paths: Sequence[PathLike], sample_rate: float | None, sample_format: str | None) -> Channels:
    recordings: list[Recording] = []
    for path in paths:
        recording = open_recording(path, sample_rate, sample_format)
        if any(recording.files[0].samefile(other.files[0]) for other in recordings):
            raise InputError(f"{path} is given twice")
        recordings.append(recording)
        sample_rate = recording.sample_rate
    lengths = [recording.samples for recording in recordings]
    if min(lengths) < max(lengths):
        _log.warning("the files differ in length; they are taken to start together, and cut to the shortest")
    files = [file for recording in recordings for file in recording.files]

    def read(start: int, count: int) -> NDArray:
        return np.array([recording.read(start, count) for recording in recordings])

    return Channels(len(recordings), min(lengths), sample_rate, files, read)


def _numpy(path: Path, channels: int | None, sample_rate: float | None) -> Channels:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header raises whatever its parser meets
        raise InputError(f"is not a whole NumPy file of numbers ({error})") from error
    if values.ndim != 2 or values.dtype.kind != "c" or min(values.shape) < 2:
        raise InputError(f"must hold complex samples of 2 or more channels, not {values.dtype} of shape {values.shape}")
    if len(values) != channels and (values.shape[1] == channels or len(values) > values.shape[1]):
        values = values.T

    def read(start: int, count: int) -> NDArray:
        return np.array(values[:, start : start + count])

    return Channels(len(values), values.shape[1], sample_rate, [path], read)


def _interleaved(
    path: PathLike, channels: int | None, sample_rate: float | None, sample_format: str | None
) -> Channels:
    recording = open_recording(path, None, sample_format)
    if recording.sample_rate or len(recording.files) > 1:
        raise InputError(f"{path} holds one channel: give a file for each element")
    if channels is None:
        raise InputError(f"{path} does not say how many channels are interleaved in it: give --array")
    if recording.samples % channels:
        raise InputError(f"{path} has {recording.samples:,} samples, which is no multiple of {channels} channels")

    def read(start: int, count: int) -> NDArray:
        return recording.read(start * channels, count * channels).reshape(count, channels).T

    return Channels(channels, recording.samples // channels, sample_rate, recording.files, read)
