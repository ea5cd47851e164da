"""NMEA 0183 sentences that carry an attitude or a time."""

import math
import re
from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

from ...errors import InputError

SENTENCE = re.compile(r"[$!]((?:[A-Z][A-Z0-9]{2,7}|[0-9][A-Z0-9][A-Z]{3}),[^$!*\"\r\n]{0,400})(?:\*([0-9A-Fa-f]{2}))?")
NAN = math.nan
_TILTS = {"ROLL": 0, "HEEL": 0, "PTCH": 1, "PITCH": 1, "TRIM": 1}
_TIME_FIELD = {"GGA": 1, "RMC": 1, "ZDA": 1, "GNS": 1, "GLL": 5}
_HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)", re.ASCII)


class Sentence(NamedTuple):
    """What one sentence says, in degrees and in seconds of the day. NaN stands for what it does not.

    `is_marked` says that the sensor marks it invalid. Angles that it still has then are in doubt only if the sensor
    also sends sentences with no mark, for some makers leave the status at 0 throughout.
    """

    kind: str
    roll: float = NAN
    pitch: float = NAN
    yaw: float = NAN
    time_s: float = NAN
    is_marked: bool = False


def has_right_checksum(found: re.Match[str]) -> bool:
    return reduce(xor, found[1].encode("latin-1", "replace")) == int(found[2], 16)


class Parser:
    """Takes one log's or one line's sentences in order, since $PSXN,20 speaks for the $PSXN,23 that follow it."""

    def __init__(self) -> None:
        self._psxn_invalid: dict[str, Any] = {}

    def parse(self, body: str) -> Sentence | None:
        """The text between $ and *. It gives None for a sentence of no interest, and InputError for a damaged one."""
        fields = body.split(",")
        kind = fields[0] if fields[0] in _READERS else fields[0][2:]
        try:
            if kind in _TIME_FIELD and not fields[0].startswith("P"):
                return Sentence("time", time_s=_time(fields[_TIME_FIELD[kind]]))
            if kind == "PSXN" and fields[1] == "20":
                quality = {"yaw": fields[4], "roll": fields[5], "pitch": fields[5]}  # 0 normal, 1 reduced, 2 invalid
                self._psxn_invalid = {axis: NAN for axis in quality if quality[axis].strip() == "2"}
            sentence = _READERS[kind](fields) if kind in _READERS else None
        except (IndexError, ValueError) as error:
            raise InputError(f"a damaged {kind} sentence") from error
        if sentence and kind == "PSXN" and self._psxn_invalid:
            return sentence._replace(is_marked=True, **self._psxn_invalid)
        return sentence


def _angle(text: str) -> float:
    if not text.strip():
        return NAN
    if not abs(angle := float(text)) <= 720:
        raise ValueError(text)
    return angle


def _time(text: str) -> float:
    found = _HHMMSS.fullmatch(text)
    return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]) if found else NAN


def _hdg(fields: list[str]) -> Sentence:
    fields = [*fields, "", "", "", ""]
    # Deviation and then variation, each followed by its side. East adds.
    corrections = [(-1 if fields[at + 1] == "W" else 1) * _angle(fields[at] or "0") for at in (2, 4)]
    return Sentence("HDG" if fields[4] else "HDM", yaw=_angle(fields[1]) + sum(corrections))


def _pashr(fields: list[str]) -> Sentence | None:
    flags = [field.strip() for field in fields] + [""] * 11
    if fields[1] in ("ATT", "AT2", "HPR"):  # Ashtech's, whose flag is 1 while the carrier's cycles are unresolved
        time_s = _time(fields[2]) if fields[1] == "HPR" else float(fields[2] or NAN) % 86400  # seconds of the week
        return Sentence(
            "PASHR", _angle(fields[5]), _angle(fields[4]), _angle(fields[3]), time_s, flags[8] not in ("", "0")
        )
    if fields[1][:1].isalpha():  # $PASHR,POS and its like
        return None
    return Sentence(
        "PASHR", _angle(fields[4]), _angle(fields[5]), _angle(fields[2]), _time(fields[1]), flags[11] == "0"
    )


def _xdr(fields: list[str]) -> Sentence | None:
    tilt = [NAN, NAN]
    for kind, value, unit, name in zip(*[iter(fields[1:])] * 4, strict=False):
        if kind == "A" and unit == "D" and (axis := _TILTS.get(name.strip().upper())) is not None:
            tilt[axis] = _angle(value)
    return None if all(map(math.isnan, tilt)) else Sentence("XDR", tilt[0], tilt[1])


def _in_order(kind: str, roll: int, pitch: int, yaw: int) -> Callable[[list[str]], Sentence]:
    return lambda fields: Sentence(kind, _angle(fields[roll]), _angle(fields[pitch]), _angle(fields[yaw]))


# Where a log has several, the earlier is used.
_READERS: dict[str, Callable[[list[str]], Sentence | None]] = {
    "PASHR": _pashr,
    "PSXN": lambda fields: _in_order("PSXN", 2, 3, 4)(fields) if fields[1] == "23" else None,
    "VNYMR": _in_order("VNYMR", 3, 2, 1),
    "VNYPR": _in_order("VNYPR", 3, 2, 1),
    "PRDID": _in_order("PRDID", 2, 1, 3),
    "XDR": _xdr,
    "THS": lambda fields: Sentence("THS", yaw=NAN if fields[2] == "V" else _angle(fields[1])),
    "HDT": lambda fields: Sentence("HDT", yaw=_angle(fields[1])),
    "HDG": _hdg,
    "HDM": lambda fields: Sentence("HDM", yaw=_angle(fields[1])),
}
KINDS = tuple(_READERS)
# How the sentences that give an angle or a time begin, for counting them unread.
OPENINGS = [
    *(f"$..{kind}," for kind in ("THS", "HDT", "HDG", "HDM", *_TIME_FIELD)),
    *(f"$PASHR,{start}" for start in ("0", "1", "2", ",", "AT", "HP")),
    *("$PSXN,23,", "$VNYMR,", "$VNYPR,", "$PRDID,", "$..XDR,A,"),
]
# An XDR may give a temperature or the like first. It has its pitch once, so these are counted on their own.
XDR_PITCHES = [f"D,{name}" for name, axis in _TILTS.items() if axis == 1]
