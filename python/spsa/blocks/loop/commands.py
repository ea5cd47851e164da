"""The `command` message, in each form that GNU Radio's blocks send."""

from typing import Any, NamedTuple

import pmt

from ... import checks
from ...errors import InputError
from ...trackers.registry import ALGORITHMS
from ..plumbing.pmts import Fields

_CONE = ("u", "v", "within_deg")
_KEYS = ("reset", "dwell", "algorithm", "options", "expect", "reject", "confirm", *_CONE)


class Command(NamedTuple):
    """What a message asks for, checked. None where it says nothing."""

    reset: bool
    reject: bool
    confirm: bool
    dwell: int | None
    algorithm: str | None
    options: dict[str, Any] | None
    direction: tuple[float, float] | None
    expect: tuple[float, float, float] | None


def decode_command(message: Any) -> Command:
    """From a dict, a pair of one key and its value, or a key alone."""
    if pmt.is_symbol(message):
        message = pmt.cons(message, pmt.PMT_T)
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
    fields = Fields(message)
    names = {checks.one_of("each key", name, _KEYS) for name in fields.names()}
    dwell = algorithm = options = direction = expect = None
    if "dwell" in names:
        dwell = checks.whole("dwell", fields.real("dwell"), 1, checks.MAX_DWELL)
    if "algorithm" in names:  # a message may come over a network, so it cannot name code to import
        algorithm = checks.one_of("algorithm", fields.text("algorithm"), ALGORITHMS)
    if "options" in names:
        options = fields.value("options") or {}
        if not isinstance(options, dict) or not all(isinstance(name, str) for name in options):
            raise InputError("`options` must be a dict whose keys are symbols")
    if names & {"expect", "within_deg"}:
        expect = _cone(fields)
    if names & {"u", "v"} and "within_deg" not in names:
        direction = checks.direction("u and v", (fields.real("u"), fields.real("v")))
    reset, reject, confirm = (name in names and _is_on(fields, name) for name in ("reset", "reject", "confirm"))
    if reject and confirm:
        raise InputError("it cannot both `reject` and `confirm`")
    return Command(reset, reject, confirm, dwell, algorithm, options, direction, expect)


def _is_on(fields: Fields, name: str) -> bool:
    """Qt's buttons send false, 0 or 0.0 when they are let go."""
    value = fields.value(name)
    return not (isinstance(value, bool | int | float) and value == 0) and str(value).lower() not in ("0", "false")


def _cone(fields: Fields) -> tuple[float, float, float]:
    if "within_deg" in fields:
        values = [fields.real(name) for name in _CONE]
    elif isinstance(inner := fields.value("expect"), dict):
        values = [inner.get(name) for name in _CONE]
    else:
        values = inner
    u, v, within_deg = checks.numbers("`expect` (u, v, within_deg)", values, 3)
    return *checks.direction("`expect`", (u, v)), checks.positive("within_deg", within_deg, 180)
