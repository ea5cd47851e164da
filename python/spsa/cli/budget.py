"""gr_spsa budget: a downlink's budget, line by line."""

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..settings.arrays import build_array
from ..settings.build import build_budget, build_satellite
from ..settings.scenario_file import saving
from ..settings.setting import Settings, flag
from ..sky.frames import direction_cosines
from ..sky.satellite import Satellite
from ..world.budget import BOLTZMANN_DB
from .report import print_json

_NEEDED = ("eirp", "carrier", "element_gt", "bandwidth")


def execute(args: Settings) -> None:
    with saving("budget", args):
        _work_out(args)


def _work_out(args: Settings) -> None:

    if missing := [flag(name) for name in _NEEDED if getattr(args, name) is None]:
        raise InputError(f"a link budget needs {', '.join(missing)}")
    budget, array = build_budget(args), build_array(args)
    assert budget
    satellite, cosine = _satellite(args)
    range_m = budget.range_m(satellite)
    lines = budget.lines(range_m, args.bandwidth, array.size, cosine, args.element_pattern)
    side = lines.elements_needed and math.isqrt(lines.elements_needed - 1) + 1
    figures = lines._asdict() | {
        "smallest_array": side and f"{side}x{side}",
        "elements": array.size,
        "range_km": range_m / 1e3,
        "scan_deg": math.degrees(math.acos(min(cosine, 1))),
    }
    if args.json:
        print_json(figures)
    else:
        print(*_table(args, figures), "", _verdict(str(array), figures), sep="\n")
        if args.orbits or args.constellation:
            print("This holds at the start. Range and scan loss change over a pass, and gr_spsa run follows them.")


def _satellite(args: Settings) -> tuple[Satellite, float]:
    """The satellite, and the cosine of its angle from boresight, for a level vehicle that heads north."""

    satellite = build_satellite(args, 0.0)
    if args.range_km is not None and args.look is args.alpha is args.beta is None:
        return satellite, 1.0
    return satellite, float(direction_cosines(np.eye(3), satellite.look(np.zeros(1)), args.mount or (0, 0, 0))[0, 2])


def _table(args: Settings, figures: dict[str, Any]) -> list[str]:
    """Each line with an equals sign is the sum of the lines above it."""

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
        ("= Output SNR", figures["output_snr_db"], "dB", f"the array's G/T is {figures['array_gt_db_k']:.2f} dB/K"),
    ]
    if args.required is not None:
        rows += [("  Required SNR", -args.required, "dB", ""), ("= Margin", figures["margin_db"], "dB", "")]
    return [f"{name:23}{round(value, 2) + 0.0:8.2f} {unit:6} {remark}".rstrip() for name, value, unit, remark in rows]


def _verdict(array: str, figures: dict[str, Any]) -> str:
    if figures["margin_db"] is None:
        return "Give --required for the margin, and the smallest array that closes the link."
    verdict = f"The {array} array {'closes' if figures['margin_db'] >= 0 else 'does not close'} the link."
    if figures["elements_needed"] is None:
        return f"{verdict} No array that could be built does."
    smallest = f"{_elements(figures['elements_needed'])}; as a square, {figures['smallest_array']}"
    return f"{verdict} The smallest that does has {smallest}."


def _elements(count: int) -> str:
    return f"{count:,} element{'s' * (count != 1)}"
