"""One run of the flowgraph from the command line: its inputs, its outputs and its summary."""

import argparse
import dataclasses
import json
import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..detectors.power import PowerMeter
from ..errors import InputError, RunError
from ..formats.output import check_outputs
from ..formats.recordings import iq_files, iq_writer
from ..formats.run_log import log_writer
from ..study.trace import Trace
from ..trackers.base import Tracker
from ..trackers.pilot import MAX_ATTITUDES
from ..world.score import Result, Row
from .options import DEFAULT_DURATION_S
from .progress import progress
from .scenario import blaming, build_scenario, open_signal, warn_if_motion_ends

_log = logging.getLogger(__name__)


def _naming(path: str, write: Callable[[Any], object]) -> Callable[[Any], None]:
    """A writer for the flowgraph's threads, whose errors name the file."""

    def named(value: Any) -> None:
        try:
            write(value)
        except OSError as error:
            raise RunError(f"cannot write {path}: {error.strerror or error}") from error

    return named


class Job:
    """Making one checks all the input; nothing is written before `run`."""

    def __init__(self, args: argparse.Namespace, other_inputs: tuple[str | None, ...] = ()) -> None:
        self._args = args
        self._recording = recording = open_signal(args)
        self._check_outputs([*other_inputs, *(recording.files if recording else ())])
        with blaming("--signal"):
            power = recording.mean_power() if recording else 1.0
        self.scenario = build_scenario(args, power)
        self.duration_s = args.duration or DEFAULT_DURATION_S
        with blaming("--band"):
            PowerMeter(args.band, self.scenario.sample_rate)

    def run(self, tracker: Tracker, front_end: Any = None) -> Result:
        """After an interrupt, the stream and the log are kept as far as they got."""
        from ..blocks.simulation.flowgraph import Flowgraph

        args, scenario = self._args, self.scenario
        if scenario.sensor and scenario.sensor.rate_hz * tracker.dwell / scenario.sample_rate > MAX_ATTITUDES:
            raise InputError(f"--sensor-rate: it gives more than the limit of {MAX_ATTITUDES:,} samples in one dwell")
        self._warn()
        trace = Trace()
        interrupted = False
        with ExitStack() as outputs:
            listeners: list[Callable[[Row], None]] = [trace.add] if args.plot else []
            if args.log:
                listeners.append(_naming(args.log, outputs.enter_context(log_writer(args.log))))
            write = None
            if args.iq_out:
                writer = iq_writer(args.iq_out, scenario.sample_rate, scenario.link.carrier_hz)
                write = _naming(args.iq_out, outputs.enter_context(writer))

            def on_reading(row: Row) -> None:
                for listener in listeners:
                    listener(row)

            flowgraph = Flowgraph(
                scenario,
                tracker,
                self.duration_s,
                self._recording or args.signal,
                guard=args.guard,
                band_hz=args.band,
                front_end=front_end,
                on_reading=on_reading if listeners else None,
                on_samples=write,
            )
            with progress(flowgraph.samples, "samples") as show:
                try:
                    result = flowgraph.run(show)
                except KeyboardInterrupt:
                    interrupted = True
        if interrupted:
            raise KeyboardInterrupt
        if args.plot:
            from ..study.run_plot import plot_run

            plot_run(args.plot, trace, scenario.array, tracker.weights, self._title(result))
        return result

    def report(self, result: Result, more: dict[str, Any] | None = None, words: str | None = None) -> None:
        """Print the summary, with `more` keys in JSON or further `words` otherwise."""
        if self._args.json:
            print(json.dumps(dataclasses.asdict(result) | (more or {})))
            return
        seconds = result.samples / self.scenario.sample_rate
        print(f"Ran {seconds:.4g} s: {result.samples:,} samples and {result.readings:,} readings.")
        if result.acquired_s is None:
            print(f"Never locked. Over the whole run the loss was {result.loss_db:.2f} dB.")
        else:
            print(f"Locked after {result.acquired_s * 1e3:,.1f} ms, and for {result.locked_share:.1%} of the run.")
            print(
                f"From first lock the loss was {result.loss_db:.3f} dB, probing included, "
                f"and the beam was over 3 dB down {result.outage_share:.1%} of the time."
            )
        if words:
            print(words)
        if written := [name for name in (self._args.iq_out, self._args.log, self._args.plot) if name]:
            print(f"Wrote {', '.join(written)}.")

    def _check_outputs(self, inputs: list[Any]) -> None:
        args = self._args
        outputs = {"--log": args.log, "--plot": args.plot}
        if args.iq_out is not None:
            with blaming("--iq-out"):
                outputs |= zip(("--iq-out", "--iq-out's second file"), iq_files(args.iq_out), strict=False)
        check_outputs(outputs, [args.motion, args.orbits, args.calibration, *inputs])
        if args.plot:
            from ..study.charts import picture_format

            with blaming("--plot"):
                picture_format(args.plot)

    def _warn(self) -> None:
        warn_if_motion_ends(self.scenario, self.duration_s)
        if self._recording and self.scenario.samples(self.duration_s) > self._recording.samples:
            _log.warning("%s is shorter than --duration, so it is repeated", self._args.signal)

    def _title(self, result: Result) -> str:
        args = self._args
        setting = f"{self.scenario.array} array, {args.algorithm}, {args.snr:g} dB, {Path(args.motion).name}"
        return f"{setting}: loss {result.loss_db:.3f} dB"
