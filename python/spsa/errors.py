"""The two ways to fail, and the import of optional packages."""

from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A setting or a file is wrong. The message is one line that names it and the cause."""


class RunError(RuntimeError):
    """Work that had begun could not go on. The message names the cause."""


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say which extra of gr-spsa brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {module}, which does not import ({error}): in the checkout, pip install ".[{extra}]"'
        ) from error
