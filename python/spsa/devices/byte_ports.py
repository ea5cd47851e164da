"""Ports that only listen: a serial line, a UDP socket or a TCP connection."""

import logging
import os
import re
import select
import socket
import threading
import time
from collections import Counter, deque
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..errors import InputError, optional

WAIT_S = 0.1  # the longest that a read waits
_RETRY_S, _CONNECT_S, _REDIAL_S = 0.5, 3.0, 3.0
_NETWORK = re.compile(r"(udp|tcp)(?:(?<=udp)in)?:(?://)?(?:(\[[^\]]+\]|[^:]*):)?(\d{1,9})", re.ASCII | re.IGNORECASE)
_MAX_DATAGRAM, _LONGEST_LINE = 2**16, 1024
# Data is passed on at no more than this rate, nearly three times that of a line of 921,600 baud. Of a flood, a read
# keeps the newest part from each sender, so that it neither delays nor crowds out an instrument.
_BYTES_PER_S, _BYTES_PER_READ, _MOST_SENDERS = 2**18, 2**14, 32
_LEAST_BYTES = 32  # that a datagram counts as
_GATHER_S = 0.02  # the longest that a read goes on taking what is waiting
# A peer that loses its power closes nothing. These find that out in 5 s.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3}
_MOST_KINDS = 100
_log = logging.getLogger(__name__)


class _Udp:
    def __init__(self, host: str, number: int) -> None:
        self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((host, number))
        except BaseException:
            self.close()
            raise
        self.number = self._socket.getsockname()[1]

    def receive(self, wait_s: float) -> tuple[bytes, Any] | None:
        self._socket.settimeout(wait_s)
        with suppress(TimeoutError, BlockingIOError):
            return self._socket.recvfrom(_MAX_DATAGRAM)
        return None

    def close(self) -> None:
        self._socket.close()


class _Tcp:
    """A connection to a server, and a second one while the first is silent. Whichever speaks is kept.

    A server may have forgotten the first without closing it. Or it may only have paused, and take no other client.
    """

    def __init__(self, host: str, number: int) -> None:
        self._address, self._quiet_since = (host, number), time.monotonic()
        self._calls = [self._dial()]

    def receive(self, wait_s: float) -> tuple[bytes, Any] | None:
        calls = self._calls
        if time.monotonic() > self._quiet_since + _REDIAL_S:
            self._keep(calls[0])
            calls.append(self._dial())
        if not wait(calls[:1], wait_s).done:
            return None
        spares = [call for call in calls[1:] if call.done() and not call.exception()]
        connected = {call.result(): call for call in (calls[0], *spares)}
        for connection in select.select(connected, [], [], wait_s)[0]:
            try:
                if not (data := connection.recv(_BYTES_PER_READ)):
                    raise OSError("the other end closed the connection")
            except OSError:
                if len(connected) == 1:
                    raise
                del connected[connection]
                self._keep(*connected.values())
                return None
            self._keep(connected[connection])
            return data, connection.getsockname()
        return None

    def close(self) -> None:
        self._keep()

    def _keep(self, *kept: Future[socket.socket]) -> None:
        for call in set(self._calls).difference(kept):
            call.add_done_callback(lambda done: None if done.exception() else done.result().close())
        self._calls[:], self._quiet_since = kept, time.monotonic()

    def _dial(self) -> Future[socket.socket]:
        """It connects on a thread, since resolving a name or calling a dead host can take seconds."""

        def connect() -> None:
            try:
                connection = socket.create_connection(self._address, _CONNECT_S)
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                for name in _KEEP_ALIVE.keys() & dir(socket):
                    connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), _KEEP_ALIVE[name])
                call.set_result(connection)
            except (OSError, ValueError) as error:
                call.set_exception(error)

        call: Future[socket.socket] = Future()
        threading.Thread(target=connect, name="spsa connect", daemon=True).start()
        return call


class _Serial:
    def __init__(self, name: str, baud: int) -> None:
        self._line = optional("serial", "logs", "reading a serial port").Serial(name, baud, timeout=WAIT_S)

    def receive(self, wait_s: float) -> tuple[bytes, Any] | None:
        if wait_s < WAIT_S and not self._line.in_waiting:  # a new timeout would set the whole line up again
            time.sleep(wait_s)
        data = self._line.read(self._line.in_waiting or int(wait_s >= WAIT_S))
        return (data, None) if data else None

    def close(self) -> None:
        self._line.close()


@dataclass
class _Line:
    """The line that one sender has begun."""

    has_start: bool
    begun: bytes = b""
    has_ended_one: bool = False


class Port:
    """A port that is opened again whenever it is unplugged, refused or dropped. Use it from one thread at a time.

    A serial device or a UDP port that cannot be opened at first raises InputError. Reading never raises.

    Args:
        name: a serial device, "udp:PORT" on loopback, "udp:ADDRESS:PORT" on one of this machine's addresses, or
            "tcp:HOST:PORT" of a server.
        hold_s: the longest that a flood may hold data back. The shorter it is, the shorter a burst that is kept whole.

    Attributes:
        name: in full, with the number that "udp:0" was given.
        faults: how often each thing went wrong, by its message.
        bytes_heard: in all, with those that were dropped.
        last_read: the bytes that the latest read took.
    """

    def __init__(self, name: str | os.PathLike[str], baud: int = 4800, hold_s: float = WAIT_S) -> None:
        self.name, self._baud = str(name).strip(), checks.whole("baud", baud, 50, 2e7)
        self.faults: Counter[str] = Counter()
        self.bytes_heard, self.last_read = 0, b""
        self._hold_s, self._most_bytes = hold_s, min(_BYTES_PER_READ, round(hold_s * _BYTES_PER_S))
        self._kind = "serial"
        self._lines: dict[Any, _Line] = {}
        self._next_read_s = self._next_try_s = 0.0
        if found := _NETWORK.fullmatch(self.name):
            self._kind, host = found[1].lower(), found[2] or "127.0.0.1"
            self._address = host.strip("[]"), checks.whole("a port's number", int(found[3]), self._kind == "tcp", 65535)
        elif re.match(r"$|[a-z]{3,6}:|[\d.]+(:\d+)?$", self.name, re.IGNORECASE):
            raise InputError(f"port must be a serial device, udp:PORT, udp:ADDRESS:PORT or tcp:HOST:PORT, not {name!r}")
        try:
            self._link: Any = self._open()
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot open the port {self.name}: {_cause(error)}") from error
        if found:
            self._address = self._address[0], getattr(self._link, "number", self._address[1])
            self.name = f"{self._kind}:{host}:{self._address[1]}"

    def __enter__(self) -> "Port":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def read(self) -> bytes:
        """What has arrived, or nothing after about WAIT_S."""
        self._receive()
        return self.last_read

    def read_lines(self, ending: re.Pattern[bytes] | None = None) -> list[bytes]:
        """As `read`, but the whole lines. A datagram is a line too, if its sender never ends one.

        A line whose start may have been missed is dropped. `ending` is for messages that show their own start and
        end, as NMEA's do: those are kept, and it decides whether a datagram is whole.
        """
        return [line for lines in self.read_lines_by_sender(ending).values() for line in lines]

    def read_lines_by_sender(self, ending: re.Pattern[bytes] | None = None) -> dict[Any, list[bytes]]:
        heard: dict[Any, list[bytes]] = {}
        is_udp = self._kind == "udp"
        for sender, pieces in self._receive().items():
            lines = heard[sender] = []
            line = self._lines[sender] = self._lines.pop(sender, _Line(has_start=is_udp))
            for piece in pieces:
                *ended, line.begun = re.split(rb"[\r\n]", line.begun + piece)
                line.has_ended_one |= bool(ended)
                if is_udp and (ending.search(line.begun[-8:]) if ending else not line.has_ended_one):
                    ended, line.begun = [*ended, line.begun], b""
                for text in ended:
                    if not ending and len(text) > _LONGEST_LINE:
                        self.count("dropped a line that is too long")
                    elif text.strip() and (ending or line.has_start):
                        lines.append(text)
                    line.has_start = True
                if len(line.begun) > 2 * _LONGEST_LINE:
                    self.count("dropped a line that is too long")
                    line.begun, line.has_start = line.begun[-_LONGEST_LINE:], False
            if len(self._lines) > _MOST_SENDERS:
                del self._lines[next(iter(self._lines))]
        return heard

    def count(self, fault: str, warn_from: int = 1, times: int = 1) -> None:
        """Count something that went wrong, and warn of it the first time, the 10th, the 100th and so on."""
        if len(self.faults) >= _MOST_KINDS and fault not in self.faults:
            fault = "met faults of still other kinds"
        self.faults[fault] = count = self.faults[fault] + times
        if count >= warn_from and 10 ** (len(str(count)) - 1) > count - times:
            _log.warning("%s: %s%s", self.name, fault, f" ({count} times so far)" if count > 1 else "")

    def discard(self) -> None:
        """Drop what has arrived so far. A port that was closed is opened again."""
        self._next_try_s, end_s = 0.0, time.monotonic() + WAIT_S
        while self._piece(0) and time.monotonic() < end_s:
            self._lines.clear()

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            with suppress(OSError):
                link.close()

    def _open(self) -> Any:
        if self._kind == "serial":
            return _Serial(self.name, self._baud)
        return (_Udp if self._kind == "udp" else _Tcp)(*self._address)

    def _piece(self, wait_s: float) -> tuple[bytes, Any] | None:
        """The next bytes, and who sent them."""
        try:
            if self._link is None and time.monotonic() >= self._next_try_s:
                self._link = self._open()
                self._lines.clear()
            if self._link:
                return self._link.receive(wait_s)
        except (OSError, ValueError) as error:
            self.close()
            self._next_try_s = time.monotonic() + _RETRY_S
            self.count(f"lost the port, and will try again: {_cause(error)}")
        time.sleep(wait_s)
        return None

    def _receive(self) -> dict[Any, deque[bytes]]:
        kept: dict[Any, deque[bytes]] = {}
        sizes: Counter[Any] = Counter()
        received, is_flooded = self._piece(WAIT_S), False
        end_s = max(time.monotonic() + min(_GATHER_S, self._hold_s), self._next_read_s)
        while received:
            piece, sender = received
            self.bytes_heard += len(piece)
            kept[sender] = pieces = kept.pop(sender, deque())
            pieces.append(piece)
            sizes[sender] += max(len(piece), _LEAST_BYTES)
            while sizes[sender] > self._most_bytes and len(pieces) > 1:
                sizes[sender] -= max(len(pieces.popleft()), _LEAST_BYTES)
                is_flooded = True
                self._lines.pop(sender, None)
            if len(kept) > _MOST_SENDERS:
                del sizes[first := next(iter(kept))], kept[first]
                is_flooded = True
            if time.monotonic() > end_s:
                break
            received = self._piece(max(self._next_read_s - time.monotonic(), 0))
        if is_flooded:
            self.count("dropped part of a flood")
        self._next_read_s = time.monotonic() + min(sum(sizes.values()) / _BYTES_PER_S, self._hold_s)
        self.last_read = b"".join(piece for pieces in kept.values() for piece in pieces)
        return kept


def _cause(error: Exception) -> str:
    code = getattr(error, "errno", None)
    return os.strerror(code) if code and code > 0 else str(error)
