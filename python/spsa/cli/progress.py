"""A line of progress with the time left, on a terminal only."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_REDRAW_S = 0.1
_BAR = 24
_ERASE = "\x1b[K"


@contextmanager
def progress(total: int, unit: str, done: int = 0) -> Iterator[Callable[[int], object]]:
    """Give a function to call with the count so far. `done` is the count that there was before."""
    if not sys.stderr.isatty():
        yield lambda count: None
        return
    began = drawn = time.monotonic()

    def show(count: int) -> None:
        nonlocal drawn
        now = time.monotonic()
        if now - drawn < _REDRAW_S or count <= done:
            return
        drawn, share = now, min(1.0, count / total)
        left = timedelta(seconds=round((now - began) * max(0, total - count) / (count - done)))
        bar = ("#" * round(share * _BAR)).ljust(_BAR, ".")
        print(f"{_ERASE}{bar} {share:4.0%} of {total:,} {unit}, {left} left", end="\r", file=sys.stderr, flush=True)

    def erase(record: logging.LogRecord) -> bool:
        """A warning must not be printed over the remains of the bar."""
        print(_ERASE, end="", file=sys.stderr)
        return True

    handlers = list(logging.root.handlers)
    for handler in handlers:
        handler.addFilter(erase)
    try:
        yield show
    finally:
        for handler in handlers:
            handler.removeFilter(erase)
        print(_ERASE, end="", file=sys.stderr, flush=True)
