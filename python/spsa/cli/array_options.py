"""The flags that give an array, for every command that takes one."""

import argparse
import logging
import math
import os
import re
from typing import TYPE_CHECKING

from ..checks import MAX_SIDE
from ..errors import InputError
from .flags import Group, blaming
from .values import number, shape, whole

if TYPE_CHECKING:
    from ..array.geometry import Array

ArraySpec = tuple[int, int] | str  # a grid's rows and columns, "circle:N", or a path
_CIRCLE = "circle:"
_HALF_WAVE = 0.5
_log = logging.getLogger(__name__)


def is_array_file(text: str) -> bool:
    return not re.fullmatch(rf"[-\d.\s]*[xX×][-\d.\s]*|{_CIRCLE}.*", text)


def array_spec(text: str) -> ArraySpec:
    if text.startswith(_CIRCLE):
        try:
            return f"{_CIRCLE}{whole(2, MAX_SIDE**2)(text.removeprefix(_CIRCLE))}"
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentTypeError(f"the N of circle:N {error}") from error
    if not is_array_file(text):
        return shape(text)
    if not (os.path.splitext(text)[1] or os.path.exists(text)):
        raise argparse.ArgumentTypeError(f"must be ROWSxCOLS, circle:N or a file, not {text!r}")
    return text


def add_array_options(parser: argparse.ArgumentParser, default: str | None = "8x8", group: Group | None = None) -> None:
    add = group or Group(parser, "array")
    add("--array", "RxC|circle:N|FILE", array_spec, "a grid, a circle or positions", default)
    add("--spacing", "WAVELENGTHS", number(0.01, 10), f"between neighbouring elements (default {_HALF_WAVE})")
    add("--spacing-m", "M", number(0, above=True), "the same in metres; needs --carrier")
    add("--carrier", "HZ", number(1e3, 1e13), "for metres, link budgets and Doppler shifts")


def array_files(*specs: ArraySpec | None) -> list[str]:
    return [spec for spec in specs if isinstance(spec, str) and is_array_file(spec)]


def build_array(args: argparse.Namespace, spec: ArraySpec | None = None) -> "Array":
    """The array of --array, or of `spec`, which is one of a list."""
    from ..array.geometry import Array, PlanarArray

    spec = spec or args.array
    if isinstance(spec, Array):  # that of a codebook
        return spec
    if isinstance(spec, tuple):
        return PlanarArray(*spec, _spacing(args))
    if spec.startswith(_CIRCLE):
        count = int(spec.removeprefix(_CIRCLE))
        return Array.circle(count, _spacing(args) / (2 * math.sin(math.pi / count)))
    from ..formats.array import read_array

    if args.carrier is None:
        raise InputError(f"--array {spec} needs --carrier, since a file gives positions in metres")
    if (args.spacing or args.spacing_m) and not isinstance(args.array, list):
        _log.warning("--array %s has its own positions, so the spacing is not used", spec)
    with blaming("--array"):
        return read_array(spec, args.carrier)


def _spacing(args: argparse.Namespace) -> float:
    """In wavelengths."""
    from ..array.geometry import PlanarArray

    if args.spacing_m is None:
        return args.spacing or _HALF_WAVE
    if args.carrier is None:
        raise InputError("--spacing-m needs --carrier")
    with blaming("--spacing-m"):
        return PlanarArray.from_metres(1, 1, args.spacing_m, args.carrier).spacing
