"""Every `sh` and `python` block of the manual runs as written, page by page, in a copy of what a clone holds.

A page's blocks run in order, and share a folder and their names. One that needs hardware, a second program or minutes
is fenced as `console`, and a fragment of Python as `py`.
"""

import ast
import math
import os
import re
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.reasons import REASONS
from gnuradio.spsa.settings.commands import COMMANDS

from support import ROOT

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
# These install or run the suite itself. tests/install and .ci/run hold them.
INSTALLS = re.compile(r"\. |scripts/|\.ci/|cmake |ctest |sudo |~/spsa/|\S*pip install |.* -m (venv|pip|pytest) ")
PLAIN_COMMAND = re.compile(r"(?:\.venv/bin/)?gr_spsa ([^|<>;&$*?`]*)")


def blocks(page):
    """(language, text, line) of each."""
    text = (ROOT / page).read_text(encoding="utf-8")
    for block in re.finditer(r"^ *```(\w*)\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL):
        yield block[1], textwrap.dedent(block[2]), text.count("\n", 0, block.start(2))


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


def anchors(path):
    """Those that GitHub gives a page's headings."""
    prose = re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)]*)\)", (ROOT / page).read_text(encoding="utf-8")):
        target = ROOT / Path(page).parent / name if name else ROOT / page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    index = (ROOT / "README.md").read_text(encoding="utf-8").partition("## The manual")[2]
    assert set(re.findall(r"docs/[\w-]+\.md", index)) == set(PAGES[1:])


def test_troubleshooting_gives_each_reason_as_the_program_does():
    page = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    table = page.partition("## By reason")[2].split("\n\n")[1].replace("`", "")
    rows = [row.strip("| ").split(" | ") for row in table.splitlines()[2:]]
    assert {code: (sentence, cure) for code, sentence, cure in rows} == REASONS


def test_the_stock_modem_makes_about_as_few_errors_as_theory_allows():
    modem = runpy.run_path(str(ROOT / "examples" / "own_modem.py"))
    data = np.random.default_rng(1).integers(0, 256, 20_000, np.uint8)
    tracked, fixed = (
        modem["count_errors"](np.unpackbits(data), modem["send"](data, name)) for name in ("adaptive", "fixed")
    )

    def ideal_share(es_n0_db):
        """Differential coding doubles the errors of QPSK."""
        return math.erfc(math.sqrt(10 ** (es_n0_db / 10) / 2))

    es_n0_db = -14 + 10 * math.log10(64 * 4)
    assert tracked[1] > 100_000
    assert ideal_share(es_n0_db + 0.3) < tracked[0] / tracked[1] < ideal_share(es_n0_db - 1)
    assert fixed[0] / fixed[1] > 0.4
