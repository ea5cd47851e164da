"""gr_spsa plot: a log as a picture."""

import argparse
from pathlib import Path

from .flags import blaming

EXAMPLES = ("gr_spsa plot status.csv",)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="from --log, or from a flowgraph's Status Log")
    parser.add_argument("--out", metavar="FILE.png", help="the picture (default: beside the log, with its name)")


def execute(args: argparse.Namespace) -> None:
    from ..formats.output import check_outputs
    from ..formats.run_log import read_rows
    from ..study.charts import picture_format, save_figure
    from ..study.run_plot import run_figure
    from ..study.trace import Trace

    out = args.out or f"{args.log.removesuffix('.csv')}.png"
    with blaming("--out"):
        picture_format(out)
    check_outputs({"--out": out}, [args.log])
    trace = Trace()
    for row in read_rows(args.log):
        trace.add(row)
    save_figure(run_figure(trace, None, Path(args.log).name), out)
    print(f"Wrote {out}.")
