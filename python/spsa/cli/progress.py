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
def progress(total: int, unit: str) -> Iterator[Callable[..., object]]:
    """Give a function to call with the count so far, and with the total too if that was not known before.

    The pace is taken from the first call on, since a sweep that is resumed starts with some trials done.
    """
    if not sys.stderr.isatty():
        yield lambda count, total=total: None
        return
    began, drawn, done = 0.0, 0.0, -1

    def show(count: int, total: int = total) -> None:
        nonlocal began, drawn, done
        now = time.monotonic()
        if done < 0:
            began, drawn, done = now, now, count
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
