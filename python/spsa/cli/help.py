"""-h, which fits a screen, and --help, which has every flag. Both start with examples."""

import argparse
import textwrap

from .commands import COMMANDS, module_of, parser_of

_COLUMNS = 79
_MOST_INDENT = 30
_EXAMPLES = (
    "gr_spsa run --plot run.png",
    "gr_spsa budget --scenario ku-car",
    "gr_spsa sweep --array 4x4,8x8 --duration 1 --trials 3 --out sweep.csv",
)


def overview() -> str:
    return _page(
        _examples(_EXAMPLES),
        "Keep a phased array on a satellite, from received power alone.",
        _table(COMMANDS),
        "gr_spsa COMMAND -h gives a command's examples and usual flags. Also: --version.",
    )


def command_help(command: str, whole: bool) -> str:
    module, parser = module_of(command), parser_of(command)
    examples = _examples(getattr(module, "EXAMPLES", ()))
    if whole or not hasattr(module, "COMMON"):
        return _page(examples, parser.format_help().rstrip())
    common = [parser.flags[flag.removeprefix("--")] for flag in module.COMMON]
    rest = f"gr_spsa {command} --help lists all {len(parser.flags)} flags."
    return _page(examples, _table(dict(map(_row, common))), rest)


def _row(action: argparse.Action) -> tuple[str, str]:
    return f"{action.option_strings[0]} {action.metavar or ''}".rstrip(), action.help or ""


def _examples(lines: tuple[str, ...]) -> str:
    return "\n  ".join(["examples:", *lines]) if lines else ""


def _table(rows: dict[str, str]) -> str:
    indent = min(max(map(len, rows)) + 4, _MOST_INDENT)
    return "\n".join(
        textwrap.fill(text, _COLUMNS, initial_indent=f"  {name}  ".ljust(indent), subsequent_indent=" " * indent)
        for name, text in rows.items()
    )


def _page(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))
