"""gr_spsa codebook: the stored beams of an analog array, and the phases to load into it."""

import argparse
import math
from typing import TYPE_CHECKING

from ..checks import MAX_SIDE
from ..errors import InputError
from .array_options import add_array_options, array_files, build_array
from .flags import blaming, flag
from .values import number, shape, whole

if TYPE_CHECKING:
    from ..array.codebook import Codebook
    from ..array.geometry import Array

EXAMPLES = (
    "gr_spsa codebook --array 4x4 --beams 64 --out beams.csv",
    "gr_spsa codebook --array circle:8 --beams 16 --phases settings.csv",
)
COMMON = ("--out", "--phases", "--array", "--spacing", "--beams", "--scan", "--calibration", "--phase-bits")
_JUDGED_DIRECTIONS = 41  # across the sky


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE.csv", help="the codebook, for the beamformer and the front end")
    add("--phases", metavar="FILE.csv", help="each element's setting for each beam, to load into the array")
    add_array_options(parser, default=None)
    add_codebook_options(parser)
    add = parser.add_argument_group("phases").add_argument
    add("--calibration", metavar="FILE", help="element phases to correct, from gr_spsa calibrate")
    add("--phase-bits", metavar="N", type=whole(1, 16), help="round to the shifters' steps, and add their codes")
    add("--steering-sign", type=int, choices=(1, -1), help="-1 for an array that takes its phases as delays")


def add_codebook_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("stored beams").add_argument
    add("--beams", metavar="N", type=whole(1, 4096), help="design so many (default 64)")
    add("--scan", metavar="DEG", type=number(1, 90), help="within this angle of boresight (default 60)")
    add("--first-index", metavar="N", type=whole(0, 2**23), help="of the first beam (default 0)")
    add("--wide-beams", metavar="N", type=whole(0, 4095), help="so many of them are wide, to shorten the search")
    add("--subarray", metavar="RxC|N", type=_subarray, help="a wide beam's central elements (default: a quarter)")
    add("--codebook", metavar="FILE", help="take the beams and the array from this file instead")


def _subarray(text: str) -> tuple[int, ...]:
    return (whole(1, MAX_SIDE**2)(text),) if text.isdecimal() else shape(text)


def read_given_codebook(args: argparse.Namespace) -> "Codebook | None":
    """The file's codebook, if one is named. It fills in the array's options where they are not given."""
    from ..array.geometry import PlanarArray
    from ..formats.codebook import read_codebook

    if args.codebook is None:
        args.array = args.array or (8, 8)
        return None
    with blaming("--codebook"):
        codebook = read_codebook(args.codebook)
    if not isinstance(codebook.array, PlanarArray):
        args.array = args.array or codebook.array
        return codebook
    args.array = args.array or codebook.array.shape
    if args.spacing is None and args.spacing_m is None:
        args.spacing = codebook.array.spacing
    return codebook


def build_codebook(args: argparse.Namespace, array: "Array", given: "Codebook | None") -> "Codebook":
    from ..array.codebook import Codebook

    if given:
        with blaming("--codebook"):
            given.check_fits(array)
        return given
    beams, wide_beams = args.beams or 64, args.wide_beams or 0
    if args.subarray and not wide_beams:
        raise InputError("--subarray does nothing without --wide-beams")
    if wide_beams >= beams:
        raise InputError(f"--wide-beams must be fewer than the {beams} of --beams, not {wide_beams}")
    with blaming("--subarray"):
        return Codebook.design(array, beams, args.scan or 60, args.first_index or 0, wide_beams, args.subarray)


def execute(args: argparse.Namespace) -> None:
    from ..formats.calibration import hardware_calibration
    from ..formats.codebook import write_codebook, write_phases
    from ..formats.output import check_outputs

    if args.out is None and args.phases is None:
        raise InputError("give --out for the codebook, --phases for the settings to load into the array, or both")
    for name in "calibration", "phase_bits", "steering_sign":
        if getattr(args, name) is not None and args.phases is None:
            raise InputError(f"{flag(name)} does nothing without --phases")
    check_outputs(
        {"--out": args.out, "--phases": args.phases}, [args.codebook, args.calibration, *array_files(args.array)]
    )
    given = read_given_codebook(args)
    array = build_array(args)
    with blaming("--calibration"):
        calibration = hardware_calibration(args.calibration, array)
    codebook = build_codebook(args, array, given)
    if args.out:
        write_codebook(args.out, codebook)
    if args.phases:
        write_phases(args.phases, codebook, calibration, args.phase_bits, args.steering_sign or 1)
    print(
        f"{len(codebook)} beams for a {array} array, with indices {min(codebook.indices)} to {max(codebook.indices)}."
    )
    print(_coverage(codebook, args.scan or 60))
    print(f"Wrote {', '.join(name for name in (args.out, args.phases) if name)}.")


def _coverage(codebook: "Codebook", scan_deg: float) -> str:
    import numpy as np

    from ..world.score import loss_db

    reach = math.sin(math.radians(scan_deg))
    cosines = np.linspace(-reach, reach, _JUDGED_DIRECTIONS)
    best = [codebook.nrsp(u, v).max() for u in cosines for v in cosines if math.hypot(u, v) <= reach]
    return (
        f"Within {scan_deg:g}° of boresight, the best beam loses {loss_db(np.mean(best)):.2f} dB on average "
        f"and {loss_db(min(best)):.2f} dB at worst."
    )
