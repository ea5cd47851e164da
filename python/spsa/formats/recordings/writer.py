"""Writes complex64, raw or as SigMF."""

import hashlib
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ... import __version__
from ...errors import InputError, optional
from ..output import PathLike, whole_file
from .raw import FORMAT_OF_SUFFIX
from .sigmf import ARCHIVE, DATA, META

Write = Callable[[NDArray], None]
_OTHER_FORMATS = {
    *(suffix for suffix, name in FORMAT_OF_SUFFIX.items() if name != "cf32"),
    *(".wav", ".flac", ".ogg", ".mp3", ".npy", ".npz", ".mat", ".h5", ".hdf5", ".f32", ".u8"),
    *(".csv", ".txt", ".json", ".png", ".gz", ".xz", ".bz2", ".zip", ".zst", ".tar"),
}


def iq_files(path: PathLike) -> list[Path]:
    """The files that an output of this name makes, the samples first."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(f"cannot write {path}: I/Q is written as raw complex64 (.cf32) or SigMF ({DATA}, {ARCHIVE})")
    if suffix in (DATA, META, ARCHIVE):
        optional("sigmf", "sigmf", "writing SigMF")
    return [path.with_suffix(DATA), path.with_suffix(META)] if suffix in (DATA, META) else [path]


@contextmanager
def iq_writer(path: PathLike, sample_rate: float, carrier_hz: float | None = None) -> Iterator[Write]:
    """Give `write(samples)`. The files appear, whole, when the block ends well."""
    target, *metadata = iq_files(path)
    archived = target.suffix.lower() == ARCHIVE
    digest = hashlib.sha512()
    with whole_file(target) as partial, partial.open("wb") as file:

        def write(samples: NDArray) -> None:
            data = np.ascontiguousarray(samples, "<c8").data
            file.write(data)
            if metadata or archived:
                digest.update(data)

        if archived:
            file.write(_member(target, DATA, 0))
        yield write
        file.flush()  # a full disk must show before the metadata is kept
        if archived:
            _close_archive(file, target, _metadata(sample_rate, carrier_hz, digest.hexdigest()))
        for meta in metadata:
            with whole_file(meta) as partial_meta:
                partial_meta.write_bytes(_metadata(sample_rate, carrier_hz, digest.hexdigest()))


def _metadata(sample_rate: float, carrier_hz: float | None, sha512: str) -> bytes:
    description = optional("sigmf", "sigmf", "writing SigMF").SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": float(sample_rate),
            "core:sha512": sha512,
            "core:recorder": f"gr-spsa {__version__}",
        }
    )
    description.add_capture(0, {"core:frequency": float(carrier_hz)} if carrier_hz else {})
    return f"{description.dumps()}\n".encode()


def _member(archive: Path, suffix: str, size: int) -> bytes:
    """A tar header whose length does not depend on `size`, so that it can be filled in afterwards."""
    member = tarfile.TarInfo(f"{archive.stem}/{archive.stem}{suffix}")
    member.size, member.pax_headers = size, {"size": f"{size:020}"}
    return member.tobuf(tarfile.PAX_FORMAT)


def _close_archive(file: BinaryIO, archive: Path, metadata: bytes) -> None:
    size = file.tell() - len(_member(archive, DATA, 0))
    file.write(bytes(-size % tarfile.BLOCKSIZE) + _member(archive, META, len(metadata)) + metadata)
    file.write(bytes(-len(metadata) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    file.seek(0)
    file.write(_member(archive, DATA, size))
