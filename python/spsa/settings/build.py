"""From checked settings to the objects that Python and GRC build too."""

import logging
import math
from dataclasses import replace
from typing import Any

from .. import checks
from ..array.calibration import Calibration
from ..array.geometry import Array
from ..errors import InputError
from ..formats.attitude import LogOptions, load_motion
from ..formats.calibration import read_calibration
from ..formats.constellation import read_constellation
from ..formats.orbits import read_satellite
from ..sky.satellite import Look, Satellite
from ..terminal.terminal import DEFAULT_EXPECT_DEG
from ..trackers.base import Tracker
from ..trackers.paper import cosines
from ..trackers.registry import make_tracker, with_phase_bits
from ..world.budget import Budget
from ..world.elements import Elements
from ..world.link import MAX_NEIGHBOURS, Link, Neighbour
from ..world.scenario import Scenario
from ..world.sensor import Sensor
from .arrays import build_array
from .kinds import numbers
from .receiver import DEFAULT_DWELL
from .reception import made_signal
from .setting import Settings, blaming, fields, flag, given
from .world import DEFAULT_DURATION_S, DEFAULT_SAMPLE_RATE, WORLD

_ZENITH = (0.0, 90.0)
_log = logging.getLogger(__name__)


def build_scenario(args: Settings, signal_power: float = 1.0) -> Scenario:
    """The scenario of options that each hold one value. `args.motion` may be a Motion that was read earlier."""
    array, duration_s = build_array(args), args.duration or DEFAULT_DURATION_S
    with blaming("--motion"):
        motion = load_motion(args.motion, log_options(args))
        log_ends_s = Scenario(motion=motion).vehicle.duration_s
    if args.start > log_ends_s:
        raise InputError(f"--start is {args.start:g}, but the motion log ends at {log_ends_s:g} s")
    has_sensor = expect_deg(args) or _values("sensor", args)
    satellite = build_satellite(args, duration_s)
    others_db = None if args.neighbour else _each(args, "neighbour_power")[0]
    scenario = Scenario(
        array=array,
        snr_db=args.snr,
        signal_power=signal_power,
        motion=motion,
        satellite=satellite,
        link=_link(args, build_neighbours(args, satellite, duration_s)),
        elements=build_part(Elements(), "elements", args),
        calibration=_calibration(args, array),
        sensor=build_part(Sensor(), "sensor", args) if has_sensor else None,
        **_values("scenario", args),
        **given(mount_deg=args.mount, budget=build_budget(args), constellation_db=others_db),
    )
    if scenario.samples(duration_s) < 1:
        raise InputError(f"--duration is {duration_s:g}, which is less than one sample")
    return scenario.roughened() if args.rough else scenario


def expect_deg(args: Settings) -> float | None:
    """How far the terminal trusts the look angles that it is given, if it is given any."""
    implied = args.constellation or getattr(args, "rotctld", None) or getattr(args, "find_heading", False)
    return getattr(args, "expect", None) or (DEFAULT_EXPECT_DEG if implied else None)


def build_budget(args: Settings) -> Budget | None:
    if args.eirp is None:
        return None
    if missing := [flag(name) for name in ("carrier", "element_gt") if getattr(args, name) is None]:
        raise InputError(f"--eirp needs {' and '.join(missing)}")
    return Budget(**_values("budget", args))


def log_options(args: Settings) -> LogOptions:
    return LogOptions(**_values("log", args))


def warn_if_motion_ends(scenario: Scenario, duration_s: float) -> None:
    ends_s = scenario.vehicle.duration_s - scenario.start_s
    if ends_s < duration_s:
        _log.warning("the motion log ends %.3g s into the run; its last attitude holds from there", ends_s)


def build_tracker(args: Settings, scenario: Scenario, **options: Any) -> Tracker:
    dwell = args.dwell or DEFAULT_DWELL
    if args.guard >= dwell:
        raise InputError(f"--guard must be less than the dwell of {dwell} samples, not {args.guard}")
    options |= dict(args.option or ())
    if taken := sorted(options.keys() & {"algorithm", "array", "sample_rate", "dwell", "seed"}):
        raise InputError(f"--option {taken[0]}: use {flag(taken[0])}")
    with blaming("--algorithm or --option" if args.option else "--algorithm"):
        options = with_phase_bits(options, args.algorithm, args.phase_bits, bool(scenario.calibration))
        rate = meter.rate_hz if (meter := getattr(args, "meter", None)) else scenario.sample_rate
        return make_tracker(args.algorithm, scenario.array, rate, dwell, scenario.seed, **options)


def build_satellite(args: Settings, duration_s: float) -> Satellite:
    if args.constellation:
        with blaming("--constellation"):
            lowest = given(min_elevation_deg=args.min_elevation)
            return read_constellation(args.constellation, args.site, args.time, **lowest)
    if args.satellite is not None:
        return read_satellite(args.satellite, args.site, args.orbits, args.time, duration_s)
    if args.alpha is not None or args.beta is not None:
        return Look.from_cosines(*cosines(math.radians(args.alpha or 0), math.radians(args.beta or 0)))
    with blaming("--look"):
        return Look(*args.look or (_ZENITH if args.range_km else ()))


def _each(args: Settings, name: str) -> list[Any]:
    """A setting's value for each neighbour."""
    count, values = len(args.neighbour or [None]), getattr(args, name) or [None]
    if count == 1 or len(values) == 1:
        return values[-1:] * count
    if len(values) != count:
        raise InputError(f"{flag(name)} is given {len(values)} times: give it once, or for each of {count} neighbours")
    return values


def build_neighbours(args: Settings, wanted: Satellite, duration_s: float) -> list[Neighbour]:
    if len(args.neighbour or ()) > MAX_NEIGHBOURS:  # before any is built, since each may read a file
        raise InputError(f"--neighbour is given {len(args.neighbour):,} times, and the limit is {MAX_NEIGHBOURS}")
    rate = args.sample_rate or DEFAULT_SAMPLE_RATE
    time = args.time or getattr(wanted, "start", None)  # without --time, an orbit picks its own pass
    settings = (_each(args, f"neighbour_{name}") for name in ("power", "offset", "signal"))
    neighbours = []
    for name, power_db, offset_hz, signal in zip(args.neighbour or (), *settings, strict=False):
        with blaming("--neighbour"):
            if "," in name:
                satellite: Satellite = Look(*numbers("AZ,EL")(name))
            else:
                satellite = read_satellite(name, args.site, args.orbits, time, duration_s)
        with blaming("--neighbour-signal"):
            signal = made_signal(signal or "qpsk", rate)
            neighbours.append(Neighbour(satellite, **given(power_db=power_db, offset_hz=offset_hz, signal=signal)))
    return neighbours


def _link(args: Settings, neighbours: list[Neighbour]) -> Link:
    edge_hz = (args.sample_rate or DEFAULT_SAMPLE_RATE) / 2
    checks.number("--offset", args.offset or 0, -edge_hz, edge_hz)
    for neighbour in neighbours:
        checks.number("--neighbour-offset", neighbour.offset_hz, -edge_hz, edge_hz)
    return build_part(Link(neighbour=next(iter(neighbours), None), neighbours=tuple(neighbours[1:])), "link", args)


def _values(part: str, args: Settings) -> dict[str, Any]:
    """The values that the settings give for this part of the world, by the name of each field."""
    return given(**{field: getattr(args, name) for name, field in fields(WORLD, part).items()})


def build_part(settings: Any, part: str, args: Settings) -> Any:
    """`settings` with the fields of this part. They are set one at a time, so that an error names its flag."""
    for name, field in fields(WORLD, part).items():
        if (value := getattr(args, name, None)) is not None:
            with blaming(flag(name)):
                settings = replace(settings, **{field: value})
    return settings


def _calibration(args: Settings, array: Array) -> Calibration | None:
    if args.calibration is None:
        return None
    with blaming("--calibration"):
        calibration = read_calibration(args.calibration)
        calibration.check_fits(array)
    return calibration
