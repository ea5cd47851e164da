"""Every `sh` and `python` block of the manual runs as written, page by page, in a copy of what a clone holds.

A page's blocks run in order, and share a folder and their names. One that needs hardware, a second program or minutes
is fenced as `console`, and a fragment of Python as `py`.
"""

import ast
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.settings.commands import COMMANDS

from support import ROOT

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
# These install or run the suite itself. tests/install and .ci/run hold them.
INSTALLS = re.compile(r"\. |scripts/|\.ci/|cmake |ctest |sudo |~/spsa/|\S*pip install |.* -m (venv|pip|pytest) ")
PLAIN_COMMAND = re.compile(r"(?:\.venv/bin/)?gr_spsa ([^|<>;&$*?`]*)")


def blocks(page):
    """(language, text, line) of each."""
    text = (ROOT / page).read_text(encoding="utf-8")
    for block in re.finditer(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        yield block[1], block[2], text.count("\n", 0, block.start(2))


def lines(text):
    joined = re.sub(r"\\\n", " ", text).splitlines()
    return [line for line in (re.sub(r"(^|\s)#\s.*", "", line).strip() for line in joined) if line]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """The examples, a home of its own, and the commands where scripts/demo leaves them."""
    folder = tmp_path / "gr-spsa"
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    commands = folder / ".venv" / "bin"
    commands.mkdir(parents=True)
    for name, words in {"python": "", "python3": "", "gr_spsa": "-m gnuradio.spsa"}.items():
        (commands / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {words} "$@"\n')
        (commands / name).chmod(0o755)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", f"{commands}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in "XDG_CONFIG_HOME", "XDG_STATE_HOME", "GR_PREFS_PATH", "GRC_PREFS_PATH":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    return folder


def run_line(line):
    if (plain := PLAIN_COMMAND.fullmatch(line)) and not line.endswith(("install-grc", "doctor")):
        return main(shlex.split(plain[1]))  # here, to spare each command its imports
    return subprocess.run(["sh", "-ec", line], stdin=subprocess.DEVNULL, timeout=240, check=False).returncode


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_as_written(page, clone):
    shipped, names = contents(clone / "examples"), {"__name__": "__main__"}
    for language, text, start in blocks(page):
        if language == "python":
            exec(compile("\n" * start + text, ROOT / page, "exec"), names)
        elif language == "py":
            ast.parse(text, page)
        elif language == "sh":
            for line in lines(text):
                assert INSTALLS.match(line) or run_line(line) == 0, line
    assert contents(clone / "examples") == shipped


@pytest.mark.parametrize("page", PAGES)
def test_what_is_not_run_names_real_flags_and_files(page):
    for language, text, _ in blocks(page):
        for line in lines(text) if language in ("sh", "console") else ():
            if named := re.search(rf"gr_spsa ({'|'.join(COMMANDS)})\b([^|;&]*)", line):
                assert set(re.findall(r" --([\w-]+)", named[2])) <= {"help", *COMMANDS[named[1]].settings}, line
            for path in re.findall(r"(?<![\w/.])(?:scripts|benchmarks|examples)/[\w/.-]+", line):
                assert (ROOT / path).exists(), line


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", (ROOT / page).read_text(encoding="utf-8")):
        assert (ROOT / Path(page).parent / target).exists(), target
