"""--scenario and --save-scenario."""

import argparse
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats.output import check_outputs
from ..world.signals import BUILT_IN_SIGNALS
from .commands import PRESETS, Parser, parser_of
from .options import DEFAULT_SAMPLE_RATE
from .scenario import build_satellite
from .settings import Settings, as_words, check_together, overridden
from .stored_settings import OUTPUTS, input_files, read_settings, write_settings

_ALIASES = {"bandwidth": "sample-rate"}
_PLACE = {"satellite", "orbits", "site", "time", "constellation", "min-elevation"}
_log = logging.getLogger(__name__)


def parse_over_scenario(command: str, typed: Settings, builds_tracker: bool = True) -> argparse.Namespace:
    """The command's arguments, with the `settings` that they came from."""
    parser = parser_of(command)
    stored, places = read_settings(_path(str(typed["scenario"])), command) if "scenario" in typed else ({}, {})
    settings = _merged(parser, stored, typed)
    check_together(settings)
    if builds_tracker and "algorithm" in parser.flags and "algorithm" not in typed:
        _check_built_in(str(settings["algorithm"]), places.get("algorithm"))
    taken = _for_budget(settings) if command == "budget" else settings
    if command != "budget" and (others := taken.keys() - parser.flags.keys()):
        _log.warning("%s does not use the scenario's %s", command, ", ".join(sorted(others)))
    try:
        args = parser.parse_args(as_words({name: text for name, text in taken.items() if name in parser.flags}))
    except InputError as error:
        name = str(error).partition(":")[0].removeprefix("--")
        if name in typed or name not in places:
            raise
        raise InputError(f"{places[name]}: {str(error).removeprefix('--')}") from error
    args.settings = settings
    return args


@contextmanager
def saving(command: str, settings: Settings) -> Iterator[None]:
    """Around a command: no output may replace a scenario file, and only settings that were not refused are saved."""
    outputs: dict[str, Any] = {f"--{name}": settings[name] for name in OUTPUTS if name in settings}
    source, target = settings.get("scenario"), outputs.get("--save-scenario")
    if source or target:
        check_outputs(outputs, [_path(str(source)) if source else None, *input_files(settings, command)])
    try:
        yield
    except InputError:
        target = None
        raise
    finally:
        if target:
            write_settings(target, settings, command)


def _merged(parser: Parser, *layers: Settings) -> Settings:
    """The defaults, the file and the flags, with whatever would differ in a later run written out."""
    stored, typed = ({_ALIASES.get(name, name): text for name, text in layer.items()} for layer in layers)
    defaults: Settings = {name: flag.default for name, flag in parser.flags.items() if isinstance(flag.default, str)}
    if "motion" in defaults and {"alpha", "beta"} & {*stored, *typed}:
        defaults["motion"] = "still"
    settings = overridden(overridden(defaults, stored), typed)
    if settings.get("time") == "now":
        settings["time"] = datetime.now(timezone.utc).isoformat(timespec="seconds")
    if "eirp" in settings and settings.keys().isdisjoint({"range-km", "satellite", "constellation"}):
        settings |= _range_of(stored)
    return settings


def _path(source: str) -> Path:
    if source not in PRESETS and not (Path(source).suffix or os.path.exists(source)):
        raise InputError(f"--scenario {source} is no file, and none of the presets {', '.join(PRESETS)}")
    return PRESETS.get(source, Path(source))


def _check_built_in(algorithms: str, place: str | None) -> None:
    if ":" in algorithms:
        raise InputError(f"{place}: a scenario file may not load code; if you trust it, add --algorithm {algorithms}")


def _range_of(stored: Settings) -> Settings:
    """The range at the start, of a file's satellite that look angles have overridden."""
    if "satellite" not in stored and "constellation" not in stored:
        return {}
    place = {name: stored[name] for name in stored.keys() & _PLACE}
    range_m = build_satellite(parser_of("run").parse_args(as_words(place)), 0.0).range_m(np.zeros(1))
    return {} if range_m is None else {"range-km": repr(float(range_m[0]) / 1e3)}


def _for_budget(settings: Settings) -> Settings:
    """A budget's bandwidth is the sample rate that a run would have."""
    has_usual_rate = "listen" not in settings and settings.get("signal", "qpsk") in BUILT_IN_SIGNALS
    rate = settings.get("sample-rate", "scenario" in settings and has_usual_rate and str(DEFAULT_SAMPLE_RATE))
    return settings | {"bandwidth": rate} if rate else settings
