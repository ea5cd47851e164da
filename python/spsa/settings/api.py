"""Presets and scenario files from Python and GRC. Keywords are the flags of gr_spsa run."""

from typing import Any

from ..errors import InputError
from ..formats.output import PathLike
from ..formats.scenario import no_such_setting
from ..world.scenario import Scenario
from .build import build_scenario
from .commands import RUN, shared
from .describe import UNKNOWN, keywords_of
from .kinds import text
from .reception import Reception
from .rules import idle, overridden
from .scenario_file import as_given, over_scenario, saving
from .setting import Given, Settings, given

_TABLE = shared(RUN.settings)


def read_scenario(source: PathLike, **overrides: Any) -> Scenario:
    """The simulated world of a preset, such as "ku-car", or of a scenario file.

    `overrides` are flags of gr_spsa run, as in snr=-10, array="4x4" or look=(170, 45). The file's settings for the
    receiver (algorithm, dwell, listen and so on) and its duration are no part of a Scenario; run_scenario uses them.
    """
    return _world(over_scenario("run", from_keywords(overrides | {"scenario": source}), builds_tracker=False))


def write_scenario(path: PathLike, scenario: Scenario | PathLike, **overrides: Any) -> None:
    """Save a Scenario, a preset or another file, with flags such as dwell=500 or duration=60 over it.

    A file holds paths and no data, so name whatever a Scenario took from a file, as in motion="drive.csv".
    """
    typed = from_keywords(overrides | {"save_scenario": path})
    if isinstance(scenario, Scenario):
        own = from_keywords(keywords_of(scenario))
        typed = overridden(_TABLE, {name: own[name] for name in own.keys() - idle(_TABLE, own)}, typed)
        for name in sorted(name for name, value in typed.items() if UNKNOWN in text(value)):
            keyword = _TABLE[name].keyword
            raise InputError(f"{path}: no flag is known for the scenario's {name}: give {keyword}=, as for --{name}")
    else:
        typed["scenario"] = scenario
    args = over_scenario("run", typed, builds_tracker=False)
    with saving("run", args):
        _world(args)


def from_keywords(keywords: dict[str, Any]) -> Given:
    named = {keyword.replace("_", "-"): value for keyword, value in given(**keywords).items()}
    for name in named.keys() - _TABLE.keys():
        raise InputError(no_such_setting(name, _TABLE))
    return {name: as_given(_TABLE[name], value) for name, value in named.items()}


def _world(args: Settings) -> Scenario:
    return build_scenario(args, Reception(args).power)
