"""gr_spsa plot: a log as a picture."""

from pathlib import Path

from ..formats.output import check_outputs
from ..formats.run_log import read_rows
from ..settings.setting import Settings
from ..study.charts import save_figure
from ..study.run_plot.figure import run_figure
from ..study.trace import Trace


def execute(args: Settings) -> None:
    out = args.out or f"{args.log.removesuffix('.csv')}.png"
    check_outputs({"--out": out}, [args.log])
    trace = Trace()
    for row in read_rows(args.log):
        trace.add(row)
    save_figure(run_figure(trace, None, Path(args.log).name), out)
    print(f"Wrote {out}.")
