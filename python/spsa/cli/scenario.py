"""From the parsed options of options.py to the settings that Python and GRC build too."""

import argparse
import logging
import os
from pathlib import Path
from typing import Any

from .. import checks
from ..array.calibration import Calibration
from ..array.geometry import Array
from ..errors import InputError
from ..formats.attitude import load_motion
from ..formats.calibration import read_calibration
from ..formats.orbits import read_satellite
from ..formats.recordings import Recording, open_recording
from ..sky.satellite import Look, Satellite
from ..trackers.base import Tracker
from ..trackers.registry import make_tracker
from ..world.elements import Elements
from ..world.link import Link, Neighbour
from ..world.scenario import Scenario
from ..world.sensor import Sensor
from ..world.signals import BUILT_IN_SIGNALS
from .array_options import build_array
from .flags import blaming, flag, given
from .log_options import log_options
from .options import DEFAULT_DURATION_S, DEFAULT_DWELL, DEFAULT_SAMPLE_RATE
from .values import numbers

_log = logging.getLogger(__name__)
# An option that would silently do nothing without one of these others.
_NEEDS = {
    "orbits": ("satellite", "neighbour"),
    "site": ("satellite", "neighbour"),
    "time": ("satellite", "neighbour"),
    "blockage_depth": ("blockage", "road"),
    "rain_period": ("rain",),
    "scintillation_corner": ("scintillation",),
    "scatter_doppler": ("rician_k",),
    "neighbour_power": ("neighbour",),
    "neighbour_offset": ("neighbour",),
    "neighbour_signal": ("neighbour",),
}


def open_signal(args: argparse.Namespace) -> Recording | None:
    """Open the recording that --signal names, if any, and fill in the sample rate and the duration from it."""
    if args.signal in BUILT_IN_SIGNALS:
        if args.signal_format:
            raise InputError("--signal-format does nothing without a recording as --signal")
        return None
    if not Path(args.signal).suffix and not os.path.exists(args.signal):
        raise InputError(f"--signal {args.signal} is no file, and none of {', '.join(BUILT_IN_SIGNALS)}")
    with blaming("--signal"):
        recording = open_recording(args.signal, args.sample_rate, args.signal_format)
    if recording.sample_rate is None:
        _log.warning("%s holds no sample rate, so 1e6 is taken; --sample-rate gives another", args.signal)
    args.sample_rate = recording.sample_rate or DEFAULT_SAMPLE_RATE
    args.duration = args.duration or recording.samples / args.sample_rate
    if args.spacing_m and not args.carrier:
        args.carrier = recording.carrier_hz
    return recording


def build_scenario(args: argparse.Namespace, signal_power: float = 1.0) -> Scenario:
    """The scenario of options that each hold one value. `args.motion` may be a Motion that was read earlier."""
    for name, others in _NEEDS.items():
        if getattr(args, name) is not None and all(getattr(args, other) is None for other in others):
            raise InputError(f"{flag(name)} does nothing without {' or '.join(map(flag, others))}")
    array, duration_s = build_array(args), args.duration or DEFAULT_DURATION_S
    with blaming("--motion"):
        motion = load_motion(args.motion, log_options(args))
        log_ends_s = Scenario(motion=motion).vehicle.duration_s
    if args.start > log_ends_s:
        raise InputError(f"--start is {args.start:g}, but the motion log ends at {log_ends_s:g} s")
    sensor = given(
        rate_hz=args.sensor_rate,
        noise_deg=args.sensor_noise,
        bias_deg=args.sensor_bias,
        drift_deg_s=args.sensor_drift,
        delay_s=args.sensor_delay,
    )
    satellite = build_satellite(args, duration_s)
    scenario = Scenario(
        array=array,
        sample_rate=args.sample_rate or DEFAULT_SAMPLE_RATE,
        snr_db=args.snr,
        signal_power=signal_power,
        latency_s=args.latency,
        motion=motion,
        start_s=args.start,
        satellite=satellite,
        link=_link(args, _neighbour(args, satellite, duration_s)),
        elements=_elements(args),
        calibration=_calibration(args, array),
        sensor=Sensor(**sensor) if sensor else None,
        seed=args.seed,
        **given(mount_deg=args.mount),
    )
    if scenario.samples(duration_s) < 1:
        raise InputError(f"--duration is {duration_s:g}, which is less than one sample")
    return scenario


def warn_if_motion_ends(scenario: Scenario, duration_s: float) -> None:
    ends_s = scenario.vehicle.duration_s - scenario.start_s
    if ends_s < duration_s:
        _log.warning("the motion log ends %.3g s into the run; its last attitude holds from there", ends_s)


def build_tracker(args: argparse.Namespace, scenario: Scenario, **options: Any) -> Tracker:
    dwell = args.dwell or DEFAULT_DWELL
    if args.guard >= dwell:
        raise InputError(f"--guard must be less than the dwell of {dwell} samples, not {args.guard}")
    options |= dict(args.option or ())
    if taken := sorted(options.keys() & {"algorithm", "array", "sample_rate", "dwell", "seed"}):
        raise InputError(f"--option {taken[0]}: use {flag(taken[0])}")
    with blaming("--algorithm or --option" if args.option else "--algorithm"):
        return make_tracker(args.algorithm, scenario.array, scenario.sample_rate, dwell, scenario.seed, **options)


def build_satellite(args: argparse.Namespace, duration_s: float) -> Satellite:
    if args.satellite is None:
        with blaming("--look"):
            return Look(*args.look or ())
    if args.look is not None:
        raise InputError("give --look or --satellite, not both")
    return read_satellite(args.satellite, args.site, args.orbits, args.time, duration_s)


def _neighbour(args: argparse.Namespace, wanted: Satellite, duration_s: float) -> Neighbour | None:
    if args.neighbour is None:
        return None
    edge_hz = (args.sample_rate or DEFAULT_SAMPLE_RATE) / 2
    checks.number("--neighbour-offset", args.neighbour_offset or 0, -edge_hz, edge_hz)
    with blaming("--neighbour"):
        if "," in args.neighbour:
            satellite: Satellite = Look(*numbers("AZ,EL")(args.neighbour))
        else:
            time = args.time or getattr(wanted, "start", None)  # without --time, an orbit picks its own pass
            satellite = read_satellite(args.neighbour, args.site, args.orbits, time, duration_s)
        settings = given(power_db=args.neighbour_power, offset_hz=args.neighbour_offset, signal=args.neighbour_signal)
        return Neighbour(satellite, **settings)


def _link(args: argparse.Namespace, neighbour: Neighbour | None) -> Link:
    with blaming("--blockage"):
        Link(**given(blockages=args.blockage))
    with blaming("--road"):
        Link(road_s=args.road)
    settings = given(
        gain_db=args.gain,
        phase_deg=args.phase,
        carrier_hz=args.carrier,
        blockages=args.blockage,
        road_s=args.road,
        blockage_db=args.blockage_depth,
        rain_db=args.rain,
        rain_period_s=args.rain_period,
        scintillation_db=args.scintillation,
        scintillation_hz=args.scintillation_corner,
        rician_k_db=args.rician_k,
        scatter_hz=args.scatter_doppler,
    )
    return Link(neighbour=neighbour, **settings)


def _elements(args: argparse.Namespace) -> Elements:
    settings = given(
        pattern_exponent=args.element_pattern,
        phase_bits=args.phase_bits,
        gain_error_db=args.gain_error,
        phase_error_deg=args.phase_error,
        dead_share=args.dead,
        settling_s=args.settling,
    )
    return Elements(**settings)


def _calibration(args: argparse.Namespace, array: Array) -> Calibration | None:
    if args.calibration is None:
        return None
    with blaming("--calibration"):
        calibration = read_calibration(args.calibration)
        calibration.check_fits(array)
    return calibration
