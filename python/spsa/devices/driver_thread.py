"""Calls a vendor's blocking function on a thread of its own, and notices when it raises or hangs."""

import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

from numpy.typing import NDArray

from ..errors import InputError, RunError

Driver = Callable[[NDArray, NDArray], object]
_STOP_PATIENCE_S = 0.5


class DriverThread:
    """One call at a time. The thread is a daemon, so that a call that hangs cannot keep the process alive.

    Args:
        earlier: the thread of an earlier run. A call of its that still hangs must return before any other begins.
    """

    def __init__(self, driver: Driver, timeout_s: float, earlier: "DriverThread | None" = None) -> None:
        self._driver, self._timeout_s = driver, timeout_s
        self._calls: SimpleQueue[tuple[NDArray, NDArray] | None] = SimpleQueue()
        self._called_s = 0.0
        self._outcome: float | BaseException | None = None
        self._stopping, self._returned = False, threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(earlier,), name="spsa driver", daemon=True)
        self._thread.start()

    def call(self, phase_deg: NDArray, on: NDArray) -> None:
        """Begin a call, once the previous one has returned."""
        self._outcome, self._called_s = None, time.monotonic()
        self._calls.put((phase_deg, on))

    def call_and_wait(self, phase_deg: NDArray, on: NDArray) -> None:
        self.call(phase_deg, on)
        while self.returned_at() is None:
            self._returned.wait(self._timeout_s)
            self._returned.clear()

    def returned_at(self) -> float | None:
        """When the call returned, by time.monotonic, or None while it runs. Its failure is raised as a RunError."""
        outcome = self._outcome
        if isinstance(outcome, BaseException):
            kind = "" if isinstance(outcome, InputError | RunError) else f"{type(outcome).__name__}: "
            raise RunError(f"the driver failed: {kind}{' '.join(str(outcome).split())}") from outcome
        if outcome is None and time.monotonic() - self._called_s > self._timeout_s:
            raise RunError(f"the driver has not returned for {self._timeout_s:g} s (timeout_s)")
        return outcome

    def stop(self) -> bool:
        """False if a call is still running. The thread then ends when that call does."""
        self._stopping = True
        self._calls.put(None)
        self._thread.join(_STOP_PATIENCE_S)
        return not self._thread.is_alive()

    def _serve(self, earlier: "DriverThread | None") -> None:
        if earlier:
            earlier._thread.join()
        while (arguments := self._calls.get()) and not self._stopping:
            try:
                self._driver(*arguments)
                self._outcome = time.monotonic()
            except BaseException as error:  # some vendors' libraries call sys.exit
                self._outcome = error
            self._returned.set()
