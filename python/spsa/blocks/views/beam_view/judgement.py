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
    """For each status. The true figures are NaN where they are unknown."""

    verdicts: list[str]
    true_error_deg: NDArray
    output_snr_db: NDArray


def judge(snapshot: Snapshot) -> Judgement:
    statuses, _, truths, beam = snapshot
    locked_on = [""] * len(statuses)
    error_deg = snr_db = np.full(len(statuses), np.nan)
    if truths:
        times, aims = np.hsplit(np.array([status[:3] for status in statuses]), [1])
        true_times, *columns = np.array([(*truth[:3], truth.nrsp, truth.output_snr_db) for truth in truths]).T
        u, v, nrsp, snr_db = (np.interp(times[:, 0], true_times, column) for column in columns)
        wanted = np.column_stack([u, v])
        error_deg = np.degrees(np.arccos(np.clip((_unit(aims) * _unit(wanted)).sum(1), -1, 1)))
        # The true NRSP counts the probing, and the direction misses what a phase for each element gains: ask both.
        suspect = ~(nrsp >= OUTAGE_NRSP) & ~_in_main_lobe(beam.array, aims - wanted) if beam else []
        latest = np.searchsorted(true_times[1:], times[:, 0], "right")
        for index in np.flatnonzero(suspect):
            if beam and _in_main_lobe(beam.array, aims[index] - truths[latest[index]].neighbours).any():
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
