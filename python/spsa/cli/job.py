"""One run of the flowgraph from the command line: its inputs, its outputs and its summary."""

import dataclasses
import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.output import check_outputs, naming
from ..formats.recordings import iq_files, iq_writer
from ..formats.run_log import log_writer
from ..settings.build import build_scenario, expect_deg, warn_if_motion_ends
from ..settings.reception import Reception
from ..settings.setting import Settings, blaming, given
from ..settings.world import DEFAULT_DURATION_S
from ..study.loop import simulate
from ..study.readings import scaled_signal
from ..study.trace import Trace
from ..terminal.rotctld import Rotctld
from ..terminal.terminal import Terminal
from ..trackers.base import Tracker
from ..trackers.sequencer import MAX_ATTITUDES
from ..world.score import Result, Row
from .progress import progress
from .report import NOTHING_DB, link_lines, lock_lines, paper_angles, print_json, reason_lines

_log = logging.getLogger(__name__)


class Job:
    """Making one checks all the input; nothing is written before `run`."""

    def __init__(self, args: Settings) -> None:
        self._args = args
        self.reception = Reception(args)
        self._check_outputs()
        self.scenario = build_scenario(args, self.reception.power)
        self.duration_s = args.duration or DEFAULT_DURATION_S

    def run(self, tracker: Tracker, front_end: Any = None) -> Result:
        """After an interrupt, the stream and the log are kept as far as they got."""
        args, scenario = self._args, self.scenario
        if scenario.sensor and scenario.sensor.rate_hz * tracker.dwell / scenario.sample_rate > MAX_ATTITUDES:
            raise InputError(f"--sensor-rate: it gives more than the limit of {MAX_ATTITUDES:,} samples in one dwell")
        expected = expect_deg(args)
        settings = given(expect_deg=expected, mute_deg=args.mute, heading_known=not args.find_heading)
        terminal = Terminal(tracker, scenario.satellite if expected else None, **settings)
        self._warn()
        trace = Trace()
        with ExitStack() as outputs:
            if args.rotctld:
                host, port = args.rotctld
                with blaming("--rotctld"):
                    outputs.enter_context(Rotctld(terminal, port, host))
            listeners: list[Callable[[Row], object]] = [trace.add] if args.plot else []
            if args.log:
                listeners.append(outputs.enter_context(log_writer(args.log)))
            write = None
            if args.iq_out:
                writer = iq_writer(args.iq_out, scenario.sample_rate, scenario.link.carrier_hz)
                write = naming(args.iq_out, outputs.enter_context(writer))

            def on_reading(row: Row) -> None:
                for listener in listeners:
                    listener(row)

            with progress(scenario.samples(self.duration_s), "samples") as show:
                try:
                    result = self._play(terminal, front_end, on_reading if listeners else None, write, show)
                except KeyboardInterrupt:
                    outputs.close()  # as if it had ended well, so that the files are kept
                    raise
        if args.plot:
            from ..study.charts import save_figure
            from ..study.run_plot.figure import run_figure

            save_figure(run_figure(trace, tracker, self._title(result), scenario), args.plot)
        return result

    def report(self, result: Result, more: dict[str, Any] | None = None, words: str | None = None) -> None:
        """Print the summary, with `more` keys in JSON or further `words` otherwise."""
        args, angles = self._args, paper_angles(result.u, result.v)
        if args.json:
            print_json(dataclasses.asdict(result) | angles | (more or {}))
            return
        seconds = result.samples / self.scenario.sample_rate
        print(f"Ran {seconds:.4g} s: {result.samples:,} samples and {result.readings:,} readings.")
        print(*lock_lines(result, args.algorithm), *link_lines(result, args), *reason_lines(result), sep="\n")
        if args.alpha is not None or args.beta is not None or args.algorithm in ("one-point", "two-point"):
            print(f"It ended at α = {angles['alpha_deg']:.2f}° and β = {angles['beta_deg']:.2f}°.")
        if words:
            print(words)
        if written := [name for name in (args.iq_out, args.log, args.plot, args.save_scenario) if name]:
            print(f"Wrote {', '.join(written)}.")

    def _play(self, terminal: Terminal, front_end: Any, on_reading: Any, on_samples: Any, show: Any) -> Result:
        args, reception = self._args, self.reception
        run = self.scenario, terminal, self.duration_s
        more = {"guard": args.guard, "listen": reception.listen, "modem_s": args.modem, "on_reading": on_reading}
        if meter := getattr(args, "meter", None):  # it has no stream, so it needs no flowgraph
            signal = scaled_signal(reception.sent, self.scenario, self.duration_s, keep_phases=True)
            return simulate(*run, signal, meter=meter, _on_probe=lambda channel, _: show(channel.position), **more)
        from ..blocks.simulation.flowgraph import Flowgraph

        more |= {"real_time": bool(args.rotctld), "front_end": front_end, "on_samples": on_samples}
        return Flowgraph(*run, reception.sent, **more).run(show)

    def _check_outputs(self) -> None:
        args = self._args
        outputs = {"--log": args.log, "--plot": args.plot}
        if args.iq_out is not None:
            with blaming("--iq-out"):
                outputs |= zip(("--iq-out", "--iq-out's second file"), iq_files(args.iq_out), strict=False)
        check_outputs(outputs, [*args.input_files, *self.reception.files])

    def _warn(self) -> None:
        warn_if_motion_ends(self.scenario, self.duration_s)
        if self._args.rotctld and not self._args.duration:
            _log.warning("it serves for %g s; --duration gives longer", self.duration_s)
        recording = self.reception.recording
        if recording and self.scenario.samples(self.duration_s) > recording.samples:
            _log.warning("%s is shorter than --duration, so it is repeated", self._args.signal)

    def _title(self, result: Result) -> str:
        scenario, motion = self.scenario, Path(self._args.motion).name
        outcome = "nothing received" if result.loss_db >= NOTHING_DB else f"loss {result.loss_db:.3f} dB"
        return f"{scenario.array} array, {self._args.algorithm}, {scenario.snr_db:.3g} dB, {motion}: {outcome}"
