"""gr_spsa sweep."""

import logging
import os
from typing import Any

from ..errors import InputError
from ..formats.output import check_outputs
from ..formats.sweep_results import beside, check_ordinary, settings_path
from ..settings.arrays import build_array
from ..settings.build import build_scenario, expect_deg, log_options
from ..settings.commands import SWEEP
from ..settings.kinds import text
from ..settings.reception import Reception
from ..settings.scenario_file import saving
from ..settings.setting import Settings, defaults
from ..settings.world import DEFAULT_DURATION_S
from ..study.sweep.metrics import checked_panels
from ..study.sweep.run import sweep
from ..study.sweep.summary import Summary
from .progress import progress

_log = logging.getLogger(__name__)


def execute(args: Settings) -> None:
    if args.out is None and args.show is None:
        raise InputError("one of the arguments --out --show is required")
    stored = args.show is not None
    summary_path = args.summary or (None if stored else beside(args.out, ".summary.csv"))
    plot_path = args.plot or beside(args.show if stored else args.out, ".png")
    panels = args.panels and checked_panels(args.panels)
    with saving("sweep", args):
        summary = (_read if stored else _run)(args, {"--summary": summary_path, "--plot": plot_path})
    if summary_path:
        summary.write(summary_path)
    summary.plot(plot_path, panels)
    others = ", ".join(str(path) for path in (args.out, summary_path) if path)
    print(f"{summary}\n\nWrote {others}{' and ' * bool(others)}{plot_path}.")


def _read(args: Settings, outputs: dict[str, Any]) -> Summary:
    usual = defaults(SWEEP.settings)
    for name, value in args.given.items():
        if name not in ("show", "summary", "plot", "panels") and text(value) != usual.get(name):
            raise InputError(f"--{name} does nothing with --show, which gives the trials as they were run")
    summary = Summary.read(args.show)
    check_outputs(outputs, [args.show, settings_path(args.show)])
    return summary


def _run(args: Settings, outputs: dict[str, Any]) -> Summary:
    reception = Reception(args)
    check_ordinary(args.out)
    outputs = {"--out": args.out, "--out's settings": settings_path(args.out), **outputs}
    check_outputs(outputs, [*args.input_files, *reception.files])
    arrays = {spec if isinstance(spec, str) else "{}x{}".format(*spec): build_array(args, spec) for spec in args.array}
    if len(arrays) < len(args.array):
        raise InputError("--array lists an array twice")
    first = {name: getattr(args, name)[0] for name in ("array", "snr", "latency", "phase_bits")}
    looks = args.look or [None]
    scenario = build_scenario(Settings(**vars(args) | first | {"motion": "still", "look": looks[0]}), reception.power)
    try:
        with progress(0, "trials") as show:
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
                look=looks if len(looks) > 1 else None,  # one is the scenario's, as it is in stored sweeps
                cone_deg=args.cone,
                meter=args.meter,
            )
    except KeyboardInterrupt:
        if os.path.exists(args.out):
            _log.warning("the finished trials are kept in %s; the same command goes on from there", args.out)
        raise
