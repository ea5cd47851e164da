"""gr_spsa rehearse: gr_spsa run, through gpio_front_end and a stand-in for the USRP."""

from typing import Any

from ..settings.arrays import build_gpio, read_given_codebook
from ..settings.build import build_tracker
from ..settings.scenario_file import saving
from ..settings.setting import Settings
from ..study.best_beam import codebook_loss_db
from ..world.score import Result
from .job import Job


def execute(args: Settings) -> None:
    with saving("rehearse", args):
        job, result, more, words = _rehearse(args)
    job.report(result, more, words)


def _rehearse(args: Settings) -> tuple[Job, Result, dict[str, Any], str]:
    given = read_given_codebook(args)
    job = Job(args)
    scenario = job.scenario
    wired, timing, options = build_gpio(args, scenario, given, job.reception.dwell)
    codebook, _, name = wired
    tracker = build_tracker(args, scenario, **options)
    from ..blocks.front_ends.gpio_front_end import gpio_front_end
    from ..blocks.stand_ins.usrp_stand_in import Rehearsal, usrp_stand_in

    trouble = {"overflows": args.overflow, "stalls": args.stall}
    radio = usrp_stand_in(*wired, scenario, packet_samples=timing["packet_samples"], **trouble)
    front_end = gpio_front_end(*wired, scenario.sample_rate, args.dwell, usrp=radio, **timing)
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
        f"The {name} stand-in took {gpio.writes:,} writes at a dwell of {args.dwell:,} samples. "
        f"Late writes: {gpio.late}. Overflows: {front_end.overflows}. Readings given up: {front_end.lost}."
    )
    return job, result, more, words
