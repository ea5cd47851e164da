"""Scenario files: a YAML mapping from the names of flags to their values.

Every value stays the text that was typed, so YAML's own guesses (010 is 8, 12:30 is 750, 1e6 is no number) never apply.
"""

import difflib
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from ..errors import InputError
from .input_file import head_of, quoted, reading
from .output import PathLike, whole_file
from .text_file import encoding_of, is_binary

FORMAT = 1
_MAX_BYTES = 2**20
_MAX_DEPTH = 3  # the mapping, a repeated flag, and each of its lists of numbers
_MAX_ITEMS = 10_000  # in one list
_HEADING = "# A gr-spsa scenario. The keys are the flags of gr_spsa run --help, and paths are relative to this file.\n"
_PLAIN = re.compile(r"(-?[\w.]|/)([-+\w./:=]*[\w./])?")

Value = str | list["Value"]


class Entry(NamedTuple):
    value: Value
    line: int


def read_entries(path: PathLike, known: Collection[str]) -> dict[str, Entry]:
    """The file's settings, by their keys in `known`. A key with no value is left out."""
    with reading(path):
        entries = _entries(_document(Path(path)))
        _check_format(entries.pop("format", None))
        for key, entry in entries.items():
            if key not in known:
                raise InputError(f"line {entry.line}: {no_such_setting(key, [*known, 'format'])}")
        return {key: entry for key, entry in entries.items() if entry.value not in ("", "~", "null", [])}


def no_such_setting(key: str, known: Collection[str]) -> str:
    [nearest] = difflib.get_close_matches(key[:100], known, 1, 0)
    return f"{quoted(key)} is no setting; the nearest is {nearest}"


def write_entries(path: PathLike, values: Mapping[str, Value]) -> None:
    lines = [f"{key}: {_written(value)}\n" for key, value in {"format": str(FORMAT), **values}.items()]
    with whole_file(path) as partial:
        partial.write_text(_HEADING + "".join(lines), encoding="utf-8")


def _written(value: Value) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if _PLAIN.fullmatch(value):
        return value
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=_MAX_BYTES).strip()


def _document(path: Path) -> yaml.Node | None:
    head = head_of(path, _MAX_BYTES)
    encoding = encoding_of(head)
    if is_binary(head, encoding):
        raise InputError("is not text, so it is no scenario file")
    text = re.sub("[\ufeff\u200b\x1a\0]", "", path.read_text(encoding, "replace"))
    text = text.replace("\xa0", " ").replace("\t", " ")
    try:
        _check_plain(text)
        return yaml.compose(text, yaml.BaseLoader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        raise InputError(f"line {mark.line + 1 if mark else 1} is not YAML: {error.problem}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"is not YAML: {str(error).splitlines()[0]}") from error


def _check_plain(text: str) -> None:
    """Tags would run code, and aliases, deep lists or long ones would let a small file take any time."""
    items, key = [0], ""  # the count of items so far in each open collection, and the latest key
    for event in yaml.parse(text, yaml.BaseLoader):
        line = event.start_mark.line + 1 if event.start_mark else 1
        items[-1] += isinstance(event, yaml.NodeEvent)
        if len(items) == 2 and items[1] % 2:
            key = getattr(event, "value", "")
        if items[-1] > _MAX_ITEMS:
            raise InputError(f"line {line}: {quoted(key)}: a list can have at most {_MAX_ITEMS:,} items")
        if isinstance(event, yaml.CollectionStartEvent):
            items.append(0)
        elif isinstance(event, yaml.CollectionEndEvent):
            items.pop()
        if getattr(event, "tag", None) or isinstance(event, yaml.AliasEvent) or len(items) > 1 + _MAX_DEPTH:
            raise InputError(f"line {line}: a scenario holds plain values and short lists, with no tags or aliases")


def _entries(document: yaml.Node | None) -> dict[str, Entry]:
    if not isinstance(document, yaml.MappingNode):
        raise InputError(f"is no scenario file, which has a setting a line, such as format: {FORMAT} and array: 16x16")
    entries: dict[str, Entry] = {}
    for name, node in document.value:
        key, line = str(_value(name)).lower().lstrip("-").replace("_", "-"), name.start_mark.line + 1
        if key in entries:
            raise InputError(f"line {line}: {quoted(key)} is also on line {entries[key].line}; repeat it as a list")
        entries[key] = Entry(_value(node), line)
    return entries


def _value(node: yaml.Node) -> Value:
    if isinstance(node, yaml.MappingNode):
        raise InputError(f"line {node.start_mark.line + 1}: a setting takes a value or a list, not further keys")
    return list(map(_value, node.value)) if isinstance(node, yaml.SequenceNode) else node.value


def _check_format(stated: Entry | None) -> None:
    """A file that states no format was typed by hand, and is taken as format 1."""
    if stated and stated.value != str(FORMAT):
        raise InputError(
            f"line {stated.line}: its format is {quoted(str(stated.value))}, and this gr-spsa reads {FORMAT}"
        )
