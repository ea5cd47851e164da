"""Picks the command and turns every failure into one line and an exit status.

A command is a module here with `configure(parser)` and `execute(args)`. It imports nothing heavy until it executes.
"""

import argparse
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NoReturn

from .. import __version__
from ..errors import InputError, RunError

COMMANDS = {
    "run": "simulate a terminal on the move, in a GNU Radio flowgraph",
    "rehearse": "the same through a stand-in for a USRP that selects stored beams by GPIO",
    "replay": "track in a recording that has a channel for each element",
    "budget": "work out a link budget, and the smallest array that closes it",
    "motion": "print an attitude log as it is understood",
    "paper": "redraw the paper's figures",
    "sweep": "compare arrays, algorithms and links over many trials",
    "calibrate": "find the elements' phases from power readings",
    "codebook": "design the stored beams of an analog array",
    "install-grc": "make the blocks visible to GNU Radio Companion",
    "doctor": "check the installation, and name the cure for each fault",
}
COMMANDS = {name: text for name, text in COMMANDS.items() if find_spec(f".{name.replace('-', '_')}", __package__)}
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # Lets "--snr -12,-8" and "--site -33.9,18.4" through, which argparse would take for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "))


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="gr_spsa", description="Keep a phased array on a satellite, from received power alone.")
    parser.add_argument("--version", action="version", version=f"gr-spsa {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if words and words[0] == name:
            module = import_module(f".{name.replace('-', '_')}", __package__)
            module.configure(command)
            command.set_defaults(execute=module.execute)
    return parser.parse_args(words or ["--help"])


def _fail(status: int, cause: object) -> int:
    print("gr_spsa:", *str(cause).splitlines(), file=sys.stderr)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    logging.basicConfig(format="gr_spsa: %(message)s", level=logging.WARNING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The matrices here are small: BLAS threads would only spin against the flowgraph's and the sweep's workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        args = _parse(sys.argv[1:] if argv is None else argv)
        status = args.execute(args)
        sys.stdout.flush()
        return status or 0
    except InputError as error:
        return _fail(BAD_INPUT, error)
    except RunError as error:
        return _fail(FAILED, error)
    except KeyboardInterrupt:
        return _fail(INTERRUPTED, "interrupted")
    except ImportError as error:
        return _fail(FAILED, f"{error}; gr_spsa doctor names the cure")
    except MemoryError:
        return _fail(FAILED, "out of memory")
    except OSError as error:
        if error.filename is None:  # standard output, which Python would try to flush again on leaving
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return _fail(FAILED, f"{error.filename or 'cannot write the output'}: {error.strerror or error}")
