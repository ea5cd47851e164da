"""MAVLink's ATTITUDE message, in telemetry logs and in a live stream."""

import math
import mmap
import re
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import optional
from .report import Report
from .track import Track, check_count

# The header of message 30, in version 1 or 2. Searching for it needs no dialect for the rest, and no framing to lose.
ATTITUDE_HEADER = re.compile(rb"\xfe\x1c...\x1e|\xfd[\x01-\x1c][\x00\x01]....\x1e\x00\x00", re.DOTALL)
_STAMPED_FRAME = re.compile(rb"\x00.{7}[\xfd\xfe]", re.DOTALL)  # microseconds since 1970, big-endian, then a frame
_CRC_BYTES, _SIGNATURE_BYTES = 2, 13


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


def is_telemetry(head: bytes) -> bool:
    return bool(ATTITUDE_HEADER.search(head) or _STAMPED_FRAME.match(head))


def read_telemetry(path: Path, report: Report) -> Track:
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
    rows = rows[rows[:, 1] == senders[np.argmax(counts)]]
    # Other bytes look like a header now and then, but not like this sender's.
    places, claimed = np.reshape(damaged, (-1, 2)).T
    if (lost := places[claimed == rows[0, 1]]).size:
        report.skip("a wrong checksum", int(lost[0]), lost.size)
    origin = "system {}, component {}".format(*divmod(int(rows[0, 1]), 256))
    if len(senders) > 1:
        report.warn(f"{len(senders)} senders give an attitude: took the busiest, {origin}")
    # The vehicle's clock has none of the radio's jitter, but starts again when the vehicle does.
    restarted = stamped and ((np.diff(rows[:, 2]) < -1).any() or not np.ptp(rows[:, 2]))
    report.note(f"a MAVLink log, from ATTITUDE of {origin}, by the {'logger' if restarted else 'vehicle'}'s clock")
    return Track(rows[:, 0].astype(int), rows[:, 3 if restarted else 2], rows[:, 4:])
