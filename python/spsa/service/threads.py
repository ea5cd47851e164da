"""Threads that never wait for each other, so that one which hangs cannot keep another from muting."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any


class Threads:
    """They are daemons, so that a call which hangs cannot keep the process alive.

    Attributes:
        ending: whether they are to end, as they are after the first `failure` of any of them.
    """

    def __init__(self) -> None:
        self.ending = False
        self.failure: BaseException | None = None

    def end(self) -> None:
        self.ending = True

    def fail(self, error: BaseException) -> None:
        self.failure, self.ending = self.failure or error, True

    def start(self, name: str, work: Callable[[], object]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                self.fail(error)

        thread = threading.Thread(target=guarded, name=f"spsa {name}", daemon=True)
        thread.start()
        return thread

    def repeat(self, name: str, step: Callable[[], object]) -> threading.Thread:
        def work() -> None:
            while not self.ending:
                step()

        return self.start(name, work)


class Mailbox:
    """A queue to one thread. When it is full, the oldest item goes. Iterating ends at an item that is None."""

    def __init__(self, most: int) -> None:
        self._items: deque[Any] = deque(maxlen=most)
        self._changed = threading.Condition()

    def __iter__(self) -> Iterator[Any]:
        return iter(self.take, None)

    def put(self, item: Any, alone: bool = False) -> None:
        with self._changed:
            if alone:
                self._items.clear()
            self._items.append(item)
            self._changed.notify()

    def take(self, wait_s: float | None = None) -> Any:
        """The oldest item, or None after `wait_s`."""
        with self._changed:
            return self._items.popleft() if self._changed.wait_for(lambda: self._items, wait_s) else None
