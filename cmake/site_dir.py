"""Prints where packages go under a prefix, relative to it: a folder that this Python searches, if there is one."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
folders = (Path(folder).resolve() for folder in [*site.getsitepackages(), site.getusersitepackages()])
searched = [folder.relative_to(prefix) for folder in folders if folder.is_relative_to(prefix)]
usual = Path("lib", f"python{sys.version_info.major}.{sys.version_info.minor}", "site-packages")
print(next((folder for folder in searched if folder.parts[0].lower().startswith("lib")), usual).as_posix())
