"""Facts about this installation. Other interpreters are asked in processes of their own, since any may be broken."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).resolve().parent.parent
_ASK_GRC = """
import inspect, json
from gnuradio import gr
from gnuradio.grc.core.Config import Config
# conda-forge's build takes one argument more.
more = {"install_prefix": gr.prefix()} if "install_prefix" in inspect.signature(Config).parameters else {}
config = Config(gr.version(), prefs=gr.prefs(), **more)
print(json.dumps([config.hier_block_lib_dir, *config.block_paths]))
"""


class Answer(NamedTuple):
    ok: bool
    output: str
    errors: str

    @property
    def cause(self) -> str:
        return (self.errors.strip().splitlines() or ["it crashed"])[-1]


def ask_python(code: str, python: str = sys.executable, *flags: str) -> Answer:
    try:
        done = subprocess.run([python, *flags, "-c", code], capture_output=True, text=True, timeout=120, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(False, "", str(error))
    return Answer(done.returncode == 0, done.stdout.strip(), done.stderr)


def block_files() -> list[Path]:
    """GRC's descriptions of the blocks: inside the package once installed, and at the top of a checkout."""
    folder = _PACKAGE / "grc" if (_PACKAGE / "grc").is_dir() else _PACKAGE.parent.parent / "grc"
    return sorted(folder.glob("*.yml"))


def grc_folders() -> list[Path] | None:
    """The folders that GRC searches, the user's own first. None if this Python has no GRC."""
    answer = ask_python(_ASK_GRC)
    return [Path(folder) for folder in json.loads(answer.output.splitlines()[-1])] if answer.ok else None


def companion_python() -> str | None:
    """The interpreter that a plain `gnuradio-companion` runs on."""
    companion = shutil.which("gnuradio-companion")
    if companion is None:
        return None
    with open(companion, "rb") as script:
        words = script.readline(500).decode(errors="replace").removeprefix("#!").split()
    return shutil.which(words[-1]) if words else None


def companion_command() -> str:
    """How to start GRC so that its flowgraphs can import this package."""
    check = "from gnuradio import spsa; spsa.__version__"
    usual = companion_python()
    if usual and ask_python(check, usual, "-E").ok:
        return "gnuradio-companion"
    command = shlex.join([sys.executable, shutil.which("gnuradio-companion") or "gnuradio-companion"])
    if ask_python(check, sys.executable, "-E").ok:
        return command
    return f"PYTHONPATH={shlex.quote(str(_PACKAGE.parent.parent))} {command}"
