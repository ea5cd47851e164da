"""Each combination's figures over its trials, with 95% confidence intervals."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from ...formats.output import PathLike
from ...formats.study_table import write_table
from ...formats.sweep_results import AXES, Trial
from .axes import Label

_Z = 1.959963984540054  # the normal distribution's 97.5th percentile


class Metric(NamedTuple):
    """A column of the summary, which has `_low` and `_high` columns beside it, and how it is shown."""

    column: str
    title: str
    scale: float


METRICS = (
    Metric("acquired_share", "Acquired (%)", 100),
    Metric("acquired_s", "Time to lock (ms)", 1000),
    Metric("loss_db", "Loss (dB)", 1),
    Metric("outage_share", "Outage (%)", 100),
)
Estimate = tuple[float | None, float | None, float | None]  # the value, and its interval's ends


@dataclass(frozen=True, repr=False)
class Summary:
    """What a sweep found. Printing it gives a table.

    Attributes:
        rows: a dict for each combination, with the summary file's columns; `pandas.DataFrame` takes them as they are.
    """

    rows: list[dict[str, Any]]

    def __repr__(self) -> str:
        varied = [name for name in AXES if len({row[name] for row in self.rows}) > 1]
        columns = [[name, *(show(row[name]) for row in self.rows)] for name in varied]
        columns += [[metric.title, *(_cell(row, metric) for row in self.rows)] for metric in METRICS]
        widths = [max(map(len, column)) for column in columns]
        lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in zip(*columns, strict=True)]
        return "\n".join([self.caption(), "", *lines])

    def caption(self) -> str:
        first = self.rows[0]
        fixed = [f"{name} {show(first[name])}" for name in AXES if all(row[name] == first[name] for row in self.rows)]
        trials = f"{first['trials']} trials each, with 95% intervals" if first["trials"] > 1 else "1 trial each"
        return "; ".join(filter(None, [trials, ", ".join(fixed)]))

    def write(self, path: PathLike) -> None:
        """Save the rows as CSV."""
        write_table(path, list(self.rows[0]), (row.values() for row in self.rows))

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw the summary, save it if there is a `path` (.png, .svg or .pdf), and return matplotlib's Figure."""
        from ..charts import save_figure
        from .plot import draw

        figure = draw(self.rows, self.caption())
        if path is not None:
            save_figure(figure, path)
        return figure


def summarise(combinations: Iterable[Sequence[Label]], trials: Iterable[Trial]) -> Summary:
    """`trials` come in order of combination, and none of them is held."""
    groups = groupby(trials, lambda trial: trial.combination)
    rows = [dict(zip(AXES, labels, strict=True)) | _figures(group) for labels, (_, group) in zip(combinations, groups)]  # noqa: B905
    return Summary(rows)


def show(label: Label) -> str:
    return "exact" if label is None else f"{label:.12g}" if isinstance(label, float) else str(label)


def wilson(successes: int, count: int) -> Estimate:
    """Wilson's score interval, which stays honest when all trials succeed or none does."""
    middle = (successes + _Z**2 / 2) / (count + _Z**2)
    half = _Z * math.sqrt(successes * (count - successes) / count + _Z**2 / 4) / (count + _Z**2)
    return successes / count, middle - half if successes else 0.0, middle + half if successes < count else 1.0


class _Mean:
    """Welford's running mean, with Student's interval."""

    def __init__(self, highest: float = math.inf) -> None:
        self.count, self._mean, self._squares, self._highest = 0, 0.0, 0.0, highest

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self._mean
        self._mean += step / self.count
        self._squares += step * (value - self._mean)

    def estimate(self) -> Estimate:
        from scipy.special import stdtrit

        if self.count < 2:
            return self._mean if self.count else None, None, None
        half = float(stdtrit(self.count - 1, 0.975)) * math.sqrt(self._squares / (self.count - 1) / self.count)
        return self._mean, max(0.0, self._mean - half), min(self._highest, self._mean + half)


def _figures(trials: Iterator[Trial]) -> dict[str, Any]:
    lock, loss, outage, worst_db = _Mean(), _Mean(), _Mean(1.0), 0.0
    for trial in trials:
        if trial.acquired and trial.acquired_s is not None:
            lock.add(trial.acquired_s)
        loss.add(trial.loss_db)
        outage.add(trial.outage_share)
        worst_db = max(worst_db, trial.loss_db)
    estimates = wilson(lock.count, loss.count), lock.estimate(), loss.estimate(), outage.estimate()
    figures = {
        metric.column + end: None if value is None else float(f"{value:.6g}")
        for metric, estimate in zip(METRICS, estimates, strict=True)
        for end, value in zip(("", "_low", "_high"), estimate, strict=True)
    }
    return {"trials": loss.count, **figures, "worst_loss_db": worst_db}


def _cell(row: dict[str, Any], metric: Metric) -> str:
    def text(end: str) -> str:
        value = metric.scale * row[metric.column + end]
        return f"{value:.0f}" if value >= 100 else f"{round(value, 3):.3g}"

    if row[metric.column] is None:
        return "-"
    return text("") if row[metric.column + "_low"] is None else f"{text('')} [{text('_low')}, {text('_high')}]"
