"""What a front end needs to keep up with a radio: deep buffers, few calls, and fewer probes on a host that lags."""

import sys
import time
from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ...array.geometry import Array
from ...devices.probe_pace import ProbePace
from ..loop.assumptions import ASSUMPTIONS_TAG, Assumptions
from ..loop.tags import Tagger
from ..plumbing.base import Block
from ..plumbing.pmts import Fields
from .probe_queue import ProbeQueue

BATCH_S = 0.001  # the stream time to gather for one call, since Python costs by the call and not by the sample
_BUFFER_S = 0.1
_FEWEST_ITEMS, _MOST_ITEMS = 2**18, 2**20  # in a buffer; half must hold a source's longest burst
_LONGEST_CALL = 2**18  # samples; a driver's probe takes three calls
# Python's switch interval is cut to this fraction of a buffer, since each call waits for the interpreter's lock often.
_TURNS_A_BUFFER = 64
_SHORTEST_TURN_S = 2e-4


class RadioBlock(Block):
    """Passes a radio's stream on. A subclass tags it, in `follow`, and has `pace` admit each probe.

    Attributes:
        live: whether the stream comes by the clock. One that waits for the loop is neither batched nor paced.
    """

    def __init__(self, name: str, array: Array, sample_rate: float, batch_s: float = BATCH_S) -> None:
        Block.__init__(self, name, inputs=1, outputs=1)
        self.array, self.live = array, True
        self._assumes = Assumptions(array, sample_rate)
        self._queue, self._tagger = ProbeQueue(), Tagger(self)
        self._rate, self._batch = sample_rate, round(batch_s * sample_rate)
        self._buffer_items = min(max(round(_BUFFER_S * sample_rate), _FEWEST_ITEMS), _MOST_ITEMS)
        self._turn_s = max(self._buffer_items / sample_rate / _TURNS_A_BUFFER, _SHORTEST_TURN_S)
        self._gathered = False
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, self._buffer_items)
        self._ask_for_deep_input()

    def follow(self, arrived: int, count: int) -> None:
        """Called in each work call: `arrived` samples wait at the input, and the first `count` are being passed on."""
        raise NotImplementedError

    def is_idle(self) -> bool:
        """Whether every probe that has left the queue has been played."""
        raise NotImplementedError

    def check_tag(self, tag: Any) -> None:
        """Called with each of the radio's tags as it is passed on."""

    def start(self) -> bool:
        self.set_relative_rate(1, 1)  # the buffers have been made
        self.pace = ProbePace(time.monotonic())
        self._usual_turn_s = sys.getswitchinterval()
        sys.setswitchinterval(min(self._usual_turn_s, self._turn_s))
        return Block.start(self)

    def stop(self) -> bool:
        self._ask_for_deep_input()
        sys.setswitchinterval(max(self._usual_turn_s, sys.getswitchinterval()))
        return Block.stop(self)

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        stream, out = inputs[0], outputs[0]
        count = min(len(stream), len(out), _LONGEST_CALL)
        if self.live:
            if self._gather(len(stream)):
                return 0
            self._watch_host(len(stream), count)
        self._pass_tags(count)
        self.follow(len(stream), count)
        out[:count] = stream[:count]
        self._tagger.wrote(out[:count])
        self.gateway.consume_each(count)
        return count

    def _pass_tags(self, count: int) -> None:
        read, written = self.gateway.nitems_read(0), self.gateway.nitems_written(0)
        for tag in self.gateway.get_tags_in_range(0, read, read + count):
            if pmt.eq(tag.key, ASSUMPTIONS_TAG):
                self._assumes.compare(Assumptions.read(Fields(tag.value)), self, "the stand-in")
            else:
                self.check_tag(tag)
                self.gateway.add_item_tag(0, tag.offset - read + written, tag.key, tag.value, tag.srcid)

    def _gather(self, arrived: int) -> bool:
        """Sleep once for a batch to gather. Asking for one in forecast() would lose the end of a stream."""
        missing = min(self._batch, self._buffer_items // 8) - arrived
        self._gathered = missing > 0 and not self._gathered
        if self._gathered:
            time.sleep(missing / self._rate)
        return self._gathered

    def _watch_host(self, arrived: int, count: int) -> None:
        awaiting = bool(self._queue.unheard) and not self._queue.waiting and self.is_idle()
        if self.pace.note(time.monotonic(), count / self._rate, arrived > self._buffer_items // 2, awaiting):
            self.warn(
                "the host cannot keep up, so fewer probes are played: lower the sample rate or lengthen the dwell"
            )

    def _ask_for_deep_input(self) -> None:
        """GNU Radio gives a decimator's source a buffer of twice the decimation, and has no other way to ask."""
        self.set_relative_rate(1, self._buffer_items // 2)
