"""What a run prints when it ends."""

import json
import math
from collections.abc import Iterator
from typing import Any

from ..reasons import explain
from ..settings.setting import Settings
from ..world.score import Result

NOTHING_DB = 300.0  # the loss that a result gives where no signal reached the array
_NOTABLE_DB = 0.005  # the least that shows in two decimals
_NOTABLE_SHARE = 0.01  # of the locked time may be off the satellite, as a lock test takes a moment to notice


def print_json(summary: dict[str, Any]) -> None:
    """One object. JSON has neither NaN nor infinity, so they are null."""
    print(json.dumps(_finite(summary)))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def paper_angles(u: float, v: float) -> dict[str, float]:
    """α off boresight and β around it."""
    alpha = math.asin(min(1.0, math.hypot(u, v)))
    return {"alpha_deg": math.degrees(alpha), "beta_deg": math.degrees(math.atan2(v, u))}


def lock_line(result: Result, algorithm: str) -> str:
    """A tracker's claim to a lock."""
    if not result.has_lock_test:
        return f"{algorithm} has no lock test, so it cannot tell whether it is on the satellite."
    if result.acquired_s is None:
        return "Never locked."
    claim = "It claimed a lock" if _is_off(result) else "Locked"
    return f"{claim} after {result.acquired_s * 1e3:,.1f} ms, and for {result.locked_share:.1%} of the run."


def _is_off(result: Result) -> bool:
    return result.off_share > _NOTABLE_SHARE * result.locked_share


def reason_lines(result: Result) -> Iterator[str]:
    """Why it was mute or not locked: the reason that held longest, if it mostly was, and the reason at the end."""
    if not (result.has_lock_test and result.readings):
        return
    main, last = result.main_reason, result.reason
    # "searching" says little if the search ended in another reason, so only that one is given then.
    is_told = main and result.transmit_share < 0.5 and not (main == "searching" and last not in ("", main))
    if is_told:
        evidence = result.evidence if main == last else result.main_evidence
        yield f"The reason for {result.main_reason_share:.1%} of the run was {main}. {explain(main, evidence)}"
    if last and not (is_told and main == last):
        yield f"The reason at the end was {last}. {explain(last, result.evidence)}"


def lock_lines(result: Result, algorithm: str) -> Iterator[str]:
    """A tracker's claim to a lock, beside the truth."""
    yield lock_line(result, algorithm)
    if _is_off(result):
        yield f"It was locked off the satellite, by more than 3 dB, for {result.off_share:.1%} of the run."
    if result.wrong_share:
        yield f"It was locked on another satellite for {result.wrong_share:.1%} of the run."
    if result.acquired_s is None:
        span = "Over the whole run"
    else:
        span = "From first lock" if result.has_lock_test else f"From {result.acquired_s * 1e3:,.1f} ms on"
    if result.loss_db >= NOTHING_DB:
        yield f"{span} the array received nothing from the satellite, which was behind it or below the horizon."
        return
    yield (
        f"{span} the loss was {result.loss_db:.3f} dB, probing included, "
        f"and the beam was over 3 dB down {result.outage_share:.1%} of the time."
    )


def _level(result: Result, has_budget: bool) -> str:
    """The output's SNR, its C/(N+I) where other satellites lower that, and the margin. Empty if none was asked for."""
    snr_db, sinr_db = result.output_snr_db, result.output_sinr_db
    parts = [] if snr_db is None else [f"SNR was {snr_db:.2f} dB"]
    is_interfered = sinr_db is not None and (snr_db is None or sinr_db < snr_db - _NOTABLE_DB)
    if is_interfered:
        parts.append(f"C/(N+I) was {sinr_db:.2f} dB")
    margin = "" if result.margin_db is None else f", a margin of {result.margin_db:+.2f} dB"
    return f"The output {' and '.join(parts)}{margin}." if parts and (margin or has_budget or is_interfered) else ""


def link_lines(result: Result, args: Settings) -> Iterator[str]:
    """The lines on the link and the terminal. Each comes only if the run was given what it needs."""
    if level := _level(result, args.eirp is not None):
        yield level
    if result.availability is not None:
        since_lock, whole = result.availability, result.run_availability
        yield f"The link was up {since_lock:.1%} of that time, and {whole:.1%} of the whole run."
    true_deg, stated_deg = result.true_error_deg, result.stated_error_deg
    if result.acquired_s is not None and true_deg is not None and stated_deg is not None:
        yield f"The true pointing error was {true_deg:.3f}° rms, and it stated {stated_deg:.3f}°."
    if result.frequency_hz is not None:
        yield f"The signal was last heard at {result.frequency_hz:+,.1f} Hz."
    if result.azimuth_deg is not None:
        yield f"It ended at azimuth {result.azimuth_deg:.2f}° and elevation {result.elevation_deg:.2f}°."
    if result.heading_offset_deg is not None:
        yield f"It found the sensor's heading to be {result.heading_offset_deg:+.2f}° from the true one."
    if args.constellation and result.longest_gap_s is not None:
        yield f"Hand-overs: {result.handovers}. The longest time off the satellite was {result.longest_gap_s:.3f} s."
    if args.mute:
        yield f"It could transmit for {result.transmit_share:.1%} of the run."
