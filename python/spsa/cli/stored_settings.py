"""Between flags as they are typed and the entries of a scenario file."""

import argparse
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..detectors.listen import is_name
from ..errors import InputError
from ..formats.input_file import quoted, reading
from ..formats.output import PathLike
from ..formats.scenario import Value, no_such_setting, read_entries, write_entries
from ..world.motion import is_built_in
from .array_options import is_array_file
from .commands import SCENARIO_COMMANDS, parser_of
from .flags import Repeated, blaming
from .reception import is_made
from .settings import Settings, Text, check_exclusive

# Where results go and who computes them is for whoever runs a scenario to say. So no file can write or listen anywhere.
OUTPUTS = ("save-scenario", "log", "plot", "iq-out", "out", "summary")
NOT_IN_FILES = (*OUTPUTS, "scenario", "json", "show", "jobs", "scheduler", "rotctld")
# Of the flags that take a name or a file: whether a value is a file.
_IS_FILE: dict[str, Callable[[str], bool]] = {
    "array": is_array_file,
    "motion": lambda text: not is_built_in(text),
    "signal": lambda text: not is_made(text),
    "listen": lambda text: not is_name(text),
}
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_settings(path: Path, command: str) -> tuple[Settings, dict[str, str]]:
    """The file's settings, with paths that lead from here, and the place of each."""
    flags = _flags(command)
    entries = read_entries(path, flags)
    settings: Settings = {}
    for name, (value, line) in entries.items():
        with reading(path), blaming(f"line {line}: {name}"):
            if name in NOT_IN_FILES:
                raise InputError(f"is not part of a scenario; give it as --{name}")
            if text := _text(flags[name], value):
                settings[name] = _with_paths(name, flags[name], text, lambda file: _from(path.parent, file))
    with reading(path):
        check_exclusive(settings)
    return settings, {name: f"{path}: line {entry.line}" for name, entry in entries.items()}


def settings_of(values: Mapping[str, Any]) -> Settings:
    """From Python's keyword arguments."""
    flags = _flags("run")

    def as_value(value: Any) -> Value:
        return list(map(as_value, value)) if isinstance(value, list | tuple) else str(value)

    named = {name.replace("_", "-"): value for name, value in values.items() if value is not None}
    for name in named.keys() - flags.keys():
        raise InputError(no_such_setting(name, flags))
    return {name: _text(flags[name], as_value(value)) for name, value in named.items()}


def write_settings(path: PathLike, settings: Settings, command: str) -> None:
    flags, folder = _flags(command), Path(path).parent
    values = {
        name: _value(action, _with_paths(name, action, settings[name], lambda file: _relative(file, folder)))
        for name, action in flags.items()
        if name in settings and name not in NOT_IN_FILES
    }
    write_entries(path, values)


def input_files(settings: Settings, command: str) -> list[str]:
    flags = _flags(command)
    items = [(name, item) for name, text in settings.items() for item in _file_items(flags[name], text)]
    return [item for name, item in items if name not in NOT_IN_FILES and _IS_FILE.get(name, bool)(item)]


def _flags(command: str) -> dict[str, argparse.Action]:
    """All that a file may hold, as this command takes them if it does."""
    return {name: action for each in (*SCENARIO_COMMANDS, command) for name, action in parser_of(each).flags.items()}


def _text(action: argparse.Action, value: Value) -> Text:
    if action.nargs == 0:
        if str(value).lower() not in _SWITCH:
            raise InputError(f"must be true or false, not {quoted(str(value))}")
        return _SWITCH[str(value).lower()]
    if not isinstance(action, Repeated):
        return _joined(value)
    is_one = isinstance(value, str) or (_takes_commas(action) and all(map(_is_number, value)))
    return [_joined(item) for item in ([value] if is_one else value)]


def _value(action: argparse.Action, text: Text) -> Value:
    if isinstance(text, bool):
        return str(text).lower()
    if isinstance(text, list):
        return [_value(action, item) for item in text]
    return list(text.split(",")) if "," in text and _takes_commas(action) else text


def _joined(value: Value) -> str:
    return value if isinstance(value, str) else ",".join(map(_joined, value))


def _is_number(value: Value) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[-+−]?[\d.]+([eE][-+]?\d+)?", value))


def _takes_commas(action: argparse.Action) -> bool:
    return "," in str(action.metavar)


def _file_items(action: argparse.Action, text: Text) -> list[str]:
    """The values of a flag that can take files."""
    if "FILE" not in str(action.metavar) or not isinstance(text, str):
        return []
    return [item.strip() for item in text.split(",")] if _takes_commas(action) else [text]


def _with_paths(name: str, action: argparse.Action, text: Text, change: Callable[[str], str]) -> Text:
    is_file = _IS_FILE.get(name, bool)

    def changed(file: str) -> str:
        return path if is_file(path := change(file)) else f"./{path}"

    return ",".join(changed(item) if is_file(item) else item for item in _file_items(action, text)) or text


def _from(folder: Path, file: str) -> str:
    if "\0" in file:
        raise InputError("is not a file's name")
    return str(folder / os.path.expanduser(file.replace("\\", "/")))


def _relative(file: str, folder: Path) -> str:
    # Links among the folders are followed, since ".." leads out of where a link points.
    path = Path(file).parent.resolve() / Path(file).name
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.as_posix()
