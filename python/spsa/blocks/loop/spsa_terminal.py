"""The beamformer, with a satellite to expect, a transmitter to mute and a rotctld port."""

import threading
from typing import Any

import numpy as np
import pmt

from ... import checks
from ...array.geometry import Array
from ...sky.frames import attitude_matrix
from ...sky.host_clock import by_the_hosts_clock
from ...sky.orbits import Site
from ...sky.satellite import Satellite
from ...terminal.rotctld import LOOPBACK, Rotctld
from ...terminal.terminal import DEFAULT_EXPECT_DEG, Terminal
from ...trackers.base import Probe
from ...trackers.registry import Algorithm
from ...trackers.sequencer import Reading
from ..plumbing.pmts import Fields
from ..plumbing.watchdog import Watchdog
from .spsa_beamformer import spsa_beamformer

_SILENCE_S = 0.04  # a watchdog notices within two of these, which is inside the 100 ms that regulators allow
_LATE_READINGS = 1.5  # intervals, after which a slower reading is overdue
_PATIENCE_S = 3.0  # between warnings that it lacks an attitude or a position


class spsa_terminal(spsa_beamformer):
    """spsa_beamformer, with all of its ports and arguments, and the settings of a Terminal.

    Messages in, besides: `position`, with latitude_deg, longitude_deg and optionally altitude_m, for set_site().

    Messages out, besides: `mute`, for a stock Mute block's `set_mute`: True while `transmit` is 0. It is sent at the
    start and at each change. It also mutes when readings stop coming, on a fault, and at the end.

    Args:
        satellite, expect_deg, mute_deg, modem, heading_known: the Terminal's.
        heading_deg: of an array that stands still, in place of `attitude` messages. `mount_deg` gives its tilt.
        host_clock: follow an orbit by the host's clock, as on a radio, and not from its start by the stream's.
        rotctld_port, rotctld_host: where to serve Hamlib's protocol, which has no authentication.
    """

    def __init__(
        self,
        array: Array | None = None,
        algorithm: Algorithm = "adaptive",
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        satellite: Satellite | None = None,
        expect_deg: float = DEFAULT_EXPECT_DEG,
        mute_deg: float | None = None,
        modem: bool = False,
        heading_deg: float | None = None,
        host_clock: bool = False,
        rotctld_port: int | None = None,
        rotctld_host: str = LOOPBACK,
        heading_known: bool = True,
        **settings: Any,
    ) -> None:
        spsa_beamformer.__init__(self, array, algorithm, sample_rate, dwell, seed, **settings)
        self.label = "spsa_terminal"
        fixed = None
        if heading_deg is not None:
            fixed = attitude_matrix(0, 0, checks.number("heading_deg", heading_deg)) @ self._mount
        self.terminal = Terminal(
            self.tracker,
            by_the_hosts_clock(satellite) if host_clock else satellite,
            expect_deg=expect_deg,
            mute_deg=mute_deg,
            modem=modem,
            array_to_world=fixed,
            heading_known=heading_known,
        )
        self._sequencer.replace(self.terminal)
        self.rotctld = None if rotctld_port is None else Rotctld(self.terminal, rotctld_port, rotctld_host)
        self._needs_attitude = fixed is None and bool(satellite or self.rotctld)
        self._warning_due_s = _PATIENCE_S
        self._muted, self._fault_reason = True, ""
        self._posting = threading.Lock()  # not the beamformer's, which a tracker that hangs would hold
        self._mute_watchdog = Watchdog(_SILENCE_S, self._on_late_reading)
        self._post_mute = self.outlet("mute")
        self.listen("position", self._take_position)

    def set_site(self, site: Site | tuple[float, ...]) -> None:
        """See the satellite from here."""
        self.terminal.set_site(site)

    def reject(self) -> None:
        spsa_beamformer.reject(self)
        self._follow_terminal()

    def begin(self) -> None:
        self._post_mute(pmt.PMT_T)
        spsa_beamformer.begin(self)
        self._mute_watchdog.start()
        if self.rotctld:
            self.rotctld.start()

    def end(self) -> None:
        self._mute_watchdog.stop()
        try:
            spsa_beamformer.end(self)
        finally:
            self._mute()
            if self.rotctld:
                self.rotctld.stop()

    def fail(self, cause: Exception | str) -> None:
        self._fault_reason = self._fault_reason or ("driver-fault" if "driver_front_end" in str(cause) else "fault")
        self._mute()
        spsa_beamformer.fail(self, cause)

    def _note(self, reading: Reading, probe: Probe) -> None:
        spsa_beamformer._note(self, reading, probe)
        self._mute_watchdog.feed()
        self._follow_terminal()
        if self._sequencer.time_s >= self._warning_due_s:
            self._warning_due_s = self._sequencer.time_s + _PATIENCE_S
            if self._needs_attitude and np.isnan(self.terminal.look_deg[1]):
                self.warn("no attitude, so no look angles: feed `attitude`, or give a still array's heading")
            if self.terminal.reason == "no-site":
                self.warn("no position, so it waits: feed `position`, or give the satellite a site", kind="no-site")

    def _take_position(self, message: Any) -> None:
        fields = Fields(message)
        self.set_site(Site(fields.real("latitude_deg"), fields.real("longitude_deg"), fields.real("altitude_m", 0.0)))

    def _send(self, *arguments: Any) -> None:
        self._follow_terminal()  # asking for probes can begin a hand-over
        spsa_beamformer._send(self, *arguments)

    def _on_late_reading(self, silent_s: float) -> None:
        if silent_s >= _LATE_READINGS * self.terminal.reading_interval_s:
            self._mute("watchdog")

    def _mute(self, reason: str = "stopped") -> None:
        self.terminal.mute(self._fault_reason or reason)
        self._follow_terminal()

    def _follow_terminal(self) -> None:
        with self._posting:
            if self._muted == self.terminal.transmit:
                self._muted = not self._muted
                self._post_mute(pmt.from_bool(self._muted))
        self.report_change()
