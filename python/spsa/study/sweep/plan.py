"""What a sweep consists of, and how one trial of it runs."""

import math
import traceback
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import __version__
from ...detectors.listen import Listen
from ...errors import InputError, RunError
from ...formats.sweep_results import Label, Trial
from ...meters.meter import Meter
from ...sky.constellation import Constellation
from ...sky.frames import attitude_matrix, look_angles
from ...sky.satellite import Look
from ...terminal.terminal import Terminal
from ...trackers.base import Tracker
from ...trackers.registry import make_tracker, with_phase_bits
from ...world.scenario import Scenario
from ...world.score import known
from ...world.seeds import stream
from ..loop import simulate
from ..packing import is_users
from ..workers import quiet_trackers
from .axes import Axis, one_line
from .curve import Recorder

_GOLDEN = (math.sqrt(5) - 1) / 2
_MAX_TEXT = 200  # characters of a text cell, since a user's tracker may give any reason
_OF_TRACKERS = ("algorithm", "array", "dwell", "phase_bits")  # the axes that a tracker is built from


@dataclass(frozen=True)
class Plan:
    """Everything that decides the trials' outcomes. A worker gets it once, and calls it for each trial.

    Attributes:
        scenario: what the combinations share. Trial n has its seed plus n, in every combination.
        axes: one for each of AXES, in that order.
        options: for each algorithm's label, the options that it takes.
    """

    scenario: Scenario
    axes: dict[str, Axis]
    options: dict[Label, dict[str, Any]]
    duration_s: float
    signal: str | NDArray
    guard: int
    spread_starts: bool
    listen: Listen | None = None
    modem_s: float | None = None
    expect_deg: float | None = None
    cone_deg: float | None = None
    meter: Meter | None = None
    version: str = __version__

    def labels(self, combination: int) -> dict[str, Label]:
        places = np.unravel_index(combination, tuple(map(len, self.axes.values())))
        return {name: list(axis)[place] for (name, axis), place in zip(self.axes.items(), places, strict=True)}

    def check(self) -> None:
        """Build whatever can be refused, so that no trial is the first to find a bad setting."""
        for name in ("motion", "array", "snr_db", "latency_s"):
            for label in self.axes[name]:
                try:
                    replace(self.scenario, **{name: self.axes[name][label]})
                except InputError as error:
                    raise InputError(f"with {name} {label}: {error}") from error
        for labels in product(*(self.axes[name] for name in _OF_TRACKERS)):
            try:
                self._tracker(dict(zip(_OF_TRACKERS, labels, strict=True)), self.scenario)
            except Exception as error:
                raise InputError(f"algorithm {labels[0]} on {labels[1]}: {_cause(error)}") from error

    @quiet_trackers()
    def __call__(self, task: tuple[int, int]) -> Trial:
        if self.version != __version__:
            raise RunError(f"a worker has gr-spsa {__version__}, and the sweep was started with {self.version}")
        combination, trial = task
        labels = self.labels(combination)
        try:
            scenario = self._scenario(labels, trial)
            tracker = self._tracker(labels, scenario)
            curve, run = Recorder(tracker), (scenario, tracker, self.duration_s, self.signal, self.guard)
            result = simulate(*run, listen=self.listen, modem_s=self.modem_s, meter=self.meter, _on_probe=curve.before)
            if not math.isfinite(result.loss_db):
                raise RunError("the tracker's weights were not finite")
        except Exception as error:
            where = ", ".join(f"{name} {label}" for name, label in labels.items() if label not in (None, ""))
            raise RunError(f"trial {trial} of {where} failed: {_cause(error)}") from error
        look = scenario.satellite
        crowded = scenario.link.all_neighbours or isinstance(look, Constellation)
        return {
            **{name: _cell(value) for name, value in vars(result).items()},
            **labels,
            "combination": combination,
            "trial": trial,
            "seed": scenario.seed,
            "start_s": float(scenario.start_s),
            **({f"look_{name}": float(angle) for name, angle in vars(look).items()} if type(look) is Look else {}),
            "nrsp": " ".join(f"{value:g}" for value in curve.nrsp),
            "acquired": int(result.locked_share > result.off_share),
            "acquired_s": None if result.acquired_s is None else float(result.acquired_s),
            "wrong_share": _cell(result.wrong_share if crowded else None),
        }

    def _scenario(self, labels: dict[str, Label], trial: int) -> Scenario:
        value = {name: self.axes[name][label] for name, label in labels.items()}
        seed, satellite = self.scenario.seed + trial, value["look"] or self.scenario.satellite
        scenario = replace(
            self.scenario,
            elements=replace(self.scenario.elements, phase_bits=value["phase_bits"]),
            seed=seed,
            satellite=satellite if self.cone_deg is None else _within(self.cone_deg, value["look"], seed),
            **{name: value[name] for name in ("array", "snr_db", "latency_s", "motion")},
        )
        spare_s = scenario.vehicle.duration_s - scenario.start_s - self.duration_s
        if self.spread_starts and 0 < spare_s < math.inf:
            # Multiples of the golden ratio fill the log evenly, however many trials there are or will be.
            return replace(scenario, start_s=scenario.start_s + math.floor(1e3 * spare_s * (trial * _GOLDEN % 1)) / 1e3)
        return scenario

    def _tracker(self, labels: dict[str, Label], scenario: Scenario) -> Tracker:
        algorithm, array, dwell, bits = (self.axes[name][labels[name]] for name in _OF_TRACKERS)
        rate, options = self.meter.rate_hz if self.meter else scenario.sample_rate, self.options[labels["algorithm"]]
        options = with_phase_bits(options, algorithm, bits, bool(self.scenario.calibration))
        tracker = make_tracker(algorithm, array, rate, dwell, scenario.seed, **options)
        if not isinstance(tracker, Tracker):
            raise InputError(f"it makes a {type(tracker).__name__}, which is not a spsa.Tracker")
        if self.expect_deg is None:
            return tracker
        return Terminal(tracker, scenario.satellite, expect_deg=self.expect_deg)


def _within(cone_deg: float, centre: Look, seed: int) -> Look:
    """Uniform in solid angle over the part of the cone that is above the horizon, which is at least half of it."""
    random = stream(seed, "look")
    to_world = attitude_matrix(0, centre.elevation_deg, centre.azimuth_deg)  # x points at the centre
    while True:
        along, turn = random.uniform(math.cos(math.radians(cone_deg)), 1), random.uniform(0, math.tau)
        across = math.sqrt(1 - along**2)
        azimuth_deg, elevation_deg = look_angles(to_world @ [along, across * math.cos(turn), across * math.sin(turn)])
        if elevation_deg >= 0:
            return Look(round(azimuth_deg, 4), round(elevation_deg, 4))  # as the file holds them


def _cell(value: Any) -> Any:
    """A field of a Result as the file holds it. Digits past the sixth are rounding, and differ between processors."""
    if isinstance(value, float | np.floating):
        return known(float(f"{value:.6g}"))
    return one_line(value[:_MAX_TEXT]) if isinstance(value, str) else None if value is None else int(value)


def _cause(error: Exception) -> str:
    """One line, which for a bug in a user's tracker says where it is."""
    if isinstance(error, InputError | RunError):
        return str(error)
    places = [(frame.f_globals.get("__name__"), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    module, line = next((place for place in reversed(places) if is_users(place[0])), places[-1])
    return f"{type(error).__name__}: {error} ({module}, line {line})"
