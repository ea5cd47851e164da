"""MAVLink's ATTITUDE message, in telemetry logs and in a live stream."""

import math
import mmap
import re
from array import array
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import optional
from .census import check_records
from .report import Report, counted
from .track import Track, check_count, usual_step

# The header of message 30, in version 1 or 2. Searching for it skips other messages, whatever their dialect.
ATTITUDE_HEADER = re.compile(rb"\xfe\x1c...\x1e|\xfd[\x01-\x1c][\x00\x01]....\x1e\x00\x00", re.DOTALL)
# A live feed reads message 33 too, GLOBAL_POSITION_INT, which is as long.
LIVE_HEADER = re.compile(rb"\xfe\x1c...[\x1e\x21]|\xfd[\x01-\x1c][\x00\x01]....[\x1e\x21]\x00\x00", re.DOTALL)
AUTOPILOT, OTHER_SENSOR, PAYLOAD = range(3)  # the ranks of senders, the best first
_PAYLOADS = {*range(100, 106), 154, *range(171, 176)}  # MAV_COMPONENT's cameras and gimbals, which turn on their own
_OPENINGS = [[0xFE, 0x1C, *[None] * 3, 0x1E], *([0xFD, None, signed, *[None] * 4, 0x1E, 0] for signed in (0, 1))]
_STAMPED_FRAME = re.compile(rb"\x00.{7}[\xfd\xfe]", re.DOTALL)  # microseconds since 1970, big-endian, then a frame
_CRC_BYTES, _SIGNATURE_BYTES = 2, 13
_LEAST_RESTART_S = 1.0


class Decoder:
    """Checks and decodes frames through pymavlink."""

    def __init__(self) -> None:
        self._dialect = optional("pymavlink.dialects.v20.common", "logs", "reading MAVLink")
        self._link = self._dialect.MAVLink(None)

    def decode(self, frame: bytes) -> Any:
        """The message, or None for a damaged frame."""
        try:
            return self._link.decode(bytearray(frame))
        except self._dialect.MAVError:
            return None


def frame_end(found: re.Match[bytes]) -> int:
    header = found[0]
    signed = header[0] == 0xFD and header[2]
    return found.end() + header[1] + _CRC_BYTES + _SIGNATURE_BYTES * signed


def angles_deg(message: Any) -> tuple[float, float, float]:
    return math.degrees(message.roll), math.degrees(message.pitch), math.degrees(message.yaw)


def sender(header: bytes) -> int:
    """256 × system + component."""
    return int.from_bytes(header[5:7] if header[0] == 0xFD else header[3:5], "big")


def rank(origin: int) -> int:
    """How well a sender's attitude stands for the vehicle's."""
    return AUTOPILOT if origin % 256 == 1 else PAYLOAD if origin % 256 in _PAYLOADS else OTHER_SENSOR


def named(origin: int) -> str:
    return f"system {origin // 256}, component {origin % 256}{' (a gimbal or a camera)' * (rank(origin) == PAYLOAD)}"


def is_telemetry(head: bytes) -> bool:
    return bool(ATTITUDE_HEADER.search(head) or _STAMPED_FRAME.match(head))


def read_telemetry(path: Path, report: Report) -> Track:
    check_records(path, _OPENINGS)
    report.place = "byte"
    decoder, values, damaged = Decoder(), array("d"), array("q")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        stamped, offset = _STAMPED_FRAME.match(data[:9]), 0
        while found := ATTITUDE_HEADER.search(data, offset):
            start = found.start()
            if message := decoder.decode(data[start : frame_end(found)]):
                arrival_s = int.from_bytes(data[max(start - 8, 0) : start], "big") * 1e-6
                values.extend((start, sender(found[0]), message.time_boot_ms * 1e-3, arrival_s, *angles_deg(message)))
            else:
                damaged.extend((start, sender(found[0])))
            check_count(len(values) // 7 + len(damaged) // 2)
            offset = start + 1
    if not values:
        raise report.nothing_read("is a MAVLink log with no ATTITUDE message")
    rows = np.reshape(values, (-1, 7))
    senders, counts = np.unique(rows[:, 1], return_counts=True)
    chosen = int(min(zip(map(rank, map(int, senders)), -counts, senders, strict=True))[2])
    rows = rows[rows[:, 1] == chosen]
    # Other bytes resemble a header now and then, but not this sender's.
    places, claimed = np.reshape(damaged, (-1, 2)).T
    if (lost := places[claimed == rows[0, 1]]).size:
        report.skip("a wrong checksum", int(lost[0]), lost.size)
    origin = named(chosen)
    if len(senders) > 1:
        report.warn(f"{len(senders)} senders give an attitude: took {origin}")
    elif rank(chosen) == PAYLOAD:
        report.warn(f"only {origin} gives an attitude, which may not be the vehicle's")
    places, boot_s, arrival_s, angles = rows[:, 0].astype(int), rows[:, 2], rows[:, 3], rows[:, 4:]
    by_logger = stamped and not np.ptp(boot_s)
    report.note(f"a MAVLink log, from ATTITUDE of {origin}, by the {'logger' if by_logger else 'vehicle'}'s clock")
    if by_logger or not stamped:
        return Track(places, arrival_s if by_logger else boot_s, angles)
    times = _across_restarts(boot_s, arrival_s, report)
    if late := np.count_nonzero(times < np.maximum.accumulate(times)):
        report.note(f"{counted(late, 'late packet')} put in order")
    order = np.argsort(times, kind="stable")
    return Track(places[order], times[order], angles[order])


def _across_restarts(boot_s: NDArray, arrival_s: NDArray, report: Report) -> NDArray:
    """The vehicle's clock has none of the radio's jitter. The logger's places each run of it against the others.

    That clock steps back for a late packet too, but only a restart leaves it behind the logger's for good.
    """
    lag_s = arrival_s - boot_s
    least_later_s = np.minimum.accumulate(lag_s[::-1])[::-1]
    back_s = -np.diff(boot_s)
    starts = 1 + np.flatnonzero((back_s > _LEAST_RESTART_S) & (least_later_s[1:] - lag_s[:-1] > back_s / 2))
    if starts.size and _fill_gaps(boot_s[starts[-1] :], boot_s[starts[-2] if starts.size > 1 else 0 : starts[-1]]):
        starts = starts[:-1]
    if not starts.size:
        return boot_s
    report.note(f"{counted(starts.size, 'restart')}, joined by the logger's clock")
    starts = np.append(0, starts)
    least_lags_s = np.minimum.reduceat(lag_s, starts)
    return boot_s + np.repeat(least_lags_s - least_lags_s[0], np.diff(starts, append=len(boot_s)))


def _fill_gaps(last_s: NDArray, earlier_s: NDArray) -> bool:
    """Whether a log's last packets fill earlier gaps. They are then late, and do not follow a restart."""
    earlier_s = np.sort(earlier_s)
    after = np.searchsorted(earlier_s, last_s)
    if not ((after > 0) & (after < len(earlier_s))).all():
        return False
    return bool((earlier_s[after] - earlier_s[after - 1] > 1.5 * usual_step(earlier_s)).all())
