"""Presets and scenario files from Python and GRC. Keywords are the flags of gr_spsa run."""

import argparse
import os
from typing import Any

from ..errors import InputError
from ..formats.output import PathLike
from ..world.scenario import Scenario
from ..world.score import Result
from .reception import Reception
from .scenario import build_scenario
from .scenario_flags import UNKNOWN, flags_of
from .scenario_options import parse_over_scenario, saving
from .settings import overridden, without_idle
from .stored_settings import settings_of


def read_scenario(source: PathLike, **overrides: Any) -> Scenario:
    """The simulated world of a preset, such as "ku-car", or of a scenario file.

    `overrides` are flags of gr_spsa run, as in snr=-10, array="4x4" or look=(170, 45). The file's settings for the
    receiver (algorithm, dwell, listen and so on) and its duration are no part of a Scenario; run_scenario uses them.
    """
    return _world(parse_over_scenario("run", settings_of(overrides | {"scenario": source}), builds_tracker=False))


def run_scenario(source: PathLike, **overrides: Any) -> Result:
    """Do what gr_spsa run --scenario does, to the bit, and give its result. It needs GNU Radio."""
    from .run import run_job

    args = parse_over_scenario("run", settings_of(overrides | {"scenario": source}))
    with saving("run", args.settings):
        return run_job(args)[1]


def write_scenario(path: PathLike, scenario: Scenario | PathLike, **overrides: Any) -> None:
    """Save a Scenario, a preset or another file, with flags such as dwell=500 or duration=60 over it.

    A file holds paths and no data, so name whatever a Scenario took from a file, as in motion="drive.csv".
    """
    typed = settings_of(overrides | {"save_scenario": path})
    if isinstance(scenario, Scenario):
        typed = overridden(without_idle(settings_of(flags_of(scenario))), typed)
        for name in (name for name, text in typed.items() if not isinstance(text, bool) and UNKNOWN in text):
            keyword = name.replace("-", "_")
            raise InputError(f"{path}: no flag is known for the scenario's {name}: give {keyword}=, as for --{name}")
    else:
        typed["scenario"] = os.fspath(scenario)
    args = parse_over_scenario("run", typed, builds_tracker=False)
    with saving("run", args.settings):
        _world(args)


def _world(args: argparse.Namespace) -> Scenario:
    return build_scenario(args, Reception(args).power)
