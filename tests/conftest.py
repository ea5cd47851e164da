"""The tests and their children start from one state, whatever shell or job runs them, and leave no process behind."""

import os
import resource
import signal
from contextlib import suppress

import psutil
import pytest

_LARGEST_FILE = 2**31  # bytes

for name in "PYTHONUNBUFFERED", "PYTHONWARNINGS", "PYTHONIOENCODING", "COLUMNS", "LINES", "MPLBACKEND":
    os.environ.pop(name, None)
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["GR_SATELLITES_SUBMIT_TLM"] = "0"  # gr-satellites uploads what it decodes unless told not to
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# A background job inherits SIGINT as ignored, and would hand that on.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, signal.SIG_DFL)
signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGTERM})

_soft, _hard = resource.getrlimit(resource.RLIMIT_FSIZE)
if _soft == resource.RLIM_INFINITY or _soft > _LARGEST_FILE:
    resource.setrlimit(resource.RLIMIT_FSIZE, (_LARGEST_FILE, _hard))


@pytest.fixture
def sparse_files():
    """Lifts the limit on a file's size, for a test whose huge file is a hole.

    It goes up to the hard limit, since a parallel run's workers inherit the lowered one.
    """
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (_hard, _hard))
    yield
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(autouse=True, scope="module")
def no_process_is_left():
    yield
    left = {}
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            words = " ".join(child.cmdline())
            # multiprocessing's own servers end with this process.
            if words and "resource_tracker" not in words and "forkserver" not in words:
                left[child] = words
    _, running = psutil.wait_procs(left, timeout=5)
    for child in running:
        with suppress(psutil.NoSuchProcess):
            child.kill()
    assert not running, f"this file's tests left processes running: {[left[child] for child in running]}"
