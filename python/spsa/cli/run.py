"""gr_spsa run."""

import argparse
from typing import TYPE_CHECKING

from .flags import Group
from .options import add_listen_options, add_scenario_options, add_signal_options, add_telling_options
from .values import address, number

if TYPE_CHECKING:
    from ..world.score import Result
    from .job import Job

EXAMPLES = (
    "gr_spsa run --plot run.png",
    "gr_spsa run --scenario ku-car --rough",
    "gr_spsa run --array 16x16 --snr -14 --motion examples/data/drive.csv",
)
COMMON = (
    "--scenario",
    "--array",
    "--snr",
    "--motion",
    "--look",
    "--dwell",
    "--duration",
    "--listen",
    "--plot",
    "--json",
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    add = Group(parser, "output")
    add.switch("--json", "print the summary as one JSON object")
    add("--plot", "FILE.png", str, "direction, error, loss, state and the last beam")
    add("--log", "FILE.csv", str, "a row for each reading")
    add("--iq-out", "FILE", str, "the array's output: raw complex64, or NAME.sigmf-data")
    add_signal_options(parser)
    add_listen_options(parser)
    add = add_telling_options(parser)
    add("--mute", "DEG", number(0, 90, above=True), "transmit only while the pointing error is surely under DEG")
    add("--rotctld", "[HOST:]PORT", address, "run in real time, and serve Hamlib's protocol (no authentication)")
    add_scenario_options(parser)


def execute(args: argparse.Namespace) -> None:
    job, result = run_job(args)
    job.report(result)


def run_job(args: argparse.Namespace) -> "tuple[Job, Result]":
    from .job import Job
    from .scenario import build_tracker

    job = Job(args)
    args.dwell = args.dwell or job.reception.dwell
    return job, job.run(build_tracker(args, job.scenario))
