"""gr_spsa rehearse: gr_spsa run, through gpio_front_end and a stand-in for the USRP."""

import argparse
import re
from typing import TYPE_CHECKING

from ..errors import InputError
from . import run
from .codebook import add_codebook_options, build_codebook, read_given_codebook
from .flags import Repeated, blaming
from .values import listed, number, numbers, whole

if TYPE_CHECKING:
    from ..array.codebook import Codebook
    from ..devices.pin_maps import PinMap

EXAMPLES = (
    "gr_spsa rehearse --array 4x4 --snr -2 --duration 2",
    "gr_spsa rehearse --radio b210 --array 4x4 --snr -2 --beams 16",
    "gr_spsa rehearse --data-pins 0-5 --strobe-pin 6 --stall 1,0.05",
)
COMMON = ("--radio", "--array", "--beams", "--codebook", "--data-pins", "--strobe-pin", "--snr", "--motion", "--json")
_PACKET_S = 0.002
_pin = whole(0, 31)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--radio", metavar="NAME", default="x310", help="b210, x300, x310 (default), n300, n310, n320 or x410")
    add("--lead", metavar="S", type=number(0, 1, above=True), help="from sending a write to its time (default 0.02)")
    add("--packet", metavar="SAMPLES", type=whole(1, 2**15), help="UHD's spp (default: 2 ms, and at most 2000)")
    add = parser.add_argument_group("pin map (by default the index in binary from pin 0 up)").add_argument
    add("--data-pins", metavar="PIN,...", type=_pins, help="the index, least significant bit first, such as 0-5")
    add("--strobe-pin", metavar="PIN", type=_pin, help="the array takes the index at a pulse on it")
    add("--step-pins", metavar="RESET,STEP", type=_pins, help="reset and increment, in place of an index")
    add("--active-low", metavar="PIN,...", type=_pins, default=[], help="the pins that are inverted")
    add("--pulse", metavar="S", type=number(1e-8, 0.01), default=1e-5, help="between two writes (default 1e-5)")
    add = parser.add_argument_group("trouble (each may be repeated)").add_argument
    for flag, text in ("--overflow", "drop samples"), ("--stall", "halt the host"):
        add(flag, metavar="AT,LENGTH", type=_span, action=Repeated, default=[], help=f"{text}; both in seconds")
    add_codebook_options(parser)
    run.configure(parser)
    parser.set_defaults(array=None)
    parser.epilog = (
        "Here --latency is the round trip between the radio and the host. Without --dwell, one is picked that the "
        "radio can hold."
    )


def execute(args: argparse.Namespace) -> None:
    from ..devices.radios import LEAD_S, PACKET_SAMPLES, ROUND_TRIP_S, Timing, Wiring
    from ..study.best_beam import codebook_loss_db
    from .job import Job
    from .scenario import build_tracker

    given = read_given_codebook(args)
    job = Job(args, (args.codebook,))
    scenario = job.scenario
    codebook = build_codebook(args, scenario.array, given)
    with blaming("--radio or the pin map"):
        wiring = Wiring(codebook, _pin_map(args, codebook), args.radio)
    packet = args.packet or min(max(1, int(_PACKET_S * scenario.sample_rate)), PACKET_SAMPLES)
    round_trip_s = max(ROUND_TRIP_S, scenario.latency_s)
    with blaming("--lead"):
        timing = Timing(scenario.sample_rate, args.lead or LEAD_S + round_trip_s - ROUND_TRIP_S, round_trip_s, packet)
    args.dwell = args.dwell or max(job.reception.dwell, timing.shortest_dwell(wiring))
    with blaming("--dwell"):
        timing.check_holds(wiring, args.dwell)
    tracker = build_tracker(args, scenario, **({"codebook": codebook} if args.algorithm == "adaptive" else {}))
    from ..blocks.front_ends.gpio_front_end import gpio_front_end
    from ..blocks.stand_ins.usrp_stand_in import Rehearsal, usrp_stand_in

    wired = codebook, wiring.pins, wiring.radio
    radio = usrp_stand_in(*wired, scenario, packet_samples=packet, overflows=args.overflow, stalls=args.stall)
    front_end = gpio_front_end(
        *wired,
        scenario.sample_rate,
        args.dwell,
        lead_s=timing.lead_s,
        round_trip_s=round_trip_s,
        packet_samples=packet,
        usrp=radio,
    )
    result = job.run(tracker, Rehearsal(radio, front_end, scenario.samples(job.duration_s)))
    least_db, gpio = codebook_loss_db(scenario, codebook, result), radio.gpio
    more = {
        "codebook_loss_db": least_db,
        "dwell": args.dwell,
        "writes": gpio.writes,
        "late_writes": gpio.late,
        "queue_overfills": gpio.overfills,
        "overflows": front_end.overflows,
        "lost_readings": front_end.lost,
    }
    words = (
        f"The best of the {len(codebook)} stored beams would have lost {least_db:.3f} dB.\n"
        f"The {wiring.radio} stand-in took {gpio.writes:,} writes at a dwell of {args.dwell:,} samples. "
        f"Late writes: {gpio.late}. Overflows: {front_end.overflows}. Readings given up: {front_end.lost}."
    )
    job.report(result, more, words)


def _pin_map(args: argparse.Namespace, codebook: "Codebook") -> "PinMap":
    from ..devices.pin_maps import ParallelPins, StepPins

    if args.step_pins is None:
        free = [pin for pin in range(32) if pin != args.strobe_pin]
        data = args.data_pins or free[: max(1, max(codebook.indices).bit_length())]
        return ParallelPins(data, args.strobe_pin, args.active_low, args.pulse)
    if len(args.step_pins) != 2:
        raise InputError(f"--step-pins must be RESET,STEP, not {len(args.step_pins)} pins")
    reset, step = args.step_pins
    return StepPins(reset, step, min(codebook.indices), args.active_low, args.pulse)


def _pins(text: str) -> list[int]:
    """Pins and runs of pins, such as 0-3,7."""

    def pins_of(item: str) -> range:
        first, last = map(_pin, item.split("-") if re.fullmatch(r"\d+-\d+", item) else (item, item))
        step = 1 if last >= first else -1
        return range(first, last + step, step)

    return [pin for pins in listed(pins_of)(text) for pin in pins]


def _span(text: str) -> tuple[float, float]:
    at_s, length_s = numbers("AT,LENGTH")(text)
    if not (0 <= at_s <= 1e9 and 0 < length_s <= 60):
        raise argparse.ArgumentTypeError(f"must be a time from 0 and a length above 0 and up to 60, not {text!r}")
    return at_s, length_s
