"""gr_spsa replay."""

import dataclasses
import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..detectors.listen import Listen
from ..errors import InputError
from ..formats.channels import Channels, open_channels, stated_carrier
from ..formats.output import check_outputs
from ..formats.run_log import log_writer
from ..formats.sequence import listen_files
from ..settings.arrays import build_array
from ..settings.reception import build_listen
from ..settings.setting import Settings, blaming
from ..study.trace import Trace
from ..trackers.base import Tracker
from ..trackers.registry import make_tracker
from ..world.score import Result, Row
from ..world.view import View
from .progress import progress
from .report import lock_line, paper_angles, print_json, reason_lines

_LEAST_DURATION_S = 2.0
_POWER_DWELL_S, _LEAST_DWELL = 1e-3, 32
_SCORED = ("samples", "readings", "acquired_s", "locked_share", "main_reason", "main_evidence", "main_reason_share")
_log = logging.getLogger(__name__)


def execute(args: Settings) -> None:
    if args.array is None:
        raise InputError("--array is needed: RxC, circle:N, or a file of the elements' positions")
    listen = build_listen(args)
    args.carrier = args.carrier or stated_carrier(args.files, args.signal_format) or listen.default_carrier_hz
    array = build_array(args)
    recording = open_channels(args.files, array.size, args.sample_rate, args.signal_format)
    inputs = [*recording.files, *listen_files(args.listen or "power"), *args.input_files]
    check_outputs({"--log": args.log, "--plot": args.plot}, inputs)
    rate = _sample_rate(recording, listen)
    with blaming("--band" if args.band else "--listen"):
        listen.detector(rate)
    # A recording may have any sample rate, so the dwell for power is set as a time.
    dwell = max(round(_POWER_DWELL_S * rate), _LEAST_DWELL) if listen.kind == "power" else listen.dwell(rate)
    with blaming("--algorithm"):
        tracker = make_tracker(args.algorithm, array, rate, args.dwell or dwell, args.seed)
    _report(args, _run(args, recording, tracker, listen), rate)


def _sample_rate(recording: Channels, listen: Listen) -> float:
    if recording.sample_rate:
        return recording.sample_rate
    if not listen.default_sample_rate:
        raise InputError(f"{recording.files[0]} holds no sample rate: give --sample-rate")
    rate = listen.default_sample_rate
    _log.warning("%s holds no sample rate, so %g is taken; --sample-rate gives another", recording.files[0], rate)
    return rate


def _run(args: Settings, recording: Channels, tracker: Tracker, listen: Listen) -> Result:
    from ..blocks.simulation.replay import Replay

    duration_s = args.duration or max(recording.samples / tracker.sample_rate, _LEAST_DURATION_S)
    trace = Trace()
    listeners: list[Callable[[Row], object]] = [trace.add] if args.plot else []
    replay = Replay(recording, tracker, listen, duration_s, args.calibration, lambda row: [f(row) for f in listeners])
    with ExitStack() as outputs:
        if args.log:
            listeners.append(outputs.enter_context(log_writer(args.log)))
        outcome = replay.run(outputs.enter_context(progress(replay.samples, "samples")))
    if args.plot:
        from ..study.charts import save_figure
        from ..study.run_plot.figure import run_figure

        save_figure(run_figure(trace, tracker, f"{Path(args.files[0]).name}, listening for {listen}"), args.plot)
    return outcome


def _report(args: Settings, outcome: Result, sample_rate: float) -> None:
    angles = paper_angles(outcome.u, outcome.v)
    if args.json:
        shown = [*_SCORED, *(field.name for field in dataclasses.fields(View))]
        print_json({name: value for name, value in vars(outcome).items() if name in shown} | angles)
        return
    print(f"Ran {outcome.samples / sample_rate:.4g} s: {outcome.samples:,} samples and {outcome.readings:,} readings.")
    print(lock_line(outcome, args.algorithm))
    if outcome.acquired_s is not None:
        print(
            f"It ended {outcome.state} at u = {outcome.u:+.3f}, v = {outcome.v:+.3f}: "
            f"{angles['alpha_deg']:.1f}° off boresight, and {-angles['beta_deg'] % 360:.1f}° clockwise from forward."
        )
    if outcome.frequency_hz is not None:
        print(f"The signal was last heard at {outcome.frequency_hz:+,.1f} Hz.")
    for line in reason_lines(outcome):
        print(line)
    if written := [name for name in (args.log, args.plot) if name]:
        print(f"Wrote {', '.join(written)}.")
