"""gr_spsa budget: a downlink's budget, line by line."""

import math
from typing import Any

from ..array.geometry import Array, PlanarArray
from ..checks import MAX_SIDE
from ..errors import InputError
from ..settings.arrays import build_array
from ..settings.build import build_budget, build_neighbours, build_part, build_satellite
from ..settings.scenario_file import saving
from ..settings.setting import Settings, flag
from ..settings.world import ELEMENTS, LINK
from ..sky.orbits import Geostationary
from ..world.array_budget import Arc, is_crowded, skew_deg
from ..world.budget import BOLTZMANN_DB, IDEAL_PATTERN, elements_needed
from ..world.elements import Elements
from ..world.scenario import Scenario
from .report import print_json

_NEEDED = ("eirp", "carrier", "element_gt", "bandwidth")
_HARMLESS = {"gain", "phase", "drift"}


def execute(args: Settings) -> None:
    with saving("budget", args):
        if missing := [flag(name) for name in _NEEDED if getattr(args, name) is None]:
            raise InputError(f"a link budget needs {', '.join(missing)}")
        array = build_array(args)
        figures = _figures(args, array)
        if args.json:
            print_json(figures)
        else:
            print(*_table(args, figures), "", _verdict(str(array), figures), *_notes(args, figures), sep="\n")


def _figures(args: Settings, array: Array) -> dict[str, Any]:
    budget, satellite = build_budget(args), build_satellite(args, 0.0)
    assert budget
    overhead = args.range_km is not None and args.look is args.alpha is args.beta is None
    arc = Arc.at_start(
        satellite,
        build_neighbours(Settings(**vars(args), sample_rate=None), satellite, 0.0),
        (0, 0, 0) if overhead else args.mount or (0, 0, 0),
        (args.offset or 0, args.bandwidth),
        Scenario.constellation_db if args.neighbour or not args.neighbour_power else args.neighbour_power[-1],
    )
    elements = build_part(Elements(IDEAL_PATTERN), "elements", args)
    range_m, cosine = budget.range_m(satellite), float(arc.wanted[2])
    ideal = budget.lines(range_m, args.bandwidth, array.size, cosine, elements.pattern_exponent)
    real, rain_db = arc.lines(array, elements), args.rain or 0.0
    receiver_db = 0.0 if args.receiver_noise is None else 10 * math.log10(1 + 10 ** (args.receiver_noise / 10))
    # What is left of one element's SNR after the losses that do not depend on the array's size.
    each_db = ideal.element_snr_db - ideal.scan_loss_db - rain_db - receiver_db
    sinr_db = real.sinr_db(each_db + ideal.array_gain_db)
    only_squares = real.ci_db is not None or real.loss_db > 1e-9  # where the count of elements does not settle it
    if args.required is None:
        count = None
    elif not only_squares:
        count = elements_needed(args.required - each_db)
    else:
        side = arc.smallest_side(lambda side: build_array(args, (side, side)), elements, each_db, args.required)
        count = side and side**2
    side = count and math.isqrt(count - 1) + 1
    table = ELEMENTS | LINK
    unused = table.keys() & args.given.keys() - _HARMLESS
    left_out = sorted(name for name in unused if not (hasattr(args, table[name].keyword) or table[name].needs))
    return {
        **ideal._asdict(),
        "array_gt_db_k": ideal.array_gt_db_k - real.loss_db - receiver_db,
        "output_cn0_db_hz": ideal.output_cn0_db_hz - real.loss_db - receiver_db - rain_db,
        "output_snr_db": ideal.output_snr_db - real.loss_db - receiver_db - rain_db,
        "margin_db": None if args.required is None else sinr_db - args.required,
        "elements_needed": count,
        "smallest_array": side and f"{side}x{side}",
        "elements": array.size,
        "range_km": range_m / 1e3,
        "scan_deg": math.degrees(math.acos(min(cosine, 1))),
        **real._asdict(),
        "receiver_loss_db": receiver_db,
        "rain_loss_db": rain_db,
        "output_sinr_db": sinr_db,
        "squint_loss_db": arc.squint_loss_db(array, args.bandwidth / 2 / args.carrier),
        "skew_deg": skew_deg(satellite) if isinstance(satellite, Geostationary) else None,
        "only_squares": only_squares,
        "left_out": left_out + ["spacing"] * (not isinstance(array, PlanarArray) and is_crowded(array)),
    }


def _table(args: Settings, figures: dict[str, Any]) -> list[str]:
    """Each line with an equals sign is the sum of the lines above it."""
    losses = [
        ("  Taper", "taper_loss_db", ""),
        ("  Close spacing", "spacing_loss_db", "under half a wavelength; a run leaves this out"),
        ("  Element errors", "element_loss_db", "the mean over random arrays"),
        ("  Shifter steps", "shifter_loss_db", "the mean over directions"),
        ("  Receiver noise", "receiver_loss_db", ""),
        ("  Rain", "rain_loss_db", "at its deepest" * ("rain-period" in args.given)),
    ]
    snr_db, sinr_db, ci_db = figures["output_snr_db"], figures["output_sinr_db"], figures["ci_db"]
    rows = [
        ("  EIRP", args.eirp, "dBW", ""),
        ("  Path loss", -figures["path_loss_db"], "dB", f"{figures['range_km']:,.6g} km at {args.carrier / 1e9:g} GHz"),
        ("  Other losses", -(args.losses or 0), "dB", ""),
        ("  Element G/T", args.element_gt, "dB/K", ""),
        ("  Boltzmann's constant", -BOLTZMANN_DB, "dB", ""),
        ("= Element C/N0", figures["element_cn0_db_hz"], "dB-Hz", ""),
        ("  Bandwidth", -10 * math.log10(args.bandwidth), "dB", f"{args.bandwidth / 1e6:g} MHz"),
        ("= Element SNR", figures["element_snr_db"], "dB", "at boresight; what --snr means"),
        ("  Array gain", figures["array_gain_db"], "dB", _elements(figures["elements"])),
        ("  Scan loss", -figures["scan_loss_db"], "dB", f"{figures['scan_deg']:.1f}° from boresight"),
        *((name, -figures[key], "dB", remark) for name, key, remark in losses if figures[key] > 1e-9),
        ("= Output SNR", snr_db, "dB", f"the array's G/T is {figures['array_gt_db_k']:.2f} dB/K"),
    ]
    if ci_db is not None:
        rows += [("  Interference", sinr_db - snr_db, "dB", f"C/I is {ci_db:.2f} dB"), ("= C/(N+I)", sinr_db, "dB", "")]
    if args.required is not None:
        rows += [("  Required SNR", -args.required, "dB", ""), ("= Margin", figures["margin_db"], "dB", "")]
    return [f"{name:23}{round(value, 2) + 0.0:8.2f} {unit:6} {remark}".rstrip() for name, value, unit, remark in rows]


def _verdict(array: str, figures: dict[str, Any]) -> str:
    if figures["margin_db"] is None:
        return "Give --required for the margin, and the smallest array that closes the link."
    verdict = f"The {array} array {'closes' if figures['margin_db'] >= 0 else 'does not close'} the link."
    if figures["elements_needed"] is None:
        return f"{verdict} No square grid up to {MAX_SIDE}x{MAX_SIDE} does."
    if figures["only_squares"]:
        return f"{verdict} The smallest square grid that does is {figures['smallest_array']}."
    smallest = f"{_elements(figures['elements_needed'])}; as a square, {figures['smallest_array']}"
    return f"{verdict} The smallest that does has {smallest}."


def _notes(args: Settings, figures: dict[str, Any]) -> list[str]:
    squint_db, skew = figures["squint_loss_db"], figures["skew_deg"]
    notes = [f"Beam squint costs a further {squint_db:.2f} dB at the band's edge, {args.bandwidth / 2e6:g} MHz out."]
    if skew is not None:
        way = "anticlockwise" if skew < 0 else "clockwise"
        notes.append(f"The polarisation is skewed by {abs(skew):.1f}°, {way} as you face the satellite.")
    if args.neighbour and figures["ci_db"] is None:
        notes.append("No neighbour is heard in the wanted band.")
    if figures["left_out"]:
        notes.append(f"Left out of this budget: {', '.join(figures['left_out'])}.")
    if args.orbits or args.constellation:
        notes.append("This holds at the start. Range and scan loss change over a pass, and gr_spsa run follows them.")
    return notes


def _elements(count: int) -> str:
    return f"{count:,} element{'s' * (count != 1)}"
