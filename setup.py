"""The parts of the packaging that are worked out at build time."""

import subprocess
import sys
from pathlib import Path

from setuptools import setup


def numpy_requirement() -> str:
    """Keep the numpy major version that GNU Radio's bindings work with here, which pip would otherwise replace."""
    # -E leaves pip's isolated build environment, which hides the packages of the target.
    probe = [sys.executable, "-E", "-c", "import numpy; from gnuradio import gr; print(numpy.__version__)"]
    found = subprocess.run(probe, capture_output=True, text=True, check=False)
    built_for_numpy_1 = found.returncode == 0 and found.stdout.startswith("1.")
    return "numpy>=1.21,<2" if built_for_numpy_1 else "numpy>=1.21"


SOURCE = Path("python")
packages = [".".join(("gnuradio", *init.parent.relative_to(SOURCE).parts)) for init in SOURCE.rglob("__init__.py")]

setup(
    packages=[*sorted(packages), "gnuradio.spsa.grc"],
    package_dir={"gnuradio.spsa": "python/spsa", "gnuradio.spsa.grc": "grc"},
    package_data={"": ["py.typed", "*.pyi", "**/*.yml", "**/*.csv", "**/*.tle"]},
    install_requires=[
        numpy_requirement(),
        "scipy>=1.8",
        "matplotlib>=3.5",
        "charset-normalizer",
        "cloudpickle>=2",
        "python-dateutil",
        "PyYAML>=5.1",
    ],
)
