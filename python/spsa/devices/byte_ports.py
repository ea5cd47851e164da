"""Ports that only listen: a serial line, or a UDP socket."""

import os
import re
import socket
from abc import ABC, abstractmethod
from contextlib import suppress

from .. import checks
from ..errors import InputError, optional

WAIT_S = 0.1  # the longest that a read blocks
_UDP = re.compile(r"udp(?:in)?:(?://)?(?:(\[[^\]]+\]|[^:]*):)?(\d{1,9})", re.ASCII | re.IGNORECASE)
_MAX_DATAGRAM = 2**16


class BytePort(ABC):
    """`name` opens the same port again. `has_datagrams` says that each read is one whole message."""

    name: str
    has_datagrams = False

    @abstractmethod
    def read(self) -> bytes:
        """What has arrived, or nothing after WAIT_S. It raises OSError if the port has gone."""

    @abstractmethod
    def discard(self) -> None:
        """Drop what has arrived so far."""

    @abstractmethod
    def close(self) -> None: ...


class _Udp(BytePort):
    has_datagrams = True

    def __init__(self, host: str, number: int) -> None:
        self._socket = socket.socket(socket.AF_INET6 if host.startswith("[") else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((host.strip("[]"), number))
        except BaseException:
            self.close()
            raise
        self._socket.settimeout(WAIT_S)
        self.name = f"udp:{host}:{self._socket.getsockname()[1]}"

    def read(self) -> bytes:
        with suppress(TimeoutError):
            return self._socket.recv(_MAX_DATAGRAM)
        return b""

    def discard(self) -> None:
        self._socket.setblocking(False)
        with suppress(BlockingIOError):
            for _ in range(10_000):  # more than a socket's buffer holds
                self._socket.recv(_MAX_DATAGRAM)
        self._socket.settimeout(WAIT_S)

    def close(self) -> None:
        self._socket.close()


class _Serial(BytePort):
    def __init__(self, name: str, baud: int) -> None:
        self._line = optional("serial", "logs", "reading a serial port").Serial(name, baud, timeout=WAIT_S)
        self.name = name

    def read(self) -> bytes:
        return self._line.read(self._line.in_waiting or 1)

    def discard(self) -> None:
        self._line.read(self._line.in_waiting)

    def close(self) -> None:
        self._line.close()


def open_port(name: str, baud: int) -> BytePort:
    """A serial device, "udp:PORT" on loopback, or "udp:ADDRESS:PORT" on one of this machine's addresses."""
    udp = _UDP.fullmatch(name)
    if not udp and re.match(r"$|[a-z]{3,6}:|[\d.]+(:\d+)?$", name, re.IGNORECASE):
        raise InputError(f"port must be a serial device, udp:PORT or udp:ADDRESS:PORT, not {name!r}")
    try:
        if udp:
            return _Udp(udp[1] or "127.0.0.1", checks.whole("the UDP port", int(udp[2]), 0, 65535))
        return _Serial(name, baud)
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        code = getattr(error, "errno", None)
        raise InputError(f"cannot open the port {name}: {os.strerror(code) if code and code > 0 else error}") from error
