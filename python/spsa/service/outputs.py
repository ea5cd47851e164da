"""What a terminal in service gives out. Each output has a thread, so that none can hold up the loop or another."""

import logging
import math
import os
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from ..array.calibration import Calibration
from ..devices.byte_ports import Port
from ..errors import RunError
from ..formats.calibration import write_calibration
from ..formats.run_log import LiveLog
from ..reasons import explain
from ..world.score import Row, row_of
from ..world.view import Observer, View
from .threads import Mailbox, Threads

_ROW_S, _SAVE_S = 0.02, 60.0
_REDRAW_S, _PLAIN_LINE_S = 0.2, 10.0
_HOOK_TIMEOUT_S, _LAST_WRITE_S = 5.0, 2.0
_MOST_ROWS = 3000  # that may wait for a slow disk
_ERASE = "\x1b[K"
_log = logging.getLogger(__name__)


class Outputs:
    """The user's function for `transmit`, and, if asked, the status line, the log and the trimmed calibration.

    Args:
        objections: each gives a reason to be mute that the terminal cannot see, or an empty string.
    """

    def __init__(
        self,
        threads: Threads,
        observer: Observer,
        objections: Sequence[Callable[[], str]],
        on_transmit: Callable[[bool], object] | None,
    ) -> None:
        self._threads, self._observer, self._objections = threads, observer, objections
        self._lock, self._began_s = threading.Lock(), time.monotonic()
        self._view = View(0.0, observer.terminal.state, 0.0, 0.0, reason="stopped")
        self._row_due_s, self._save_due_s, self._called_s = 0.0, _SAVE_S, math.inf
        self._save_to: str | None = None
        self._is_closed = False
        self._switches, self._rows, self._views, self._trims = Mailbox(4), Mailbox(_MOST_ROWS), Mailbox(2), Mailbox(2)
        self._switches.put(False)
        self._workers = [threads.start("transmit", lambda: self._switch(on_transmit))] if on_transmit else []

    def keep_records(
        self, ports: Sequence[Port], log: LiveLog | None, applied: Calibration | None, save_to: str | None
    ) -> None:
        """The status line counts the faults of `ports`. `save_to` gets the sum of `applied` and the tracker's trim."""
        self._save_to = save_to
        self._workers.append(self._threads.start("status", lambda: self._show(ports)))
        if log:
            self._workers.append(self._threads.start("log", lambda: self._write(log)))
        if save_to:
            self._workers.append(self._threads.start("calibration", lambda: self._save(save_to, applied)))

    def note(self) -> None:
        """Give out what has changed or is due. Any thread may call it."""
        terminal = self._observer.terminal
        with self._lock:
            if objection := next(filter(None, (each() for each in self._objections)), ""):
                terminal.mute(objection)  # so that it resumes as after any other doubt
            now_s, last = time.monotonic() - self._began_s, self._view
            is_same = (terminal.state, objection or terminal.reason) == (last.state, last.reason)
            if self._is_closed or (is_same and now_s < self._row_due_s):
                return
            self._row_due_s = (now_s // _ROW_S + 1) * _ROW_S
            try:
                view = self._observer.view()
            except Exception:  # a tracker that has failed or hangs may have no view, which must not stop a mute
                view = _muted(last, terminal.reason or "fault")
            self._publish(_muted(view, objection) if objection else view)
            if now_s >= self._save_due_s and self._offer_trim():
                self._save_due_s = now_s + _SAVE_S

    def watch(self) -> None:
        if time.monotonic() - self._called_s > _HOOK_TIMEOUT_S:
            raise RunError(f"the function of --on-transmit has not returned for {_HOOK_TIMEOUT_S:g} s")

    def close(self, reason: str) -> None:
        """Mute for good, and wait a little for each output to finish."""
        with self._lock:
            self._is_closed = True
            self._publish(_muted(self._view, reason))
        if self._save_to and not self._offer_trim() and self._save_due_s == _SAVE_S:
            _log.warning("the tracker has no trim that it is sure of, so %s is not written", self._save_to)
        for mailbox in self._switches, self._rows, self._views, self._trims:
            mailbox.put(None)
        end_s = time.monotonic() + _LAST_WRITE_S
        for thread in self._workers:
            thread.join(max(end_s - time.monotonic(), 0))

    def _publish(self, view: View) -> None:
        if view.transmit != self._view.transmit:
            self._switches.put(bool(view.transmit), alone=not view.transmit)  # a mute overtakes all that waits
        view.time_s, self._view = time.monotonic() - self._began_s, view  # a stream's time stops in a silence
        row = row_of(view, satellite=self._observer.terminal.status().get("satellite", ""))
        self._rows.put(row)
        self._views.put((row, view.evidence), alone=True)

    def _offer_trim(self) -> bool:
        tracker = self._observer.terminal.tracker
        if not self._save_to or tracker.reason == "phase-errors" or (trim := tracker.calibration) is None:
            return False
        self._trims.put(trim)
        return True

    def _switch(self, on_transmit: Callable[[bool], object]) -> None:
        told = None
        for transmit in self._switches:
            if transmit != told:
                told, self._called_s = transmit, time.monotonic()
                try:
                    on_transmit(transmit)
                except BaseException as error:
                    with suppress(BaseException):  # it may have switched the transmitter on before it failed
                        on_transmit(False)
                    raise RunError(f"the function of --on-transmit failed: {type(error).__name__}: {error}") from error
                self._called_s = math.inf

    def _write(self, log: LiveLog) -> None:
        for row in self._rows:
            log.write(row)

    def _save(self, path: str, applied: Calibration | None) -> None:
        for trim in self._trims:
            applied_deg = applied.phase_deg.reshape(trim.phase_deg.shape) if applied else 0
            try:
                write_calibration(path, Calibration(trim.phase_deg + applied_deg))
            except RunError as error:
                _log.warning("%s", error)

    def _show(self, ports: Sequence[Port]) -> None:
        """A terminal's line is redrawn. Elsewhere a line comes at each change, and now and then."""
        in_place, shown, due_s = os.isatty(1), None, 0.0
        explained = {"", "stopped"}
        for handler in logging.root.handlers if in_place and os.isatty(2) else ():
            handler.setFormatter(logging.Formatter(f"{_ERASE}gr_spsa: %(message)s"))
        for row, evidence in self._views:
            if not in_place and (row.state, row.reason) == shown and row.time_s < due_s:
                continue
            shown, due_s = (row.state, row.reason), row.time_s + _PLAIN_LINE_S
            line, why = _line(row, ports), "" if row.reason in explained else f"  {explain(row.reason, evidence)}"
            explained.add(row.reason)
            if in_place and not (why or self._is_closed):
                _say(f"{_ERASE}{line[: shutil.get_terminal_size().columns - 1]}\r")
            else:
                _say(f"{_ERASE * in_place}{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime())} {line}{why}\n")
            time.sleep(0 if self._is_closed else _REDRAW_S)


def _muted(view: View, reason: str) -> View:
    return replace(view, transmit=0, reason=reason, evidence="")


def _line(row: Row, ports: Sequence[Port]) -> str:
    figures = {"az {:.1f}°": row.azimuth_deg, "el {:.1f}°": row.elevation_deg, "±{:.2f}°": row.error_deg}
    parts = [row.state, f"muted: {row.reason}" if row.reason else "transmit", f"u {row.u:+.3f} v {row.v:+.3f}"]
    parts += [form.format(value) for form, value in figures.items() if math.isfinite(value)]
    faults = sum(sum(port.faults.copy().values()) for port in ports)
    return "  ".join(filter(None, (*parts, row.satellite, f"port faults {faults:,}" if faults else "")))


def _say(text: str) -> None:
    """Past Python's buffer, whose lock a write that hangs would hold. A full disk or a closed pipe costs the line."""
    with suppress(OSError):
        os.write(1, text.encode(errors="replace"))
