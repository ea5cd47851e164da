"""gr_spsa run."""

import argparse

from .options import add_scenario_options, add_signal_options
from .values import numbers


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    output.add_argument("--plot", metavar="FILE.png", help="direction, loss and state against time, and the beam")
    output.add_argument("--log", metavar="FILE.csv", help="a row for each reading")
    output.add_argument("--iq-out", metavar="FILE", help="the array's output: raw complex64, or NAME.sigmf-data")
    signal = add_signal_options(parser)
    signal.add_argument("--band", metavar="LOW,HIGH", type=numbers("LOW,HIGH"), help="read this band alone, in Hz")
    add_scenario_options(parser)


def execute(args: argparse.Namespace) -> None:
    from .job import Job
    from .scenario import build_tracker

    job = Job(args)
    job.report(job.run(build_tracker(args, job.scenario)))
