"""What every block here needs to be safe in GNU Radio's Python scheduler."""

import logging
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ...errors import InputError, RunError
from . import gateway
from .lifetime import keep_alive

WORK_DONE = -1  # returning gr.WORK_DONE from Python raises
_SYSTEM = pmt.intern("system")
_log = logging.getLogger(__name__)
_running: "weakref.WeakValueDictionary[int, Block]" = weakref.WeakValueDictionary()


def _running_blocks() -> list["Block"]:
    return [block for ref in _running.valuerefs() if (block := ref())]


class Block(gr.basic_block):
    """A block whose faults stop the run and name their cause, where an exception would leave the rest hanging.

    Subclasses write `process` in place of general_work, `begin` and `end` in place of start and stop, and take
    messages through `listen`. Every stream is complex64.

    Attributes:
        fault: why this block stopped the run, or None.
        on_fault: called once with that cause. It logs it, by default.
    """

    def __init__(self, name: str, inputs: int = 0, outputs: int = 0) -> None:
        gr.basic_block.__init__(self, name, [np.complex64] * inputs, [np.complex64] * outputs)
        self.label, self.has_input, self._outputs = name, inputs > 0, outputs
        self.fault: str | None = None
        self.on_fault: Callable[[str], object] = _log.error
        self._warnings: Counter[str] = Counter()
        self._outlets: list[str] = []
        self._thread_state = gateway.ThreadState()

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        """As general_work: consume what was used, and return how many items were produced."""
        raise NotImplementedError

    def begin(self) -> None:
        """The flowgraph starts, or starts again. Every block has begun before any sample or message is handled."""

    def end(self) -> None:
        """The flowgraph stops, or is being reconfigured."""

    def listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Take messages on a port. One for which the handler raises InputError is logged and dropped."""

        def guarded(message: Any) -> None:
            try:
                if self.fault is None:
                    handler(message)
            except InputError as error:
                self.warn(f"dropped a message on `{port}`: {error}", kind=port)
            except Exception as error:
                self.fail(error)

        self.message_port_register_in(pmt.intern(port))
        self._set_handler(port, guarded)

    def last_as_long_as(self, port: str, on_outliving: Callable[[], None] = lambda: None) -> None:
        """Go on while a Block with a stream input sends to this port.

        GNU Radio ends a block that has no stream input as soon as any block that sends to it has ended.
        """

        def on_done(message: Any) -> None:
            if any(block.has_input and not block.has_ended for block in self.senders(port)):
                on_outliving()
            else:
                self.gateway.system_handler(message)

        self._set_handler("system", on_done)

    @property
    def has_ended(self) -> bool:
        """Whether it has run to the end of its stream. That is so before the blocks that it sends to are told."""
        detail = self.gateway.detail()
        return detail is not None and detail.done()

    def receivers(self, *ports: str) -> list[tuple[str, str]]:
        """The alias and port of each block that listens to these outputs, or to any. They are known from `begin` on."""
        lists = [self.message_subscribers(pmt.intern(port)) for port in ports or self._outlets]
        pairs = [pmt.nth(index, each) for each in lists for index in range(pmt.length(each))]
        return [(str(pmt.car(pair)), str(pmt.cdr(pair))) for pair in pairs]

    def senders(self, port: str) -> list["Block"]:
        """The Blocks that send to an input port, and have not finished stopping."""
        return [block for block in _running_blocks() if (self.alias(), port) in block.receivers()]

    def sole_receiver(self, port: str) -> "Block | None":
        """The Block that alone listens to an output, on its port of the same name. It is known once all have begun."""
        receivers = self.receivers(port)
        return next((block for block in _running_blocks() if receivers == [(block.alias(), port)]), None)

    def handle_queued(self, port: str) -> None:
        """Handle now what waits on a port. Call it only on this block's own thread, or once that has ended."""
        for message in self._take_queued(pmt.intern(port)):
            getattr(self, f"_on_{port}")(message)

    def outlet(self, port: str) -> Callable[[Any], None]:
        """Add an output port, and give the function that posts on it."""
        key, publish = pmt.intern(port), self.gateway.message_port_pub
        self.message_port_register_out(key)
        self._outlets.append(port)
        return lambda message: publish(key, message)

    def is_connected(self, port: str) -> bool:
        """Whether anything listens to an output port. It is known from `begin` on."""
        return bool(self.receivers(port))

    def warn(self, text: str, kind: str | None = None) -> None:
        """Log the first three of a kind, then the 10th, the 100th and so on."""
        self._warnings[kind or text] += 1
        count = self._warnings[kind or text]
        if count <= 3 or str(count).rstrip("0") == "1":
            _log.warning("%s: %s%s", self.label, text, f" ({count} times so far)" if count > 3 else "")

    def warn_once(self, text: str) -> None:
        """Log something that stays true."""
        if text not in self._warnings:
            self.warn(text)

    def fail(self, cause: Exception | str) -> None:
        """Stop the run."""
        if self.fault is None:
            expected = isinstance(cause, str | InputError | RunError)
            self.fault = f"{self.label}: {cause if expected else f'{type(cause).__name__}: {cause}'}"
            _log.debug(self.fault, exc_info=cause if isinstance(cause, Exception) else None)
            self.on_fault(self.fault)

    def handle_general_work(self, *arguments: Any) -> int:
        if gateway.SHORTCUTS:
            try:
                room, counts, inputs, outputs = arguments
                samples = list(map(gateway.samples_in, inputs, counts))
                return self.general_work(samples, [gateway.samples_in(out, room) for out in outputs])
            except (TypeError, ValueError):  # bindings that differ; general_work itself raises nothing
                gateway.SHORTCUTS = False
        return gr.basic_block.handle_general_work(self, *arguments)

    def general_work(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        try:
            if self.fault is None:
                with np.errstate(invalid="ignore", over="ignore"):  # NaN samples only cost their reading
                    return self.process(inputs, outputs)
        except Exception as error:
            self.fail(error)
        return WORK_DONE

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def start(self) -> bool:
        # In a message loop, the last block to end tells one that has ended already; that must not end the next run.
        for _ in self._take_queued(_SYSTEM):
            pass
        self.fault = None
        _running[id(self)] = self
        self._thread_state.keep()
        return self._guarded(self.begin)

    def stop(self) -> bool:
        self._thread_state.let_go()
        for port in range(self._outputs):
            if self.min_output_buffer(port) > 0:
                # GNU Radio has noted the size as a maximum, and at the next start that would cancel the minimum.
                self.set_max_output_buffer(port, -1)
        self._guarded(self.end)
        _running.pop(id(self), None)
        return True

    def to_basic_block(self) -> Any:
        keep_alive(self, gr.top_block | Composite)
        return self.gateway.to_basic_block()

    def _set_handler(self, port: str, handler: Callable[[Any], None]) -> None:
        handler.__name__ = f"_on_{port}"  # GNU Radio finds handlers by name
        setattr(self, handler.__name__, handler)
        self.set_msg_handler(pmt.intern(port), handler)

    def _guarded(self, step: Callable[[], None]) -> bool:
        try:
            step()
        except Exception as error:
            self.fail(error)
        return True

    def _take_queued(self, port: Any) -> Iterator[Any]:
        while (message := self.gateway.delete_head_nowait(port)) is not None:
            yield message


class Composite(gr.hier_block2):
    """A hierarchical block of complex streams. `parts` lists its Blocks and Composites, for their faults."""

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        streams = (gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0) for count in (inputs, outputs))
        gr.hier_block2.__init__(self, name, *streams)
        self.parts: list[Block | Composite] = []
        self._exposed: list[tuple[Any, str, Any, str]] = []
        weakref.finalize(self, _take_apart, self._impl, self._exposed).atexit = False

    @property
    def fault(self) -> str | None:
        """Why this block stopped the run, or None."""
        return next((part.fault for part in self.parts if part.fault), None)

    def expose_input(self, port: str, part: Any) -> None:
        """Make a part's message input this block's own."""
        self.message_port_register_hier_in(port)
        self._expose(self, part, port)

    def expose_output(self, port: str, part: Any) -> None:
        """Make a part's message output this block's own."""
        self.message_port_register_hier_out(port)
        self._expose(part, self, port)

    def to_basic_block(self) -> Any:
        keep_alive(self, gr.top_block | Composite)
        return self._impl.to_basic_block()

    def _expose(self, sender: Any, receiver: Any, port: str) -> None:
        self.msg_connect(sender, port, receiver, port)
        source, sink = ((self._impl if end is self else end).to_basic_block() for end in (sender, receiver))
        self._exposed.append((source, port, sink, port))


def _take_apart(composite: Any, exposed: list[tuple[Any, str, Any, str]]) -> None:
    """An exposed port makes the C++ half hold itself, and so its buffers, of which a system has only a few thousand."""
    for edge in exposed:
        with suppress(RuntimeError):  # raised for an input, after its edge has been removed
            composite.primitive_msg_disconnect(*edge)
    composite.disconnect_all()


def leaves(block: Block | Composite) -> list[Block]:
    """The Blocks that make up a block."""
    return [block] if isinstance(block, Block) else [leaf for part in block.parts for leaf in leaves(part)]
