"""The two commands' own scripts, with stand-ins for the installers that they call."""

import os
import shutil
import sys
from contextlib import suppress

import psutil
import pytest

from support import ROOT, finished, started, wait_until

NOISY_PYTHON = """#!/bin/sh
[ "$1" = -c ] && exec echo "$0"
seq 1000
mkdir -p .venv/bin && cp -n "$0" .venv/bin/python
[ "$2" != "$FAILING" ]
"""


@pytest.fixture
def checkout(tmp_path):
    for name in "scripts", ".ci":
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in "pyproject.toml", "setup.py":
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def program(path, text):
    path.write_text(text)
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize("failing", ["", "venv", "pip"])
def test_setup_shows_an_installers_log_only_if_it_fails(checkout, failing):
    python = program(checkout / "noisy", NOISY_PYTHON)
    done = finished([checkout / "scripts/setup"], env=os.environ | {"GR_SPSA_PYTHON": python, "FAILING": failing})
    lines = (done.stdout + done.stderr).splitlines()
    assert bool(done.returncode) == bool(failing) != (checkout / ".venv/.made-from").exists()
    if failing:
        assert "1000" in lines and f"-m {failing}" in lines[-1]
    else:
        assert len(lines) == 1


def test_ci_clears_what_a_users_shell_would_not_have(checkout):
    program(checkout / "scripts/setup", "#!/bin/sh\nenv | cut -d= -f1\nexit 3\n")
    inherited = {"PATH": os.environ["PATH"], "PIP_NO_INDEX": "1", "PYTHONUNBUFFERED": "1", "GRC_BLOCKS_PATH": "x"}
    done = finished([checkout / ".ci/run"], env=inherited)
    assert (done.returncode, set(done.stdout.split()) & set(inherited)) == (3, {"PATH", "PIP_NO_INDEX"})


def test_a_tests_child_can_be_interrupted_and_cannot_fill_the_disk_whatever_was_inherited():
    child = """
import os, resource, signal
print(signal.getsignal(signal.SIGINT) is signal.default_int_handler, os.environ.get("PYTHONUNBUFFERED"))
print(0 < resource.getrlimit(resource.RLIMIT_FSIZE)[0] <= 2**31)
"""
    parent = f"""
import resource, signal, subprocess, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, [resource.getrlimit(resource.RLIMIT_FSIZE)[1]] * 2)
import conftest
subprocess.run([sys.executable, "-c", {child!r}])
"""
    variables = {"PYTHONUNBUFFERED": "1", "PYTHONPATH": str(ROOT / "tests")}
    assert finished([sys.executable, "-c", parent], env=os.environ | variables).stdout.split() == [
        "True",
        "None",
        "True",
    ]


def test_a_started_process_takes_its_own_children_with_it():
    with started(["sh", "-c", "sleep 60 & wait"]) as shell:
        wait_until(psutil.Process(shell.pid).children, "the shell's child")
        [sleeper] = psutil.Process(shell.pid).children()
    with suppress(psutil.NoSuchProcess):
        wait_until(lambda: sleeper.status() == psutil.STATUS_ZOMBIE, "its end", patience_s=30)
