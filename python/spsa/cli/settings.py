"""Flags as they were typed: which of them go together, and how they override a scenario file's."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import combinations, product
from typing import Any

from ..errors import InputError
from .commands import SCENARIO_COMMANDS, Parser, parser_of

Text = str | list[str] | bool  # a list for a flag that may be repeated, and True for a switch
Settings = dict[str, Text]  # by the flag's name, without its dashes

# Each row lists ways to give one thing, and each way its flags.
_RIVALS = [
    ("snr", "eirp element-gt losses range-km"),
    ("look", "alpha beta", "satellite", "constellation"),
    ("range-km", "satellite", "constellation"),
    ("spacing", "spacing-m"),
    ("band", "search"),
    ("codebook", "beams scan first-index wide-beams subarray"),
    ("step-pins", "data-pins strobe-pin"),
]
_EXCLUSIVE = [pair for row in _RIVALS for ways in combinations(row, 2) for pair in product(*map(str.split, ways))]
# A flag that would silently do nothing without one of these others.
_NEEDS = {
    "orbits": "satellite neighbour",
    "site": "satellite neighbour constellation",
    "time": "satellite neighbour constellation",
    "min-elevation": "constellation",
    "element-gt": "eirp",
    "losses": "eirp",
    "range-km": "eirp",
    "blockage-depth": "blockage road",
    "blockage-noise": "blockage road",
    "rain-period": "rain",
    "scintillation-corner": "scintillation",
    "scatter-doppler": "rician-k",
    "pulse-width": "pulses rough",
    "pulse-power": "pulses rough",
    "neighbour-power": "neighbour constellation",
    "neighbour-offset": "neighbour",
    "neighbour-signal": "neighbour",
}
# The flags that suit one value of another, and so go when it is given another.
_DETAILS = {
    "algorithm": "option",
    "listen": "search|band",
    "band": "listen",
    "signal": "signal-.*",
    "motion": "motion-.*",
}


def typed_settings(command: str, words: Sequence[str]) -> Settings:
    """The flags among the words, as text: with no defaults, and with nothing checked but their names."""
    flags, plain = parser_of(command).flags, Parser(add_help=False, argument_default=argparse.SUPPRESS)
    for name, action in flags.items():
        values: dict[str, Any] = {"nargs": action.nargs} if action.nargs else {}
        plain.add_argument(f"--{name}", dest=name, action=type(action), **values)
    typed, others = plain.parse_known_args(words)
    if unknown := [word for word in others if re.match("--?[a-z]", word) or command in SCENARIO_COMMANDS]:
        raise InputError(_unknown(unknown[0], list(flags)))
    return vars(typed)


def as_words(settings: Settings) -> list[str]:
    return [
        f"--{name}" if text is True else f"--{name}={text}"
        for name, texts in settings.items()
        for text in (texts if isinstance(texts, list) else [texts])
        if text is not False
    ]


def overridden(base: Settings, flags: Settings) -> Settings:
    """`flags` over `base`, less whatever in `base` they exclude or leave with nothing to do."""
    gone = {name for pair in _EXCLUSIVE if not flags.keys().isdisjoint(pair) for name in pair}
    for name, details in _DETAILS.items():
        if name in flags and flags[name] != base.get(name):
            gone |= {other for other in base if re.fullmatch(details, other)}
    if "neighbour" in flags:  # those that were given for each of the file's neighbours
        gone |= {name for name, texts in base.items() if name.startswith("neighbour-") and len(_all(texts)) > 1}
    kept = {name: text for name, text in base.items() if name not in gone}
    merged = kept | flags
    if "option" in kept and "option" in flags:
        merged["option"] = _all(kept["option"]) + _all(flags["option"])
    idle = {name for name in kept if name not in flags and _is_idle(name, merged) and not _is_idle(name, base)}
    return {name: text for name, text in merged.items() if name not in idle}


def without_idle(settings: Settings) -> Settings:
    return {name: text for name, text in settings.items() if not _is_idle(name, settings)}


def check_exclusive(settings: Settings) -> None:
    for one, other in _EXCLUSIVE:
        if one in settings and other in settings:
            raise InputError(f"give --{one} or --{other}, not both")


def check_together(settings: Settings) -> None:
    check_exclusive(settings)
    for name in settings:
        if _is_idle(name, settings):
            raise InputError(f"--{name} does nothing without --{' or --'.join(_NEEDS[name].split())}")


def _is_idle(name: str, settings: Settings) -> bool:
    return name in _NEEDS and settings.keys().isdisjoint(_NEEDS[name].split())


def _all(texts: Text) -> list[str]:
    return texts if isinstance(texts, list) else [str(texts)]


def _unknown(word: str, flags: list[str]) -> str:
    name = word.partition("=")[0]
    nearest = get_close_matches(name.lstrip("-"), flags, 1) if name.startswith("-") else []
    return f"unrecognized argument {name}" + (f"; the nearest flag is --{nearest[0]}" if nearest else "")
