"""The messages and the tag that close the loop. docs/blocks.md lists their keys."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from ...array.geometry import Array, PlanarArray
from ...errors import InputError, RunError
from ...trackers.base import Probe
from ...trackers.sequencer import NO_READING, Order, Reading
from ..plumbing.base import Block
from ..plumbing.pmts import MAX_COUNT, Fields, from_whole, to_dict
from .assumptions import Assumptions

PROBE_TAG = pmt.intern("probe")
_SAMPLES, _START = pmt.intern("samples"), pmt.intern("start")
UNNAMED = -1  # weights that are only to be held, with no tag and no reading


class Plan(NamedTuple):
    """A `weights` message: orders whose names count up from `first`.

    `heard` is the end of the latest reading that the sender has taken in. A sender that gives it promises to answer
    every reading, and is waited for. `best_beam` is the stored beam to leave selected at stop. `assumes` is the
    sender's, in a message that may be the first to reach a front end.
    """

    orders: Sequence[Order] = ()
    first: int = UNNAMED
    heard: int | None = None
    sender: int = 0
    best_beam: int | None = None
    fault: str | None = None
    assumes: Assumptions | None = None


def encode_fault(cause: str | None) -> Any:
    """What a block that has failed sends on round the loop, so that the front end ends the stream."""
    return to_dict({"fault": cause})


def encode_plan(plan: Plan, array: Array) -> Any:
    probes = [order.probe for order in plan.orders]
    beams = [probe.beam for probe in probes]
    shape = {"rows": array.rows, "cols": array.cols} if isinstance(array, PlanarArray) else {}
    return to_dict(
        {
            "probe": plan.first,
            "samples": [int(probe.samples) for probe in probes],
            "after": [order.after for order in plan.orders],
            "heard": plan.heard,
            "sender": plan.sender,
            "beam": np.array(beams) if beams and None not in beams else None,
            "best_beam": plan.best_beam,
            "weights": np.array([probe.weights for probe in probes], np.complex64),
            **(plan.assumes.fields() if plan.assumes else shape),
        }
    )


def decode_plan(message: Any, array: Array) -> Plan:
    fields = Fields(message)
    if "fault" in fields:
        return Plan(fault=fields.text("fault"))
    assumes = Assumptions.read(fields) if "sample_rate" in fields else None
    shape = assumes.array.shape if assumes and assumes.array else array.shape
    if "rows" in fields:
        shape = fields.integer("rows"), fields.integer("cols", array.shape[-1])
    if shape != array.shape:
        named = "x".join(map(str, shape)) + ("-element" if len(shape) == 1 else "")
        raise InputError(f"it is for a {named} array, and this one is {array}")
    first = fields.integer("probe", UNNAMED)
    samples = [0] if first == UNNAMED else fields.integers("samples", low=1)
    count = len(samples)
    weights = fields.complexes("weights")
    if weights.size != count * array.size:
        raise InputError(f"`weights` has {weights.size} values, where {count} of {array} need {count * array.size}")
    _check_moduli(weights)
    after = fields.integers("after", [NO_READING] * count, NO_READING)
    beams = fields.integers("beam", [None] * count)
    if not len(after) == len(beams) == count:
        raise InputError("`samples`, `after` and `beam` must have one value for each probe")
    probes = map(Probe, weights.reshape(count, *shape), samples, beams)
    orders = list(map(Order, range(first, first + count), probes, after))
    heard = None if first == UNNAMED else fields.integer("heard", None, NO_READING)
    return Plan(orders, first, heard, fields.integer("sender", 0), fields.integer("best_beam", None), None, assumes)


def as_received(plan: Plan) -> Plan:
    """What encode_plan and decode_plan would make of it, for a front end that is handed it without a message."""
    weights = np.array([order.probe.weights for order in plan.orders], np.complex64)
    _check_moduli(weights)
    orders = [
        Order(name, Probe(copy, int(probe.samples), probe.beam), after)
        for (name, probe, after), copy in zip(plan.orders, weights, strict=True)
    ]
    return Plan(orders, *plan[1:])


def _check_moduli(weights: NDArray) -> None:
    modulus = np.abs(weights)
    if weights.size and not np.abs(modulus * (modulus - 1)).max() < 1e-3:
        raise InputError("each of `weights` must have modulus 1, or 0 for an element that is off")


def take_plan(front_end: Block, message: Any, mine: Assumptions) -> Plan:
    """Decode a `weights` message, and have the front end say so if its sender assumes something else."""
    assert mine.array
    plan = decode_plan(message, mine.array)
    if plan.assumes:
        mine.compare(plan.assumes, front_end, "the beamformer")
    return plan


class ProbeTag(NamedTuple):
    """A `probe` tag. `start` counts the front end's samples. With no `samples` it says that the reading is lost."""

    name: int
    samples: int
    start: int


def encode_tag(tag: ProbeTag) -> Any:
    name, samples, start = tag
    value = pmt.acons(_START, from_whole(start), pmt.PMT_NIL)
    return pmt.acons(PROBE_TAG, from_whole(name), pmt.acons(_SAMPLES, pmt.from_long(samples), value))


def decode_tag(value: Any, default_start: int) -> ProbeTag:
    try:  # a tag comes with every probe, so its usual form is tried first
        name = pmt.to_uint64(pmt.dict_ref(value, PROBE_TAG, pmt.PMT_NIL))
        samples = pmt.to_uint64(pmt.dict_ref(value, _SAMPLES, pmt.PMT_NIL))
        start = pmt.to_uint64(pmt.dict_ref(value, _START, pmt.PMT_NIL))
        if name | samples | start < MAX_COUNT:
            return ProbeTag(name, samples, start)
    except (ValueError, RuntimeError):
        pass
    fields = Fields(value)
    return ProbeTag(fields.integer("probe"), fields.integer("samples"), fields.integer("start", default_start))


def encode_readings(readings: Sequence[Reading], sample_rate: float | None = None) -> Any:
    """`sample_rate` is the front end's, if the detector assumes one."""
    names, powers, starts, ends, guards, looks, relative, frequencies = map(list, zip(*readings, strict=True))
    return to_dict(
        {
            "probe": names,
            "power": powers,
            "start": starts,
            "end": ends,
            "guard": guards,
            "looks": list(map(float, looks)) if any(looks) else None,
            "relative": list(map(int, relative)) if any(relative) else None,
            "frequency_hz": None if all(map(math.isnan, frequencies)) else list(map(float, frequencies)),
            "sample_rate": sample_rate and [sample_rate] * len(names),
        }
    )


def decode_readings(message: Any) -> list[Reading]:
    """A sender's fault is raised as a RunError."""
    fields = Fields(message)
    if "fault" in fields:
        raise RunError(f"stopped by {fields.text('fault')}")
    names = fields.integers("probe")
    powers, starts, ends = fields.reals("power"), fields.integers("start"), fields.integers("end")
    zeros = [0] * len(names)
    guards, looks = fields.integers("guard", zeros), fields.reals("looks", zeros)
    relative = list(map(bool, fields.integers("relative", zeros)))
    frequencies = fields.reals("frequency_hz", [math.nan] * len(names))
    if len(set(map(len, (names, powers, starts, ends, guards, looks, relative, frequencies)))) > 1:
        raise InputError("each vector must have one value for each reading")
    if any(looks) and not all(0 <= count < math.inf for count in looks):
        raise InputError("`looks` must be finite, and not negative")
    readings = list(map(Reading, names, powers, starts, ends, guards, looks, relative, frequencies))
    if any(reading.end < reading.start + reading.guard for reading in readings):
        raise InputError("a reading's `end` must not come before its `start` and `guard`")
    return readings
