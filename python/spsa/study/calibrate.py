"""Runs the per-element tracker until it locks, on a simulation or on a coherent receiver's recording."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array.calibration import Calibration
from ..array.geometry import Array
from ..formats.channels import Channels
from ..trackers.base import Tracker
from ..trackers.per_element import PerElement
from ..world.channel import Channel
from ..world.scenario import Scenario
from ..world.score import Row, loss_db
from .loop import simulate

_PIECE = 2**18  # values read at once, over all channels
_JUDGED_SAMPLES = 2**18
_CHANCE_MARGIN = 2.0

Progress = Callable[[int], object]


class Spent(NamedTuple):
    readings: int
    samples: int


class _Locked(Exception):
    pass


def on_simulation(scenario: Scenario, tracker: PerElement, most_samples: int, guard: int, show: Progress) -> Spent:
    readings = samples = 0

    def on_reading(row: Row) -> None:
        nonlocal readings, samples
        readings, samples = readings + 1, scenario.samples(row.time_s)
        show(samples)
        if tracker.calibration:
            raise _Locked

    try:
        simulate(scenario, tracker, most_samples / scenario.sample_rate, "qpsk", guard, on_reading)
    except _Locked:
        return Spent(readings, samples)
    return Spent(readings, most_samples)


def true_loss_db(scenario: Scenario, calibration: Calibration | None) -> float:
    """The loss of a beam that is steered straight at the satellite as the run starts."""
    channel = Channel(dataclasses.replace(scenario, calibration=calibration))
    channel.apply(scenario.array.steering(*channel.field.direction(0)))
    channel.advance(scenario.samples(scenario.elements.settling_s))
    before = channel.tally()
    channel.advance(1)
    return loss_db(channel.tally().nrsp - before.nrsp)


def on_recording(recording: Channels, tracker: PerElement, most_samples: int, show: Progress) -> Spent:
    """Run the tracker on the recording, which is repeated as often as need be."""
    readings = samples = 0
    while True:
        for probe in tracker.ask():
            if tracker.calibration or samples + probe.samples > most_samples:
                return Spent(readings, samples)
            pieces = _pieces(recording, tracker.array, samples, probe.samples)
            energy = sum(_energy(probe.weights, piece) for piece in pieces)
            tracker.tell(probe, energy / probe.samples, (samples + probe.samples / 2) / tracker.sample_rate)
            readings, samples = readings + 1, samples + probe.samples
            show(samples)


def gain_over_random(recording: Channels, tracker: Tracker, samples: int) -> tuple[float, float]:
    """The power of the tracker's weights over the mean of random ones, and what a fit to noise alone could reach."""
    combined = separate = 0.0
    counted = 0
    for piece in _pieces(recording, tracker.array, 0, min(samples, recording.samples, _JUDGED_SAMPLES)):
        piece = piece[:, np.isfinite(piece).all(axis=0)].astype(complex)
        combined += _energy(tracker.weights, piece)
        separate += float(np.vdot(piece, piece).real)
        counted += piece.shape[1]
    chance = (1 + _CHANCE_MARGIN * math.sqrt(recording.channels / max(counted, 1))) ** 2  # Marchenko and Pastur's edge
    return combined / separate if separate else 0.0, chance


def _energy(weights: NDArray, piece: NDArray) -> float:
    with np.errstate(invalid="ignore", over="ignore"):
        output = weights.ravel().conj() @ piece
        return float(np.vdot(output, output).real)


def _pieces(recording: Channels, array: Array, start: int, count: int) -> Iterator[NDArray]:
    """`count` samples from `start` in pieces, with the array's own phases taken out as a front end does it."""
    while count:
        start %= recording.samples
        length = min(count, recording.samples - start, _PIECE // recording.channels)
        piece = recording.read(start, length)
        yield piece if array.phase_deg is None else piece * np.exp(-1j * np.radians(array.phase_deg))[:, None]
        start, count = start + length, count - length
