import ast
import inspect
import pydoc
import sys
from functools import cache
from graphlib import TopologicalSorter
from itertools import takewhile

import pytest
from gnuradio import spsa
from gnuradio.spsa.settings.commands import COMMANDS

from support import ROOT, STORED, finished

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
    "meters": CORE | {"formats"},
    "service": CORE | {"formats", "meters"},
    "blocks": CORE | {"formats", "meters", "service"},
    "study": CORE | {"formats", "meters"},
    "settings": CORE | {"formats", "meters", "study"},
    "cli": CORE | {"formats", "meters", "blocks", "study", "settings", "service"},
}
ONLY_IN_BLOCKS = {"gnuradio", "pmt", "PyQt5", "pyqtgraph"}


def name_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix("__init__").rstrip(".")


MODULES = {name_of(path): path for path in SOURCE.rglob("*.py")}


@cache
def imports(module):
    """The package's own modules that a module imports, and the others' top-level names.

    Imports inside functions and for type checkers count too.
    """
    package, own, others = MODULES[module].relative_to(SOURCE).parts[:-1], set(), set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            others |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            others.add(node.module.partition(".")[0])
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1], *filter(None, (node.module or "").split("."))]
            names = (".".join([*base, alias.name]) for alias in node.names)
            own |= {name if name in MODULES else ".".join(base) for name in names}
    return own, others


def python(program):
    done = finished([sys.executable, "-c", program])
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    allowed = MAY_IMPORT[layer] | {layer, "checks", "errors", "reasons", ""}  # "" is the package, for its version
    for module in (module for module in MODULES if module.partition(".")[0] == layer):
        own, others = imports(module)
        assert not {name for name in own if name.partition(".")[0] not in allowed}, module
        assert layer == "blocks" or not others & ONLY_IN_BLOCKS, module


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter({module: imports(module)[0] for module in MODULES}).static_order())
    assert order.index("array.geometry") < order.index("trackers.base")
    assert set(order) == set(MODULES)


def test_every_folder_is_a_layer():
    assert {init.parent.name for init in SOURCE.glob("*/__init__.py")} == set(MAY_IMPORT)


def test_every_export_exists_and_has_help():
    assert dir(spsa) == spsa.__all__
    page = pydoc.render_doc(spsa, renderer=pydoc.plaintext)
    for name in spsa.__all__:
        assert getattr(spsa, name).__name__ == name and getattr(spsa, name).__doc__, name
        assert f"class {name}(" in page or f"\n    {name}(" in page, name


def test_every_released_name_is_still_exported_and_takes_its_arguments_in_their_order():
    for line in (STORED / "names.txt").read_text().splitlines():
        name, *arguments = line.split()
        assert name in spsa.__all__
        if arguments:
            parameters = inspect.signature(getattr(spsa, name)).parameters
            in_order = list(takewhile(lambda argument: argument != "*", arguments))
            assert list(parameters)[: len(in_order)] == in_order, name
            takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
            assert takes_any or set(arguments) - {"*"} <= set(parameters), name


def test_help_imports_nothing_heavy():
    loaded = python(f"""
import contextlib, io, sys
from gnuradio.spsa.cli.main import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        main([*words, "--help"])
print(*sys.modules)
""").split()
    assert "gnuradio.spsa.settings.commands" in loaded
    assert not {"numpy", "scipy", "matplotlib", "pmt", "gnuradio.gr"} & set(loaded)


def test_a_study_needs_no_gnu_radio():
    assert python("""
import sys
sys.modules["pmt"] = sys.modules["gnuradio.gr"] = None
from gnuradio import spsa
print(spsa.simulate(spsa.Scenario(), spsa.make_tracker("adaptive", spsa.PlanarArray()), 0.2).loss_db < 0.5)
""").split() == ["True"]
