"""Runs one function over many tasks, on this machine's cores.

The workers are plain subprocesses, because multiprocessing's need a guarded `__main__`, cannot take a class from a
notebook, and outlive a coordinator that is killed.
"""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from queue import SimpleQueue
from typing import Any

from .. import checks
from ..errors import RunError
from .packing import pack

MAX_JOBS = 1024
# A worker has one core, on which the threads of numpy's libraries would only spin against each other.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Work = Callable[[Any], Any]
Mapper = Callable[[Iterable[Any]], Iterator[Any]]  # gives the work's result for each task, in any order


def job_count(jobs: int | None) -> int:
    """None stands for every core that this process may use."""
    if jobs is not None:
        return checks.whole("jobs", jobs, 1, MAX_JOBS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def quiet_trackers() -> Iterator[None]:
    """Trackers and terminals warn of what a study counts, and would do so again in each of its trials."""
    loggers = [logging.getLogger(f"{__name__.rsplit('.', 2)[0]}.{part}") for part in ("trackers", "terminal")]
    with ExitStack() as stack:
        for logger in loggers:
            if logger.getEffectiveLevel() > logging.DEBUG:
                stack.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.ERROR)
        yield


@contextmanager
def local_workers(work: Work, jobs: int) -> Iterator[Mapper]:
    """Workers that end with the block, even in mid-task. One job runs in this process, where a debugger can see it."""
    if jobs == 1:
        yield lambda tasks: map(work, tasks)
        return
    packed = pack(work)
    idle: SimpleQueue[_Worker] = SimpleQueue()
    finished: SimpleQueue[Future] = SimpleQueue()

    def run(task: Any) -> Any:
        worker = idle.get()
        try:
            return worker.run(task)
        finally:
            idle.put(worker)

    def results(tasks: Iterable[Any]) -> Iterator[Any]:
        tasks, waiting = iter(tasks), 0
        while True:
            for task in islice(tasks, 2 * jobs - waiting):
                threads.submit(run, task).add_done_callback(finished.put)
                waiting += 1
            if not waiting:
                return
            waiting -= 1
            yield finished.get().result()

    with ExitStack() as pipes, ThreadPoolExecutor(jobs) as threads, ExitStack() as processes:
        for _ in range(jobs):
            worker = _Worker(packed)
            processes.callback(worker.kill)
            pipes.callback(worker.close)
            idle.put(worker)
        yield results


class _Worker:
    """The coordinator's end of worker.py."""

    def __init__(self, packed_work: bytes) -> None:
        start = f"import sys; sys.path[:] = sys.argv[1:]; from {__package__}.worker import serve; serve()"
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", start, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # Ctrl-C is for the coordinator alone
            )
        except OSError as error:
            raise RunError(f"cannot start a worker: {error.strerror or error}") from error
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        self._unsent = pickle.dumps(packed_work)

    def run(self, task: Any) -> Any:
        try:
            self._requests.write(self._unsent + pickle.dumps(task))
            self._requests.flush()
            self._unsent = b""
            failure, result = pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self.kill()
            status = self._process.wait()
            cause = f"signal {-status}" if status < 0 else f"exit status {status}"
            raise RunError(f"a worker ended with {cause}; it may have run out of memory") from error
        if failure:
            raise RunError(failure)
        return result

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError):  # what is left of a request has no reader
            self._requests.close()
        self._replies.close()
        self._process.wait()
