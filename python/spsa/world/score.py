"""Judges a run against the truth, in constant memory. Flowgraphs and studies share it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from .channel import Channel, Tally


class Truth(NamedTuple):
    """What was true during one probe: the direction at its middle, its mean NRSP, and the sums at its end."""

    u: float
    v: float
    nrsp: float
    tally: Tally

    @classmethod
    def since(cls, before: Tally, channel: Channel) -> "Truth":
        """Of the samples that the channel has passed since the sums were `before`."""
        now = channel.tally()
        u, v = channel.field.direction((before.samples + now.samples) / 2)
        return cls(u, v, (now.nrsp - before.nrsp) / (now.samples - before.samples), now)


class Row(NamedTuple):
    """One reading, with the tracker's view once it was told, and the truth."""

    time_s: float
    state: str
    u: float
    v: float
    true_u: float
    true_v: float
    power: float
    nrsp: float
    snr_db: float

    @classmethod
    def of(cls, time_s: float, tracker: Any, truth: Truth, power: float) -> "Row":
        u, v = tracker.direction
        return cls(time_s, tracker.state, u, v, truth.u, truth.v, power, truth.nrsp, tracker.snr_db)


@dataclass(frozen=True)
class Result:
    """The outcome of a run.

    Attributes:
        acquired_s: the time of first lock, or None.
        loss_db: −10 log10 of the mean NRSP from first lock on, or over the whole run if there was none.
        outage_share: the share of those same samples that were more than 3 dB down.
        locked_share: the share of the whole run for which the tracker was locked.
    """

    samples: int
    readings: int
    acquired_s: float | None
    loss_db: float
    outage_share: float
    locked_share: float


def loss_db(nrsp: float) -> float:
    """It stays finite for an array that received nothing at all."""
    return max(0.0, -10 * math.log10(max(nrsp, 1e-30)))


class Score:
    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._readings = 0
        self.first_lock: Tally | None = None
        self._locked_samples = 0
        self._locked_since: int | None = None

    def add(self, locked: bool, tally: Tally) -> None:
        """Count a reading that ended at `tally`, and whether the tracker was locked once told."""
        self._readings += 1
        if locked and self._locked_since is None:
            self._locked_since = tally.samples
            self.first_lock = self.first_lock or tally
        elif not locked and self._locked_since is not None:
            self._locked_samples += tally.samples - self._locked_since
            self._locked_since = None

    def result(self, end: Tally) -> Result:
        lock = self.first_lock
        begin = lock if lock and lock.samples < end.samples else Tally()
        judged = max(1, end.samples - begin.samples)
        locked = self._locked_samples + (0 if self._locked_since is None else end.samples - self._locked_since)
        return Result(
            samples=end.samples,
            readings=self._readings,
            acquired_s=lock.samples / self._sample_rate if lock else None,
            loss_db=loss_db((end.nrsp - begin.nrsp) / judged),
            outage_share=(end.outage - begin.outage) / judged,
            locked_share=locked / max(1, end.samples),
        )
