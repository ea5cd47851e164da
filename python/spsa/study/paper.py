"""The experiments of Chen and Johansson's paper, and one more: from which directions each form converges."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array.geometry import PlanarArray
from ..errors import InputError
from ..trackers.base import Tracker
from ..trackers.paper import AngleSpsa, cosines, doubling_subarrays
from ..trackers.registry import make_tracker, tracker_class
from ..trackers.sequencer import Reading, Sequencer
from ..world.score import loss_db
from ..world.seeds import stream
from .readings import draw_reading
from .sweep.axes import share_options, takes_option
from .workers import job_count, local_workers, quiet_trackers

ARRAY = PlanarArray(8, 8)
SNR_DB = 20.0  # at one element, with one sample a reading
ITERATIONS = 50
COVERAGE_DEG = 60.0
COVERAGE_READINGS = 100  # what the two-point form takes for its 50 iterations
CONVERGED_DB = 1.0
_SEEDS_AT_ONCE = 50


@dataclass(frozen=True)
class Form:
    """An algorithm with its options. Any but the paper's forms and their variants counts a reading as an iteration."""

    label: str
    algorithm: str
    options: dict[str, Any] = field(default_factory=dict, hash=False)

    @property
    def of_the_paper(self) -> bool:
        kind = tracker_class(self.algorithm)
        return isinstance(kind, type) and issubclass(kind, AngleSpsa)

    @property
    def subarrays(self) -> Sequence[Sequence[int]]:
        given = self.options.get("subarrays")
        return doubling_subarrays(ARRAY) if given is None else given

    @property
    def iterations(self) -> int:
        return ITERATIONS if self.of_the_paper else COVERAGE_READINGS

    def tracker(self, seed: int) -> Tracker:
        return make_tracker(self.algorithm, ARRAY, dwell=1, seed=seed, **self.options)


TWO_POINT = Form("two-point", "two-point", {"subarrays": []})
ONE_POINT = Form("one-point", "one-point", {"subarrays": []})
LITERAL = Form("one-point, sub-arrays, literal step", "one-point", {"subarray_exponent": 0})
SCALED = Form("one-point, sub-arrays, scaled step", "one-point")
TWO_POINT_SCALED = Form("two-point, sub-arrays, scaled step", "two-point")
COVERAGE_FORMS = (TWO_POINT, ONE_POINT, LITERAL, TWO_POINT_SCALED, SCALED, Form("adaptive", "adaptive"))


class Experiment(NamedTuple):
    figure: str
    form: Form
    alpha_deg: float
    beta_deg: float

    @property
    def direction(self) -> tuple[float, float]:
        return cosines(math.radians(self.alpha_deg), math.radians(self.beta_deg))


_ANGLES = {"1a": (8, 6), "1b": (6, 8), "2": (20, 15), "3": (20, 15)}
EXPERIMENTS = (
    *(Experiment(figure, form, *_ANGLES[figure]) for figure in ("1a", "1b", "2") for form in (TWO_POINT, ONE_POINT)),
    Experiment("3", SCALED, *_ANGLES["3"]),
    Experiment("3-literal", LITERAL, *_ANGLES["3"]),
)


def plan(rivals: Sequence[str] = (), options: Mapping[str, Any] | None = None) -> tuple[list[Experiment], list[Form]]:
    """The curves of figures 1 to 3 and the maps of figure 4. What cannot be built is refused here, before any work.

    Args:
        rivals: trackers to lay over the figures. A variant of the paper's forms has sub-arrays where they have.
        options: each goes to the algorithms that take it, but not in place of what sets a form apart from the others.
    """
    experiments, forms = list(EXPERIMENTS), list(COVERAGE_FORMS)
    for name in dict.fromkeys(rivals):
        if name in (TWO_POINT.algorithm, ONE_POINT.algorithm):
            raise InputError(f"{name} is in the figures already")
        form = Form(name, name)
        is_staged = form.of_the_paper and takes_option(name, "subarrays")
        whole = replace(form, options=TWO_POINT.options) if is_staged else form
        experiments += [Experiment(figure, form if figure == "3" else whole, *at) for figure, at in _ANGLES.items()]
        forms += [form] * (form not in forms)
    shares = share_options({form.algorithm: form.algorithm for form in forms}, options or {})

    def told(form: Form) -> Form:
        form = replace(form, options=shares[form.algorithm] | form.options)
        try:
            form.tracker(0)
        except (InputError, TypeError) as error:  # a variant may hand on an option that its base does not take
            raise InputError(f"{form.algorithm}: {error}") from error
        return form

    return [each._replace(form=told(each.form)) for each in experiments], list(map(told, forms))


class Curve(NamedTuple):
    """The 10th, 50th and 90th percentile of NRSP over the seeds, after each iteration."""

    experiment: Experiment
    readings: NDArray
    low: NDArray
    median: NDArray
    high: NDArray


class Coverage(NamedTuple):
    """The final loss at [i, j] for a satellite at u = axis[i], v = axis[j]; NaN outside the cone."""

    form: Form
    axis: NDArray
    loss_db: NDArray

    @property
    def converged_share(self) -> float:
        """The share of the cone's solid angle from which it converges. A cell of (u, v) counts by 1 / cos α."""
        i, j = np.nonzero(np.isfinite(self.loss_db))
        solid_angle = 1 / np.sqrt(1 - self.axis[i] ** 2 - self.axis[j] ** 2)
        return float(np.average(self.loss_db[i, j] <= CONVERGED_DB, weights=solid_angle))


def readings(
    tracker: Tracker, direction: tuple[float, float], seed: int, snr_db: float = SNR_DB, budget: float = math.inf
) -> Iterator[int]:
    """Run a tracker on the paper's channel, for as long as its probes fit a budget of samples.

    Yields the samples used so far, after each reading. Nothing moves here, so this is `simulate` without the
    channel's time axis, and faster.
    """
    wave, noise_power, random = tracker.array.steering(*direction), 10 ** (-snr_db / 10), stream(seed, "readings")
    sequencer, used = Sequencer(tracker), 0
    while True:
        for name, probe, _ in sequencer.orders():
            used += probe.samples
            if used > budget:
                return
            signal_power = abs(np.vdot(probe.weights, wave)) ** 2
            power = draw_reading(random, signal_power, noise_power * np.count_nonzero(probe.weights), probe.samples)
            sequencer.hear(Reading(name, power, used - probe.samples, used))
            yield used


def trajectory(experiment: Experiment, seed: int) -> Iterator[tuple[int, float]]:
    """After each iteration: the readings so far, and the NRSP of the unperturbed estimate on its sub-array."""
    tracker = experiment.form.tracker(seed)
    if not experiment.form.of_the_paper:
        yield from _by_reading(tracker, experiment.direction, seed)
        return
    assert isinstance(tracker, AngleSpsa)
    wave, iteration = ARRAY.steering(*experiment.direction), 0
    for used in readings(tracker, experiment.direction, seed):
        if tracker.iteration > iteration or tracker.stopped:
            iteration = tracker.iteration
            yield used, abs(np.vdot(ARRAY.steering(*tracker.direction, tracker.subarray), wave) / ARRAY.size) ** 2


def _by_reading(tracker: Tracker, direction: tuple[float, float], seed: int) -> Iterator[tuple[int, float]]:
    """A probe of several samples counts as so many readings, and the weights move only after its last."""
    nrsp = np.full(COVERAGE_READINGS, ARRAY.nrsp(tracker.weights, *direction))
    for used in readings(tracker, direction, seed, budget=COVERAGE_READINGS):
        nrsp[used - 1 :] = ARRAY.nrsp(tracker.weights, *direction)
    return enumerate(nrsp.tolist(), 1)


def final_loss_db(form: Form, direction: tuple[float, float], seed: int) -> float:
    tracker = form.tracker(seed)
    for _ in readings(tracker, direction, seed, budget=COVERAGE_READINGS):
        pass
    return loss_db(float(ARRAY.nrsp(tracker.weights, *direction)))


def reproduce(
    experiments: Sequence[Experiment],
    forms: Sequence[Form],
    seeds: int,
    grid: int,
    jobs: int | None,
    on_progress: Callable[[int, int], object],
) -> tuple[list[Curve], list[Coverage]]:
    """Run every experiment from so many `seeds`, and map the cone with `grid` steps from boresight to its edge."""
    # Figures 2 and 3 have one direction, so a rival runs once for both.
    runs = {each._replace(figure=""): np.empty((seeds, each.form.iterations, 2)) for each in experiments}
    axis = np.linspace(-1, 1, 2 * grid + 1) * math.sin(math.radians(COVERAGE_DEG))
    maps = {form: np.empty((len(axis), len(axis))) for form in forms}
    lots = [range(seeds)[first : first + _SEEDS_AT_ONCE] for first in range(0, seeds, _SEEDS_AT_ONCE)]
    tasks = [partial(_run_seeds, experiment, lot) for lot in lots for experiment in runs]
    tasks += [partial(_run_row, form, row, axis) for row in range(len(axis)) for form in maps]
    results: dict[Experiment | Form, NDArray] = dict([*runs.items(), *maps.items()])
    with local_workers(methodcaller("__call__"), min(job_count(jobs), len(tasks))) as run:
        on_progress(0, len(tasks))
        for done, (subject, place, values) in enumerate(run(tasks), 1):
            results[subject][place] = values
            on_progress(done, len(tasks))
    curves = [_curve(experiment, runs[experiment._replace(figure="")]) for experiment in experiments]
    return curves, [Coverage(form, axis, losses) for form, losses in maps.items()]


def _curve(experiment: Experiment, runs: NDArray) -> Curve:
    used, nrsp = np.moveaxis(runs, -1, 0)
    return Curve(experiment, np.median(used, axis=0).astype(int), *np.percentile(nrsp, [10, 50, 90], axis=0))


@quiet_trackers()
def _run_seeds(experiment: Experiment, seeds: range) -> tuple[Experiment | Form, slice | int, list]:
    runs = [list(islice(trajectory(experiment, seed), experiment.form.iterations)) for seed in seeds]
    return experiment, slice(seeds.start, seeds.stop), runs


@quiet_trackers()
def _run_row(form: Form, row: int, axis: NDArray) -> tuple[Experiment | Form, slice | int, list]:
    """The final losses along one row of the map. Each direction has a seed of its own, the same for every form."""
    u = float(axis[row])
    losses = [
        final_loss_db(form, (u, v), seed) if math.hypot(u, v) <= axis[-1] + 1e-9 else math.nan
        for seed, v in enumerate(axis.tolist(), row * len(axis))
    ]
    return form, row, losses
