"""The process behind each local worker. It reads its work and then tasks from standard input, and answers each."""

import os
import pickle
import threading
from contextlib import suppress
from functools import cache
from queue import SimpleQueue
from typing import Any, BinaryIO

from ..errors import RunError


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A user's tracker may read or print, and must not meet the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    packed = inbox.get()
    work = cache(lambda: pickle.loads(packed))
    with suppress(BrokenPipeError):
        while True:
            task = inbox.get()
            try:
                reply: tuple[str | None, Any] = None, work()(task)
            except RunError as error:
                reply = str(error), None
            except Exception as error:
                reply = f"a worker failed: {type(error).__name__}: {error}", None
            pickle.dump(reply, replies)
            replies.flush()
    os._exit(0)


def _listen(requests: BinaryIO, inbox: SimpleQueue) -> None:
    """The pipe closes however the coordinator ends, and this process then ends too, even in mid-task."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)
