"""gr_spsa doctor."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from .. import __version__
from ..settings.setting import Settings
from .installation import Answer, ask_python, block_files, companion_command, companion_python, grc_folders

OK, NOTE, FAULT = "ok", "note", "FAULT"
Finding = tuple[str, str]

_IMPORT_GNU_RADIO = """
import numpy, pmt
from gnuradio import blocks, gr
blocks.vector_source_c(numpy.zeros(1, numpy.complex64))
print(gr.version(), numpy.__version__)
"""
_NUMPY_MISMATCH = ("compiled using NumPy", "_ARRAY_API", "multiarray", "numpy.dtype size", "compiled against API")
# The module to import: the package that brings it. matplotlib brings dateutil.
_REQUIRED = {
    "scipy.spatial": "scipy",
    "matplotlib.figure": "matplotlib",
    "charset_normalizer": "charset-normalizer",
    "cloudpickle": "cloudpickle",
    "yaml": "PyYAML",
}
# The module to import: the extra that brings it, and what needs it.
_OPTIONAL = {
    "pyulog": ("logs", "PX4 logs"),
    "pymavlink": ("logs", "ArduPilot and MAVLink logs"),
    "serial": ("logs", "live attitude on a serial port"),
    "skyfield": ("orbits", "satellites from orbital elements"),
    "sgp4": ("orbits", "constellations"),
    "sigmf": ("sigmf", "SigMF recordings"),
    "distributed": ("cluster", "sweeps on Dask"),
    "pyqtgraph": ("view", "the live view"),
    "adi": ("adar1000", "the ADAR1000 driver"),
}
_TRY_IMPORTS = """
for name in {names!r}:
    try:
        __import__(name)
    except Exception as error:
        print("!", name, " ".join(str(error).split()))
"""


def execute(args: Settings) -> int:
    print(f"gr-spsa {__version__} on {sys.executable}")
    faults = 0
    for level, text in _findings():
        print(f"{level:<6}{text}".replace("\n", "\n      "), flush=True)
        faults += level == FAULT
    return 1 if faults else 0


def _findings() -> Iterator[Finding]:
    radio = ask_python(_IMPORT_GNU_RADIO)
    if radio.ok:
        version, numpy_version = radio.output.split()[-2:]
        if tuple(map(int, version.lstrip("v").split(".")[:2])) >= (3, 10):
            yield OK, f"GNU Radio {version} imports, with numpy {numpy_version}"
        else:
            yield FAULT, f"GNU Radio is {version}\nCure: install GNU Radio 3.10"
        yield from _companion()
    else:
        yield FAULT, _why_no_gnu_radio(radio)
    yield from _packages()


def _why_no_gnu_radio(radio: Answer) -> str:
    if any(sign in radio.errors for sign in _NUMPY_MISMATCH):
        version = ask_python("import numpy; print(numpy.__version__)").output or "here"
        wanted = "numpy>=2" if version.startswith("1.") else "numpy<2"
        return f'GNU Radio was not built for numpy {version}\nCure: {sys.executable} -m pip install "{wanted}"'
    if ask_python("from importlib.metadata import version; version('pmt')").ok:
        return f"PyPI's unrelated package pmt hides GNU Radio's\nCure: {sys.executable} -m pip uninstall pmt"
    conda = Path(os.environ.get("CONDA_PREFIX", "/"), "bin", "python")
    others = (companion_python(), str(conda), shutil.which("python3"), "/usr/bin/python3")
    if right := next((python for python in others if python and ask_python(_IMPORT_GNU_RADIO, python, "-E").ok), None):
        return (
            f"this is the wrong Python: it does not import GNU Radio ({radio.cause}), and {right} does\n"
            f"Cure: {right} -m venv --system-site-packages .venv && .venv/bin/pip install ."
        )
    return f"GNU Radio does not import ({radio.cause})\nCure: install GNU Radio 3.10. Studies work without it"


def _companion() -> Iterator[Finding]:
    folders = grc_folders()
    if folders is None:
        yield NOTE, "this GNU Radio has no Companion"
        return
    found = [path for folder in folders for path in folder.rglob("*spsa*.yml") if path.exists()]
    current = {file.name: file.read_bytes() for file in block_files()}
    stale = [path for path in found if path.name in current and path.read_bytes() != current[path.name]]
    if unseen := current.keys() - {path.name for path in found}:
        yield FAULT, f"GRC cannot see {len(unseen)} of the {len(current)} blocks\nCure: gr_spsa install-grc"
    elif stale:
        yield FAULT, f"GRC sees another version's {stale[0]}\nCure: remove that version, then gr_spsa install-grc"
    else:
        yield OK, f"GRC sees the {len(current)} blocks. Start it with: {companion_command()}"


def _packages() -> Iterator[Finding]:
    answer = ask_python(_TRY_IMPORTS.format(names=(*_REQUIRED, *_OPTIONAL)))
    failures = [line.split(" ", 2)[1:] for line in answer.output.splitlines() if line.startswith("! ")]
    for name, cause in failures:
        if name in _OPTIONAL:
            extra, purpose = _OPTIONAL[name]
            cure = f'in the checkout, pip install ".[{extra}]"'
            yield NOTE, f"{name}, for {purpose}, does not import ({cause})\nCure: {cure}"
        else:
            package, debian = _REQUIRED[name], name.partition(".")[0].replace("_", "-")
            cure = f"pip install {package}, or Debian's python3-{debian}"
            yield FAULT, f"{package} does not import ({cause})\nCure: {cure}"
    if not answer.ok:
        yield FAULT, f"importing the other packages failed: {answer.cause}\nCure: make the environment afresh"
    elif not failures:
        yield OK, "every required and optional package imports"
