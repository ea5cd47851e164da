"""What the stream blocks that wait for their inbox share."""

import threading
import time

import pmt

ROLL_CALL = pmt.intern("roll call")  # from a stream block to its inbox, behind whatever others sent in their start()
_TICK_S = 0.05  # the longest that a call waits, so that the scheduler can stop the thread


def wait_a_tick(news: threading.Condition) -> float:
    """Wait on a condition that is held, and say for how many seconds.

    The answer is capped, so that a process that was suspended is not taken for a stalled loop.
    """
    began = time.monotonic()
    news.wait(_TICK_S)
    return min(time.monotonic() - began, 2 * _TICK_S)
