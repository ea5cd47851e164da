"""Helpers that the tests share."""

import os
import signal
import subprocess
import sys
import time
import unittest
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
STORED = ROOT / "tests" / "stored"  # files that released versions made


def shared(name):
    """A file of the real data beside the checkout; the test is skipped where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        raise unittest.SkipTest(f"the real data ../shared/data/{name} is not here")
    return path


def command(*words):
    return [sys.executable, "-m", "gnuradio.spsa", *map(str, words)]


@contextmanager
def started(words, **settings):
    """A process in a group of its own. On leaving, it and all that it started are killed, if they still run."""
    settings.setdefault("stdin", subprocess.DEVNULL)
    with subprocess.Popen(list(map(str, words)), start_new_session=True, **settings) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def finished(words, timeout=240, input=None, **settings):
    """As subprocess.run with the output captured as text, but nothing that it starts outlives it."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with started(words, **pipes | {"text": True} | settings) as process:
        output, errors = process.communicate(input, timeout)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def gr_spsa(*words, **settings):
    """Run the command in a process of its own."""
    return finished(command(*words), **settings)


def wait_until(condition, what="the condition", patience_s=60):
    """Wait for a condition. The limit only turns a hang into a failure."""
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)
