"""gr_spsa calibrate."""

import argparse

from .commands import Parser
from .options import add_scenario_options
from .values import numbers, whole

EXAMPLES = (
    "gr_spsa calibrate --phase-error 360 --out roof.csv",
    "gr_spsa calibrate --array circle:5 --snr 0 --phase-error 360 --out ring.csv",
)
COMMON = ("--out", "--recording", "--array", "--spacing", "--carrier", "--direction", "--dwell", "--dwells", "--json")
_DEFAULTS = {
    "algorithm": ("per-element", "only per-element calibrates"),
    "array": (None, "a grid, a circle, or a file of positions (default 8x8, or one row of a recording's channels)"),
    "motion": ("still", "as for run; a calibration needs the vehicle at rest (default still)"),
    "duration": (None, argparse.SUPPRESS),
}


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s --out FILE.csv [--recording FILE ...] [options]"
    group = parser.add_argument_group("calibration")
    add_scenario_options(parser)
    for name, action in parser.flags.items():
        if name in _DEFAULTS:
            action.default, action.help = _DEFAULTS[name]
    parser.set_defaults(scenario_defaults=vars(parser.parse_args([])))
    add = group.add_argument
    add("--out", metavar="FILE.csv", required=True, help="the calibration to write")
    add(
        "--recording",
        metavar="FILE",
        nargs="+",
        help="in place of a simulation: a file for each element, or one with every channel (SigMF, WAV, .npy or raw)",
    )
    add("--signal-format", metavar="NAME", help="a raw recording's type, such as cf32 or ci16")
    add(
        "--direction",
        metavar="U,V",
        type=numbers("U,V"),
        help="the satellite's direction cosines, as the array sees it (default: a simulation's own)",
    )
    add(
        "--steering-sign",
        metavar="SIGN",
        type=int,
        choices=(1, -1),
        help="that of the front end which will load the file: -1 if the recording is conjugated (default 1)",
    )
    add("--dwells", metavar="N", type=whole(1, 10**4), default=300, help="the most to spend an element (default 300)")
    add("--json", action="store_true", help="print the summary as one JSON object")


def execute(args: argparse.Namespace) -> None:
    from .calibrate_job import calibrate

    calibrate(args)
