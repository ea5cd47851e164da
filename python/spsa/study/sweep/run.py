"""Runs a sweep from its settings to its summary."""

import logging
import math
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...errors import InputError
from ...formats.attitude import LogOptions
from ...formats.output import PathLike, check_outputs
from ...formats.recordings import Recording
from ...formats.sweep_results import AXES, MAX_TRIALS, open_results, read_trials, settings_path
from ...world.motion import is_built_in
from ...world.scenario import Scenario
from ...world.signals import BUILT_IN_SIGNALS
from ..cluster import dask_workers
from ..workers import job_count, local_workers
from .axes import MAX_COMBINATIONS, build_axis, listed, share_options
from .fingerprint import fingerprint
from .plan import Plan
from .summary import Summary, summarise

MAX_DURATION_S = 1e6
MAX_SIGNAL_SAMPLES = 1 << 25  # every worker holds a copy
_log = logging.getLogger(__name__)


def sweep(
    *,
    array: Any = None,
    algorithm: Any = "adaptive",
    snr_db: Any = None,
    dwell: Any = 1000,
    latency_s: Any = None,
    phase_bits: Any = None,
    motion: Any = None,
    trials: int = 20,
    duration_s: float = 10.0,
    scenario: Scenario | None = None,
    signal: str | Recording | NDArray = "qpsk",
    guard: int = 0,
    options: Mapping[str, Any] | None = None,
    log_options: LogOptions | None = None,
    spread_starts: bool = False,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> Summary:
    """Run seeded trials of every combination of the first seven arguments, and summarise them.

    Each of the seven takes one value or a list; those left at None come from `scenario`. `array`, `algorithm` and
    `motion` also take a dict, whose keys name the values in the results.

    Args:
        array: "8x8" or a PlanarArray.
        algorithm: a built-in name, "module:Class", or a Tracker's class or other factory.
        phase_bits: None in a list stands for exact phases.
        motion: a built-in name, a log's path or a Motion.
        trials: of each combination. Trial n has the scenario's seed plus n.
        scenario: everything else about the world.
        signal: a built-in name, or a recording or samples, which are repeated.
        options: the algorithms' own. Each goes to those that take it.
        spread_starts: start each trial at another place in a motion log.
        out: a CSV file that keeps each trial as it ends. If it exists, only the trials that it lacks are run.
        jobs: local workers; every core by default.
        scheduler: a Dask scheduler's address or a `distributed.Client`, in place of `jobs`.
        on_progress: called with the trials that are done and their total, at the start and after each.
    """
    scenario = Scenario() if scenario is None else scenario
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, not {scenario!r}")
    if jobs is not None and scheduler is not None:
        raise InputError("give jobs or a scheduler, not both")
    jobs = job_count(jobs)
    given = array, algorithm, snr_db, dwell, latency_s, phase_bits, motion
    usual = {**vars(scenario), "phase_bits": scenario.elements.phase_bits}
    lists = {name: listed(name, usual.get(name) if one is None else one) for name, one in zip(AXES, given, strict=True)}
    combinations = math.prod(map(len, lists.values()))
    trials = check_size(combinations, trials)
    checks.whole("the last trial's seed", scenario.seed + trials - 1, 0, checks.MAX_SEED)
    if out is not None:
        logs = [source for _, source in lists["motion"] if _is_file_name(source)]
        recordings = signal.files if isinstance(signal, Recording) else []
        check_outputs({"out": out, "the record of the settings": settings_path(out)}, [*logs, *recordings])
    axes = {name: build_axis(name, values, log_options) for name, values in lists.items()}
    duration_s = checks.number("duration_s", duration_s, 1 / scenario.sample_rate, MAX_DURATION_S)
    plan = Plan(
        scenario,
        axes,
        share_options(axes["algorithm"], options or {}),
        duration_s,
        _envelope(signal, scenario, duration_s),
        checks.whole("guard", guard, 0, min(axes["dwell"].values()) - 1),
        bool(spread_starts),
    )
    plan.check()
    _warn_of_short_logs(plan)
    with ExitStack() as stack:
        if out is None:
            out = Path(stack.enter_context(TemporaryDirectory(prefix="gr-spsa-"))) / "trials.csv"
        results = stack.enter_context(open_results(out, fingerprint(plan), combinations))
        results.reserve(trials)
        done, total = results.count(trials), combinations * trials
        report = on_progress or (lambda done, total: None)
        if done < total:
            workers = (
                local_workers(plan, min(jobs, total - done)) if scheduler is None else dask_workers(plan, scheduler)
            )
            with workers as run:
                report(done, total)
                for count, trial in enumerate(run(results.missing(trials)), done + 1):
                    results.add(plan.labels(trial.combination), trial)
                    report(count, total)
        results.sort()
        return summarise(plan.combinations(), (trial for trial in read_trials(out) if trial.trial < trials))


def check_size(combinations: int, trials: int) -> int:
    """Refuse a sweep that is past the limits. Returns `trials` as an int."""
    if combinations > MAX_COMBINATIONS:
        raise InputError(f"the lists make more than {MAX_COMBINATIONS:,} combinations, which is a sweep's limit")
    trials = checks.whole("trials", trials, 1)
    if combinations * trials > MAX_TRIALS:
        raise InputError(
            f"{trials:,} trials of {combinations:,} combinations are past a sweep's limit of {MAX_TRIALS:,} in all"
        )
    return trials


def _is_file_name(motion: Any) -> bool:
    return isinstance(motion, os.PathLike) or (isinstance(motion, str) and not is_built_in(motion))


def _envelope(signal: str | Recording | NDArray, scenario: Scenario, duration_s: float) -> str | NDArray:
    """A built-in name as it is; else the amplitudes that a trial uses, with the whole signal at `signal_power`."""
    if isinstance(signal, str):
        return checks.one_of("signal", signal, BUILT_IN_SIGNALS)
    if not isinstance(signal, Recording) and (np.ndim(signal) != 1 or np.asarray(signal).dtype.kind not in "iufc"):
        raise InputError("signal must be a built-in name, a recording or a 1-D array of samples")
    count = min(signal.samples if isinstance(signal, Recording) else len(signal), scenario.samples(duration_s))
    if count > MAX_SIGNAL_SAMPLES:
        raise InputError(
            f"a trial can use {MAX_SIGNAL_SAMPLES:,} samples of a recording, not {count:,}: shorten it, or the duration"
        )
    if isinstance(signal, Recording):
        if signal.sample_rate not in (None, scenario.sample_rate):
            raise InputError(f"the recording's sample rate is {signal.sample_rate:g}, not {scenario.sample_rate:g}")
        samples, power = signal.read(0, count), signal.mean_power()
    else:
        samples, power = signal[:count], float(np.mean(np.abs(signal) ** 2.0)) if count else 0.0
    if not (0 < power < math.inf and np.isfinite(samples).all()):
        raise InputError("the signal's samples must be finite, and not all zero")
    return (np.abs(samples) * math.sqrt(scenario.signal_power / power)).astype(np.float32)


def _warn_of_short_logs(plan: Plan) -> None:
    for label, motion in plan.axes["motion"].items():
        if (left_s := getattr(motion, "duration_s", math.inf) - plan.scenario.start_s) < plan.duration_s:
            _log.warning("%s ends %g s into each trial; its last attitude then holds", label, left_s)
