"""The satellite's signal: built in, or from a recording."""

import os
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError
from ...formats.recordings import Recording, open_recording
from ...world.bands import excerpt
from ...world.signals import BUILT_IN_SIGNALS, built_in_signal
from ..plumbing.base import WORK_DONE, Block, Composite
from .upa_channel import BUFFER_ITEMS


class _Player(Block):
    def __init__(self, recording: Recording, repeat: bool) -> None:
        Block.__init__(self, "signal_source", outputs=1)
        self._recording, self._repeat = recording, repeat
        self._position = 0

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        if self._position == self._recording.samples:
            if not self._repeat:
                return WORK_DONE
            self._position = 0
        count = min(len(outputs[0]), self._recording.samples - self._position)
        outputs[0][:count] = self._recording.read(self._position, count)
        self._position += count
        return count


class signal_source(Composite):
    """Output: "qpsk", "tone" or "ofdm" at unit power without end, or a recording once.

    Args:
        signal: a built-in name, the path of a recording, a recording from open_recording, or one period of samples,
            which is repeated as it is.
        samples: end after exactly so many, repeating a recording if need be.
        repeat: repeat a recording without end.
        power: the mean power of a built-in signal.
    """

    def __init__(
        self,
        signal: str | os.PathLike[str] | Recording | NDArray = "qpsk",
        samples: int | None = None,
        seed: int = 0,
        repeat: bool = False,
        power: float = 1.0,
    ) -> None:
        Composite.__init__(self, "signal_source", 0, 1)
        if isinstance(signal, str) and signal in BUILT_IN_SIGNALS:
            period = built_in_signal(signal, checks.whole("seed", seed, 0, checks.MAX_SEED))
            signal = period * checks.positive("power", power) ** 0.5
        if isinstance(signal, np.ndarray):
            if signal.ndim != 1 or not signal.size or signal.dtype.kind not in "iufc" or not np.isfinite(signal).all():
                raise InputError("a signal's period must be one row of finite samples")
            self.excerpt: Callable[[], NDArray] = lambda: signal  # enough of it to show its spectrum
            chain = [blocks.vector_source_c(signal.astype(complex).tolist(), True)]
        else:
            recording = open_recording(signal) if isinstance(signal, str | os.PathLike) else signal
            self.excerpt = partial(excerpt, recording.read, recording.samples)
            self.parts = [_Player(recording, repeat or samples is not None)]
            chain = list(self.parts)
        if samples is not None:
            chain.append(blocks.head(gr.sizeof_gr_complex, checks.whole("samples", samples, 1, 2**62)))
        for block in chain:
            block.set_min_output_buffer(0, BUFFER_ITEMS)
        self.connect(*chain, self)
