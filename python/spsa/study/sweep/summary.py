"""Each combination's figures over its trials, with 95% confidence intervals."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ...formats.output import PathLike, write_table
from ...formats.sweep_results import AXES, RELEASED_AXES, Trial, read_trials
from ...trackers.registry import ALGORITHMS, tracker_class
from .curve import MAX_CURVES, Band
from .metrics import ACQUIRED, LOSS, MEANS, METRICS, OUTAGE, TIME_TO_LOCK, Metric, Rows, is_meant, show, shown_metrics

_Z = 1.959963984540054  # the normal distribution's 97.5th percentile
Estimate = tuple[float | None, float | None, float | None]  # the value, and its interval's ends


@dataclass(frozen=True, repr=False)
class Summary:
    """What a sweep found. Printing it gives a table.

    Attributes:
        rows: a dict for each combination, with the summary file's columns; `pandas.DataFrame` takes them as they are.
        curves: dicts of the same kind, for NRSP against readings in the first 100 combinations.
    """

    rows: Rows
    curves: Rows = field(default_factory=list)

    def __post_init__(self) -> None:
        """Rows that a program kept from an earlier release lack the later columns."""
        later = {"look": "", "has_lock_test": 1, "reason": ""} | dict.fromkeys(METRICS)
        rows = [row | {name: value for name, value in later.items() if name not in row} for row in self.rows]
        object.__setattr__(self, "rows", rows)

    @staticmethod
    def read(path: PathLike) -> "Summary":
        """The summary of all the trials in a sweep's results, whether or not the sweep has finished."""
        return summarise(read_trials(path))

    def __repr__(self) -> str:
        varied = [name for name in AXES if len({row[name] for row in self.rows}) > 1]
        columns = [[name, *(show(row[name]) for row in self.rows)] for name in varied]
        columns += [[metric.title, *(_cell(row, metric) for row in self.rows)] for metric in shown_metrics(self.rows)]
        if any(row["reason"] for row in self.rows):
            reasons = (f"{row['reason']} ({row['reason_share']:.0%})" if row["reason"] else "-" for row in self.rows)
            columns.append(["Reason at the end", *reasons])
        widths = [max(map(len, column)) for column in columns]
        lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in zip(*columns, strict=True)]
        return "\n".join([self.caption(), "", *lines])

    def caption(self) -> str:
        first = self.rows[0]
        same = (name for name in AXES if all(row[name] == first[name] != "" for row in self.rows))
        fixed = [f"{name} {show(first[name])}" for name in same]
        fewest, most = (pick(row["trials"] for row in self.rows) for pick in (min, max))
        count = most if fewest == most else f"{fewest} to {most}"
        trials = f"{count} trials each, with 95% intervals" if most > 1 else "1 trial each"
        return "; ".join(filter(None, [trials, ", ".join(fixed)]))

    def write(self, path: PathLike) -> None:
        """Save the rows as CSV."""
        write_table(path, list(self.rows[0]), (row.values() for row in self.rows))

    def plot(self, path: PathLike | None = None, panels: str | Iterable[str] | None = None) -> Any:
        """Draw the summary, save it if there is a `path` (.png, .svg or .pdf), and return matplotlib's Figure.

        Args:
            panels: columns of the summary that have an interval, such as "loss_db", and "nrsp" for NRSP against
                readings. By default they are those of the printed table.
        """
        from ..charts import save_figure
        from .plot import draw

        figure = draw(self.rows, self.curves, self.caption(), panels)
        if path is not None:
            save_figure(figure, path)
        return figure


def summarise(trials: Iterable[Trial]) -> Summary:
    """`trials` come in any order, and none of them is held."""
    combinations: dict[int, _Combination] = {}
    for trial in trials:
        if trial["combination"] not in combinations:
            combinations[trial["combination"]] = _Combination(trial)
        combinations[trial["combination"]].add(trial)
    ordered = [combinations[number] for number in sorted(combinations)]
    return Summary([each.row() for each in ordered], [point for each in ordered for point in each.curve()])


def wilson(successes: int, count: int) -> Estimate:
    """Wilson's score interval, which stays honest when all trials succeed or none does."""
    middle = (successes + _Z**2 / 2) / (count + _Z**2)
    half = _Z * math.sqrt(successes * (count - successes) / count + _Z**2 / 4) / (count + _Z**2)
    return successes / count, middle - half if successes else 0.0, middle + half if successes < count else 1.0


class _Mean:
    """Welford's running mean, with Student's interval."""

    def __init__(self, lowest: float, highest: float) -> None:
        self.count, self._mean, self._squares = 0, 0.0, 0.0
        self._lowest, self._highest = lowest, highest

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
        return self._mean, max(self._lowest, self._mean - half), min(self._highest, self._mean + half)


class _Combination:
    def __init__(self, first: Trial) -> None:
        self._labels = {name: first[name] for name in AXES}
        self._means = {metric: _Mean(metric.lowest, metric.highest) for metric in MEANS}
        self._worst_db, self._has_lock_test = 0.0, True
        self._reasons: Counter[str] = Counter()
        self._band = Band(len(first["nrsp"]) if first["combination"] < MAX_CURVES else 0)

    def add(self, trial: Trial) -> None:
        for metric, mean in self._means.items():
            if (value := trial[metric.column]) is not None and (trial["acquired"] or metric != TIME_TO_LOCK):
                mean.add(value)
        self._worst_db = max(self._worst_db, trial["loss_db"])
        self._has_lock_test &= _has_lock_test(trial)
        self._band.add(trial["nrsp"])
        if trial["reason"]:
            self._reasons[trial["reason"]] += 1

    def curve(self) -> Rows:
        return [self._labels | point for point in self._band.rows()]

    def row(self) -> dict[str, Any]:
        trials = self._means[LOSS].count
        figures = {name: self._labels[name] for name in RELEASED_AXES}
        figures |= {"trials": trials, **_columns(ACQUIRED, wilson(self._means[TIME_TO_LOCK].count, trials))}
        for metric, mean in self._means.items():
            figures |= _columns(metric, mean.estimate())
            if metric == OUTAGE:  # the columns keep their places
                figures["worst_loss_db"] = self._worst_db
        reason, count = max(sorted(self._reasons.items()), key=lambda item: item[1], default=("", 0))
        share = round(count / trials, 6) if reason else None
        figures |= self._labels
        return figures | {"has_lock_test": int(self._has_lock_test), "reason": reason, "reason_share": share}


def _has_lock_test(trial: Trial) -> bool:
    """Files of 0.1 and 0.2 do not say, but a built-in algorithm's name does."""
    if trial["has_lock_test"] is None and trial["algorithm"] in ALGORITHMS:
        return getattr(tracker_class(trial["algorithm"]), "has_lock_test", True)
    return trial["has_lock_test"] != 0


def _columns(metric: Metric, estimate: Estimate) -> dict[str, Any]:
    return {
        metric.column + end: None if value is None else float(f"{value:.6g}")
        for end, value in zip(("", "_low", "_high"), estimate, strict=True)
    }


def _cell(row: dict[str, Any], metric: Metric) -> str:
    def text(end: str) -> str:
        value = metric.scale * row[metric.column + end]
        return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 3):.3g}"

    if not is_meant(row, metric):
        return "no lock test"
    if row[metric.column] is None:
        return "-"
    return text("") if row[metric.column + "_low"] is None else f"{text('')} [{text('_low')}, {text('_high')}]"
