"""The vehicle's attitude, live from its own sensor."""

import os
import threading
import time

from ... import checks
from ...devices.byte_ports import BytePort, open_port
from ...errors import InputError
from ...formats.attitude.live import PROTOCOLS
from ...formats.attitude.options import AXES, axes
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict

_RETRY_S = 0.5


class attitude_source(Block):
    """Listens for NMEA 0183 or MAVLink, and never transmits.

    Messages: `attitude` out, a dict of the doubles roll_deg, pitch_deg and yaw_deg, for spsa_beamformer.
    A port that cannot be opened is refused at once. One that goes away later is opened again when it returns.

    Args:
        port: a serial device, "udp:PORT" on loopback, or "udp:ADDRESS:PORT" on one of this machine's addresses.
        protocol: "nmea" or "mavlink".
        baud: of a serial device.
        invert: the angles whose sign is to be changed, as in "roll,pitch".
        patience_s: warn after so long with no attitude.

    Attributes:
        port: the port's full name, with the number that "udp:0" was given.
    """

    def __init__(
        self,
        port: str | os.PathLike[str] = "udp:10110",
        protocol: str = "nmea",
        baud: int = 4800,
        invert: str | tuple[str, ...] = (),
        patience_s: float = 5.0,
    ) -> None:
        Block.__init__(self, "attitude_source")
        self._protocol = checks.one_of("protocol", protocol, PROTOCOLS)
        self._baud = checks.whole("baud", baud, 50, 2e7)
        self._signs = [-1 if axis in axes("invert", invert) else 1 for axis in AXES]
        self._patience_s = checks.positive("patience_s", patience_s)
        self._stream = PROTOCOLS[protocol](self.warn)
        self._post = self.outlet("attitude")
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        opened = open_port(str(port).strip(), self._baud)
        self._open: BytePort | None = opened
        self.port = opened.name

    def begin(self) -> None:
        self._stream = PROTOCOLS[self._protocol](self.warn)
        self._use_port(discard=True)  # the beamformer would take old attitudes for new ones
        self._stopping.clear()
        self._thread = threading.Thread(target=self._listen, name=self.label, daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
            self._thread = None
        self._close()

    def _listen(self) -> None:
        deadline, bytes_heard = time.monotonic() + self._patience_s, 0
        try:
            while not self._stopping.is_set():
                data = self._use_port()
                bytes_heard += len(data)
                if self._open is None:
                    self._stopping.wait(_RETRY_S)
                elif data and self._publish(data, self._open.has_datagrams):
                    deadline, bytes_heard = time.monotonic() + self._patience_s, 0
                elif time.monotonic() > deadline:
                    cause = f"{bytes_heard} bytes came, so check the protocol and baud, and that a heading is sent"
                    self.warn(
                        f"no {self._protocol} attitude on {self.port}: {cause if bytes_heard else 'nothing came'}",
                        "idle",
                    )
                    deadline, bytes_heard = time.monotonic() + self._patience_s, 0
        except Exception as error:
            self.fail(error)

    def _publish(self, data: bytes, whole: bool) -> bool:
        attitudes = self._stream.feed(data, whole)
        for angles in attitudes:
            roll, pitch, yaw = (angle * sign for angle, sign in zip(angles, self._signs, strict=True))
            self._post(to_dict({"roll_deg": roll, "pitch_deg": pitch, "yaw_deg": yaw % 360}))
        return bool(attitudes)

    def _use_port(self, discard: bool = False) -> bytes:
        try:
            self._open = self._open or open_port(self.port, self._baud)
            if not discard:
                return self._open.read()
            self._open.discard()
        except (OSError, InputError) as error:
            self._close()
            self.warn(f"lost {self.port}, and will try again: {error}", "lost")
        return b""

    def _close(self) -> None:
        if self._open:
            self._open.close()
        self._open = None
