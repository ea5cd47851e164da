"""The messages and the tag that close the loop. docs/blocks.md lists their keys."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt

from ...array.geometry import PlanarArray
from ...errors import InputError, RunError
from ...trackers.base import Probe
from ...trackers.pilot import NO_READING, Order, Reading
from ..plumbing.pmts import Fields, to_dict

PROBE_TAG = pmt.intern("probe")
UNNAMED = -1  # weights that are only to be held, with no tag and no reading


class Plan(NamedTuple):
    """A `weights` message: orders whose names count up from `first`.

    `heard` is the end of the latest reading that the sender has taken in. A sender that gives it promises to answer
    every reading, and is waited for. `best_beam` is the stored beam to leave selected at stop.
    """

    orders: Sequence[Order] = ()
    first: int = UNNAMED
    heard: int | None = None
    sender: int = 0
    best_beam: int | None = None
    fault: str | None = None


def encode_fault(cause: str | None) -> Any:
    """What a block that has failed sends on round the loop, so that the front end ends the stream."""
    return to_dict({"fault": cause})


def encode_plan(plan: Plan, array: PlanarArray) -> Any:
    probes = [order.probe for order in plan.orders]
    beams = [probe.beam for probe in probes]
    return to_dict(
        {
            "probe": plan.first,
            "samples": [int(probe.samples) for probe in probes],
            "after": [order.after for order in plan.orders],
            "heard": plan.heard,
            "sender": plan.sender,
            "beam": np.array(beams) if beams and None not in beams else None,
            "best_beam": plan.best_beam,
            "rows": array.rows,
            "cols": array.cols,
            "weights": np.array([probe.weights for probe in probes], np.complex64),
        }
    )


def decode_plan(message: Any, array: PlanarArray) -> Plan:
    fields = Fields(message)
    if "fault" in fields:
        return Plan(fault=fields.text("fault"))
    rows, cols = fields.integer("rows", array.rows), fields.integer("cols", array.cols)
    if (rows, cols) != array.shape:
        raise InputError(f"it is for a {rows}x{cols} array, and this one is {array}")
    first = fields.integer("probe", UNNAMED)
    samples = [0] if first == UNNAMED else fields.integers("samples", low=1)
    count = len(samples)
    weights = fields.complexes("weights")
    if weights.size != count * array.size:
        raise InputError(f"`weights` has {weights.size} values, where {count} of {array} need {count * array.size}")
    modulus = np.abs(weights)
    if count and not np.abs(modulus * (modulus - 1)).max() < 1e-3:
        raise InputError("each of `weights` must have modulus 1, or 0 for an element that is off")
    after = fields.integers("after", [NO_READING] * count, NO_READING)
    beams = fields.integers("beam", [None] * count)
    if not len(after) == len(beams) == count:
        raise InputError("`samples`, `after` and `beam` must have one value for each probe")
    probes = map(Probe, weights.reshape(count, rows, cols), samples, beams)
    orders = list(map(Order, range(first, first + count), probes, after))
    heard = None if first == UNNAMED else fields.integer("heard", None, NO_READING)
    return Plan(orders, first, heard, fields.integer("sender", 0), fields.integer("best_beam", None))


class ProbeTag(NamedTuple):
    """A `probe` tag. `start` counts the front end's samples. With no `samples` it says that the reading is lost."""

    name: int
    samples: int
    start: int


def encode_tag(tag: ProbeTag) -> Any:
    return to_dict({"probe": tag.name, "samples": tag.samples, "start": tag.start})


def decode_tag(value: Any, default_start: int) -> ProbeTag:
    fields = Fields(value)
    return ProbeTag(fields.integer("probe"), fields.integer("samples"), fields.integer("start", default_start))


def encode_readings(readings: Sequence[Reading]) -> Any:
    names, powers, starts, ends, guards, *_ = map(list, zip(*readings, strict=True))
    return to_dict({"probe": names, "power": powers, "start": starts, "end": ends, "guard": guards})


def decode_readings(message: Any) -> list[Reading]:
    """A sender's fault is raised as a RunError."""
    fields = Fields(message)
    if "fault" in fields:
        raise RunError(f"stopped by {fields.text('fault')}")
    names = fields.integers("probe")
    powers, starts, ends = fields.reals("power"), fields.integers("start"), fields.integers("end")
    guards = fields.integers("guard", [0] * len(names))
    if not len(names) == len(powers) == len(starts) == len(ends) == len(guards):
        raise InputError("`probe`, `power`, `start`, `end` and `guard` must have one value for each reading")
    readings = list(map(Reading, names, powers, starts, ends, guards))
    if any(reading.end < reading.start + reading.guard for reading in readings):
        raise InputError("a reading's `end` must not come before its `start` and `guard`")
    return readings
