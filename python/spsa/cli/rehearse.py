"""gr_spsa rehearse: gr_spsa run, through gpio_front_end and a stand-in for the USRP."""

from typing import Any

from ..array.codebook import Codebook
from ..devices.pin_maps import ParallelPins, PinMap, StepPins
from ..devices.radios import LEAD_S, PACKET_SAMPLES, ROUND_TRIP_S, Timing, Wiring
from ..errors import InputError
from ..settings.arrays import build_codebook, read_given_codebook
from ..settings.build import build_tracker
from ..settings.scenario_file import saving
from ..settings.setting import Settings, blaming
from ..study.best_beam import codebook_loss_db
from ..world.score import Result
from .job import Job

_PACKET_S = 0.002


def execute(args: Settings) -> None:
    with saving("rehearse", args):
        job, result, more, words = _rehearse(args)
    job.report(result, more, words)


def _rehearse(args: Settings) -> tuple[Job, Result, dict[str, Any], str]:
    given = read_given_codebook(args)
    job = Job(args)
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
    return job, result, more, words


def _pin_map(args: Settings, codebook: Codebook) -> PinMap:
    if args.step_pins is None:
        free = [pin for pin in range(32) if pin != args.strobe_pin]
        data = args.data_pins or free[: max(1, max(codebook.indices).bit_length())]
        return ParallelPins(data, args.strobe_pin, args.active_low, args.pulse)
    if len(args.step_pins) != 2:
        raise InputError(f"--step-pins must be RESET,STEP, not {len(args.step_pins)} pins")
    reset, step = args.step_pins
    return StepPins(reset, step, min(codebook.indices), args.active_low, args.pulse)
