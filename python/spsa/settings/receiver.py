"""The settings of the receiver: its tracker, detector, terminal and radio. Like world.py, it imports nothing heavy."""

from ..checks import MAX_DWELL
from ..detectors.registry import NAMES, is_name
from ..trackers.registry import ALGORITHMS
from .kinds import meter, number, option, pin, pins, span, subarray, text, whole
from .setting import Setting, group, numbers, switch

DEFAULT_DWELL = 1000


# fmt: off
TRACKER = group(
    "tracking",
    Setting("algorithm", "NAME", text, f"{', '.join(ALGORITHMS)}, or module:Class", "adaptive"),
    Setting("option", "NAME=VALUE", option, "a setting of the algorithm; may be repeated", repeated=True),
    Setting("dwell", "SAMPLES", whole(1, MAX_DWELL), f"a probe's usual length (default {DEFAULT_DWELL} for power)"),
    Setting("guard", "SAMPLES", whole(0, MAX_DWELL), "left out at the start of each reading", "0"),
)
DETECTOR = group(
    "detector",
    Setting("listen", "WHAT|FILE", text, f"{NAMES}, or a known sequence (default power)",
            path=lambda listen: not is_name(listen)),
    Setting("search", "HZ", number(0, 1e11, above=True),
            "the signal is within ±HZ (default 25e3 for a beacon, 5e3 for a sequence)"),
    numbers("band", "LOW,HIGH", "read the power of this band alone, in Hz"),
)
METER = group(
    "detector",
    Setting("meter", "RATE[,LAG_S[,snr]]", meter,
            "read a level meter: its reports a second, its smoothing's time constant, and snr for a modem's"),
)
TERMINAL = group(
    "terminal",
    Setting("expect", "DEG", number(0, 180, above=True), "give it the look angles and an attitude sensor, good to DEG"),
    Setting("modem", "S", number(0, 1e4), "a stand-in modem gives its verdict so long after each lock"),
)
TERMINAL_IN_RUNS = group(
    "terminal",
    Setting("mute", "DEG", number(0, 90, above=True), "transmit only while the pointing error is surely under DEG"),
    switch("find-heading", "the sensor does not know north: search at the satellite's elevation, and take the heading "
           "from the lock"),
)
RADIO = group(
    "radio",
    Setting("radio", "NAME", text, "b210, x300, x310, n300, n310, n320 or x410", "x310"),
    Setting("lead", "S", number(0, 1, above=True), "from sending a write to its time (default 0.02)"),
    Setting("packet", "SAMPLES", whole(1, 2**15), "UHD's spp (default: 2 ms, and at most 2000)"),
)
PIN_MAP = group(
    "pin map (by default the index in binary from pin 0 up)",
    Setting("data-pins", "PIN,...", pins, "the index, least significant bit first, such as 0-5"),
    Setting("strobe-pin", "PIN", pin, "the array takes the index at a pulse on it"),
    Setting("step-pins", "RESET,STEP", pins, "reset and increment, in place of an index"),
    Setting("active-low", "PIN,...", pins, "the pins that are inverted", absent=()),
    Setting("pulse", "S", number(1e-8, 0.01), "between two writes (default 1e-5)", absent=1e-5),
)
TROUBLE = group(
    "trouble (each may be repeated)",
    Setting("overflow", "AT,LENGTH", span, "drop samples; both in seconds", absent=(), repeated=True),
    Setting("stall", "AT,LENGTH", span, "halt the host; both in seconds", absent=(), repeated=True),
)
BEAMS = group(
    "stored beams",
    Setting("beams", "N", whole(1, 4096), "design so many (default 64)", absent=64),
    Setting("scan", "DEG", number(1, 90), "within this angle of boresight (default 60)", absent=60),
    Setting("first-index", "N", whole(0, 2**23), "of the first beam (default 0)", absent=0),
    Setting("wide-beams", "N", whole(0, 4095), "so many of them are wide, to shorten the search", absent=0),
    Setting("subarray", "RxC|N", subarray, "a wide beam's central elements (default: a quarter)"),
    Setting("codebook", "FILE", text, "take the beams and the array from this file instead", path=True),
)
# fmt: on
