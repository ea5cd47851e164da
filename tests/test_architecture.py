import ast
import subprocess
import sys

import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import COMMANDS

from support import ROOT

SOURCE = ROOT / "python" / "spsa"
BASE = {"array", "sky"}
CORE = BASE | {"detectors", "trackers", "world", "devices", "terminal"}
MAY_IMPORT = {
    "array": set(),
    "sky": set(),
    "detectors": BASE,
    "trackers": BASE,
    "world": BASE,
    "devices": BASE,
    "terminal": BASE | {"detectors", "trackers", "devices"},
    "formats": CORE,
    "blocks": CORE | {"formats"},
    "study": CORE | {"formats"},
    "cli": CORE | {"formats", "blocks", "study"},
}
ONLY_IN_BLOCKS = {"gnuradio", "pmt", "PyQt5", "pyqtgraph"}


def imports(path):
    """(own, top-level name) of everything that a file imports, wherever it does."""
    package = path.relative_to(SOURCE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((False, alias.name.partition(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield False, node.module.partition(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1], *filter(None, (node.module or "").split("."))]
            yield from ((True, [*base, alias.name][0]) for alias in node.names)


def python(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    allowed = MAY_IMPORT[layer] | {layer, "checks", "errors", "__version__"}
    for path in (SOURCE / layer).rglob("*.py"):
        for own, name in imports(path):
            assert name in allowed if own else layer == "blocks" or name not in ONLY_IN_BLOCKS, f"{path} imports {name}"


def test_every_folder_is_a_layer():
    assert {init.parent.name for init in SOURCE.glob("*/__init__.py")} == set(MAY_IMPORT)


def test_every_export_exists():
    assert all(getattr(spsa, name).__name__ == name for name in dir(spsa))


def test_help_imports_nothing_heavy():
    loaded = python(f"""
import contextlib, io, sys
from gnuradio.spsa.cli.main import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        main([*words, "--help"])
print(*sys.modules)
""").split()
    assert "gnuradio.spsa.cli.sweep" in loaded
    assert not {"numpy", "scipy", "matplotlib", "pmt", "gnuradio.gr"} & set(loaded)


def test_a_study_needs_no_gnu_radio():
    assert python("""
import sys
sys.modules["pmt"] = sys.modules["gnuradio.gr"] = None
from gnuradio import spsa
print(spsa.simulate(spsa.Scenario(), spsa.make_tracker("adaptive", spsa.PlanarArray()), 0.2).loss_db < 0.5)
""").split() == ["True"]
