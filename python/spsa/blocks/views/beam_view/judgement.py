"""The statuses set beside the truth, where there is one."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....array.geometry import Array
from ....formats.display import verdict
from ....world.score import ON_NOTHING, ON_OTHER
from ....world.sky_view import OUTAGE_NRSP
from .history import Snapshot


class Judgement(NamedTuple):
    """Each field has a value for each status. The true figures are NaN where they are unknown."""

    verdicts: list[str]
    true_error_deg: NDArray
    output_snr_db: NDArray


def judge(snapshot: Snapshot) -> Judgement:
    statuses, _, truths, beam = snapshot
    locked_on = [""] * len(statuses)
    error_deg = snr_db = np.full(len(statuses), np.nan)
    if truths and beam:
        times = [status.time_s for status in statuses]
        aims = np.array([(status.u, status.v) for status in statuses])
        true_times, *columns = np.array([(t.time_s, t.u, t.v, t.nrsp, t.output_snr_db) for t in truths]).T
        u, v, nrsp, snr_db = (np.interp(times, true_times, column) for column in columns)
        wanted = np.column_stack([u, v])
        error_deg = np.degrees(np.arccos(np.clip((_unit(aims) * _unit(wanted)).sum(1), -1, 1)))
        # Neither is enough alone: a probe may point elsewhere, and a phase for each element needs no direction.
        suspect = ~(nrsp >= OUTAGE_NRSP) & ~_in_main_lobe(beam.array, aims - wanted)
        latest = np.searchsorted(true_times[1:], times, "right")
        for index in np.flatnonzero(suspect):
            if _in_main_lobe(beam.array, aims[index] - truths[latest[index]].neighbours).any():
                locked_on[index] = ON_OTHER
            elif nrsp[index] < OUTAGE_NRSP:
                locked_on[index] = ON_NOTHING
    verdicts = [verdict(each.state, each.has_lock_test, on) for each, on in zip(statuses, locked_on, strict=True)]
    return Judgement(verdicts, error_deg, snr_db)


def _unit(places: NDArray) -> NDArray:
    return np.column_stack([places, np.sqrt(np.maximum(0, 1 - (places**2).sum(1)))])


def _in_main_lobe(array: Array, offsets: NDArray) -> NDArray:
    """Whether each of N×2 offsets from a beam's peak is within 3 dB of it."""
    return (offsets @ array.curvature * offsets).sum(1) <= -math.log(OUTAGE_NRSP)
