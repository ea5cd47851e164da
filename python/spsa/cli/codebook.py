"""gr_spsa codebook: the stored beams of an analog array, and the phases to load into it."""

import math

import numpy as np

from ..array.codebook import Codebook
from ..errors import InputError
from ..formats.calibration import hardware_calibration
from ..formats.codebook import write_codebook, write_phases
from ..formats.output import check_outputs
from ..settings.arrays import build_array, build_codebook, read_given_codebook
from ..settings.setting import Settings, blaming
from ..world.score import loss_db

_JUDGED_DIRECTIONS = 41  # across the sky


def execute(args: Settings) -> None:
    if args.out is None and args.phases is None:
        raise InputError("give --out for the codebook, --phases for the settings to load into the array, or both")
    check_outputs({"--out": args.out, "--phases": args.phases}, args.input_files)
    given = read_given_codebook(args)
    array = build_array(args)
    with blaming("--calibration"):
        calibration = hardware_calibration(args.calibration, array)
    codebook = build_codebook(args, array, given)
    if args.out:
        write_codebook(args.out, codebook)
    if args.phases:
        write_phases(args.phases, codebook, calibration, args.phase_bits, args.steering_sign or 1)
    first, last = min(codebook.indices), max(codebook.indices)
    print(f"{len(codebook)} beams for a {array} array, with indices {first} to {last}.")
    print(_coverage(codebook, args.scan))
    print(f"Wrote {', '.join(name for name in (args.out, args.phases) if name)}.")


def _coverage(codebook: Codebook, scan_deg: float) -> str:
    reach = math.sin(math.radians(scan_deg))
    cosines = np.linspace(-reach, reach, _JUDGED_DIRECTIONS)
    best = [codebook.nrsp(u, v).max() for u in cosines for v in cosines if math.hypot(u, v) <= reach]
    return (
        f"Within {scan_deg:g}° of boresight, the best beam loses {loss_db(np.mean(best)):.2f} dB on average "
        f"and {loss_db(min(best)):.2f} dB at worst."
    )
