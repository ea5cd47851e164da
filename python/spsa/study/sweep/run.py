"""Runs a sweep from its settings to its summary."""

import logging
import math
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from numpy.typing import NDArray

from ... import __version__, checks
from ...detectors.listen import Listen
from ...errors import InputError
from ...formats.attitude import LogOptions
from ...formats.output import PathLike, check_outputs
from ...formats.recordings import Recording
from ...formats.sweep_results import AXES, MAX_COMBINATIONS, MAX_TRIALS, open_results, read_trials, settings_path
from ...meters.meter import Meter
from ...sky.constellation import Constellation
from ...sky.satellite import Look
from ...terminal.terminal import DEFAULT_EXPECT_DEG
from ...world.motion import is_built_in
from ...world.scenario import Scenario
from ...world.sensor import Sensor
from ..cluster import dask_workers
from ..readings import audible, scaled_signal
from ..workers import job_count, local_workers
from .axes import build_axis, listed, share_options
from .fingerprint import fingerprint
from .plan import Plan
from .summary import Summary, summarise

MAX_DURATION_S = 1e6
_log = logging.getLogger(__name__)


def sweep(
    *,
    array: Any = None,
    algorithm: Any = "adaptive",
    snr_db: Any = None,
    dwell: Any = None,
    latency_s: Any = None,
    phase_bits: Any = None,
    motion: Any = None,
    trials: int = 20,
    duration_s: float = 10.0,
    scenario: Scenario | None = None,
    signal: str | Recording | NDArray | None = None,
    guard: int = 0,
    options: Mapping[str, Any] | None = None,
    log_options: LogOptions | None = None,
    spread_starts: bool = False,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    on_progress: Callable[[int, int], object] | None = None,
    listen: Listen | str | None = None,
    modem_s: float | None = None,
    expect_deg: float | None = None,
    look: Any = None,
    cone_deg: float | None = None,
    meter: Meter | None = None,
) -> Summary:
    """Run seeded trials of every combination of the first seven arguments and `look`, and summarise them.

    Each of them takes one value or a list; those left at None come from `scenario`, and the dwell from
    `listen`. `array`, `algorithm`, `motion` and `look` also take a dict, whose keys name the values in the results.

    Args:
        array: "8x8" or any Array.
        algorithm: a built-in name, "module:Class", or a Tracker's class or other factory.
        phase_bits: None in a list stands for exact phases. An algorithm with an option of this name is told it.
        motion: a built-in name, a log's path or a Motion.
        trials: of each combination. Trial n has the scenario's seed plus n.
        scenario: everything else about the world.
        signal: a built-in name, or a recording or samples, which are repeated. By default it is what `listen`
            hears, or "qpsk".
        options: the algorithms' own. Each goes to those that take it.
        spread_starts: start each trial at another place in a motion log.
        out: a CSV file that keeps each trial as it ends. If it exists, only the trials that it lacks are run.
        jobs: local workers; every core by default.
        scheduler: a Dask scheduler's address or a `distributed.Client`, in place of `jobs`.
        on_progress: called with the trials that are done and their total, at the start and after each.
        listen: the detector. Any but the whole band's power makes every sample, and is that much slower.
        modem_s: add a stand-in modem, which gives its verdict this long after each lock.
        expect_deg: give the tracker the satellite's look angles and an attitude sensor, to be trusted this far.
        look: the satellite's look angles, as a Look or (azimuth, elevation).
        cone_deg: draw each trial's look angles within so many degrees of `look`, or of the scenario's.
        meter: read a simulated level meter, in place of `listen`. A dwell then counts its reports.
    """
    listen = listen if isinstance(listen, Listen) else Listen() if listen is None else Listen(listen)
    if scenario is None:
        scenario = Scenario(sample_rate=listen.default_sample_rate or Scenario.sample_rate)
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, not {scenario!r}")
    if scenario.budget and snr_db is not None:
        raise InputError("give snr_db or a scenario with a budget, not both")
    if (look is not None or cone_deg is not None) and not isinstance(scenario.satellite, Look):
        raise InputError("a list or a cone of look angles cannot go with a named satellite or a constellation")
    if cone_deg is not None:
        cone_deg, look = checks.positive("cone_deg", cone_deg, 90), scenario.satellite if look is None else look
    if expect_deg is None and isinstance(scenario.satellite, Constellation):
        expect_deg = DEFAULT_EXPECT_DEG
    if expect_deg is not None:
        expect_deg = checks.positive("expect_deg", expect_deg, 180)
        scenario = replace(scenario, sensor=scenario.sensor or Sensor())
    listen.detector(scenario.sample_rate)  # refuses a sample rate that does not suit it
    if signal is None:
        sent = listen.sent(scenario.sample_rate)
        scenario, signal = audible(scenario, listen), "qpsk" if sent is None else sent
    if jobs is not None and scheduler is not None:
        raise InputError("give jobs or a scheduler, not both")
    jobs = job_count(jobs)
    given = array, algorithm, snr_db, dwell, latency_s, phase_bits, motion, look
    usual = {**vars(scenario), "phase_bits": scenario.elements.phase_bits, "dwell": listen.dwell(scenario.sample_rate)}
    if meter is not None:
        if not isinstance(meter, Meter) or listen != Listen():
            raise InputError("meter must be a Meter, and cannot go with `listen`")
        usual["dwell"] = 1
    if scenario.budget:
        usual["snr_db"] = round(scenario.snr_db, 2)  # only a label, since the budget sets the SNR
    lists = {name: listed(name, usual.get(name) if one is None else one) for name, one in zip(AXES, given, strict=True)}
    combinations = math.prod(map(len, lists.values()))
    trials = check_size(combinations, trials)
    checks.whole("the last trial's seed", scenario.seed + trials - 1, 0, checks.MAX_SEED)
    if out is not None:
        logs = [source for _, source in lists["motion"] if _is_file_name(source)]
        recordings = signal.files if isinstance(signal, Recording) else []
        check_outputs({"out": out, "the record of the settings": settings_path(out)}, [*logs, *recordings])
    axes = {name: build_axis(name, values, log_options, cone_deg) for name, values in lists.items()}
    duration_s = checks.number("duration_s", duration_s, 1 / scenario.sample_rate, MAX_DURATION_S)
    plan = Plan(
        scenario,
        axes,
        share_options(axes["algorithm"], options or {}),
        duration_s,
        scaled_signal(signal, scenario, duration_s, keep_phases=listen != Listen()),
        checks.whole("guard", guard, 0, min(axes["dwell"].values()) - 1),
        bool(spread_starts),
        None if listen == Listen() else listen,
        None if modem_s is None else checks.number("modem_s", modem_s, 0),
        expect_deg,
        cone_deg,
        meter,
    )
    plan.check()
    settings = fingerprint(plan)
    if scenario.link.all_neighbours:  # C/(N+I) needs the phases too. Stored fingerprints lack them, so this comes after
        plan = replace(plan, signal=scaled_signal(signal, scenario, duration_s, keep_phases=True))
    _warn_of_short_logs(plan)
    with ExitStack() as stack:
        if out is None:
            out = Path(stack.enter_context(TemporaryDirectory(prefix="gr-spsa-"))) / "trials.csv"
        results = stack.enter_context(open_results(out, settings, combinations))
        results.reserve(trials)
        done, total = results.count(trials), combinations * trials
        report = on_progress or (lambda done, total: None)
        if done < total:
            if results.made_by != __version__:
                _log.warning("%s was begun by gr-spsa %s, whose trackers may differ from these", out, results.made_by)
            workers = (
                local_workers(plan, min(jobs, total - done)) if scheduler is None else dask_workers(plan, scheduler)
            )
            with workers as run:
                report(done, total)
                for count, trial in enumerate(run(results.missing(trials)), done + 1):
                    results.add(trial)
                    report(count, total)
        results.sort()
        return summarise(trial for trial in read_trials(out) if trial["trial"] < trials)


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


def _warn_of_short_logs(plan: Plan) -> None:
    for label, motion in plan.axes["motion"].items():
        if (left_s := getattr(motion, "duration_s", math.inf) - plan.scenario.start_s) < plan.duration_s:
            _log.warning("%s ends %g s into each trial; its last attitude then holds", label, left_s)
