"""Hamlib's rotctld protocol, by which Gpredict, SatDump and rotctl point an antenna."""

import logging
import math
import re
import selectors
import socket
import threading
from contextlib import suppress
from typing import Protocol

from .. import checks
from ..errors import InputError

LOOPBACK = "127.0.0.1"
_INVALID, _NOT_IMPLEMENTED, _NOT_AVAILABLE = -1, -4, -11
_AZIMUTHS, _ELEVATIONS = (-180.0, 450.0), (0.0, 180.0)  # past 90°, a client has flipped over the zenith
_LONG_NAMES = {"p": "get_pos", "P": "set_pos", "S": "stop", "K": "park", "_": "get_info", "q": "quit", "Q": "quit"}
_STATE = (
    "1",
    "1",
    *(f"{limit:f}" for limit in (*_AZIMUTHS, *_ELEVATIONS)),  # all that Hamlib up to 4.5.0 reads; later ones skip them
    *(f"{end}_az={limit:f}" for end, limit in zip(("min", "max"), _AZIMUTHS, strict=True)),
    *(f"{end}_el={limit:f}" for end, limit in zip(("min", "max"), _ELEVATIONS, strict=True)),
    "south_zero=0",
    "rot_type=AzEl",
    "done",
)
_MOST_CLIENTS, _LONGEST_LINE, _READ_BYTES = 16, 256, 1024
_MOST_COMPLAINTS = 20
_POLL_S = 0.05
_REST_S = 0.002  # after each round, so that a client that floods cannot hold the interpreter
_FIRST_LOOK_S = 1.0  # the longest that the first clients are kept waiting for a position
_log = logging.getLogger(__name__)


class Antenna(Protocol):
    """What a client steers. Both are used from the server's thread."""

    @property
    def look_deg(self) -> tuple[float, float]: ...

    def expect_look(self, azimuth_deg: float, elevation_deg: float) -> None: ...


def reply(antenna: Antenna, line: str) -> str | None:
    """The whole answer to one request, or None to close the connection."""
    extended = line.startswith("+")
    command, *words = line.removeprefix("+").split() or [""]
    bare = command.removeprefix("\\")  # Look4Sat has put the backslash before a short name
    name = _LONG_NAMES.get(bare, bare if bare != command else "")
    if name == "quit":
        return None
    if not command:
        return ""
    code, values = _execute(antenna, name, words)
    if extended and code != _NOT_IMPLEMENTED:
        lines = [" ".join([f"{name}:", *words]), *(label + value for label, value in values), f"RPRT {code}"]
    else:
        lines = [value for _, value in values] or [f"RPRT {code}"]
    return "\n".join(lines) + "\n"


def _execute(antenna: Antenna, name: str, words: list[str]) -> tuple[int, list[tuple[str, str]]]:
    """Hamlib's result code, and the values with their labels."""
    if name == "set_pos":
        try:
            antenna.expect_look(*_look_angles(words))
        except ValueError:
            return _INVALID, []
        return 0, []
    if name == "get_pos":
        azimuth_deg, elevation_deg = antenna.look_deg
        if math.isnan(azimuth_deg):
            return _NOT_AVAILABLE, []
        return 0, [("Azimuth: ", f"{round(azimuth_deg, 2) % 360:.2f}"), ("Elevation: ", f"{elevation_deg:.2f}")]
    if name == "get_info":
        return 0, [("Info: ", "gr-spsa terminal")]
    if name == "dump_state":
        return 0, [("", line) for line in _STATE]
    return (0 if name in ("stop", "park") else _NOT_IMPLEMENTED), []  # nothing moves, so nothing need stop


def _look_angles(words: list[str]) -> tuple[float, float]:
    azimuth, elevation = (float(word.replace(",", ".")) for word in words)  # Gpredict writes in the user's locale
    checks.number("azimuth", azimuth, *_AZIMUTHS)
    if checks.number("elevation", elevation, *_ELEVATIONS) > 90:
        azimuth, elevation = azimuth + 180, 180 - elevation
    return azimuth % 360, elevation


class Rotctld:
    """Serves on a thread of its own, inside `with` or from start() to stop(). It never waits for a client.

    Attributes:
        port: the one that it listens on; 0 asks for any that is free.
    """

    def __init__(self, antenna: Antenna, port: int = 4533, host: str = LOOPBACK) -> None:
        self.port, self._host = checks.whole("rotctld's port", port, 0, 65535), host
        self._antenna = antenna
        self._refused: set[str] = set()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._listener: socket.socket | None = self._listen()  # a port that is taken is refused before a run begins
        _log.warning(
            "rotctld listens on %s:%d. The protocol has no authentication: whoever can reach it can steer the beam",
            *self._listener.getsockname()[:2],
        )

    def __enter__(self) -> "Rotctld":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        self._listener = self._listener or self._listen()
        self._stopping.clear()
        self._thread = threading.Thread(target=self._serve, args=[self._listener], name="spsa rotctld", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        if self._listener:
            self._listener.close()
        self._thread = self._listener = None

    def _listen(self) -> socket.socket:
        try:
            family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
            listener = socket.create_server((self._host or LOOPBACK, self.port), family=family)
        except (OSError, TypeError, UnicodeError) as error:
            raise InputError(f"rotctld cannot listen on {self._host}:{self.port}: {error}") from error
        listener.setblocking(False)
        self.port = listener.getsockname()[1]
        return listener

    def _serve(self, listener: socket.socket) -> None:
        unfinished: dict[socket.socket, bytes] = {}  # each client's line so far; the longest silent comes first
        with selectors.DefaultSelector() as selector:

            def drop(client: socket.socket) -> None:
                del unfinished[client]
                selector.unregister(client)
                client.close()

            selector.register(listener, selectors.EVENT_READ)
            self._await_first_look()
            while not self._stopping.wait(_REST_S):
                ready = {key.fileobj for key, _ in selector.select(_POLL_S)}
                for client in [each for each in unfinished if each in ready]:
                    if (rest := self._answer(client, unfinished[client])) is None:
                        drop(client)
                    else:
                        del unfinished[client]
                        unfinished[client] = rest
                if listener in ready:
                    with suppress(OSError):  # it has gone again
                        client = listener.accept()[0]
                        client.setblocking(False)
                        selector.register(client, selectors.EVENT_READ)
                        unfinished[client] = b""
                if len(unfinished) > _MOST_CLIENTS:
                    drop(next(iter(unfinished)))
            for client in list(unfinished):
                drop(client)

    def _await_first_look(self) -> None:
        for _ in range(round(_FIRST_LOOK_S / _POLL_S)):
            if not math.isnan(self._antenna.look_deg[0]) or self._stopping.wait(_POLL_S):
                return

    def _answer(self, client: socket.socket, begun: bytes) -> bytes | None:
        """Answer the lines that have come whole. Give what is left of the next, or None to drop the client."""
        try:
            received = client.recv(_READ_BYTES)
            *lines, rest = (begun + received).replace(b"\r", b"\n").split(b"\n")
            for line in lines:
                request = line.decode("ascii", "replace").strip()
                if (text := reply(self._antenna, request)) is None:
                    return None
                if text.endswith((f"RPRT {_INVALID}\n", f"RPRT {_NOT_IMPLEMENTED}\n")):
                    self._log_once(request)
                client.sendall(text.encode("ascii", "replace"))  # in one write; it fails if the client does not read
        except OSError:
            return None
        return rest if received and len(rest) <= _LONGEST_LINE else None

    def _log_once(self, request: str) -> None:
        """Some clients never read a reply. Requests that differ only in their numbers count as one."""
        kind = re.sub(r"[-+.,\d]+", "", request.split()[0])
        if kind not in self._refused and len(self._refused) < _MOST_COMPLAINTS:
            self._refused.add(kind)
            _log.warning("rotctld did not understand the request %a, and will not log others like it", request[:60])
