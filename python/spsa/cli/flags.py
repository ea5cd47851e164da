"""A command's settings as flags: reading them from its words, and its help."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NoReturn

from ..errors import InputError
from ..settings.commands import COMMANDS
from ..settings.kinds import switch
from ..settings.setting import Given, Setting

_COLUMNS = 79
_MOST_INDENT = 30
_EXAMPLES = (
    "run --plot run.png",
    "budget --scenario ku-car",
    "sweep --array 4x4,8x8 --duration 1 --trials 3 --out sweep.csv",
)


class _Parser(argparse.ArgumentParser):
    """It only sorts words by their flags. The settings have the defaults, and check the values."""

    def __init__(self, name: str) -> None:
        command = COMMANDS[name]
        about = f"{command.summary[0].upper()}{command.summary[1:]}. {command.notes}"
        super().__init__(usage=f"gr_spsa {name} {command.usage}", description=about, add_help=False, allow_abbrev=False)
        # Lets "--snr -12,-8" and "--site -33.9,18.4" through, which argparse would take for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        headings = dict.fromkeys(setting.heading for setting in command.settings.values())
        groups = {heading: self.add_argument_group(heading) for heading in headings}
        for each in command.settings.values():
            form: dict[str, Any] = {"metavar": each.unit, "nargs": "+" if each.several else None}
            if each.kind is switch:  # --no-NAME overrides a file
                form = {"action": argparse.BooleanOptionalAction if each.stored else "store_true"}
            elif each.repeated:
                form["action"] = "append"
            word, text = each.name if each.positional else f"--{each.name}", _help(each).replace("%", "%%")
            add = groups[each.heading].add_argument
            add(word, help=text or argparse.SUPPRESS, default=argparse.SUPPRESS, **form).required = False

    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "))


def typed_flags(command: str, words: Sequence[str]) -> Given:
    table = COMMANDS[command].settings
    found, others = _Parser(command).parse_known_args(words)
    if others:
        word = min(others, key=lambda other: not re.match("--?[a-z]", other)).partition("=")[0]
        flags = [name for name, setting in table.items() if not setting.positional]
        nearest = get_close_matches(word.lstrip("-"), flags, 1) if word.startswith("-") else []
        raise InputError(f"unrecognized argument {word}" + (f"; the nearest flag is --{nearest[0]}" if nearest else ""))
    typed = {keyword.replace("_", "-"): value for keyword, value in vars(found).items()}
    for each in (setting for name, setting in table.items() if setting.required and name not in typed):
        raise InputError(f"the following arguments are required: {each.unit if each.positional else f'--{each.name}'}")
    return typed


def overview() -> str:
    return _page(
        _examples("gr_spsa", _EXAMPLES),
        "Keep a phased array on a satellite, from received power alone.",
        _table({name: command.summary for name, command in COMMANDS.items()}),
        "gr_spsa COMMAND -h gives a command's examples and usual flags. Also: --version.",
    )


def command_help(name: str, whole: bool) -> str:
    """-h fits a screen, and --help has every flag. Both start with examples."""
    command = COMMANDS[name]
    examples = _examples(f"gr_spsa {name}", command.examples)
    if whole or not command.common:
        return _page(examples, _Parser(name).format_help().rstrip())
    common = [command.settings[each] for each in command.common.split()]
    rows = {f"--{each.name} {each.unit}".rstrip(): _help(each) for each in common}
    count = sum(not setting.positional for setting in command.settings.values())
    return _page(examples, _table(rows), f"gr_spsa {name} --help lists all {count} flags.")


def _help(setting: Setting) -> str:
    return setting.help if setting.default is None else f"{setting.help} (default {setting.default})"


def _examples(start: str, lines: tuple[str, ...]) -> str:
    return f"\n  {start} ".join(["examples:", *lines]) if lines else ""


def _table(rows: dict[str, str]) -> str:
    indent = min(max(map(len, rows)) + 4, _MOST_INDENT)
    return "\n".join(
        textwrap.fill(text, _COLUMNS, initial_indent=f"  {name}  ".ljust(indent), subsequent_indent=" " * indent)
        for name, text in rows.items()
    )


def _page(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))
