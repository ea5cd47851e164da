"""NMEA 0183 sentences that carry an attitude, a time or a position, as logs and live feeds both understand them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

from ...errors import InputError

SENTENCE = re.compile(r"[$!]((?:[A-Z][A-Z0-9]{2,7}|[0-9][A-Z0-9][A-Z]{3}),[^$!*\"\r\n]{0,400})(?:\*([0-9A-Fa-f]{2}))?")
NAN = math.nan
_TILTS = {"ROLL": 0, "HEEL": 0, "PTCH": 1, "PITCH": 1, "TRIM": 1}
_TIME_FIELD = {"GGA": 1, "RMC": 1, "ZDA": 1, "GNS": 1, "GLL": 5}
# Common sentences that are known to hold no attitude.
_NO_ATTITUDE = re.compile(
    r"(?!P)..(?:AAM|AP[AB]|B[OW].|D[BP].|DTM|GBS|GLC|GRS|GS[ATV]|M[DTW].|R[MOPST].|TXT|V[BDLPTW].|WPL|XTE)$"
)
_MOST_NAMES = 12
MAGNETIC = "the heading is magnetic, with no variation given, and was taken as true"
_DDMM = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)", re.ASCII)
_HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)", re.ASCII)


class Sentence(NamedTuple):
    """What one sentence says, in degrees and in seconds of the day. NaN stands for what it does not.

    `is_marked` says that the sensor marks it invalid. The mark is believed only if the sensor also sends
    sentences without it, because some makers leave the status at 0 throughout.
    """

    kind: str
    roll: float = NAN
    pitch: float = NAN
    yaw: float = NAN
    time_s: float = NAN
    is_marked: bool = False
    is_magnetic: bool = False  # its yaw still lacks the variation
    tag: str = ""  # tells apart the sensors behind one talker


def has_right_checksum(found: re.Match[str]) -> bool:
    return reduce(xor, found[1].encode("latin-1", "replace")) == int(found[2], 16)


class Parser:
    """Takes one log's or one feed's sentences in order, since some affect those that follow.

    $PSXN,20 gives the quality of $PSXN,23, and RMC and HDG give the variation that makes a magnetic heading true.

    Attributes:
        passed_over: how often each sentence or transducer came that is not read, and might hold an angle.
        first_variation_deg: east is positive.
    """

    def __init__(self) -> None:
        self.passed_over: Counter[str] = Counter()
        self.first_variation_deg = self._variation_deg = NAN
        self._psxn_invalid: dict[str, Any] = {}

    def parse(self, body: str) -> Sentence | None:
        """The text between $ and *. It gives None for a sentence of no interest, and InputError for a damaged one."""
        fields = body.split(",")
        kind = fields[0] if fields[0] in _READERS else fields[0][2:]
        try:
            if kind in _TIME_FIELD and not fields[0].startswith("P"):
                if kind == "RMC" and len(fields) > 11 and fields[2] == "A":
                    self._hear_variation(*fields[10:12])
                return Sentence("time", time_s=_time(fields[_TIME_FIELD[kind]]))
            if kind == "PSXN" and fields[1] == "20":
                quality = {"yaw": fields[4], "roll": fields[5], "pitch": fields[5]}  # 0 normal, 1 reduced, 2 invalid
                self._psxn_invalid = {axis: NAN for axis in quality if quality[axis].strip() == "2"}
                return None
            sentence = _READERS[kind](fields) if kind in _READERS else None
        except (IndexError, ValueError) as error:
            raise InputError(f"a damaged {kind} sentence") from error
        if sentence is None or kind == "XDR":
            self._pass_over(kind, fields)
        if sentence is None:
            return None
        if 90 < sentence.pitch % 360 < 270:
            raise InputError("a pitch beyond ±90°, which cannot be in degrees")
        if sentence.kind == "HDG":
            self._hear_variation(*[*fields, ""][4:6])
        if sentence.is_magnetic and math.isfinite(self._variation_deg):
            return sentence._replace(yaw=sentence.yaw + self._variation_deg, is_magnetic=False)
        if kind == "PSXN" and self._psxn_invalid:
            return sentence._replace(is_marked=True, **self._psxn_invalid)
        return sentence

    def lacking(self, axes: Sequence[str]) -> str:
        """The remark for angles that no sentence gives."""
        return f"no sentence gives {' or '.join(axes)}, so took 0°{self.unread}"

    @property
    def unread(self) -> str:
        """The end of a message about angles that are missing."""
        return f"; passed over {', '.join(self.passed_over)}, which gr-spsa does not read" if self.passed_over else ""

    def _hear_variation(self, size: str, side: str) -> None:
        with suppress(ValueError):
            if side in ("E", "W") and 0 < float(size) <= 180:  # a receiver with no model of the field says 0
                self._variation_deg = _eastward(size, side)
                if math.isnan(self.first_variation_deg):
                    self.first_variation_deg = self._variation_deg

    def _pass_over(self, kind: str, fields: list[str]) -> None:
        if kind == "XDR":
            names = [f"XDR's {name}" for _, axis, name in _angular(fields) if axis is None]
        else:  # a maker's sentence may have its type in the first field
            has_type = fields[0][0] == "P" and re.fullmatch(r"[A-Za-z]{2,6}|\d{2,3}", fields[1])
            names = [] if _NO_ATTITUDE.match(fields[0]) else [f"${','.join(fields[: 2 if has_type else 1])}"]
        for name in names:
            if "RUDDER" not in name.upper() and (name in self.passed_over or len(self.passed_over) < _MOST_NAMES):
                self.passed_over[name] += 1


def fix(body: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and height above the sea from GGA, or from RMC with a height of NaN. None is no fix."""
    address, *fields = body.split(",") + [""] * 12
    if address[2:] == "GGA" and fields[5] not in ("", "0"):
        place, height = fields[1:5], fields[8]
    elif address[2:] == "RMC" and fields[1] == "A" and fields[11] != "N":
        place, height = fields[2:6], ""
    else:
        return None
    try:
        return _coordinate(*place[:2], "NS"), _coordinate(*place[2:], "EW"), float(height or NAN)  # type: ignore[call-arg]
    except ValueError as error:
        raise InputError("a damaged position") from error


def _coordinate(text: str, side: str, sides: str) -> float:
    if not (found := _DDMM.fullmatch(text)) or len(side) != 1:
        raise ValueError(text)
    return (1, -1)[sides.index(side)] * (int(found[1]) + float(found[2]) / 60)


def _angle(text: str) -> float:
    if not text.strip():
        return NAN
    if not abs(angle := float(text)) <= 720:
        raise ValueError(text)
    return angle


def _time(text: str) -> float:
    found = _HHMMSS.fullmatch(text)
    return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]) if found else NAN


def _eastward(size: str, side: str) -> float:
    return (-1 if side == "W" else 1) * _angle(size or "0")


def _hdg(fields: list[str]) -> Sentence:
    fields = [*fields, "", "", "", ""]
    yaw = _angle(fields[1]) + _eastward(*fields[2:4]) + _eastward(*fields[4:6])  # deviation, and then variation
    return Sentence("HDG" if fields[4] else "HDM", yaw=yaw, is_magnetic=not fields[4])


def _pashr(fields: list[str]) -> Sentence | None:
    flags = [field.strip() for field in fields] + [""] * 11
    if fields[1] in ("ATT", "AT2", "HPR"):  # Ashtech's, whose flag is 1 while the carrier's cycles are unresolved
        time_s = _time(fields[2]) if fields[1] == "HPR" else float(fields[2] or NAN) % 86400  # seconds of the week
        return Sentence(
            "PASHR", _angle(fields[5]), _angle(fields[4]), _angle(fields[3]), time_s, flags[8] not in ("", "0")
        )
    if fields[1][:1].isalpha():  # $PASHR,POS and its like
        return None
    roll, pitch, yaw = (_angle(fields[at]) for at in (4, 5, 2))
    return Sentence("PASHR", roll, pitch, yaw, _time(fields[1]), flags[11] == "0", flags[3] == "M")


def _angular(fields: list[str]) -> Iterator[tuple[str, int | None, str]]:
    """Each of an XDR's angles: its value, its axis if it is a tilt in degrees, and its name, as in PTCH#A1."""
    for kind, value, unit, name in zip(*[iter(fields[1:])] * 4, strict=False):
        stem, tagged, _ = name.strip().upper().partition("#")
        if kind == "A" or stem in _TILTS:
            is_tilt = (kind, unit) == ("A", "D") and not (tagged and stem == "TRIM")  # engines number their trims
            yield value, _TILTS.get(stem) if is_tilt else None, re.sub(r"[^ -~]", "?", name.strip()[:20])


def _xdr(fields: list[str]) -> Sentence | None:
    tilt, tags = [NAN, NAN], []
    for value, axis, name in _angular(fields):
        if axis is not None and math.isnan(tilt[axis]):
            tilt[axis] = _angle(value)
            tags.append("".join(name.partition("#")[1:]))
    return None if all(map(math.isnan, tilt)) else Sentence("XDR", tilt[0], tilt[1], tag=tags[0])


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
    "HDM": lambda fields: Sentence("HDM", yaw=_angle(fields[1]), is_magnetic=True),
}
KINDS = tuple(_READERS)
# How the sentences that give an angle or a time begin, for counting them without parsing.
OPENINGS = [
    *(f"$..{kind}," for kind in ("THS", "HDT", "HDG", "HDM", *_TIME_FIELD)),
    *(f"$PASHR,{start}" for start in ("0", "1", "2", ",", "AT", "HP")),
    *("$PSXN,23,", "$VNYMR,", "$VNYPR,", "$PRDID,", "$..XDR,A,"),
]
# An XDR may give a temperature or the like first. It has its pitch once, so these are counted on their own.
XDR_PITCHES = [f"D,{name}" for name, axis in _TILTS.items() if axis == 1]
