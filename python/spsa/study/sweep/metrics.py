"""The figures that a sweep gives for each combination, and how they are named and shown."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...errors import InputError
from ...formats.sweep_results import Label

Rows = list[dict[str, Any]]


class Metric(NamedTuple):
    """A column of the summary, which has `_low` and `_high` columns beside it, and the values that it can take."""

    column: str
    title: str
    scale: float = 1
    lowest: float = 0
    highest: float = math.inf


ACQUIRED = Metric("acquired_share", "Acquired (%)", 100, highest=1)
TIME_TO_LOCK = Metric("acquired_s", "Time to lock (ms)", 1000)
LOSS = Metric("loss_db", "Loss (dB)")
OUTAGE = Metric("outage_share", "Outage (%)", 100, highest=1)
ERROR = Metric("true_error_deg", "Error (deg rms)")
OUTPUT_SNR = Metric("output_snr_db", "Output SNR (dB)", lowest=-math.inf)
MARGIN = Metric("margin_db", "Margin (dB)", lowest=-math.inf)
AVAILABILITY = Metric("availability", "Available (%)", 100, highest=1)
WRONG = Metric("wrong_share", "On another (%)", 100, highest=1)
SINR = Metric("output_sinr_db", "C/(N+I) (dB)", lowest=-math.inf)
RUN_AVAILABILITY = Metric("run_availability", "Available from the start (%)", 100, highest=1)
# The metrics that are means of a column of the trials, in the order of the summary's columns.
MEANS = (TIME_TO_LOCK, LOSS, OUTAGE, ERROR, OUTPUT_SNR, MARGIN, AVAILABILITY, WRONG, SINR, RUN_AVAILABILITY)
METRICS = {metric.column: metric for metric in (ACQUIRED, *MEANS)}
CURVE = "nrsp"  # the panel of NRSP against readings


def shown_metrics(rows: Rows) -> list[Metric]:
    """The metrics worth showing for this sweep. The margin replaces the output SNR, and availability the outage."""

    def known(*metrics: Metric) -> list[Metric]:
        return [metric for metric in metrics if any(row[metric.column] is not None for row in rows)]

    link = known(MARGIN, AVAILABILITY) or known(OUTAGE, OUTPUT_SNR)
    link += known(SINR) if known(WRONG) else []  # both are of other satellites
    locks = [TIME_TO_LOCK] if any(row["has_lock_test"] for row in rows) else []
    return [ACQUIRED, *locks, *known(WRONG, ERROR), LOSS, *link]


def is_meant(row: dict[str, Any], metric: Metric) -> bool:
    """Whether a figure means anything. With no lock test, "locked" comes by the clock, and would seem the fastest."""
    return metric != TIME_TO_LOCK or bool(row["has_lock_test"])


def checked_panels(names: str | Iterable[str]) -> list[str]:
    names = list(dict.fromkeys([names] if isinstance(names, str) else names))
    if not names or not set(names) <= {*METRICS, CURVE}:
        raise InputError(f"panels must be some of {', '.join(METRICS)} and {CURVE}, not {names}")
    return names


def show(label: Label) -> str:
    return "exact" if label is None else f"{label:.12g}" if isinstance(label, float) else str(label)
