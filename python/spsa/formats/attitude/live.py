"""Attitudes and positions from a vehicle's sensor, as they arrive."""

import math
import os
import re
import time
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from ... import checks
from ...devices.byte_ports import Port
from ...errors import InputError
from . import mavlink
from .options import AXES, axes
from .sentences import KINDS, MAGNETIC, SENTENCE, Parser, fix, has_right_checksum
from .track import stale_after_s

_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}$")
_FIRST_STEP_S = 1.0  # taken until a source has shown its own: a ship's sensor gives one angle a second
_RUBBISH_FROM = 10  # lines; a few are usual, where a feed is joined in mid-sentence


class Attitude(NamedTuple):
    roll_deg: float
    pitch_deg: float
    yaw_deg: float


class Position(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    altitude_m: float  # above the sea


class _Source:
    """Follows the best source of one quantity that keeps coming. A lower rank is better."""

    def __init__(self) -> None:
        self.name: Any = None
        self.rank, self.stale_s = math.inf, -math.inf
        self._times: deque[float] = deque()

    def takes(self, name: Any, rank: int, now_s: float) -> bool:
        if name != self.name:
            if rank >= self.rank and now_s <= self.stale_s:
                return False
            self.name, self.rank = name, rank
            self._times = deque([now_s - 2 * _FIRST_STEP_S, now_s - _FIRST_STEP_S], maxlen=9)
        self._times.append(now_s)
        steps = sorted(later - earlier for earlier, later in pairwise(self._times))
        self.stale_s = now_s + stale_after_s(steps[-2])  # the longest may have been an outage
        return True


class _Stream:
    """`count` is called with each fault, as Port.count is."""

    unread = ""

    def __init__(self, count: Callable[..., None]) -> None:
        self._count = count
        self._said: set[str] = set()

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._count(text)

    def _positions(self, latitude_deg: float, longitude_deg: float, altitude_m: float) -> list[Position]:
        if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180 and -1e3 <= altitude_m <= 1e5):
            self._count("dropped a position that is not on the Earth")
            return []
        # Receivers and autopilots give zeros until they have a fix.
        return [Position(latitude_deg, longitude_deg, altitude_m)] if latitude_deg or longitude_deg else []


class NmeaStream(_Stream):
    """Gives an attitude for each sentence that changes it, while no angle is stale.

    It is level until a tilt is heard, and gives nothing until a heading is.
    """

    def __init__(self, count: Callable[..., None]) -> None:
        super().__init__(count)
        self._parser = Parser()
        self._angles, self._sources = [0.0, 0.0, math.nan], [_Source() for _ in AXES]
        self._altitude_m, self._settled_s = 0.0, math.inf
        self._checked: set[str] = set()
        self._once_valid: set[str] = set()

    @property
    def unread(self) -> str:  # type: ignore[override]
        return self._parser.unread

    def receive(self, port: Port) -> bytes:
        return b"\n".join(port.read_lines(_CHECKSUM))

    def feed(self, lines: bytes, now_s: float = 0.0) -> list[Attitude | Position]:
        heard: list[Attitude | Position] = []
        for line in lines.splitlines():
            if not (sentences := list(SENTENCE.finditer(line.decode("latin-1")))):
                self._count("dropped a line that is not NMEA", _RUBBISH_FROM)
            for found in sentences:
                try:
                    heard += self._take(found, now_s)
                except InputError as error:
                    self._count(f"dropped {error}")
        return heard

    def _take(self, found: re.Match[str], now_s: float) -> list[Attitude] | list[Position]:
        address = found[1].partition(",")[0]
        if not has_right_checksum(found) if found[2] else address in self._checked:
            raise InputError("a sentence with a wrong checksum")
        if (sentence := self._parser.parse(found[1])) is None:
            return []
        if found[2]:
            self._checked.add(address)
        if sentence.kind == "time":
            if not (place := fix(found[1])):
                return []
            positions = self._positions(*place[:2], self._altitude_m if math.isnan(place[2]) else place[2])
            self._altitude_m = positions[0].altitude_m if positions else self._altitude_m
            return positions
        if not sentence.is_marked:
            self._once_valid.add(address)
        is_invalid, name, taken = sentence.is_marked and address in self._once_valid, address + sentence.tag, False
        for axis, (angle, source) in enumerate(zip(sentence[1:4], self._sources, strict=True)):
            if is_invalid or math.isnan(angle):
                if name == source.name and sentence.kind != "XDR":  # an XDR may give its angles in turn
                    source.stale_s = -math.inf
            elif source.takes(name, KINDS.index(sentence.kind), now_s):
                self._angles[axis], taken = angle, True
                if sentence.is_magnetic and AXES[axis] == "yaw":
                    self._say_once(MAGNETIC)
        if is_invalid:
            raise InputError("a sentence that the sensor marks invalid")
        return self._attitudes(now_s) if taken and math.isfinite(self._angles[2]) else []

    def _attitudes(self, now_s: float) -> list[Attitude]:
        sources = dict(zip(AXES, self._sources, strict=True))
        if stale := [
            f"{axis} from ${each.name}" for axis, each in sources.items() if each.name and now_s > each.stale_s
        ]:
            self._count(f"gave no attitude, since {' and '.join(stale)} went stale")
            return []
        if missing := [axis for axis, each in sources.items() if not each.name]:
            # A tilt may yet come, until the feed has gone round once.
            self._settled_s = min(self._settled_s, now_s + stale_after_s(_FIRST_STEP_S))
            if max(self._parser.passed_over.values(), default=0) > 2 or (len(missing) == 1 and now_s > self._settled_s):
                self._say_once(self._parser.lacking(missing))
        return [Attitude(*self._angles)]


class MavlinkStream(_Stream):
    """Gives each ATTITUDE of the best sender that keeps coming, and the positions of that sender's vehicle."""

    def __init__(self, count: Callable[..., None]) -> None:
        super().__init__(count)
        self._decoder, self._source = mavlink.Decoder(), _Source()
        self._unfinished = b""
        self._payload_from_s = math.inf

    def receive(self, port: Port) -> bytes:
        return port.read()

    def feed(self, data: bytes, now_s: float = 0.0) -> list[Attitude | Position]:
        data, offset = self._unfinished + data, 0
        heard: list[Attitude | Position] = []
        while (found := mavlink.LIVE_HEADER.search(data, offset)) and mavlink.frame_end(found) <= len(data):
            message = self._decoder.decode(data[found.start() : mavlink.frame_end(found)])
            offset = mavlink.frame_end(found) if message else found.start() + 1
            sender, followed = mavlink.sender(found[0]), self._source.name
            if message and message.get_type() != "ATTITUDE":
                if followed is None or sender // 256 == followed // 256:
                    heard += self._positions(message.lat / 1e7, message.lon / 1e7, message.alt / 1e3)
            elif not message or not all(map(math.isfinite, mavlink.angles_deg(message))):
                if sender == followed:
                    self._count("dropped a damaged message")
            elif self._follows(sender, now_s):
                heard.append(Attitude(*mavlink.angles_deg(message)))
        self._unfinished = data[found.start() if found else max(offset, len(data) - 9) :]  # a header has 10 bytes
        return heard

    def _follows(self, sender: int, now_s: float) -> bool:
        """A gimbal is followed only if nothing else has been heard, and an autopilot has had time to speak."""
        rank, before = mavlink.rank(sender), self._source.name
        if rank == mavlink.PAYLOAD:
            self._payload_from_s = min(self._payload_from_s, now_s + stale_after_s(_FIRST_STEP_S))
        may = rank < mavlink.PAYLOAD or (self._source.rank >= rank and now_s >= self._payload_from_s)
        if not (may and self._source.takes(sender, rank, now_s)):
            self._say_once(f"passed over the attitude of {mavlink.named(sender)}")
            return False
        if sender != before and (before is not None or rank == mavlink.PAYLOAD):
            self._count(f"now follows the attitude of {mavlink.named(sender)}")
        return True


class EitherStream(_Stream):
    """MAVLink while it keeps coming, and NMEA otherwise."""

    def __init__(self, count: Callable[..., None]) -> None:
        super().__init__(count)
        self._nmea, self._is_mavlink, self._mavlink_until_s, self._bytes = NmeaStream(count), False, -math.inf, b""
        try:
            self._mavlink: MavlinkStream | None = MavlinkStream(count)
        except InputError as error:
            self._mavlink, self.unread = None, f"; {error}"

    def receive(self, port: Port) -> bytes:
        lines = port.read()[:0] if self._is_mavlink else self._nmea.receive(port)
        self._bytes = port.last_read
        return lines

    def feed(self, lines: bytes, now_s: float = 0.0) -> list[Attitude | Position]:
        heard = self._mavlink.feed(self._bytes, now_s) if self._mavlink else []
        if any(isinstance(each, Attitude) for each in heard):
            self._mavlink_until_s = now_s + stale_after_s(_FIRST_STEP_S)
        self._is_mavlink = now_s < self._mavlink_until_s
        return heard if self._is_mavlink else heard + self._nmea.feed(lines, now_s)


PROTOCOLS: dict[str, Any] = {"nmea": NmeaStream, "mavlink": MavlinkStream, "auto": EitherStream}


class AttitudeFeed:
    """Listens for NMEA 0183 or MAVLink, and never transmits. Use it inside `with`, or call close().

    A serial device or UDP port that cannot be opened is refused at once. Any port that goes away later, and a TCP
    server that is not there yet, is taken up when it comes.

    Args:
        port: a serial device, "udp:PORT" on loopback, "udp:ADDRESS:PORT" on one of this machine's addresses, or
            "tcp:HOST:PORT" of a server.
        protocol: "nmea", "mavlink", or "auto" for whichever comes.
        baud: of a serial device.
        invert: the angles whose sign is to be changed, as in "roll,pitch".
        patience_s: warn after so long with no attitude.

    Attributes:
        port: has the port's full `name`, and its `faults`, a count of each kind of thing that was dropped or lost.
    """

    def __init__(
        self,
        port: str | os.PathLike[str] = "udp:10110",
        protocol: str = "nmea",
        baud: int = 4800,
        invert: str | tuple[str, ...] = (),
        patience_s: float = 5.0,
    ) -> None:
        self._protocol = checks.one_of("protocol", protocol, PROTOCOLS)
        self._signs = [-1 if axis in axes("invert", invert) else 1 for axis in AXES]
        self._patience_s = checks.positive("patience_s", patience_s)
        self._stream = PROTOCOLS[protocol](lambda *fault: self.port.count(*fault))
        self.port: Port = Port(port, baud)
        self._wait_anew()

    def __enter__(self) -> "AttitudeFeed":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def read(self) -> list[Attitude | Position]:
        """What has arrived, oldest first, or nothing after about 0.1 s.

        An attitude has roll_deg, pitch_deg and yaw_deg. A position has latitude_deg, longitude_deg and altitude_m.
        """
        heard = self._stream.feed(self._stream.receive(self.port), now_s := time.monotonic())
        for index, each in enumerate(heard):
            if isinstance(each, Attitude):
                roll, pitch, yaw = (angle * sign for angle, sign in zip(each, self._signs, strict=True))
                heard[index] = Attitude(roll, pitch, yaw % 360)
                self._wait_anew()
        if now_s > self._deadline_s:
            advice = f"bytes came, so check the protocol and baud, and that a heading is sent{self._stream.unread}"
            cause = advice if self.port.bytes_heard > self._bytes_before else "nothing came"
            kind = "" if self._protocol == "auto" else f"{self._protocol} "
            self.port.count(f"no {kind}attitude for {self._patience_s:g} s: {cause}")
            self._wait_anew()
        return heard

    def restart(self) -> None:
        """Forget all that has arrived so far."""
        self._stream = PROTOCOLS[self._protocol](self.port.count)
        self.port.discard()
        self._wait_anew()

    def close(self) -> None:
        self.port.close()

    def _wait_anew(self) -> None:
        self._deadline_s, self._bytes_before = time.monotonic() + self._patience_s, self.port.bytes_heard
