"""Keeps a terminal's loop running until a signal or a fault, and leaves it muted."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Protocol

from ..devices.byte_ports import Port
from ..errors import InputError, RunError
from ..formats.attitude.live import Attitude
from ..terminal.terminal import Terminal
from ..world.view import Observer
from .outputs import Outputs
from .threads import Threads

_POLL_S, _LINGER_S = 0.01, 2.0


class Loop(Protocol):
    """The loop on a meter or on a radio.

    Attributes:
        on_change: it calls this, on any thread, whenever the terminal may have changed.
    """

    observer: Observer
    ports: list[Port]
    on_change: Callable[[], object]

    @property
    def terminal(self) -> Terminal: ...

    def launch(self, threads: Threads) -> None: ...

    def tell_attitude(self, attitude: Attitude) -> None: ...

    def objection(self) -> str:
        """A reason to be mute that only the host's clock shows, or empty."""

    def watch(self) -> None:
        """Raise RunError if it has stopped for good. It is called often, from the main thread."""

    def finish(self) -> None: ...


def end_at_signals(threads: Threads) -> None:
    """A signal that is ignored stays so, as nohup wants."""
    for name in {"SIGTERM", "SIGINT", "SIGHUP"} & set(dir(signal)):
        if signal.getsignal(number := getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(number, lambda *_: threads.end())


def supervise(threads: Threads, loop: Loop, outputs: Outputs) -> None:
    """Return after a signal. The first failure of any thread is raised as a RunError."""
    try:
        while not threads.ending:
            loop.watch()
            outputs.watch()
            time.sleep(_POLL_S)
    except Exception as error:
        threads.fail(error)
    outputs.close(reason_for(threads.failure) if threads.failure else "stopped")
    loop.finish()
    failure = threads.failure  # the last mute may have failed
    threads.start("exit", lambda: _leave(1 if failure else 0))
    if failure:
        kind = "" if isinstance(failure, InputError | RunError) else f"{type(failure).__name__}: "
        raise RunError(f"{kind}{failure}") from failure


def reason_for(failure: BaseException | str) -> str:
    """It goes by the words, since a flowgraph passes on nothing else."""
    return "driver-fault" if "the driver" in str(failure) else "fault"


def _leave(status: int) -> None:
    """A thread that a driver has started must not keep the process, and so a service manager, waiting."""
    threading.main_thread().join()
    time.sleep(_LINGER_S)
    os._exit(status)
