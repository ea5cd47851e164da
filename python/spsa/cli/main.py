"""Picks the command and turns every failure into one line and an exit status."""

import logging
import os
import signal
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module

from .. import __version__
from ..errors import InputError, RunError
from ..settings.commands import COMMANDS
from ..settings.rules import check_together
from ..settings.setting import Settings, checked
from .flags import command_help, overview, typed_flags

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _parse(words: Sequence[str]) -> Settings:
    command, *flags = words
    if command not in COMMANDS:
        [nearest] = get_close_matches(command, COMMANDS, 1, 0) if command[:1] != "-" else ["run"]
        raise InputError(f"{command!r} is no command: try gr_spsa {nearest}, or -h for all of them")
    table, typed = COMMANDS[command].settings, typed_flags(command, flags)
    if "scenario" not in table:
        check_together(table, typed)
        return checked(table, typed)
    from ..settings.scenario_file import over_scenario

    return over_scenario(command, typed)


def _execute(words: Sequence[str]) -> int | None:
    if not words or words[0] in ("-h", "--help"):
        print(overview())
    elif words[0] == "--version":
        print(f"gr-spsa {__version__}")
    elif words[0] in COMMANDS and ("-h" in words or "--help" in words):
        print(command_help(words[0], whole="--help" in words))
    else:
        args = _parse(words)
        return import_module(f".{words[0].replace('-', '_')}", __package__).execute(args)
    return None


def _fail(status: int, cause: object) -> int:
    print("gr_spsa:", *str(cause).splitlines(), file=sys.stderr)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    logging.basicConfig(format="gr_spsa: %(message)s", level=logging.WARNING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The matrices here are small: BLAS threads would only spin against the flowgraph's and the sweep's workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # GNU Radio logs to standard output, where the results go, and on a first run it reports on its own settings.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "warn")
    try:
        status = _execute(sys.argv[1:] if argv is None else argv)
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
