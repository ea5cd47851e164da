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
_NAME_FIELDS = ("OBJECT_NAME", "TLE0", "TLE_LINE0", "LINE0", "NAME", "HEADER", "TITLE")
_NAME_KEY = re.compile(r"(?:SAT|SATELLITE|OBJECT|SPACECRAFT|COMMON|DISPLAY)_?(?:NAME)?")
# JSON keys such as "tle" or "data", which describe their value and are not a satellite's name.
_NO_NAME = re.compile(
    r"(?i)(?:(?:[23t]le|lines?|two|data|elements?|orbit|results?|latest|current|raw|text|value)s?[\W_]*)+\d?|\d+"
)
_NOT_SPACE = re.compile(r"\S")
_XP = "it is for SGP4-XP, whose elements SGP4 cannot use: get ordinary ones, of ephemeris type 0"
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
    start = head.decode(encoding, "replace").lstrip("\ufeff \t\r\n")
    if start[:1] in ("[", "{", "<") or (start[:1] == '"' and "\\n2 " in start):
        text = path.read_bytes().decode(encoding, "replace").strip("\ufeff \t\r\n\0\x1a")
        try:
            found = _sets_within(_xml_records(text) if start[0] == "<" else list(_json_documents(text)))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"is not whole JSON ({error})") from error
        sets = [each._replace(place=f"object {n}", name=each.name or each.place) for n, each in enumerate(found, 1)]
    else:
        check_lines(path, encoding, MAX_ORBITS_LINES)
        lines = list(numbered_lines(path, encoding))
        sets = list(_csv_sets(lines)) or list(_tle_sets(lines)) or list(_kvn_sets(lines))
    if not (sets := [each._replace(name=each.name or each.number) for each in sets if each.name or each.number]):
        raise InputError("holds no TLE, and no OMM as CSV, JSON, XML or KVN")
    return sets


def usable(sets: list[ElementSet]) -> tuple[list[tuple[ElementSet, MeanElements]], list[InputError]]:
    """The sets that can be read, of which there must be one, and what is wrong with the others."""
    good, errors = [], []
    for found in sets:
        try:
            good.append((found, found.elements()))
        except InputError as error:
            errors.append(error)
    if not good:
        raise errors[0]
    return good, errors


def catalogue_number(text: str) -> str:
    """The number without leading zeros, and with Alpha-5's letter (A is 10; I and O are not used) as digits."""
    text = text.strip().upper()
    if found := re.fullmatch(r"([A-HJ-NP-Z])(\d{4})", text):
        return f"{10 + 'ABCDEFGHJKLMNPQRSTUVWXYZ'.index(found[1])}{found[2]}"
    return re.sub(r"[.,]0{1,2}$|[., ]", "", text).lstrip("0")


def _sets_within(node: Any) -> list[ElementSet]:
    """Every OMM and TLE in a JSON value of any shape.

    A set takes what it lacks, such as its name, from the fields around it. `place` holds the key that may name it.
    """
    if isinstance(node, str):
        node = node.splitlines()
    if not isinstance(node, list | dict):
        return []
    items = list(node.items()) if isinstance(node, dict) else [("", value) for value in node]
    texts = [value.strip() for _, value in items if isinstance(value, str) and "\n" not in value.strip()]
    fields: dict[str, str] = {}
    if isinstance(node, dict):
        for part in [*(part for part in node.values() if isinstance(part, dict)), node]:
            fields |= _fields(part)
        if _fields(node).get("MEAN_MOTION"):
            return [_omm(fields, "")]
        if records := _transposed(node):
            return _sets_within(records)
        names = [fields[key] for key in (*_NAME_FIELDS, *filter(_NAME_KEY.fullmatch, fields)) if fields.get(key)]
    else:
        names = [text for text in texts if not re.match(r"[12] .{39}|[-\d:. TZ]*$", text)]
    firsts, seconds = ([text for text in texts if _is_tle_line(text, start)] for start in ("1 ", "2 "))
    if len(firsts) == 1:
        sets = [ElementSet("", catalogue_number(firsts[0][2:7]), "", (firsts[0], "".join(seconds[:1])))]
    else:
        sets = [each._replace(place="") for each in _tle_sets(list(enumerate(texts)))] if firsts else []
    for key, value in items:
        if isinstance(value, list | dict) or (isinstance(value, str) and "\n" in value.strip()):
            inner = _sets_within(value)
            is_name = _is_one_object(inner) and not _NO_NAME.fullmatch(key)
            sets += [each._replace(place=each.place or _plain(key)) for each in inner] if is_name else inner
    if len(sets) == 1 and isinstance(sets[0].content, dict):
        whole = _omm(fields | sets[0].content, sets[0].place)
        sets = [whole._replace(name=sets[0].name or whole.name)]
    if names and _is_one_object(sets):
        return [each._replace(name=each.name or _plain(names[0]).removeprefix("0 ")) for each in sets]
    return sets


def _is_one_object(sets: list[ElementSet]) -> bool:
    return all((each.number or each.name) == (sets[0].number or sets[0].name) for each in sets)


def _transposed(node: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of a table that is stored by columns, as pandas writes it, or nothing."""
    cells = {
        key: [*part.values()] if isinstance(part, dict) else part
        for key, part in node.items()
        if isinstance(part, list | dict)
    }
    for key, column in cells.items():
        if column and (
            _keyword(key) == "MEAN_MOTION" or all(isinstance(cell, str) and _is_tle_line(cell, "2 ") for cell in column)
        ):
            columns = {name: each for name, each in cells.items() if len(each) == len(column)}
            return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return []


def _is_tle_line(line: str, starts: str | tuple[str, ...]) -> bool:
    return line.startswith(starts) and len(line) > 40


def _fields(record: dict[Any, Any]) -> dict[str, str]:
    return {_keyword(str(key)): str(value).strip() for key, value in record.items() if isinstance(value, str | float)}


def _omm(record: dict[Any, Any], place: str) -> ElementSet:
    fields = _fields(record)
    catalogued = catalogue_number(fields.get("NORAD_CAT_ID", ""))
    return ElementSet(_plain(fields.get("OBJECT_NAME", "")), catalogued, place, fields)


def _keyword(text: str) -> str:
    return re.sub(r"[ -]", "_", text.strip().upper())


def _plain(name: str) -> str:
    return "".join(filter(str.isprintable, " ".join(name[:200].split())))


def _json_documents(text: str) -> Iterator[Any]:
    """Each top-level value of the text. JSON Lines has several."""
    decoder, end = json.JSONDecoder(parse_int=str), 0
    while more := _NOT_SPACE.search(text, end):
        document, end = decoder.raw_decode(text, more.start())
        yield document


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
            yield ElementSet(name, catalogued, f"line {place}", (first, second))


def _from_tle(first: str, second: str) -> MeanElements:
    if first[61:64] == " 4 ":
        raise InputError(_XP)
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
        year += 2000 if year < 57 else 1900
        epoch = datetime(year, 1, 1, tzinfo=timezone.utc) + timedelta(model.epochdays - 1)
    except (ValueError, ArithmeticError, TypeError) as error:
        raise InputError("its TLE holds impossible values") from error
    angles = map(math.degrees, (model.inclo, model.nodeo, model.argpo, model.mo))
    return MeanElements(epoch, model.no_kozai * 1440 / (2 * math.pi), model.ecco, *angles, model.bstar)  # type: ignore[call-arg]


def _from_omm(fields: dict[str, str]) -> MeanElements:
    if lone_number(fields.get("EPHEMERIS_TYPE", "")) == 4 or "XP" in fields.get("MEAN_ELEMENT_THEORY", "").upper():
        raise InputError(_XP)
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
