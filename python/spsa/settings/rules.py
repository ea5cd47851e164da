"""Which settings go together, and how flags override a scenario file."""

import re
from itertools import combinations, product

from ..errors import InputError
from .kinds import text
from .setting import Given, Table

# Each row lists ways to give one thing, and each way its settings.
_RIVALS = [
    ("snr", "eirp element-gt losses range-km"),
    ("look", "alpha beta", "satellite", "constellation"),
    ("range-km", "satellite", "constellation"),
    ("spacing", "spacing-m"),
    ("band", "search"),
    ("meter", "listen search band dwell iq-out"),
    ("codebook", "beams scan first-index wide-beams subarray"),
    ("step-pins", "data-pins strobe-pin"),
    ("level meter", "source gpio coherent"),
    ("driver", "adar1000", "gpio", "coherent"),
    ("gpio", "save-calibration"),
    ("attitude", "heading"),
    ("out", "show"),
    ("jobs", "scheduler"),
]
_EXCLUSIVE = [pair for row in _RIVALS for ways in combinations(row, 2) for pair in product(*map(str.split, ways))]
# The settings that suit one value of another, and so go when it is given another.
_DETAILS = {
    "algorithm": "option",
    "listen": "search|band",
    "band": "listen",
    "signal": "signal-.*",
    "motion": "motion-.*",
}


def overridden(table: Table, base: Given, flags: Given) -> Given:
    """`flags` over `base`, less whatever in `base` they exclude or leave with nothing to do."""
    gone = {name for pair in _EXCLUSIVE if not flags.keys().isdisjoint(pair) for name in pair}
    for name, details in _DETAILS.items():
        if name in flags and text(flags[name]) != text(base.get(name)):
            gone |= {other for other in base if re.fullmatch(details, other)}
    if "neighbour" in flags:  # those that were given for each of the file's neighbours
        gone |= {name for name, values in base.items() if name.startswith("neighbour-") and len(values) > 1}
    kept = {name: value for name, value in base.items() if name not in gone}
    merged = kept | flags
    if "option" in kept and "option" in flags:
        merged["option"] = kept["option"] + flags["option"]
    dropped = set(idle(table, merged)) - set(idle(table, base)) - flags.keys()
    return {name: value for name, value in merged.items() if name not in dropped}


def idle(table: Table, values: Given) -> list[str]:
    """The settings that would do nothing, because another that they need is not given."""
    return [name for name in values if table[name].needs and values.keys().isdisjoint(table[name].needs.split())]


def check_exclusive(values: Given) -> None:
    for one, other in _EXCLUSIVE:
        if one in values and other in values:
            raise InputError(f"give --{one} or --{other}, not both")


def check_together(table: Table, values: Given) -> None:
    check_exclusive(values)
    for name in idle(table, values):
        raise InputError(f"--{name} does nothing without --{' or --'.join(table[name].needs.split())}")
