"""Settings from a scenario file with flags over it, and saving them as one."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats.input_file import reading
from ..formats.output import PathLike, check_outputs
from ..formats.scenario import Value, read_entries, write_entries
from ..world.signals import BUILT_IN_SIGNALS
from . import kinds
from .build import build_satellite
from .commands import COMMANDS, PRESETS, shared
from .rules import check_exclusive, check_together, overridden
from .setting import Given, Setting, Settings, Table, blaming, checked, defaults, input_files
from .world import DEFAULT_SAMPLE_RATE, SATELLITE, WORLD

_ALIASES = {"bandwidth": "sample-rate"}
_log = logging.getLogger(__name__)


def over_scenario(command: str, typed: Given, builds_tracker: bool = True) -> Settings:
    """The command's settings: its defaults, then the scenario that `typed` names, then `typed` itself."""
    own = COMMANDS[command].settings
    table = shared(own)
    if "equipment" in typed:  # it is trusted, so it counts as typed
        trusted = {name: replace(each, stored=True, path=each.path or each.output) for name, each in own.items()}
        trusted["scenario"] = replace(trusted["scenario"], path=lambda name: name not in PRESETS)
        equipment, places = read_given(Path(typed["equipment"]), trusted)
        checked(own, equipment, places)
        typed = overridden(own, equipment, typed)
    stored, places = read_given(_path(typed["scenario"]), table) if "scenario" in typed else ({}, {})
    values = _merged(table, defaults(own), stored, typed)
    check_together(table, values)
    code = kinds.text(values.get("algorithm", ""))
    if builds_tracker and "algorithm" in own and "algorithm" not in typed and ":" in code:
        place = places["algorithm"]
        raise InputError(f"{place}: a scenario file may not load code; if you trust it, add --algorithm {code}")
    if command != "budget" and (others := values.keys() - own.keys()):
        _log.warning("%s does not use the scenario's %s", command, ", ".join(sorted(others)))
    places = {name: place for name, place in places.items() if name not in typed}
    args = checked(own, values | _bandwidth(values), places)
    args.given = values
    return args


@contextmanager
def saving(command: str, args: Settings) -> Iterator[None]:
    """Wrap a command's work: no output may replace a scenario file, and settings that are refused are not saved."""
    table, values = shared(COMMANDS[command].settings), args.given
    outputs: dict[str, Any] = {f"--{name}": kinds.text(values[name]) for name in values if table[name].output}
    source, target = values.get("scenario"), outputs.get("--save-scenario")
    if source or target:
        check_outputs(outputs, [_path(source) if source else None, *input_files(table, values)])
    try:
        yield
    except InputError:
        target = None
        raise
    finally:
        if target:
            _write(target, table, values)


def read_given(path: Path, table: Table) -> tuple[Given, dict[str, str]]:
    """The file's settings, with paths that lead from here, and the place of each."""
    entries = read_entries(path, table)
    values: Given = {}
    for name, (entry, line) in entries.items():
        with reading(path), blaming(f"line {line}: {name}"):
            if not table[name].stored:
                raise InputError(f"is not part of a scenario; give it as --{name}")
            if value := as_given(table[name], entry):
                values[name] = _with_paths(table[name], value, lambda file: _from(path.parent, file))
    with reading(path):
        check_exclusive(values)
    return values, {name: f"{path}: line {entry.line}" for name, entry in entries.items()}


def as_given(setting: Setting, value: Any) -> Any:
    """An entry or a keyword's value in its flag's shape: true or false for a switch, and a list if it is repeated."""
    if setting.kind is kinds.switch:
        return kinds.switch(value)
    if not setting.repeated:
        return value
    is_one = not isinstance(value, list | tuple) or ("," in setting.unit and all(map(_is_number, value)))
    return [value] if is_one else list(value)


def _is_number(value: Any) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.]+([eE][-+]?\d+)?", str(value)))


def _write(path: PathLike, table: Table, values: Given) -> None:
    def entry(setting: Setting, value: Any) -> Value:
        text = kinds.text(_with_paths(setting, value, lambda file: _relative(file, Path(path).parent)))
        if setting.kind is kinds.switch:
            return text.lower()
        return list(text.split(",")) if "," in text and "," in setting.unit else text

    entries: dict[str, Value] = {
        name: [entry(setting, item) for item in values[name]] if setting.repeated else entry(setting, values[name])
        for name, setting in table.items()
        if name in values and setting.stored
    }
    write_entries(path, entries)


def _merged(table: Table, usual: Given, *layers: Given) -> Given:
    """The defaults, the file and the flags, with whatever would differ in a later run written out."""
    stored, typed = ({_ALIASES.get(name, name): value for name, value in layer.items()} for layer in layers)
    if "motion" in usual and {"alpha", "beta"} & {*stored, *typed}:
        usual["motion"] = "still"
    values = overridden(table, overridden(table, usual, stored), typed)
    if kinds.text(values.get("time")) == "now":
        values["time"] = datetime.now(timezone.utc).isoformat(timespec="seconds")
    has_no_range = "eirp" in values and values.keys().isdisjoint({"range-km", "satellite", "constellation"})
    if has_no_range and stored.keys() & {"satellite", "constellation"}:  # look angles have overridden the file's
        place = checked(WORLD, {name: stored[name] for name in stored.keys() & SATELLITE})
        range_m = build_satellite(place, 0.0).range_m(np.zeros(1))
        values |= {} if range_m is None else {"range-km": float(range_m[0]) / 1e3}
    return values


def _bandwidth(values: Given) -> Given:
    """A budget's bandwidth is the sample rate that a run would have."""
    if "sample-rate" in values:
        return {"bandwidth": values["sample-rate"]}
    has_usual_rate = "listen" not in values and kinds.text(values.get("signal", "qpsk")) in BUILT_IN_SIGNALS
    return {"bandwidth": DEFAULT_SAMPLE_RATE} if "scenario" in values and has_usual_rate else {}


def _path(source: PathLike) -> Path:
    name = str(source)
    if name not in PRESETS and not (Path(name).suffix or os.path.exists(name)):
        raise InputError(f"--scenario {name} is no file, and none of the presets {', '.join(PRESETS)}")
    return PRESETS.get(name, Path(name))


def _with_paths(setting: Setting, value: Any, change: Callable[[str], str]) -> Any:
    def changed(file: str) -> str:
        return path if setting.is_path(path := change(file)) else f"./{path}"

    return ",".join(changed(part) if setting.is_path(part) else part for part in setting.parts(value)) or value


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
