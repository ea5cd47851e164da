"""Keeps a Python block alive for as long as a flowgraph holds it.

GNU Radio holds only the C++ half, so a block that is built inside connect(...) would be collected, and crash the
process. It tells a block neither who connects it nor when that flowgraph is gone, and to keep every block would keep
its buffers, of which a system has only a few thousand. So the flowgraph is sought as the `self` of the connect()
call a few frames up. A block whose flowgraph is not found is kept for ever, which is always safe.
"""

import inspect
from typing import Any

from gnuradio import gr

_DEPTH = 4  # keep_alive, to_basic_block, and GNU Radio's wrapper with its helper
_in_foreign_blocks: set[object] = set()
_unclaimed: set[object] = set()


def keep_alive(block: Any, keepers: Any) -> None:
    """Call it from to_basic_block. `keepers` are the kinds of flowgraph that are themselves sure to stay alive."""
    owner = _connecting()
    if owner is None:
        if "_spsa_claimed" not in vars(block):
            _unclaimed.add(block)
    elif owner is not block:
        vars(block)["_spsa_claimed"] = True
        _unclaimed.discard(block)
        # Someone else's hierarchical block can lose its own Python half.
        (vars(owner).setdefault("_spsa_blocks", set()) if isinstance(owner, keepers) else _in_foreign_blocks).add(block)


def _connecting() -> Any:
    frame = inspect.currentframe()
    for _ in range(_DEPTH):
        frame = frame and frame.f_back
        in_gnu_radio = frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__
        if frame and in_gnu_radio and isinstance(owner := frame.f_locals.get("self"), gr.hier_block2):
            return owner
    return None
