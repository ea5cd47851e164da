"""A coherent receiver's recording: one channel for each element."""

import logging
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .input_file import head_of, reading
from .output import PathLike
from .recordings import Samples, open_storage
from .recordings.kraken import SYNC, kraken_carrier

_NUMPY = b"\x93NUMPY"
_log = logging.getLogger(__name__)


class Channels(NamedTuple):
    """`read(start, count)` gives samples that exist, with shape (channels, count). `files` is every path it reads."""

    channels: int
    samples: int
    sample_rate: float | None
    files: list[Path]
    read: Callable[[int, int], NDArray]
    carrier_hz: float | None = None

    def conjugated(self) -> "Channels":
        return self._replace(read=lambda start, count: self.read(start, count).conj())


def open_channels(
    paths: Sequence[PathLike], channels: int | None, sample_rate: float | None = None, sample_format: str | None = None
) -> Channels:
    """Open a file for each channel, or one that has them all: SigMF, WAV, a 2-D NumPy file, or raw and interleaved.

    A KrakenSDR's files each have every channel, and follow one another in time.
    """
    if len(paths) > 1 and not all(_starts_with(path, SYNC) for path in paths):
        found = _separate(paths, sample_rate, sample_format)
    elif is_numpy(paths[0]):
        with reading(paths[0]):
            if sample_format:
                raise InputError("states its own format: leave out --signal-format")
            found = _numpy(Path(paths[0]), channels, sample_rate)
    else:
        found = _interleaved(paths, channels, sample_rate, sample_format)
    if channels not in (None, found.channels):
        source = paths[0] if len(paths) == 1 else f"{len(paths)} files"
        raise InputError(f"{source}: there are {found.channels} channels, and the array has {channels} elements")
    return found


def stated_carrier(paths: Sequence[PathLike], sample_format: str | None = None) -> float | None:
    """The recording's carrier in hertz, which an array in metres needs before its channels can be counted."""
    if _starts_with(paths[0], SYNC):
        return kraken_carrier(Path(paths[0]))
    return None if is_numpy(paths[0]) else open_storage(paths[0], None, sample_format).carrier_hz


def is_numpy(path: PathLike) -> bool:
    return _starts_with(path, _NUMPY)


def _starts_with(path: PathLike, magic: bytes) -> bool:
    with reading(path):
        return os.path.isfile(path) and head_of(Path(path)).startswith(magic)


def load_numpy(path: PathLike) -> NDArray:
    """The file's array, mapped and not yet read."""
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header raises whatever its parser meets
        raise InputError(f"is not a whole NumPy file of numbers ({error})") from error


def _separate(paths: Sequence[PathLike], sample_rate: float | None, sample_format: str | None) -> Channels:
    """A file that holds several channels, as from one radio of a pair, gives them in its order."""
    storages = [open_storage(path, sample_rate, sample_format) for path in paths]
    for index, storage in enumerate(storages):
        if any(storage.path.samefile(other.path) for other in storages[:index]):
            raise InputError(f"{paths[index]} is given twice")
    rates = {storage.sample_rate: storage.path for storage in storages if storage.sample_rate}
    if rates and not math.isclose(min(rates), max(rates), rel_tol=1e-6):
        low, high = min(rates), max(rates)
        raise InputError(f"{rates[high]} is sampled at {high:.10g} Hz, but {rates[low]} at {low:.10g}")
    carriers = [storage.carrier_hz for storage in storages if storage.carrier_hz]
    if len(set(carriers)) > 1:
        _log.warning(
            "the files differ in carrier, from %.10g to %.10g Hz; the first one's is used", min(carriers), max(carriers)
        )
    samples = min(storage.samples for storage in storages)
    if any(storage.samples > samples for storage in storages):
        _log.warning("the files differ in length; they are taken to start together, and cut to the shortest")
    sources = [Samples(storage) for storage in storages]

    def read(start: int, count: int) -> NDArray:
        return np.vstack([source.read(start, min(count, samples - start)) for source in sources])

    channels = sum(storage.channels for storage in storages)
    files = [file for storage in storages for file in storage.files]
    return Channels(channels, samples, next(iter(rates), None), files, read, next(iter(carriers), None))


def _numpy(path: Path, channels: int | None, sample_rate: float | None) -> Channels:
    values = load_numpy(path)
    if values.ndim != 2 or values.dtype.kind != "c" or min(values.shape) < 2:
        raise InputError(f"must hold complex samples of 2 or more channels, not {values.dtype} of shape {values.shape}")
    if len(values) != channels and (values.shape[1] == channels or len(values) > values.shape[1]):
        values = values.T

    def read(start: int, count: int) -> NDArray:
        return np.array(values[:, start : start + count])

    return Channels(len(values), values.shape[1], sample_rate, [path], read)


def _interleaved(
    paths: Sequence[PathLike], channels: int | None, sample_rate: float | None, sample_format: str | None
) -> Channels:
    storage = open_storage(path := paths[0], sample_rate, sample_format, channels, paths[1:])
    if storage.is_raw:
        if channels is None:
            raise InputError(f"{path} does not say how many channels are interleaved in it: give --array")
        if storage.samples % channels:
            raise InputError(f"{path} has {storage.samples:,} samples, which is no multiple of {channels} channels")
        storage = replace(storage, channels=channels)
    elif storage.channels == 1 != channels:
        elements = f"each of the {channels} elements" if channels else "each element"
        raise InputError(f"{path} holds one channel: give a file for {elements}")
    read = Samples(storage).read
    return Channels(storage.channels, storage.samples, storage.sample_rate, storage.files, read, storage.carrier_hz)
