"""The options that describe a simulation, shared by the commands."""

import argparse
from collections.abc import Collection

from ..checks import MAX_DWELL, MAX_SEED
from ..trackers.registry import ALGORITHMS
from .array_options import add_array_options
from .flags import Group, Repeated
from .log_options import add_log_options
from .values import number, setting, snr, whole

DEFAULT_SAMPLE_RATE = 1e6
DEFAULT_DWELL = 1000
DEFAULT_DURATION_S = 10.0


def add_signal_options(parser: argparse.ArgumentParser) -> None:
    add = Group(parser, "signal")
    add(
        "--signal", "NAME|FILE", str, "qpsk, tone, ofdm, gps:PRN or a recording (default: what --listen hears, or qpsk)"
    )
    add("--signal-format", "NAME", str, "a raw recording's type, such as cf32 or cs16")
    add("--signal-channel", "N", whole(), "which of a recording's channels, from 0")


def add_listen_options(parser: argparse.ArgumentParser) -> None:
    add = Group(parser, "detector")
    add("--listen", "WHAT|FILE", str, "power (the default), beacon, gps:PRN, or a known sequence")
    add(
        "--search",
        "HZ",
        number(0, 1e11, above=True),
        "the signal is within ±HZ (default 25e3 for a beacon, 5e3 for a sequence)",
    )
    add.several("--band", "LOW,HIGH", "read the power of this band alone, in Hz")


def add_telling_options(parser: argparse.ArgumentParser) -> Group:
    add = Group(parser, "terminal")
    add("--expect", "DEG", number(0, 180, above=True), "give it the look angles and an attitude sensor, good to DEG")
    add("--modem", "S", number(0, 1e4), "a stand-in modem gives its verdict so long after each lock")
    return add


def add_satellite_options(parser: argparse.ArgumentParser) -> None:
    add = Group(parser, "satellite")
    add.several("--look", "AZ,EL", "fixed look angles in degrees (default 180,50)")
    add("--alpha", "DEG", number(-90, 90), "the paper's angle off boresight, at rest and heading north")
    add("--beta", "DEG", number(-360, 360), "the paper's angle around boresight, from forward towards the left")
    add("--satellite", "NAME", str, "a slot such as geo:19.2E, or one in --orbits")
    add("--orbits", "FILE", str, "TLE or OMM elements")
    add("--constellation", "FILE", str, "hand over across all the satellites in this file of elements")
    add("--min-elevation", "DEG", number(0, 89), "the lowest that one of them may serve at (default 25)")
    add.several("--site", "LAT,LON", "in degrees, north and east positive")
    add("--time", "ISO", str, "the run's start, for --orbits or --constellation")
    add.several("--mount", "ROLL,PITCH,YAW", "the array's angles against a level roof, in degrees")


def add_budget_options(parser: argparse.ArgumentParser) -> None:
    add = Group(parser, "link budget")
    add("--eirp", "DBW", number(-100, 150), "the satellite's, towards the site")
    add("--element-gt", "DB_PER_K", number(-100, 100), "one element's G/T at boresight")
    add("--losses", "DB", number(0, 300), "of the air, the radome and the like (default 0)")
    add("--required", "DB", number(-100, 100), "the output SNR that the modem needs")
    add("--range-km", "KM", number(0, above=True), "of a satellite at --look, or else overhead")


def add_scenario_options(parser: argparse.ArgumentParser, lists: Collection[str] = ()) -> None:
    """Add the groups. The flags named in `lists` take comma-separated lists, and then always give a list."""
    add = Group(parser, "tracking", lists)
    add("--algorithm", "NAME", str, f"{', '.join(ALGORITHMS)}, or module:Class", "adaptive")
    add("--option", "NAME=VALUE", setting, "a setting of the algorithm; may be repeated", action=Repeated)
    add("--snr", "DB", snr, "at one element, per sample", "-8")
    add("--sample-rate", "HZ", number(1, 1e11), "samples a second (default: a recording's own, or 1e6)")
    add("--dwell", "SAMPLES", whole(1, MAX_DWELL), f"a probe's usual length (default {DEFAULT_DWELL} for power)")
    add("--latency", "S", number(0, 60), "from a reading to the first probe that can depend on it", "0")
    add("--guard", "SAMPLES", whole(0, MAX_DWELL), "left out at the start of each reading", "0")
    add("--seed", "N", whole(0, MAX_SEED), "the same seed gives the same run", "0")

    add = Group(parser, "vehicle", lists)
    add("--motion", "NAME|FILE", str, "still, car, ship[:SEA_STATE], aircraft, drone, turn:DEG_PER_S or a log", "car")
    add("--start", "S", number(0, 1e9), "the offset into the motion", "0")
    add("--duration", "S", number(0, 1e7, above=True), "of the run (default 10, or a recording's length)")

    add_satellite_options(parser)
    add_budget_options(parser)

    add = Group(parser, "array (ideal by default)", lists)
    add_array_options(parser, group=add)
    add("--element-pattern", "Q", number(0, 100), "power gain cos^Q off boresight, and nothing from behind")
    add("--phase-bits", "N", whole(1, 16), "the phase shifters' resolution")
    add("--gain-error", "DB", number(0, 20), "rms of each element's fixed error")
    add("--phase-error", "DEG", number(0, 360), "rms of each element's fixed error; 360 is wholly random")
    add("--dead", "SHARE", number(0, 0.99), "the share of dead elements")
    add("--settling", "S", number(0, 10), "how long old weights go on acting after a change")
    add("--leakage", "DB", number(-300, 0), "what an element that is off still passes, such as -20")
    add("--receiver-noise", "DB", number(-300, 60), "added after the combiner, against the full array's noise")
    add("--calibration", "FILE", str, "element phases, from gr_spsa calibrate")

    add = Group(parser, "link (clear by default)", lists)
    effects = "receiver noise, leakage, warm obstacles, framed traffic and pulses"
    add.add_argument("--rough", action=argparse.BooleanOptionalAction, help=effects)
    add("--offset", "HZ", number(), "the signal's frequency at the start (default 0, but a beacon is off centre)")
    add("--drift", "HZ_PER_S", number(), "of that frequency; an orbit's Doppler shift adds to both")
    add("--traffic", "KIND", str, "frames:PER_S,IDLE_SHARE, periodic:ON_S,OFF_S or bursts:ON,ON,OFF,OFF (from, to)")
    add("--gain", "DB", number(-120, 120), "the channel's gain, on signal and noise alike")
    add("--phase", "DEG", number(), "the channel's phase")
    add.several(
        "--blockage", "START,STOP", "seconds between which the sky is blocked; may be repeated", action=Repeated
    )
    add.several("--road", "CLEAR,BLOCKED", "random blockage, with these mean lengths in seconds")
    add("--blockage-depth", "DB", number(0, 300), "of either kind (default 35)")
    add("--blockage-noise", "DB", number(0, 30), "a warm obstacle raises the noise by this")
    add("--pulses", "PER_S", number(0), "a radar's pulses")
    add("--pulse-width", "S", number(0, above=True), "of each (default 1e-4)")
    add("--pulse-power", "DB", number(0, 100), "above the noise (default 19.6)")
    add("--rain", "DB", number(0, 300), "a rain fade")
    add("--rain-period", "S", number(0.01), "make the fade come and go")
    add("--scintillation", "DB", number(0, 20), "rms of a log-normal flutter")
    add("--scintillation-corner", "HZ", number(0, 100, above=True), "of its spectrum (default 0.5)")
    add("--rician-k", "DB", number(-50, 100), "the direct path's power over the scattered paths'")
    add("--scatter-doppler", "HZ", number(0, 400), "the scattered paths' largest Doppler shift (default 50)")

    add = Group(parser, "other satellites (give each setting once for all, or once for each, in their order)")
    add("--neighbour", "AZ,EL|NAME", str, "look angles, or as for --satellite; may be repeated", action=Repeated)
    add(
        "--neighbour-power",
        "DB",
        number(-100, 100),
        "above the wanted one; alone, of a constellation's others (-20)",
        action=Repeated,
    )
    add("--neighbour-offset", "HZ", number(), "its centre frequency", action=Repeated)
    add("--neighbour-signal", "NAME", str, "qpsk (the default), tone, ofdm or gps:PRN", action=Repeated)

    add = Group(parser, "inertial sensor (any of these turns it on)", lists)
    add("--sensor-rate", "HZ", number(0.01, 1e4), "samples a second (default 100)")
    add("--sensor-noise", "DEG", number(0, 180), "rms on each angle")
    add("--sensor-bias", "DEG", number(-180, 180), "on each angle")
    add("--sensor-drift", "DEG_PER_S", number(-360, 360), "on each angle")
    add("--sensor-delay", "S", number(0, 10), "from a sample to its arrival")

    add_log_options(parser)
