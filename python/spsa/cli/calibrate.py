"""gr_spsa calibrate: from a simulation or from a recording."""

import logging
import math
from typing import Any

from .. import checks
from ..array.calibration import Calibration
from ..array.geometry import PlanarArray
from ..errors import InputError, RunError
from ..formats.calibration import write_calibration
from ..formats.channels import open_channels, stated_carrier
from ..formats.output import check_outputs
from ..settings.arrays import build_array
from ..settings.build import build_scenario, build_tracker
from ..settings.commands import CALIBRATE
from ..settings.receiver import TRACKER
from ..settings.setting import Settings, blaming, checked, flag
from ..settings.world import ARRAY, WORLD
from ..study.calibrate import Spent, gain_over_random, on_recording, on_simulation, true_loss_db
from ..trackers.per_element import USABLE_LOSS_DB, PerElement
from ..world.field import Field
from ..world.scenario import Scenario
from .progress import progress
from .report import print_json

_WITH_A_RECORDING = {*ARRAY, "algorithm", "option", "sample-rate", "dwell", "seed"}
_log = logging.getLogger(__name__)


def execute(args: Settings) -> None:
    if args.algorithm != "per-element":
        raise InputError(f"--algorithm must be per-element, which alone calibrates, not {args.algorithm!r}")
    if args.duration is not None:
        raise InputError("--duration does nothing here: it runs until it is done, or has spent --dwells")
    if others := sorted(dict(args.option or ()).keys() - {"goal_db"}):
        raise InputError(f"--option {others[0]}: the only one here is goal_db")
    if args.direction:
        checks.direction("--direction", args.direction)
    calibration, summary, words = (_from_recording if args.recording else _from_simulation)(args)
    write_calibration(args.out, calibration)
    if args.json:
        print_json(summary)
        return
    print(
        f"Took {summary['readings']:,} readings, {summary['dwells_per_element']:.3g} dwells an element. "
        f"The errors that are left should cost {summary['expected_loss_db']:.2f} dB."
    )
    print(words)
    u, v = (round(summary[name], 3) + 0.0 for name in "uv")  # never -0
    print(f"Wrote {args.out}, for a satellite at u = {u:.3f}, v = {v:.3f}.")


def _from_simulation(args: Settings) -> tuple[Calibration, dict[str, Any], str]:
    if args.signal_format or args.steering_sign:
        raise InputError(f"--{'signal-format' if args.signal_format else 'steering-sign'} needs --recording")
    args.array = args.array or PlanarArray().shape
    check_outputs({"--out": args.out}, args.input_files)
    scenario = build_scenario(args)
    tracker, most = _tracker(args, scenario)
    with progress(most, "samples") as show:
        spent = on_simulation(scenario, tracker, most, args.guard, show)
    calibration, summary = _result(tracker, spent, args.direction or Field(scenario).direction(0))
    if earlier := scenario.calibration:  # the tracker saw only what that one had left
        calibration = Calibration(calibration.phase_deg + earlier.phase_deg.reshape(scenario.array.shape))
    before, after = true_loss_db(scenario, earlier), true_loss_db(scenario, calibration)
    words = f"In truth, a beam steered at the satellite lost {before:.2f} dB, and now loses {after:.2f} dB."
    return calibration, summary | {"loss_before_db": before, "loss_db": after}, words


def _from_recording(args: Settings) -> tuple[Calibration, dict[str, Any], str]:
    usual = checked(CALIBRATE.settings, {})
    for name, setting in (TRACKER | WORLD).items():
        if name not in _WITH_A_RECORDING and getattr(args, setting.keyword) != getattr(usual, setting.keyword):
            raise InputError(f"{flag(name)} belongs to a simulation, so it cannot go with --recording")
    with blaming("--recording"):
        args.carrier = args.carrier or stated_carrier(args.recording, args.signal_format)
    elements = build_array(args).size if args.array else None
    with blaming("--recording"):
        recording = open_channels(args.recording, elements, args.sample_rate, args.signal_format)
        if not args.array and recording.channels > checks.MAX_SIDE:
            raise InputError(f"{recording.channels:,} channels are too many for one row: give --array")
    check_outputs({"--out": args.out}, [*recording.files, *args.input_files])
    if args.steering_sign == -1:
        recording = recording.conjugated()
    args.array, args.sample_rate = args.array or (1, recording.channels), recording.sample_rate
    tracker, most = _tracker(args, build_scenario(args))
    with progress(most, "samples") as show:
        spent = on_recording(recording, tracker, most, show)
    gain, chance = gain_over_random(recording, tracker, spent.samples)
    if gain < chance and tracker.expected_loss_db <= USABLE_LOSS_DB:
        raise RunError("the best phases gain no more than they could on noise: record for longer, or a stronger signal")
    calibration, summary = _result(tracker, spent, args.direction or tracker.direction)
    gain_db = 10 * math.log10(gain)
    words = f"These phases give {gain_db:.2f} dB more power than random ones."
    if not args.direction:
        words += " With no --direction, the satellite's is a guess, and every direction will be off by its error."
    return calibration, summary | {"gain_db": gain_db}, words


def _tracker(args: Settings, scenario: Scenario) -> tuple[PerElement, int]:
    """The tracker, and the most samples that it may spend."""
    if scenario.array.size < 2:
        raise InputError("--array must have at least two elements, for one alone has no phase to find")
    tracker = build_tracker(args, scenario)
    assert isinstance(tracker, PerElement)
    return tracker, args.dwells * scenario.array.size * tracker.dwell


def _result(tracker: PerElement, spent: Spent, direction: tuple[float, float]) -> tuple[Calibration, dict[str, Any]]:
    dwells, expected_db = spent.samples / (tracker.dwell * tracker.array.size), tracker.expected_loss_db
    if expected_db > USABLE_LOSS_DB:
        raise RunError(
            f"found no phases in {dwells:.3g} dwells an element, and wrote nothing. "
            "The signal is absent, too weak or moving; if it is weak, raise --dwell or --dwells"
        )
    if not tracker.calibration:
        _log.warning("--dwells ran out before the goal was met; the best phases so far are written")
    summary = {
        "readings": spent.readings,
        "dwells_per_element": dwells,
        "expected_loss_db": expected_db,
        "u": direction[0],
        "v": direction[1],
    }
    return Calibration.from_weights(tracker.array, tracker.weights, direction), summary
