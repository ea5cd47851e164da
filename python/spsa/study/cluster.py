"""Runs one function over many tasks, on a Dask cluster."""

import logging
import pickle
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from operator import methodcaller
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any
from uuid import uuid4

from ..errors import InputError, RunError, optional
from .packing import pack
from .workers import Mapper, Work

_CONNECT_S = 10
_CLOSE_S = 0.5
_COUNT_WORKERS_S = 2
_TASKS_PER_THREAD = 4
_log = logging.getLogger(__name__)


@contextmanager
def dask_workers(work: Work, scheduler: Any) -> Iterator[Mapper]:
    """The workers of a scheduler's address, or of a `distributed.Client`, which stays open."""
    distributed = optional("distributed", "cluster", "a Dask scheduler")
    packed = pack(work)
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            # Made in two steps, so that one which fails to connect is closed too: left to exit, that takes 20 s.
            client = distributed.Client.__new__(distributed.Client)
            stack.callback(_close, client)
            _connect(client, scheduler)
        session = _Session(client, packed)
        stack.callback(session.release)
        yield session.results


def _connect(client: Any, address: Any) -> None:
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")
    try:
        client.__init__(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"scheduler {address} cannot be reached: {error}") from error


def _close(client: Any) -> None:
    dask_log = logging.getLogger("distributed.client")
    was_disabled, dask_log.disabled = dask_log.disabled, True  # it would add that it has given up reconnecting
    try:
        with suppress(Exception):  # the client may be half made, or its scheduler gone
            client.close(timeout=_CLOSE_S)
    finally:
        dask_log.disabled = was_disabled


class _Session:
    """Keeps a few tasks per thread on the cluster, so that neither this process nor the scheduler holds them all."""

    def __init__(self, client: Any, packed_work: bytes) -> None:
        self._client = client
        self._name = uuid4().hex
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task, where scattered data would be lost with the worker that holds it.
            self._work = client.submit(pickle.loads, packed_work, key=f"work-{self._name}")
        self._waiting: set[Any] = set()
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._threads: int | None = None
        self._counted_at = -float("inf")

    def results(self, tasks: Iterable[Any]) -> Iterator[Any]:
        numbered = enumerate(tasks)
        try:
            while True:
                for number, task in islice(numbered, max(0, self._window() - len(self._waiting))):
                    key = f"trial-{self._name}", number
                    future = self._client.submit(methodcaller("__call__", task), self._work, key=key)
                    self._waiting.add(future)
                    future.add_done_callback(self._finished.put)
                if not self._waiting:
                    return
                with suppress(Empty):
                    future = self._finished.get(timeout=_COUNT_WORKERS_S)
                    self._waiting.remove(future)
                    yield future.result()
        except RunError:
            raise
        except Exception as error:  # whatever a worker or the scheduler raised
            cause = f"{type(error).__name__}: {error}"
            if isinstance(error, ImportError):
                cause += "; every worker needs gr-spsa, and the packages that the tracker imports"
            raise RunError(f"the Dask cluster failed: {cause}") from error

    def release(self) -> None:
        for future in (*self._waiting, self._work):
            future.release()

    def _window(self) -> int:
        """Workers come and go, so they are counted afresh now and then."""
        if monotonic() - self._counted_at >= _COUNT_WORKERS_S:
            threads = sum(self._client.nthreads().values())
            if not threads and self._threads != 0:
                _log.warning("the Dask scheduler has no workers; waiting for some")
            self._threads, self._counted_at = threads, monotonic()
        return _TASKS_PER_THREAD * (self._threads or 1)
