"""Installations are made from a copy of the source, and tried in an empty home, away from the checkout."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from support import ROOT, finished

_SOURCE = [
    "pyproject.toml",
    "setup.py",
    "README.md",
    "LICENSE",
    "CMakeLists.txt",
    "cmake",
    "python",
    "grc",
    "examples",
    "tests",
]
_PROOF = """
import importlib, inspect, sys
from gnuradio import gr, spsa
from gnuradio.grc.core.platform import Platform
for name in sys.argv[1:]:
    try:
        importlib.import_module(name)
    except ModuleNotFoundError as error:  # CMake installs no one else's packages
        assert not error.name.startswith("gnuradio"), error
more = {"install_prefix": gr.prefix()} if "install_prefix" in inspect.signature(Platform.Config).parameters else {}
platform = Platform(version=gr.version(), prefs=gr.prefs(), **more)
platform.build_library()
print(spsa.__file__)
print(*platform.blocks)
"""


class User:
    """A user with a home of their own, and the Python that GNU Radio serves."""

    python = sys._base_executable

    def __init__(self, home):
        self.home, self.source = home, home / "source"
        self.source.mkdir()
        for name in _SOURCE:
            if (ROOT / name).is_dir():
                shutil.copytree(
                    ROOT / name, self.source / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
                )
            else:
                shutil.copy(ROOT / name, self.source)
        ours = ("PYTHONPATH", "GRC_BLOCKS_PATH", "GRC_HIER_PATH", "VIRTUAL_ENV", "XDG_CONFIG_HOME", "XDG_STATE_HOME")
        self.environment = {
            name: value for name, value in os.environ.items() if name not in ours and "GR_CONF" not in name
        }

    def build(self, *words, **settings):
        """Run a build tool, with the real home, where pip keeps its settings."""
        return self.run(*words, HOME=os.environ.get("HOME", str(self.home)), **settings)

    def run(self, *words, status=0, **variables):
        environment = self.environment | {"HOME": str(self.home)} | variables
        done = finished(words, cwd=self.home, env=environment)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    def check_installation(self, gr_spsa, python, prefix, **variables):
        """The command runs, every module and data file is under the prefix, and GRC has every block."""
        # In an empty home GNU Radio has its own things to say, which must not spoil the result.
        assert json.loads(self.run(gr_spsa, "run", "--duration", "0.2", "--json"))["locked_share"] > 0.5
        sources = self.source / "python"
        files = (path.relative_to(sources).with_suffix("") for path in sources.rglob("*.py"))
        modules = [".".join(("gnuradio", *file.parts)).removesuffix(".__init__") for file in files]
        origin, blocks = self.run(python, "-c", _PROOF, *modules, **variables).splitlines()[-2:]
        assert origin.startswith(str(prefix))
        others = [path for path in (sources / "spsa").rglob("*.*") if path.suffix not in (".py", ".pyc")]
        assert {"__init__.pyi", "py.typed", "ku-car.yml"} <= {path.name for path in others}
        assert not [path for path in others if not (Path(origin).parent / path.relative_to(sources / "spsa")).exists()]
        assert {path.name.removesuffix(".block.yml") for path in self.source.glob("grc/*.block.yml")} <= set(
            blocks.split()
        )


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    return User(tmp_path_factory.mktemp("home"))
