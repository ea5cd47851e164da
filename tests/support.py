"""Helpers that the tests share."""

import subprocess
import sys
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def shared(name):
    """A file of the real data beside the checkout; the test is skipped where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        raise unittest.SkipTest(f"the real data ../shared/data/{name} is not here")
    return path


def command(*words):
    return [sys.executable, "-m", "gnuradio.spsa", *map(str, words)]


def gr_spsa(*words, **settings):
    """Run the command in a process of its own."""
    return subprocess.run(command(*words), capture_output=True, text=True, timeout=240, check=False, **settings)


def wait_until(condition, what="the condition", patience_s=60):
    """Wait for a condition. The limit only turns a hang into a failure."""
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)
