"""From settings to an array, its stored beams and their wiring."""

import logging
import math
from typing import Any

from ..array.codebook import Codebook
from ..array.geometry import Array, PlanarArray
from ..devices.pin_maps import ParallelPins, PinMap, StepPins
from ..devices.radios import LEAD_S, PACKET_SAMPLES, ROUND_TRIP_S, Timing, Wiring
from ..errors import InputError
from ..formats.array import read_array
from ..formats.codebook import read_codebook
from ..world.scenario import Scenario
from .kinds import CIRCLE
from .setting import Settings, blaming
from .world import DEFAULT_SPACING

ArraySpec = tuple[int, int] | str  # a grid's rows and columns, "circle:N", or a path
_PACKET_S = 0.002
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


def build_gpio(
    args: Settings, scenario: Scenario, given: Codebook | None, least_dwell: int
) -> tuple[tuple[Codebook, PinMap, str], dict[str, Any], dict[str, Any]]:
    """gpio_front_end's wiring and timing, and the tracker's options. It fills in a dwell that the radio can hold."""
    codebook = build_codebook(args, scenario.array, given)
    with blaming("--radio or the pin map"):
        wiring = Wiring(codebook, _pin_map(args, codebook), args.radio)
    packet = args.packet or min(max(1, int(_PACKET_S * scenario.sample_rate)), PACKET_SAMPLES)
    round_trip_s = max(ROUND_TRIP_S, args.latency)
    with blaming("--lead"):
        timing = Timing(scenario.sample_rate, args.lead or LEAD_S + round_trip_s - ROUND_TRIP_S, round_trip_s, packet)
    args.dwell = args.dwell or max(least_dwell, timing.shortest_dwell(wiring))
    with blaming("--dwell"):
        timing.check_holds(wiring, args.dwell)
    times = {"lead_s": timing.lead_s, "round_trip_s": round_trip_s, "packet_samples": packet}
    return (codebook, wiring.pins, wiring.radio), times, {"codebook": codebook} if args.algorithm == "adaptive" else {}


def _pin_map(args: Settings, codebook: Codebook) -> PinMap:
    if args.step_pins is None:
        free = [pin for pin in range(32) if pin != args.strobe_pin]
        data = args.data_pins or free[: max(1, max(codebook.indices).bit_length())]
        return ParallelPins(data, args.strobe_pin, args.active_low, args.pulse)
    if len(args.step_pins) != 2:
        raise InputError(f"--step-pins must be RESET,STEP, not {len(args.step_pins)} pins")
    reset, step = args.step_pins
    return StepPins(reset, step, min(codebook.indices), args.active_low, args.pulse)
