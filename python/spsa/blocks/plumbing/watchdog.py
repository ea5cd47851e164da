"""A thread that notices when a block stops making progress."""

import threading
from collections.abc import Callable

_LONGEST_WAIT = 32  # intervals


class Watchdog:
    """Calls `on_silence(seconds)` when `feed` has not been called, ever less often while the silence lasts."""

    def __init__(self, interval_s: float, on_silence: Callable[[float], None]) -> None:
        self._interval_s = interval_s
        self._on_silence = on_silence
        self._fed = False
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def feed(self) -> None:
        self._fed = True

    def start(self) -> None:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._watch, name="spsa watchdog", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
            self._thread = None

    def _watch(self) -> None:
        silent, due = 0, 1
        while not self._stopping.wait(self._interval_s):
            if self._fed:
                self._fed, silent, due = False, 0, 1
                continue
            silent += 1
            if silent >= due:
                due = silent + min(silent, _LONGEST_WAIT)
                self._on_silence(silent * self._interval_s)
