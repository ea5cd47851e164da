"""What a setting is, and how what was given for it is checked."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

from ..errors import InputError
from ..formats.output import picture_format
from . import kinds


@dataclass(frozen=True)
class Setting:
    """A flag, a key of scenario files and a keyword, all in one.

    Attributes:
        name: the flag without its dashes. Python spells it with underscores.
        unit: the value's unit or form, as help shows it. A form with commas is a list in a file.
        kind: checks a value against its limits, and converts it. See kinds.py.
        default: as it would be typed. A saved scenario states it.
        absent: the value of a setting that is not given and has no such default.
        sets: the fields that take the value as it is, such as "link.rain_db".
        needs: other settings, without any of which this one would do nothing.
        path: whether a value names an input file. A scenario file holds it relative to itself.
        repeated: it may be given several times, and its value is the list.
        stored: a scenario file may hold it. Files may come from strangers, so outputs, ports and code are never stored.
        output: it names a file to write.
        several, positional, required: the command line takes several words for it, takes it with no flag, or insists.
    """

    name: str
    unit: str
    kind: kinds.Kind
    help: str
    default: str | None = None
    absent: Any = None
    sets: str = ""
    needs: str = ""
    path: bool | Callable[[str], bool] = False
    repeated: bool = False
    stored: bool = True
    output: bool = False
    several: bool = False
    positional: bool = False
    required: bool = False
    heading: str = ""

    @property
    def keyword(self) -> str:
        return self.name.replace("-", "_")

    def checked(self, value: Any) -> Any:
        return list(map(self.kind, value)) if self.repeated or self.several else self.kind(value)

    def is_path(self, text: str) -> bool:
        return self.path(text) if callable(self.path) else self.path

    def parts(self, value: Any) -> list[str]:
        """The values that may name files, of which a sweep has a list. There are none if it takes no files."""
        return list(map(kinds.text, kinds.items(value) if "," in self.unit else [value])) if self.path else []


Table = dict[str, Setting]  # by name
Given = dict[str, Any]  # by name: text from a flag or a file, or a keyword's value; not yet checked


class Settings(SimpleNamespace):
    """The checked value of each setting of a command, by its keyword, with the `given` values and the `input_files`."""


def switch(name: str, help: str, **more: Any) -> Setting:
    return Setting(name, "", kinds.switch, help, absent=False, **more)


def numbers(name: str, form: str, help: str, **more: Any) -> Setting:
    return Setting(name, form, kinds.numbers(form), help, **more)


def output(name: str, unit: str, help: str, **more: Any) -> Setting:
    kind = _picture if unit == "FILE.png" else kinds.text
    return Setting(name, unit, kind, help, stored=False, output=True, **more)


def _picture(value: Any) -> str:
    picture_format(kinds.text(value))
    return kinds.text(value)


def group(heading: str, *settings: Setting) -> Table:
    """Settings that --help shows under one heading."""
    return {setting.name: replace(setting, heading=heading) for setting in settings}


def changed(table: Table, name: str, **changes: Any) -> Table:
    """The table, for a command that takes one of its settings in another way."""
    return table | {name: replace(table[name], **changes)}


def defaults(table: Table) -> Given:
    return {name: setting.default for name, setting in table.items() if setting.default is not None}


def checked(table: Table, values: Given, places: Mapping[str, str] | None = None) -> Settings:
    """Check the values that the table has settings for. An error names the setting's flag, or its place in a file."""
    found = {setting.keyword: setting.absent for setting in table.values()}
    for name, value in (defaults(table) | values).items():
        try:
            found |= {table[name].keyword: table[name].checked(value)} if name in table else {}
        except InputError as error:
            place = f"{places[name]}: {name}" if places and name in places else flag(name)
            raise InputError(f"{place}: {error}") from error
    return Settings(**found, given=values, input_files=input_files(table, values))


def input_files(table: Table, values: Given) -> list[str]:
    """The files that these values name for reading, so that no output may replace one."""
    named = [(table[name], value) for name, value in values.items() if name in table]
    return [part for setting, value in named for part in setting.parts(value) if setting.is_path(part)]


def fields(table: Table, part: str) -> dict[str, str]:
    """The field of `part` that each setting sets, by the setting's keyword."""
    targets = ((setting.keyword, target.split(".")) for setting in table.values() for target in setting.sets.split())
    return {keyword: field for keyword, (owner, field) in targets if owner == part}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def given(**settings: Any) -> dict[str, Any]:
    """The settings that are not None, so that the others keep the defaults of whatever is built from them."""
    return {name: value for name, value in settings.items() if value is not None}


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Put an option's name before the errors of what is built from it."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if option in str(error) else f"{option}: {error}") from error
