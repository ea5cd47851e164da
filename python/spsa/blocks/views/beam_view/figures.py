"""The live view's lines of numbers, which are also its legend. What is unknown is left out."""

import math
from collections.abc import Iterable, Iterator

from ....formats.display import ESTIMATE, NEIGHBOUR
from ....trackers.base import LOCKED
from ....world.score import loss_db
from .history import Snapshot, Status
from .style import TEXT, TRUTH, tinted

_LOSS_POINTS = 10

_Part = tuple[str, str]  # a colour and a text


def figures(snapshot: Snapshot, verdict: str) -> tuple[str, str]:
    """Two lines of rich text: what the pictures show, and what else the terminal reports."""
    return _line(_pictured(snapshot)), _line(_reported(snapshot.statuses[-1], verdict))


def _line(parts: Iterable[_Part]) -> str:
    return (4 * "&nbsp;").join(tinted(text, colour) for colour, text in parts)


def _pictured(snapshot: Snapshot) -> Iterator[_Part]:
    status = snapshot.statuses[-1]
    yield ESTIMATE, f"+ estimate u {status.u:+.2f}, v {status.v:+.2f}"
    if recent := snapshot.truths[-_LOSS_POINTS:]:
        nrsp = sum(truth.nrsp for truth in recent) / len(recent)
        if math.isnan(recent[-1].u):
            yield TRUTH, "no satellite in sight"
        else:
            yield TRUTH, f"○ true, loss {loss_db(nrsp):.1f} dB" if nrsp > 0 else "○ true"
        if others := len(recent[-1].neighbours):
            yield NEIGHBOUR, f"◇ {others} other{'s' * (others > 1)}"
    if status.cone:
        yield TEXT, f"◌ expected ±{status.cone[2]:.2g}°"
    if beam := snapshot.beam:
        yield TEXT, f"{(beam.weights != 0).sum()} of {beam.array.size} on"


def _reported(status: Status, verdict: str) -> Iterator[_Part]:
    if status.satellite:
        yield TEXT, status.satellite
    if math.isfinite(status.azimuth_deg):
        yield ESTIMATE, f"az {status.azimuth_deg:.1f}°, el {status.elevation_deg:.1f}°"
    if math.isfinite(status.error_deg):
        yield ESTIMATE, f"estimated error {status.error_deg:.2f}°"
    if math.isfinite(status.snr_db) and verdict == LOCKED:  # otherwise it is stale, or another satellite's
        yield TEXT, f"element SNR {status.snr_db:.1f} dB"
    if math.isfinite(status.frequency_hz):
        yield TEXT, f"{status.frequency_hz:+,.0f} Hz"
    if status.lost:
        yield TEXT, f"{status.lost} lost"
