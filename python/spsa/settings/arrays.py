"""From settings to an array and its stored beams."""

import logging
import math

from ..array.codebook import Codebook
from ..array.geometry import Array, PlanarArray
from ..errors import InputError
from ..formats.array import read_array
from ..formats.codebook import read_codebook
from .kinds import CIRCLE
from .setting import Settings, blaming
from .world import DEFAULT_SPACING

ArraySpec = tuple[int, int] | str  # a grid's rows and columns, "circle:N", or a path
_log = logging.getLogger(__name__)


def build_array(args: Settings, spec: ArraySpec | None = None) -> Array:
    """The array of --array, or of `spec`, which is one of a list."""
    return _untapered(args, spec or args.array).tapered(args.taper or 0)


def _untapered(args: Settings, spec: ArraySpec) -> Array:
    if isinstance(spec, Array):  # that of a codebook
        return spec
    if isinstance(spec, tuple):
        return PlanarArray(*spec, _spacing(args))
    if spec.startswith(CIRCLE):
        count = int(spec.removeprefix(CIRCLE))
        return Array.circle(count, _spacing(args) / (2 * math.sin(math.pi / count)))
    if args.carrier is None:
        raise InputError(f"--array {spec} needs --carrier, since a file gives positions in metres")
    if (args.spacing or args.spacing_m) and not isinstance(args.array, list):
        _log.warning("--array %s has its own positions, so the spacing is not used", spec)
    with blaming("--array"):
        return read_array(spec, args.carrier)


def _spacing(args: Settings) -> float:
    """The spacing in wavelengths."""
    if args.spacing_m is None:
        return args.spacing or DEFAULT_SPACING
    if args.carrier is None:
        raise InputError("--spacing-m needs --carrier")
    with blaming("--spacing-m"):
        return PlanarArray.from_metres(1, 1, args.spacing_m, args.carrier).spacing


def read_given_codebook(args: Settings) -> Codebook | None:
    """The file's codebook, if one is named. It fills in the array's options where they are not given."""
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


def build_codebook(args: Settings, array: Array, given: Codebook | None) -> Codebook:
    if given:
        with blaming("--codebook"):
            given.check_fits(array)
        return given
    beams, wide_beams = args.beams, args.wide_beams
    if args.subarray and not wide_beams:
        raise InputError("--subarray does nothing without --wide-beams")
    if wide_beams >= beams:
        raise InputError(f"--wide-beams must be fewer than the {beams} of --beams, not {wide_beams}")
    with blaming("--subarray"):
        return Codebook.design(array, beams, args.scan, args.first_index, wide_beams, args.subarray)
