"""From a stream to a recording."""

import tarfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError, RunError
from ...formats.output import PathLike, check_outputs
from ...formats.recordings import iq_files, iq_writer
from ...formats.recordings.sigmf import ARCHIVE
from .base import Block

_COPY_BYTES = 2**23


class recording_sink(Block):
    """Writes its complex input as raw complex64 or as SigMF, by the name's suffix.

    The files appear, whole, each time the flowgraph stops. After lock() and unlock(), or a stop and a start, the
    recording goes on where it ended. GNU Radio itself drops what its buffers hold at that moment, as for any sink.

    Args:
        path: a name that ends in .sigmf-data or .sigmf-meta gives a SigMF pair, and .sigmf an archive.
        sample_rate, carrier_hz: for SigMF's metadata.
        inputs: the files that the flowgraph reads. A `path` that would replace one is refused.

    Attributes:
        samples: how many have been written.
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float = 1e6,
        carrier_hz: float | None = None,
        inputs: Iterable[PathLike | None] = (),
    ) -> None:
        Block.__init__(self, "recording_sink", inputs=1)
        if not path:
            raise InputError("recording_sink needs the name of a file")
        protected = [inputs] if isinstance(inputs, str | Path) else list(inputs)
        files = iq_files(path)
        for file in files:
            check_outputs({"recording_sink's file": file}, protected)
        self._path = files[0].absolute()
        self._sample_rate = checks.sample_rate(sample_rate)
        self._carrier_hz = None if carrier_hz is None else checks.positive("carrier_hz", carrier_hz)
        self._writer = ExitStack()
        self._kept = 0  # the samples in the finished file
        self.samples = 0

    def begin(self) -> None:
        with ExitStack() as writer:
            self._write = writer.enter_context(iq_writer(self._path, self._sample_rate, self._carrier_hz))
            if self._kept and self._path.is_file():
                self._carry_over()
            self._writer = writer.pop_all()
        self.samples = self._kept

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        with self._writer as writer:  # a failure passes through the writer, which names the file and clears up
            self._write(inputs[0])
            self._writer = writer.pop_all()
        self.samples += len(inputs[0])
        self.gateway.consume_each(len(inputs[0]))
        return 0

    def end(self) -> None:
        self._writer.close()
        if self.fault is None:
            self._kept = self.samples

    def _carry_over(self) -> None:
        """A block cannot tell a lock() from the end, so the file was finished, and the new one starts with a copy."""
        with self._path.open("rb") as file:
            if self._path.suffix.lower() == ARCHIVE:
                with tarfile.open(fileobj=file) as archive:
                    file.seek(archive.getmembers()[0].offset_data)
            remaining = self._kept * np.dtype("<c8").itemsize
            while remaining:
                wanted = min(remaining, _COPY_BYTES)
                if len(data := file.read(wanted)) < wanted:
                    raise RunError(f"{self._path} was cut short while the flowgraph stood still")
                self._write(np.frombuffer(data, "<c8"))
                remaining -= wanted
