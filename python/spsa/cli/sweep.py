"""gr_spsa sweep."""

import argparse
import logging
import os
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .array_options import build_array
from .commands import parser_of
from .options import (
    DEFAULT_DURATION_S,
    add_listen_options,
    add_scenario_options,
    add_signal_options,
    add_telling_options,
)
from .study_options import add_jobs_option, study_progress
from .values import listed, whole

if TYPE_CHECKING:
    from ..study.sweep.summary import Summary

EXAMPLES = (
    "gr_spsa sweep --array 4x4,8x8 --snr -14,-8 --duration 0.2 --out sizes.csv",
    "gr_spsa sweep --scenario ku-car --duration 0.2 --trials 4 --out ku.csv",
    "gr_spsa sweep --show sizes.csv",
)
_LISTS = ("--array", "--algorithm", "--snr", "--dwell", "--latency", "--phase-bits", "--motion")
COMMON = ("--out", "--show", "--scenario", "--array", "--snr", "--dwell", "--motion", "--required", "--trials")
_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --out FILE.csv [options] | --show FILE.csv"
    parser.description = (
        f"Run seeded trials of every combination of the comma-separated lists given to {', '.join(_LISTS)}. "
        "The same command goes on where it stopped, and more --trials extend it."
    )
    parser.conflict_handler = "resolve"  # for --phase-bits, below
    group = parser.add_argument_group("sweep")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--out", metavar="FILE.csv", help="a row for each trial, kept as it ends")
    add("--show", metavar="FILE.csv", help="tabulate and plot a stored sweep")
    add = group.add_argument
    add("--trials", metavar="N", type=whole(1), default=20, help="of each combination (default 20)")
    add("--summary", metavar="FILE.csv", help="a row for each combination (default FILE.summary.csv, with --out)")
    add("--plot", metavar="FILE.png", help="the summary's plots (default FILE.png)")
    add("--spread-starts", action="store_true", help="start each trial at another place in a motion log")
    add_signal_options(parser)
    add_listen_options(parser)
    add_telling_options(parser)
    workers = parser.add_argument_group("workers").add_mutually_exclusive_group()
    add_jobs_option(workers)
    workers.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://host:8786")
    add_scenario_options(parser, _LISTS)
    bits = listed(lambda text: None if text == "exact" else whole(1, 16)(text))
    add("--phase-bits", metavar="N,...", type=bits, default=[None], help="the phase shifters' resolution, or exact")


def execute(args: argparse.Namespace) -> None:
    from ..formats.sweep_results import beside
    from ..study.charts import picture_format

    stored = args.show is not None
    summary_path = args.summary or (None if stored else beside(args.out, ".summary.csv"))
    plot_path = args.plot or beside(args.show if stored else args.out, ".png")
    picture_format(plot_path)
    summary = (_read if stored else _run)(args, {"--summary": summary_path, "--plot": plot_path})
    if summary_path:
        summary.write(summary_path)
    summary.plot(plot_path)
    others = ", ".join(str(path) for path in (args.out, summary_path) if path)
    print(f"{summary}\n\nWrote {others}{' and ' * bool(others)}{plot_path}.")


def _read(args: argparse.Namespace, outputs: dict[str, Any]) -> "Summary":
    from ..formats.output import check_outputs
    from ..formats.sweep_results import settings_path
    from ..study.sweep.summary import Summary

    flags = parser_of("sweep").flags
    for name, text in args.settings.items():
        if name not in ("show", "summary", "plot") and (name not in flags or text != flags[name].default):
            raise InputError(f"--{name} does nothing with --show, which gives the trials as they were run")
    summary = Summary.read(args.show)
    check_outputs(outputs, [args.show, settings_path(args.show)])
    return summary


def _run(args: argparse.Namespace, outputs: dict[str, Any]) -> "Summary":
    from ..formats.output import check_outputs
    from ..formats.sweep_results import check_ordinary, settings_path
    from ..study.sweep import sweep
    from ..world.motion import is_built_in
    from .log_options import log_options
    from .reception import Reception
    from .scenario import build_scenario, expect_deg, scenario_files

    reception = Reception(args)
    check_ordinary(args.out)
    check_outputs(
        {"--out": args.out, "--out's settings": settings_path(args.out), **outputs},
        [*(motion for motion in args.motion if not is_built_in(motion)), *reception.files, *scenario_files(args)],
    )
    arrays = {spec if isinstance(spec, str) else "{}x{}".format(*spec): build_array(args, spec) for spec in args.array}
    if len(arrays) < len(args.array):
        raise InputError("--array lists an array twice")
    first = {name: getattr(args, name)[0] for name in ("array", "snr", "latency", "phase_bits")}
    scenario = build_scenario(argparse.Namespace(**vars(args) | first | {"motion": "still"}), reception.power)
    try:
        with study_progress("trials") as show:
            return sweep(
                array=arrays,
                algorithm=args.algorithm,
                snr_db=None if scenario.budget else args.snr,
                dwell=[dwell or reception.dwell for dwell in args.dwell],
                latency_s=args.latency,
                phase_bits=args.phase_bits,
                motion=args.motion,
                trials=args.trials,
                duration_s=args.duration or DEFAULT_DURATION_S,
                scenario=scenario,
                signal=reception.sent,
                guard=args.guard,
                options=dict(args.option or ()),
                log_options=log_options(args),
                spread_starts=args.spread_starts,
                out=args.out,
                jobs=args.jobs,
                scheduler=args.scheduler,
                on_progress=show,
                listen=reception.listen,
                modem_s=args.modem,
                expect_deg=expect_deg(args),
            )
    except KeyboardInterrupt:
        if os.path.exists(args.out):
            _log.warning("the finished trials are kept in %s; the same command goes on from there", args.out)
        raise
