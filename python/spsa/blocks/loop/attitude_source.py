"""The vehicle's attitude and position, live from its own sensor."""

import os
import threading

from ...formats.attitude.live import Attitude, AttitudeFeed, Position
from ..plumbing.base import Block
from ..plumbing.pmts import to_dict


class attitude_source(Block):
    """Listens for NMEA 0183 or MAVLink, and never transmits. Its arguments are those of AttitudeFeed.

    Messages: `attitude` out, a dict of the doubles roll_deg, pitch_deg and yaw_deg, for spsa_beamformer.
    `position` out, a dict of the doubles latitude_deg, longitude_deg and altitude_m, for spsa_terminal.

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
        self._posts = {Attitude: self.outlet("attitude"), Position: self.outlet("position")}
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._feed = AttitudeFeed(port, protocol, baud, invert, patience_s)
        self.port = self._feed.port.name

    def begin(self) -> None:
        self._feed.restart()  # the beamformer would take old attitudes for new ones
        self._stopping.clear()
        self._thread = threading.Thread(target=self._listen, name=self.label, daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
            self._thread = None
        self._feed.close()

    def _listen(self) -> None:
        try:
            while not self._stopping.is_set():
                for heard in self._feed.read():
                    self._posts[type(heard)](to_dict(heard._asdict()))
        except Exception as error:
            self.fail(error)
