"""Running a flowgraph that ends by itself, so that a fault or Ctrl-C stops it."""

import threading
from collections.abc import Callable, Iterable

from gnuradio import gr

from ...errors import RunError
from ..plumbing.base import Block, Composite, leaves

_POLL_S = 0.1
_STOP_PATIENCE_S = 0.5  # a sink can be stuck on a pipe that nobody reads


def run_to_end(top: gr.top_block, parts: Iterable[Block | Composite], on_poll: Callable[[], object]) -> None:
    """Call `on_poll` now and then until the flowgraph ends. The first fault of its `parts` is raised as RunError."""
    ended = threading.Event()
    faults: list[str] = []
    for part in parts:
        for block in leaves(part):
            block.on_fault = faults.append

    def run() -> None:
        try:
            top.run()
        except RuntimeError as error:
            faults.append(f"GNU Radio cannot run the flowgraph: {error}")
        ended.set()

    # On the main thread, top_block.run() would swallow Ctrl-C.
    threading.Thread(target=run, name="spsa flowgraph", daemon=True).start()
    try:
        while not ended.wait(_POLL_S) and not faults:
            on_poll()
    finally:
        if not ended.is_set():
            top.stop()
            ended.wait(_STOP_PATIENCE_S)
    if faults:
        raise RunError(faults[0])
