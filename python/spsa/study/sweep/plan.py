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
from ...sky.constellation import Constellation
from ...terminal.terminal import Terminal
from ...trackers.base import Tracker
from ...trackers.registry import make_tracker
from ...world.scenario import Scenario
from ...world.score import known
from ..loop import simulate
from ..packing import is_users
from ..shifters import with_phase_bits
from .axes import Axis, one_line

_GOLDEN = (math.sqrt(5) - 1) / 2
_MAX_TEXT = 200  # of a reason, which a user's tracker may give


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
    version: str = __version__

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def labels(self, combination: int) -> dict[str, Label]:
        places = np.unravel_index(combination, self.shape)
        return {name: list(axis)[place] for (name, axis), place in zip(self.axes.items(), places, strict=True)}

    def check(self) -> None:
        """Build whatever can be refused, so that no trial is the first to find a bad setting."""
        for name in ("motion", "array", "snr_db", "latency_s"):
            for label in self.axes[name]:
                try:
                    replace(self.scenario, **{name: self.axes[name][label]})
                except InputError as error:
                    raise InputError(f"with {name} {label}: {error}") from error
        of_trackers = ("algorithm", "array", "dwell", "phase_bits")
        for labels in product(*(self.axes[name] for name in of_trackers)):
            try:
                self._tracker(dict(zip(of_trackers, labels, strict=True)), self.scenario.seed)
            except Exception as error:
                raise InputError(f"algorithm {labels[0]} on {labels[1]}: {_cause(error)}") from error

    def __call__(self, task: tuple[int, int]) -> Trial:
        if self.version != __version__:
            raise RunError(f"a worker has gr-spsa {__version__}, and the sweep was started with {self.version}")
        combination, trial = task
        labels = self.labels(combination)
        try:
            scenario = self._scenario(labels, trial)
            tracker = self._tracker(labels, scenario.seed)
            result = simulate(
                scenario, tracker, self.duration_s, self.signal, self.guard, listen=self.listen, modem_s=self.modem_s
            )
            if not math.isfinite(result.loss_db):
                raise RunError("the tracker's weights were not finite")
        except Exception as error:
            where = ", ".join(f"{name} {label}" for name, label in labels.items() if label is not None)
            raise RunError(f"trial {trial} of {where} failed: {_cause(error)}") from error
        crowded = scenario.link.all_neighbours or isinstance(scenario.satellite, Constellation)
        return {
            **{name: _cell(value) for name, value in vars(result).items()},
            **labels,
            "combination": combination,
            "trial": trial,
            "seed": scenario.seed,
            "start_s": float(scenario.start_s),
            "acquired": int(result.locked_share > result.off_share),
            "acquired_s": None if result.acquired_s is None else float(result.acquired_s),
            "wrong_share": _cell(result.wrong_share if crowded else None),
        }

    def _scenario(self, labels: dict[str, Label], trial: int) -> Scenario:
        value = {name: self.axes[name][label] for name, label in labels.items()}
        scenario = replace(
            self.scenario,
            elements=replace(self.scenario.elements, phase_bits=value["phase_bits"]),
            seed=self.scenario.seed + trial,
            **{name: value[name] for name in ("array", "snr_db", "latency_s", "motion")},
        )
        spare_s = scenario.vehicle.duration_s - scenario.start_s - self.duration_s
        if self.spread_starts and 0 < spare_s < math.inf:
            # Multiples of the golden ratio fill the log evenly, however many trials there are or will be.
            return replace(scenario, start_s=scenario.start_s + math.floor(1e3 * spare_s * (trial * _GOLDEN % 1)) / 1e3)
        return scenario

    def _tracker(self, labels: dict[str, Label], seed: int) -> Tracker:
        algorithm, array, dwell = (self.axes[name][labels[name]] for name in ("algorithm", "array", "dwell"))
        rate, options = self.scenario.sample_rate, self.options[labels["algorithm"]]
        options = with_phase_bits(
            options, algorithm, self.axes["phase_bits"][labels["phase_bits"]], self.scenario.calibration
        )
        tracker = make_tracker(algorithm, array, rate, dwell, seed, **options)
        if not isinstance(tracker, Tracker):
            raise InputError(f"it makes a {type(tracker).__name__}, which is not a spsa.Tracker")
        if self.expect_deg is None:
            return tracker
        return Terminal(tracker, self.scenario.satellite, expect_deg=self.expect_deg)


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
