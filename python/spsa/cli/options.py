"""The options that describe a simulation, shared by the commands."""

import argparse
from collections.abc import Collection
from typing import Any

from ..checks import MAX_DWELL, MAX_SEED
from ..trackers.registry import ALGORITHMS
from .array_options import add_array_options
from .flags import Group
from .log_options import add_log_options
from .values import number, setting, snr, whole

DEFAULT_SAMPLE_RATE = 1e6
DEFAULT_DWELL = 1000
DEFAULT_DURATION_S = 10.0


def add_signal_options(parser: argparse.ArgumentParser) -> Any:
    """Add the group, and give it."""
    group = parser.add_argument_group("signal")
    text = "qpsk (the default), tone, ofdm, or a recording"
    group.add_argument("--signal", metavar="NAME|FILE", default="qpsk", help=text)
    group.add_argument("--signal-format", metavar="NAME", help="a raw recording's type, such as cf32 or cs16")
    return group


def add_listen_options(parser: argparse.ArgumentParser) -> None:
    add = Group(parser, "detector")
    add("--listen", "WHAT|FILE", str, "power (the default), beacon, gps:PRN, or a known sequence")
    add("--search", "HZ", number(0, 1e11), "the signal is within ±HZ (default 25e3 for a beacon, 5e3 for a sequence)")


def add_satellite_options(parser: argparse.ArgumentParser) -> None:
    add = Group(parser, "satellite")
    add.several("--look", "AZ,EL", "fixed look angles in degrees (default 180,50)")
    add("--satellite", "NAME", str, "a slot such as geo:19.2E, or a satellite in --orbits")
    add("--orbits", "FILE", str, "TLE or OMM elements")
    add.several("--site", "LAT,LON", "the vehicle's place in degrees, north and east positive")
    add("--time", "ISO", str, "the run's start, for a satellite in --orbits")
    add.several("--mount", "ROLL,PITCH,YAW", "the array's angles against a level roof, in degrees")


def add_budget_options(parser: argparse.ArgumentParser) -> None:
    add = Group(parser, "link budget")
    add("--eirp", "DBW", number(-100, 150), "the satellite's, towards the site")
    add("--element-gt", "DB_PER_K", number(-100, 100), "one element's G/T at boresight")
    add("--losses", "DB", number(0, 300), "of the air, the radome and the like (default 0)")
    add("--required", "DB", number(-100, 100), "the output SNR that the modem needs")


def add_scenario_options(parser: argparse.ArgumentParser, lists: Collection[str] = ()) -> None:
    """Add the groups. The flags named in `lists` take comma-separated lists, and then always give a list."""
    add = Group(parser, "terminal", lists)
    add("--algorithm", "NAME", str, f"{', '.join(ALGORITHMS)}, or module:Class", "adaptive")
    add("--option", "NAME=VALUE", setting, "a setting of the algorithm; may be repeated", action="append")
    add("--snr", "DB", snr, "at one element, per sample", "-8")
    add("--sample-rate", "HZ", number(1, 1e11), "samples a second (default: a recording's own, or 1e6)")
    add("--dwell", "SAMPLES", whole(1, MAX_DWELL), f"the usual length of a probe (default {DEFAULT_DWELL})")
    add("--latency", "S", number(0, 60), "from a reading to the first probe that can depend on it", "0")
    add("--guard", "SAMPLES", whole(0, MAX_DWELL), "left out at the start of each reading", "0")
    add("--seed", "N", whole(0, MAX_SEED), "the same seed gives the same run", "0")

    add = Group(parser, "vehicle", lists)
    add("--motion", "NAME|FILE", str, "still, car, ship, aircraft, turn:DEG_PER_S or an attitude log", "car")
    add("--start", "S", number(0, 1e9), "the offset into the motion", "0")
    add("--duration", "S", number(0, 1e7, above=True), "the run's length (default: a recording's own, or 10)")

    add_satellite_options(parser)

    add = Group(parser, "array (ideal by default)", lists)
    add_array_options(parser, group=add)
    add("--element-pattern", "Q", number(0, 100), "power gain cos^Q off boresight, and nothing from behind")
    add("--phase-bits", "N", whole(1, 16), "the phase shifters' resolution")
    add("--gain-error", "DB", number(0, 20), "rms of each element's fixed error")
    add("--phase-error", "DEG", number(0, 360), "rms of each element's fixed error; 360 is wholly random")
    add("--dead", "SHARE", number(0, 0.99), "the share of dead elements")
    add("--settling", "S", number(0, 10), "how long old weights go on acting after a change")
    add("--calibration", "FILE", str, "element phases, from gr_spsa calibrate")

    add = Group(parser, "link (clear by default)", lists)
    add("--gain", "DB", number(-120, 120), "the channel's gain, on signal and noise alike")
    add("--phase", "DEG", number(), "the channel's phase")
    add.several(
        "--blockage", "START,STOP", "seconds between which the sky is blocked; may be repeated", action="append"
    )
    add.several("--road", "CLEAR,BLOCKED", "random blockage, with these mean lengths in seconds")
    add("--blockage-depth", "DB", number(0, 300), "of either kind (default 35)")
    add("--rain", "DB", number(0, 300), "a rain fade")
    add("--rain-period", "S", number(0.01), "make the fade come and go")
    add("--scintillation", "DB", number(0, 20), "rms of a log-normal flutter")
    add("--scintillation-corner", "HZ", number(0, 100, above=True), "of its spectrum (default 0.5)")
    add("--rician-k", "DB", number(-50, 100), "the direct path's power over the scattered paths'")
    add("--scatter-doppler", "HZ", number(0, 400), "the scattered paths' largest Doppler shift (default 50)")
    add("--neighbour", "AZ,EL|NAME", str, "a second satellite: look angles, or as for --satellite")
    add("--neighbour-power", "DB", number(-100, 100), "above the wanted satellite")
    add("--neighbour-offset", "HZ", number(), "its centre frequency")
    add("--neighbour-signal", "NAME", str, "qpsk (the default), tone or ofdm")

    add = Group(parser, "inertial sensor (any of these turns it on)", lists)
    add("--sensor-rate", "HZ", number(0.01, 1e4), "samples a second (default 100)")
    add("--sensor-noise", "DEG", number(0, 180), "rms on each angle")
    add("--sensor-bias", "DEG", number(-180, 180), "on each angle")
    add("--sensor-drift", "DEG_PER_S", number(-360, 360), "on each angle")
    add("--sensor-delay", "S", number(0, 10), "from a sample to its arrival")

    add_log_options(parser)
