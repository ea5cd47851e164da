"""Attitudes from bytes as they arrive, however they are cut up."""

import math
import re
from collections.abc import Callable

from ...errors import InputError
from . import mavlink
from .sentences import KINDS, SENTENCE, Parser, has_right_checksum

Angles = tuple[float, float, float]  # roll, pitch and yaw in degrees
_MAX_UNFINISHED = 1024
# Sentences after which an angle's source counts as gone: a tilt at 1 Hz may lie among headings at 50 Hz.
_PATIENCE = 200


class NmeaStream:
    """Gives an attitude for each sentence that changes it. Each angle follows the best sentence that keeps coming.

    It is level until a tilt is heard, and gives nothing until a heading is.
    """

    def __init__(self, complain: Callable[[str], None]) -> None:
        self._complain = complain
        self._unfinished = b""
        self._angles = [0.0, 0.0, math.nan]
        self._sources = [(len(KINDS), "", 0)] * 3  # for each angle: rank, address, and the count when last heard
        self._count = 0
        self._parser = Parser()
        self._checked: set[str] = set()
        self._once_valid: set[str] = set()

    def feed(self, data: bytes, whole: bool = False) -> list[Angles]:
        """`whole` says that the data is a datagram, whose last sentence need not end in a newline."""
        *lines, rest = re.split(rb"[\r\n]", self._unfinished + data)
        if whole and re.search(rb"\*[0-9A-Fa-f]{2}$", rest):
            lines, rest = [*lines, rest], b""
        self._unfinished = rest[-_MAX_UNFINISHED:]
        attitudes = []
        for found in SENTENCE.finditer(b"\n".join(lines).decode("latin-1")):
            try:
                if self._take(found):
                    attitudes.append((self._angles[0], self._angles[1], self._angles[2]))
            except InputError as error:
                self._complain(f"dropped {error}")
        return attitudes

    def _take(self, found: re.Match[str]) -> bool:
        address = found[1].partition(",")[0]
        if not has_right_checksum(found) if found[2] else address in self._checked:
            raise InputError("a sentence with a wrong checksum")
        sentence = self._parser.parse(found[1])
        if sentence is None or sentence.kind not in KINDS:
            return False
        if found[2]:
            self._checked.add(address)
        if not sentence.is_marked:
            self._once_valid.add(address)
        elif address in self._once_valid:
            raise InputError("a sentence that the sensor marks invalid")
        self._count += 1
        rank, taken = KINDS.index(sentence.kind), False
        for axis, angle in enumerate(sentence[1:4]):
            best, source, heard = self._sources[axis]
            if math.isfinite(angle) and (
                rank < best or (rank, address) == (best, source) or self._count - heard > _PATIENCE
            ):
                self._angles[axis], self._sources[axis], taken = angle, (rank, address, self._count), True
        return taken and math.isfinite(self._angles[2])


class MavlinkStream:
    """Gives each ATTITUDE of the first sender that is heard, or of another once that one has gone quiet."""

    def __init__(self, complain: Callable[[str], None]) -> None:
        self._complain = complain
        self._decoder = mavlink.Decoder()
        self._unfinished = b""
        self._sender: int | None = None
        self._passed_over = 0

    def feed(self, data: bytes, whole: bool = False) -> list[Angles]:
        data, offset, attitudes = self._unfinished + data, 0, []
        while (found := mavlink.ATTITUDE_HEADER.search(data, offset)) and mavlink.frame_end(found) <= len(data):
            message = self._decoder.decode(data[found.start() : mavlink.frame_end(found)])
            offset = mavlink.frame_end(found) if message else found.start() + 1
            sender = mavlink.sender(found[0])
            if not message or not all(map(math.isfinite, mavlink.angles_deg(message))):
                if self._sender == sender:
                    self._complain("dropped a damaged ATTITUDE message")
            elif self._sender in (None, sender) or self._passed_over > _PATIENCE:
                self._sender, self._passed_over = sender, 0
                attitudes.append(mavlink.angles_deg(message))
            else:
                self._passed_over += 1
        self._unfinished = data[found.start() if found else max(offset, len(data) - 9) :]  # a header has 10 bytes
        return attitudes


PROTOCOLS: dict[str, type[NmeaStream] | type[MavlinkStream]] = {"nmea": NmeaStream, "mavlink": MavlinkStream}
