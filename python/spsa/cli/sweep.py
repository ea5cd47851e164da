"""gr_spsa sweep."""

import argparse
import logging
import os
from dataclasses import replace

from .options import DEFAULT_DURATION_S, DEFAULT_DWELL, add_scenario_options, add_signal_options
from .study_options import add_jobs_option, study_progress
from .values import listed, whole

_LISTS = ("--array", "--algorithm", "--snr", "--dwell", "--latency", "--phase-bits", "--motion")
_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --out FILE.csv [options]"
    parser.description = (
        f"Run seeded trials of every combination of the comma-separated lists given to {', '.join(_LISTS)}. "
        "The same command goes on where it stopped, and more --trials extend it."
    )
    parser.conflict_handler = "resolve"  # for --phase-bits, below
    add = parser.add_argument_group("sweep").add_argument
    add("--out", metavar="FILE.csv", required=True, help="a row for each trial, kept as it ends")
    add("--trials", metavar="N", type=whole(1), default=20, help="of each combination (default 20)")
    add("--summary", metavar="FILE.csv", help="a row for each combination (default FILE.summary.csv)")
    add("--plot", metavar="FILE.png", help="the summary's plots (default FILE.png)")
    add("--spread-starts", action="store_true", help="start each trial at another place in a motion log")
    add_signal_options(parser)
    workers = parser.add_argument_group("workers").add_mutually_exclusive_group()
    add_jobs_option(workers)
    workers.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://host:8786")
    add_scenario_options(parser, _LISTS)
    bits = listed(lambda text: None if text == "exact" else whole(1, 16)(text))
    add("--phase-bits", metavar="N,...", type=bits, default=[None], help="the phase shifters' resolution, or exact")


def execute(args: argparse.Namespace) -> None:
    from ..formats.output import check_outputs
    from ..formats.sweep_results import beside, settings_path
    from ..study.charts import picture_format
    from ..study.sweep import sweep
    from ..world.motion import is_built_in
    from .log_options import log_options
    from .scenario import build_scenario, open_signal

    summary_path, plot_path = args.summary or beside(args.out, ".summary.csv"), args.plot or beside(args.out, ".png")
    picture_format(plot_path)
    recording = open_signal(args)
    check_outputs(
        {
            "--out": args.out,
            "--out's settings": settings_path(args.out),
            "--summary": summary_path,
            "--plot": plot_path,
        },
        [
            *(motion for motion in args.motion if not is_built_in(motion)),
            *(recording.files if recording else ()),
            args.orbits,
            args.calibration,
        ],
    )
    first = {name: getattr(args, name)[0] for name in ("array", "snr", "latency", "phase_bits")}
    shared = argparse.Namespace(**vars(args) | first | {"motion": "still"})
    scenario = build_scenario(shared, recording.mean_power() if recording else 1.0)
    try:
        with study_progress("trials") as show:
            summary = sweep(
                array=[replace(scenario.array, rows=rows, cols=cols) for rows, cols in args.array],
                algorithm=args.algorithm,
                snr_db=args.snr,
                dwell=[dwell or DEFAULT_DWELL for dwell in args.dwell],
                latency_s=args.latency,
                phase_bits=args.phase_bits,
                motion=args.motion,
                trials=args.trials,
                duration_s=args.duration or DEFAULT_DURATION_S,
                scenario=scenario,
                signal=recording or args.signal,
                guard=args.guard,
                options=dict(args.option or ()),
                log_options=log_options(args),
                spread_starts=args.spread_starts,
                out=args.out,
                jobs=args.jobs,
                scheduler=args.scheduler,
                on_progress=show,
            )
    except KeyboardInterrupt:
        if os.path.exists(args.out):
            _log.warning("the finished trials are kept in %s; the same command goes on from there", args.out)
        raise
    summary.write(summary_path)
    summary.plot(plot_path)
    print(f"{summary}\n\nWrote {args.out}, {summary_path} and {plot_path}.")
