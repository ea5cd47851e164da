"""The commands, and each one's parser.

A command is a module here with `configure(parser)` and `execute(args)`. It imports nothing heavy until it executes. Its
EXAMPLES head its help, and -h lists only its COMMON flags.
"""

import argparse
import re
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from ..errors import InputError

COMMANDS = {
    "run": "simulate a terminal on the move, in a GNU Radio flowgraph",
    "budget": "work out a link budget, and the smallest array that closes it",
    "sweep": "compare arrays, algorithms and links over many trials",
    "replay": "track in a recording that has a channel for each element",
    "rehearse": "run through a stand-in for a USRP that selects beams by GPIO",
    "motion": "print an attitude log as it is understood",
    "paper": "redraw the paper's figures",
    "calibrate": "find the elements' phases from power readings",
    "codebook": "design the stored beams of an analog array",
    "install-grc": "make the blocks visible to GNU Radio Companion",
    "doctor": "check the installation, and name the cure for each fault",
}
SCENARIO_COMMANDS = ("run", "rehearse", "sweep", "budget")
PRESETS = {path.stem: path for path in sorted((Path(__file__).parent.parent / "presets").glob("*.yml"))}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # Lets "--snr -12,-8" and "--site -33.9,18.4" through, which argparse would take for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    @property
    def flags(self) -> dict[str, argparse.Action]:
        """By name, without the dashes."""
        return {action.option_strings[0][2:]: action for action in self._actions if action.option_strings}

    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "))


def module_of(command: str) -> ModuleType:
    return import_module(f".{command.replace('-', '_')}", __package__)


def parser_of(command: str) -> Parser:
    summary = COMMANDS[command]
    parser = Parser(prog=f"gr_spsa {command}", description=f"{summary[0].upper()}{summary[1:]}.", add_help=False)
    if command in SCENARIO_COMMANDS:
        add = parser.add_argument_group("scenario (a flag overrides it)").add_argument
        add("--scenario", metavar="PRESET|FILE.yml", help=", ".join(PRESETS))
        add("--save-scenario", metavar="FILE.yml", help="save the settings, to repeat this later")
    module_of(command).configure(parser)
    return parser
