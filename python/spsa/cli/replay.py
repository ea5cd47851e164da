"""gr_spsa replay."""

import argparse
import dataclasses
import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..checks import MAX_DWELL, MAX_SEED
from ..errors import InputError
from ..trackers.registry import ALGORITHMS
from .array_options import add_array_options, array_files, build_array
from .flags import Group, blaming
from .options import add_listen_options
from .progress import progress
from .report import lock_line, paper_angles, print_json, reason_lines
from .values import number, whole

if TYPE_CHECKING:
    from ..detectors.listen import Listen
    from ..formats.channels import Channels
    from ..trackers.base import Tracker
    from ..world.score import Result, Row

EXAMPLES = (
    "gr_spsa replay sky.sigmf-meta --array circle:5 --listen gps:27",
    "gr_spsa replay ch?.cf32 --array 2x2 --sample-rate 1e6 --listen beacon",
)
COMMON = ("--array", "--carrier", "--sample-rate", "--listen", "--search", "--duration", "--log", "--plot", "--json")
_LEAST_DURATION_S = 2.0
_POWER_DWELL_S, _LEAST_DWELL = 1e-3, 32
_SCORED = ("samples", "readings", "acquired_s", "locked_share", "main_reason", "main_evidence", "main_reason_share")
_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE... --array A [options]"
    text = "raw interleaved, SigMF, WAV or NumPy; or one for each channel"
    parser.add_argument("files", metavar="FILE", nargs="+", help=text)
    add = Group(parser, "recording")
    add("--sample-rate", "HZ", number(1, 1e11), "samples a second (default: the recording's own)")
    add("--signal-format", "NAME", str, "a raw recording's type, such as cf32 or cs16")
    add(
        "--duration",
        "S",
        number(0, 1e7, above=True),
        f"it is repeated to fill this (default: {_LEAST_DURATION_S:g} or its own)",
    )
    add = Group(parser, "array")
    add_array_options(parser, None, add)
    add("--calibration", "FILE", str, "element phases, from gr_spsa calibrate")
    add_listen_options(parser)
    add = Group(parser, "tracking")
    add("--algorithm", "NAME", str, f"{', '.join(ALGORITHMS)}, or module:Class", "adaptive")
    add("--dwell", "SAMPLES", whole(1, MAX_DWELL), "a probe's usual length (default: one that suits --listen)")
    add("--seed", "N", whole(0, MAX_SEED), "the same seed gives the same run", "0")
    add = Group(parser, "output")
    add.switch("--json", "print the summary as one JSON object")
    add("--plot", "FILE.png", str, "direction, readings and state, and the last beam")
    add("--log", "FILE.csv", str, "a row for each reading")


def execute(args: argparse.Namespace) -> None:
    from ..formats.channels import open_channels, stated_carrier
    from ..formats.sequence import read_listen
    from ..trackers.registry import make_tracker

    if args.array is None:
        raise InputError("--array is needed: RxC, circle:N, or a file of the elements' positions")
    with blaming("--listen" if args.listen else "--search" if args.search is not None else "--band"):
        listen = read_listen(args.listen or "power", args.search, args.band)
    args.carrier = args.carrier or stated_carrier(args.files, args.signal_format) or listen.default_carrier_hz
    array = build_array(args)
    recording = open_channels(args.files, array.size, args.sample_rate, args.signal_format)
    _check_outputs(args, recording)
    rate = _sample_rate(recording, listen)
    with blaming("--band" if args.band else "--listen"):
        listen.detector(rate)
    # A recording may be at any rate, so a count of samples would not do for power.
    dwell = max(round(_POWER_DWELL_S * rate), _LEAST_DWELL) if listen.kind == "power" else listen.dwell(rate)
    with blaming("--algorithm"):
        tracker = make_tracker(args.algorithm, array, rate, args.dwell or dwell, args.seed)
    _report(args, _run(args, recording, tracker, listen), rate)


def _sample_rate(recording: "Channels", listen: "Listen") -> float:
    if recording.sample_rate:
        return recording.sample_rate
    if not listen.default_sample_rate:
        raise InputError(f"{recording.files[0]} holds no sample rate: give --sample-rate")
    rate = listen.default_sample_rate
    _log.warning("%s holds no sample rate, so %g is taken; --sample-rate gives another", recording.files[0], rate)
    return rate


def _check_outputs(args: argparse.Namespace, recording: "Channels") -> None:
    from ..formats.output import check_outputs
    from ..formats.sequence import listen_files

    samples = recording.files + listen_files(args.listen or "power")
    check_outputs({"--log": args.log, "--plot": args.plot}, [*samples, *array_files(args.array), args.calibration])
    if args.plot:
        from ..study.charts import picture_format

        with blaming("--plot"):
            picture_format(args.plot)


def _run(args: argparse.Namespace, recording: "Channels", tracker: "Tracker", listen: "Listen") -> "Result":
    from ..blocks.simulation.replay import Replay
    from ..formats.run_log import log_writer
    from ..study.trace import Trace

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
        from ..study.run_plot import run_figure

        save_figure(run_figure(trace, tracker, f"{Path(args.files[0]).name}, listening for {listen}"), args.plot)
    return outcome


def _report(args: argparse.Namespace, outcome: "Result", sample_rate: float) -> None:
    angles = paper_angles(outcome.u, outcome.v)
    if args.json:
        from ..world.view import View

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
