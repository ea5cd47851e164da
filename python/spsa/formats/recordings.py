"""Recordings."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .output import PathLike, whole_file

SAMPLE_FORMATS = ("cf32",)


class Recording:
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        self.files, self.sample_rate, self.samples = [path], sample_rate, path.stat().st_size // 8
        self.carrier_hz: float | None = None

    def read(self, start: int, count: int) -> NDArray:
        return np.fromfile(self.files[0], np.complex64, count, offset=8 * start)

    def mean_power(self) -> float:
        return float(np.mean(np.abs(self.read(0, 2**22)) ** 2))


def open_recording(path: PathLike, sample_rate: float | None = None, sample_format: str | None = None) -> Recording:
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    return Recording(Path(path), sample_rate)


def iq_files(path: PathLike) -> list[Path]:
    return [Path(path)]


@contextmanager
def iq_writer(
    path: PathLike, sample_rate: float, carrier_hz: float | None = None
) -> Iterator[Callable[[NDArray], object]]:
    with whole_file(path) as partial, partial.open("wb") as file:
        yield lambda samples: file.write(np.asarray(samples, np.complex64).tobytes())
