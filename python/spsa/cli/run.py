"""gr_spsa run, from the command line and from Python."""

from typing import Any

from ..formats.output import PathLike
from ..settings.api import from_keywords
from ..settings.build import build_tracker
from ..settings.scenario_file import over_scenario, saving
from ..settings.setting import Settings
from ..world.score import Result
from .job import Job


def execute(args: Settings) -> None:
    job, result = _run(args)
    job.report(result)


def run_scenario(source: PathLike, **overrides: Any) -> Result:
    """Do what gr_spsa run --scenario does, to the bit, and give its result. It needs GNU Radio."""
    args = over_scenario("run", from_keywords(overrides | {"scenario": source}))
    return _run(args)[1]


def _run(args: Settings) -> tuple[Job, Result]:
    with saving("run", args):
        job = Job(args)
        args.dwell = args.dwell or job.reception.dwell
        return job, job.run(build_tracker(args, job.scenario))
