"""Files of orbital elements: TLE, also inside JSON, and OMM as CSV, JSON, XML or KVN."""

import json
import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ..errors import InputError, optional
from ..sky.orbits import MeanElements
from .cells import DELIMITERS, rows, split
from .input_file import head_of, quoted
from .numerals import lone_number
from .text_file import check_lines, encoding_of, numbered_lines

MAX_ORBITS_BYTES = 2**26
MAX_ORBITS_LINES = 1_000_000
_OMM_NUMBERS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
_NAME_FIELDS = ("OBJECT_NAME", "TLE0", "TLE_LINE0", "LINE0", "NAME", "SATNAME", "HEADER")
_TLE_FIRST = re.compile(
    r"1 [\w ]{5}[A-Z ] .{8} [\d ]{5}\.\d{8} .\.\d{8} [-+ ][\d ]{5}[-+ ]\d [-+ ][\d ]{5}[-+ ]\d [\d ] [\d ]{4}\d?",
    re.ASCII,
)
_TLE_SECOND = re.compile(
    r"2 [\w ]{5}(?: [\d ]{3}\.\d{4}){2} [\d ]{7}(?: [\d ]{3}\.\d{4}){2} [\d ]{2}\.\d{8}[\d ]{5}\d?", re.ASCII
)


class ElementSet(NamedTuple):
    """One object in a file. Only the set that is asked for is checked, so a damaged one costs no other."""

    name: str
    number: str  # in the catalogue
    place: str
    content: tuple[str, str] | dict[str, str]  # a TLE's lines, or an OMM's fields

    def elements(self) -> MeanElements:
        try:
            return _from_omm(self.content) if isinstance(self.content, dict) else _from_tle(*self.content)
        except InputError as error:
            raise InputError(f"{quoted(self.name)} at {self.place}: {error}") from error


def utc_time(name: str, value: str | datetime) -> datetime:
    """An ISO 8601 time, taken as UTC unless it has a zone."""
    from dateutil.parser import isoparse

    try:
        time = value if isinstance(value, datetime) else isoparse(re.sub(r" ?UTC$", "Z", str(value).strip()))
        time = time.astimezone(timezone.utc) if time.tzinfo else time.replace(tzinfo=timezone.utc)
        if not 1957 <= time.year < 2200:
            raise ValueError(time)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a time such as 2024-05-09T12:30:00Z, not {quoted(str(value))}") from error
    return time


def read_element_sets(path: Path) -> list[ElementSet]:
    head = head_of(path, MAX_ORBITS_BYTES)
    encoding = encoding_of(head)
    opening = head.decode(encoding, "replace").lstrip("\ufeff \t\r\n")[:1]
    if opening in ("[", "{", "<"):
        text = path.read_bytes().decode(encoding, "replace").strip("\ufeff \t\r\n\0\x1a")
        records = _xml_records(text) if opening == "<" else _json_records(text)
        sets = [_from_record(record, f"object {index}") for index, record in enumerate(records, 1)]
    else:
        check_lines(path, encoding, MAX_ORBITS_LINES)
        lines = list(numbered_lines(path, encoding))
        sets = list(_csv_sets(lines)) or list(_tle_sets(lines)) or list(_kvn_sets(lines))
    if not (sets := [found for found in sets if found.name]):
        raise InputError("holds no TLE, and no OMM as CSV, JSON, XML or KVN")
    return sets


def catalogue_number(text: str) -> str:
    """Without leading zeros, and with Alpha-5's letter (A is 10; I and O are not used) as digits."""
    text = text.strip().upper()
    if found := re.fullmatch(r"([A-HJ-NP-Z])(\d{4})", text):
        return f"{10 + 'ABCDEFGHJKLMNPQRSTUVWXYZ'.index(found[1])}{found[2]}"
    return re.sub(r"[.,]0{1,2}$|[., ]", "", text).lstrip("0")


def _from_record(record: dict[Any, Any], place: str) -> ElementSet:
    """An OMM, or else a TLE's lines in fields of any name, as SatNOGS and other services give them."""
    omm = _omm(record, place)
    assert isinstance(omm.content, dict)
    if omm.content.get("MEAN_MOTION"):
        return omm
    lines = [line.strip() for value in omm.content.values() for line in value.splitlines()]
    first, second = (next((line for line in lines if _is_tle_line(line, start)), "") for start in ("1 ", "2 "))
    if not first:
        return omm
    name = next(filter(None, map(omm.content.get, _NAME_FIELDS)), "")
    catalogued = catalogue_number(first[2:7])
    return ElementSet(_plain(name).removeprefix("0 ") or catalogued, catalogued, place, (first, second))


def _is_tle_line(line: str, starts: str | tuple[str, ...]) -> bool:
    return line.startswith(starts) and len(line) > 40


def _omm(record: dict[Any, Any], place: str) -> ElementSet:
    fields = {
        _keyword(str(key)): str(value).strip() for key, value in record.items() if isinstance(value, str | int | float)
    }
    catalogued = catalogue_number(fields.get("NORAD_CAT_ID", ""))
    return ElementSet(_plain(fields.get("OBJECT_NAME", "")) or catalogued, catalogued, place, fields)


def _keyword(text: str) -> str:
    return re.sub(r"[ -]", "_", text.strip().upper())


def _plain(name: str) -> str:
    return "".join(filter(str.isprintable, " ".join(name[:200].split())))


def _json_records(text: str) -> list[dict[Any, Any]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not whole JSON ({error})") from error
    if isinstance(document, dict):  # a service may wrap its list, or part of its one record
        lists = [
            value for value in document.values() if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        inner = {key: value for part in document.values() if isinstance(part, dict) for key, value in part.items()}
        document = [inner | document, *(record for records in lists for record in records)]
    return [record for record in document if isinstance(record, dict)] if isinstance(document, list) else []


def _xml_records(text: str) -> list[dict[Any, Any]]:
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which an OMM does not")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))  # it is decoded already
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"is not whole XML ({error})") from error
    records: list[dict[Any, Any]] = []
    for element in root.iter():
        tag = element.tag.rpartition("}")[2]
        if tag == "segment":
            records.append({})
        elif records:
            records[-1].setdefault(tag, element.text)
    return records


def _csv_sets(lines: list[tuple[int, str]]) -> Iterator[ElementSet]:
    for index, (_, line) in enumerate(lines[:100]):
        for delimiter in DELIMITERS[:-1]:
            if "ECCENTRICITY" in (names := [_keyword(name) for name in split(line, delimiter)]) and len(names) > 1:
                for place, cells in rows(lines[index + 1 :], delimiter):
                    if cells[:1] != names[:1]:
                        yield _omm(dict(zip(names, cells, strict=False)), f"line {place}")
                return


def _kvn_sets(lines: list[tuple[int, str]]) -> Iterator[ElementSet]:
    records: list[tuple[int, dict[str, str]]] = []
    for place, line in lines:
        key, _, value = line.partition("=")
        if key.strip() == "CCSDS_OMM_VERS":
            records.append((place, {}))
        elif records:
            records[-1][1][key] = value if "NAME" in key else value.partition("[")[0]  # a unit may follow
    return (_omm(record, f"line {place}") for place, record in records)


def _tle_sets(lines: list[tuple[int, str]]) -> Iterator[ElementSet]:
    texts = ["", *(line.replace("\xa0", " ").strip() for _, line in lines), ""]
    for (place, _), before, first, second in zip(lines, texts, texts[1:], texts[2:], strict=False):
        if _is_tle_line(first, "1 "):
            catalogued = catalogue_number(first[2:7])
            unnamed = before.startswith("#") or _is_tle_line(before, ("1 ", "2 "))
            name = "" if unnamed else _plain(before).removeprefix("0 ")
            yield ElementSet(name or catalogued, catalogued, f"line {place}", (first, second))


def _from_tle(first: str, second: str) -> MeanElements:
    for index, (line, pattern) in enumerate([(first, _TLE_FIRST), (second, _TLE_SECOND)], 1):
        if not pattern.match(line):
            raise InputError(f"line {index} of its TLE is missing, cut short or out of its columns")
        total = sum(int(mark) if mark.isdigit() else mark == "-" for mark in line[:68] if mark.isascii())
        if line[68:69].strip() not in ("", str(total % 10)):
            raise InputError(f"line {index} of its TLE has a wrong checksum")
    if first[2:7] != second[2:7]:
        raise InputError("the lines of its TLE are of different objects")
    sgp4 = optional("sgp4.api", "orbits", "reading a TLE")
    try:
        model = sgp4.Satrec.twoline2rv(f"{first[:68]}0", f"{second[:68]}0")
        year = model.epochyr % 100
        epoch = datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=timezone.utc) + timedelta(
            model.epochdays - 1
        )
    except (ValueError, ArithmeticError, TypeError) as error:
        raise InputError("its TLE holds impossible values") from error
    angles = map(math.degrees, (model.inclo, model.nodeo, model.argpo, model.mo))
    return MeanElements(epoch, model.no_kozai * 1440 / (2 * math.pi), model.ecco, *angles, model.bstar)  # type: ignore[call-arg]


def _from_omm(fields: dict[str, str]) -> MeanElements:
    if missing := [key for key in ("EPOCH", *_OMM_NUMBERS) if not fields.get(key)]:
        raise InputError(f"it has no {', '.join(missing)}")
    for key, usual in {"MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"), "TIME_SYSTEM": ("UTC",)}.items():
        if (fields.get(key) or usual[0]).upper() not in usual:
            raise InputError(f"its {key} must be {usual[0]}, not {quoted(fields[key])}")
    values = [lone_number(fields[key]) for key in _OMM_NUMBERS]
    for key, value in zip(_OMM_NUMBERS, values, strict=True):
        if not math.isfinite(value):
            raise InputError(f"its {key} must be a number, not {quoted(fields[key])}")
    return MeanElements(utc_time("its EPOCH", fields["EPOCH"]), *values)
