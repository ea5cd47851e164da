"""Picks the command and turns every failure into one line and an exit status."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence
from difflib import get_close_matches

from .. import __version__
from ..errors import InputError, RunError
from .commands import COMMANDS, SCENARIO_COMMANDS, module_of, parser_of
from .help import command_help, overview
from .settings import check_together, typed_settings

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _parse(words: Sequence[str]) -> argparse.Namespace:
    command, *flags = words
    if command not in COMMANDS:
        [nearest] = get_close_matches(command, COMMANDS, 1, 0) if command[:1] != "-" else ["run"]
        raise InputError(f"{command!r} is no command: try gr_spsa {nearest}, or -h for all of them")
    typed = typed_settings(command, flags)
    if command not in SCENARIO_COMMANDS:
        check_together(typed)
        return parser_of(command).parse_args(flags)
    from .scenario_options import parse_over_scenario

    return parse_over_scenario(command, typed)


def _execute(words: Sequence[str]) -> int | None:
    if not words or words[0] in ("-h", "--help"):
        print(overview())
    elif words[0] == "--version":
        print(f"gr-spsa {__version__}")
    elif words[0] in COMMANDS and ("-h" in words or "--help" in words):
        print(command_help(words[0], whole="--help" in words))
    else:
        args = _parse(words)
        if words[0] not in SCENARIO_COMMANDS:
            return module_of(words[0]).execute(args)
        from .scenario_options import saving

        with saving(words[0], args.settings):
            return module_of(words[0]).execute(args)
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
