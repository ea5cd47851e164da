"""A recording as a stream of complex64, whatever it is stored as."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError
from ..input_file import head_of, reading
from ..output import PathLike
from . import sigmf
from .kraken import SYNC, kraken_storage
from .raw import FORMAT_OF_SUFFIX, LARGEST_VALUE, SAMPLE_FORMATS, raw_storage
from .storage import Storage
from .wav import is_wav, wav_storage

_WINDOWS, _WINDOW = 512, 2**13  # what mean_power reads of a long file
_FFT, _REACH = 2**14, 511  # the Hilbert filter's transform, and its taps on either side
_PAGE = _FFT - 2 * _REACH
_log = logging.getLogger(__name__)


class Samples:
    """Every channel of a storage. Real audio becomes its analytic signal, whose real part is the audio."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._page = (-1, np.empty(0, np.complex64))

    def read(self, start: int, count: int) -> NDArray:
        """`count` samples from `start`, or fewer at the end, with shape (channels, count)."""
        stop = min(start + count, self._storage.samples)
        if start < 0:
            raise InputError(f"start must be at least 0, not {start}")
        if stop <= start:
            return np.empty((self._storage.channels, 0), np.complex64)
        if self._storage.parts == 2:
            return self._storage.read(start, stop - start).view(np.complex64)[..., 0].T
        # Fixed pages make the filter's rounding the same however the reads are cut up.
        pages = range(start // _PAGE, (stop - 1) // _PAGE + 1)
        return np.hstack(
            [self._analytic(page)[:, max(start - page * _PAGE, 0) : stop - page * _PAGE] for page in pages]
        )

    def _analytic(self, page: int) -> NDArray:
        if self._page[0] != page:
            origin = page * _PAGE - _REACH
            start, stop = max(origin, 0), min(origin + _FFT, self._storage.samples)
            audio = np.zeros((self._storage.channels, _FFT))
            with np.errstate(invalid="ignore", over="ignore"):
                audio[:, start - origin : stop - origin] = self._storage.read(start, stop - start)[..., 0].T
                quadrature = np.fft.irfft(np.fft.rfft(np.where(np.abs(audio) < LARGEST_VALUE, audio, 0)) * _hilbert())
                self._page = (page, (audio + 1j * quadrature)[:, _REACH:-_REACH].astype(np.complex64))
        return self._page[1]


class Recording:
    """One channel. Integers are scaled to ±1. Real audio becomes its analytic signal, whose real part is the audio.

    Attributes:
        samples: how many it holds.
        sample_rate, carrier_hz: in hertz, or None where unknown.
        files: every path that it reads.
    """

    def __init__(self, storage: Storage, channel: int = 0) -> None:
        self.samples = storage.samples
        self.sample_rate = storage.sample_rate
        self.carrier_hz = storage.carrier_hz
        self.files = storage.files
        self._samples, self._channel = Samples(storage), channel
        self._silence = max(1e-30, 2.01 * storage.zero_step**2)

    def read(self, start: int, count: int) -> NDArray:
        """`count` samples from `start`, or fewer at the end."""
        return np.ascontiguousarray(self._samples.read(start, count)[self._channel])

    def mean_power(self) -> float:
        """The mean power: exact up to 4 million samples, and beyond that estimated from so many across the file."""
        stride = max(_WINDOW, self.samples / _WINDOWS)
        total, counted, wild = 0.0, 0, 0
        for index in range(min(_WINDOWS, math.ceil(self.samples / _WINDOW))):
            # The golden ratio keeps the windows from falling in step with periodic bursts.
            start = index * stride + index * 0.6180339887 % 1 * (stride - _WINDOW)
            size = np.abs(self.read(int(start), _WINDOW))
            usable = size[size < LARGEST_VALUE].astype(float)
            total, counted, wild = total + usable @ usable, counted + len(usable), wild + len(size) - len(usable)
        path = self.files[0]
        if wild > 0.01 * counted:
            raise InputError(
                f"{path}: {wild / (wild + counted):.0%} of its samples are NaN or huge; is its format right?"
            )
        if total < self._silence * counted:
            raise InputError(f"{path}: is silent, so no SNR can be set against it")
        if wild:
            _log.warning("%s: %d samples that are NaN or huge were left out of its mean power", path, wild)
        return float(total / counted)


@lru_cache(maxsize=1)
def _hilbert() -> NDArray:
    """The spectrum of the taps 2/(πn) at odd n, under a Kaiser window, with no delay."""
    odd = np.arange(-_REACH, _REACH + 1, 2)
    taps = np.zeros(_FFT)
    taps[odd] = 2 / (np.pi * odd) * np.kaiser(len(odd), 8)
    return np.fft.rfft(taps)


def open_recording(
    path: PathLike, sample_rate: float | None = None, sample_format: str | None = None, channel: int | None = None
) -> Recording:
    """Open raw I/Q, WAV, SigMF or a KrakenSDR's frames.

    A raw file's ending gives its format, and a part of its name such as _2.4Msps gives its rate. A file whose values do
    not fit its name is refused.

    Args:
        sample_rate: for a file that gives none. It must agree with a file's header, and overrides a file's name.
        sample_format: one of SAMPLE_FORMATS, or a synonym such as "cs16", for a raw file whose name does not say.
        channel: of a file that has several, counted from 0.
    """
    storage = open_storage(path, sample_rate, sample_format)
    with reading(path):
        if channel is None and storage.channels > 1:
            raise InputError(
                f"has {storage.channels} channels: pick one with --signal-channel (channel), "
                f"from 0 to {storage.channels - 1}, or give them all to gr_spsa replay"
            )
        return Recording(storage, checks.whole("--signal-channel (channel)", channel or 0, 0, storage.channels - 1))


def open_storage(
    path: PathLike,
    sample_rate: float | None,
    sample_format: str | None,
    channels: int | None = None,
    more: Sequence[PathLike] = (),
) -> Storage:
    """As open_recording, with every channel. A WAV file's tracks are paired to suit `channels`.

    `more` are the other files of a KrakenSDR's recording.
    """
    if sample_format is not None:
        sample_format = FORMAT_OF_SUFFIX.get(f".{sample_format}".lower(), sample_format)
        checks.one_of("--signal-format (sample_format)", sample_format, SAMPLE_FORMATS)
    rate = None if sample_rate is None else checks.sample_rate(sample_rate)
    with reading(path):
        storage = _storage(Path(path), sample_format, channels, more)
        own = None if storage.sample_rate is None else checks.sample_rate(storage.sample_rate)
        if not (own and rate) or math.isclose(own, rate, rel_tol=1e-6):
            rate = own or rate
        elif storage.is_raw:
            _log.warning("%s: its name gives %.10g samples a second, but %.10g was taken, as given", path, own, rate)
        else:
            raise InputError(f"is sampled at {own:.10g} Hz, not {rate:.10g}: leave out --sample-rate (sample_rate)")
    storage.warn_if_cut()
    return replace(storage, sample_rate=rate)


def _storage(path: Path, sample_format: str | None, channels: int | None, more: Sequence[PathLike]) -> Storage:
    if path.suffix != sigmf.ARCHIVE and not path.exists() and Path(f"{path}{sigmf.META}").exists():
        path = Path(f"{path}{sigmf.META}")  # SigMF's own tools name a pair by its stem
    head, suffix = head_of(path), path.suffix.lower()
    if suffix == sigmf.META or (suffix == sigmf.DATA and (not sample_format or path.with_suffix(sigmf.META).exists())):
        storage = sigmf.pair_storage(path)
    elif suffix == sigmf.ARCHIVE or head[257:262] == b"ustar":
        storage = sigmf.archive_storage(path)
    elif head.startswith(SYNC) or (suffix == ".iqf" and not sample_format):
        storage = kraken_storage([path, *map(Path, more)])
    elif is_wav(head):
        storage = wav_storage(path, channels)
    elif suffix == ".wav" and not sample_format:
        raise InputError("has no WAV header: to read it as raw I/Q, give --signal-format (sample_format)")
    else:
        return raw_storage(path, head, sample_format)
    if sample_format:
        raise InputError("states its own format: leave out --signal-format (sample_format)")
    return storage
