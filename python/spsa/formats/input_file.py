"""The checks that every file from a user gets before it is read."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .output import PathLike

_PACKED = {
    b"\x1f\x8b\x08": "is compressed with gzip: unpack it first",
    b"BZh91AY": "is compressed with bzip2: unpack it first",
    b"\xfd7zXZ": "is compressed with xz: unpack it first",
    b"\x28\xb5\x2f\xfd": "is compressed with zstd: unpack it first",
    b"PK\x03\x04": "is a ZIP archive or a workbook: unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook: save the sheet as CSV",
    b"MATLAB ": "is a MAT file: export its data first",
    b"version https://git-lfs": "is a Git LFS pointer: fetch the file itself with git lfs pull",
}
_HEAD_BYTES = 2**16


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Put the file's name, or a place in it, before whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


def head_of(path: Path, max_bytes: int | None = None) -> bytes:
    """The first bytes of a regular file that is not empty, packed or too large."""
    if "\0" in str(path):
        raise InputError("is not a file's name")
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder" if path.is_dir() else "is a pipe or a device: save its data to a file first")
    if max_bytes is not None and status.st_size > max_bytes:
        raise InputError(f"has {status.st_size:,} bytes, and the limit is {max_bytes // 2**20:,} MiB")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError("is empty")
    for magic, problem in _PACKED.items():
        if head.startswith(magic):
            raise InputError(problem)
    return head


def quoted(text: str) -> str:
    """A piece of a user's file, short and printable, for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
