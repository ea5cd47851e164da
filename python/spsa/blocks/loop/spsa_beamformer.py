"""From readings to weights."""

import secrets
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ... import checks
from ...array.geometry import Array, PlanarArray
from ...errors import InputError
from ...sky.frames import array_to_body, attitude_matrix
from ...terminal.terminal import Terminal
from ...trackers.base import Probe, Tracker
from ...trackers.registry import ALGORITHMS, Algorithm, make_tracker, takes
from ...trackers.sequencer import Order, Reading, Sequencer
from ...world.view import Observer
from ..plumbing.base import Block
from ..plumbing.pmts import Fields
from ..plumbing.watchdog import Watchdog
from .assumptions import Assumptions
from .commands import decode_command
from .messages import Plan, decode_readings, encode_fault, encode_plan
from .status import encode_status

_RESENDS_PER_PATIENCE = 16
# These describe the hardware, so they outlive a change of algorithm.
_HARDWARE_OPTIONS = ("codebook", "phase_bits")


def _new_sender() -> int:
    """Random, so that a front end can tell a beamformer from its forerunner in another process."""
    return secrets.randbits(31)


def _takes_phase_bits(algorithm: Algorithm) -> bool:
    """The other built-in algorithms run on coarse shifters all the same, without knowing of them."""
    return algorithm not in ALGORITHMS or takes(algorithm, "phase_bits")


def _plain(value: Any) -> Any:
    """An option in a form that compares equal however it came: as a list, a tuple or a PMT's vector."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items() if item is not None}
    return [_plain(item) for item in value] if isinstance(value, list | tuple | np.ndarray) else value


class spsa_beamformer(Block):
    """Runs a tracker.

    Messages in: `power` from a detector; `command`, with any of reset, u and v, dwell, algorithm, options, expect,
    reject and confirm; `attitude`, with roll_deg, pitch_deg and yaw_deg from an inertial sensor.

    Messages out: `weights` for the front end; `status`, with the terminal's view (its state, direction, error and
    reason, among others), the counts of readings, the array, and the latest power and weights.

    Args:
        algorithm: a built-in name, "module:Class" or a Tracker class. `options` are its own, but `codebook` and
            `phase_bits` describe the array, and outlive a change of algorithm.
        sample_rate: the front end's.
        direction: (u, v) to start from.
        mount_deg: the array's roll, pitch and yaw against a level roof, as the attitude sensor sees it.
        attitude_delay_s: the age of an attitude that arrives with no time of its own.
        report_rate: the most `status` messages a second of stream time, besides one at each change of state or
            reason.
        patience_s: how long it waits for a reading before it says that it hears nothing.
    """

    def __init__(
        self,
        array: Array | None = None,
        algorithm: Algorithm = "adaptive",
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        direction: tuple[float, float] | None = None,
        mount_deg: tuple[float, ...] = (0.0, 0.0, 0.0),
        attitude_delay_s: float = 0.0,
        report_rate: float = 50.0,
        patience_s: float = 3.0,
        **options: Any,
    ) -> None:
        Block.__init__(self, "spsa_beamformer")
        self.array = PlanarArray() if array is None else array
        if not isinstance(self.array, Array):
            raise InputError(f"array must be an Array or a PlanarArray, not {array!r}")
        self.on_reading: Callable[[Reading, float], object] | None = None
        self._algorithm, self._options, self._start = algorithm, options, direction
        self._pointed: tuple[float, ...] | None = None  # where a command had the present tracker start
        self._expected: tuple[float, float, float] | None = None
        self._sample_rate, self._seed = sample_rate, seed
        self.terminal = Terminal.around(self._build(algorithm, options, dwell, direction))
        self._sequencer = Sequencer(self.terminal)
        self._assumes = Assumptions(self.array, sample_rate)
        self._mount = array_to_body(checks.numbers("mount_deg (roll, pitch, yaw)", mount_deg, 3))
        self._attitude_delay_s = checks.number("attitude_delay_s", attitude_delay_s, -10, 10)
        self._report_interval_s = 1 / checks.positive("report_rate", report_rate)
        self._patience_s = checks.positive("patience_s", patience_s)
        self._watchdog = Watchdog(patience_s / _RESENDS_PER_PATIENCE, self._on_silence)
        self._lock = threading.RLock()
        self._sender = _new_sender()
        self._readings = 0
        self._reporting = self._said_deaf = self._has_run = False
        self._report_due_s, self._reported = 0.0, ("", "")
        self._probe: Probe | None = None  # of the latest reading
        self._posting_status = threading.Lock()  # not the other lock, which a tracker that hangs would hold
        self._hand_over: Callable[[Plan], bool] = self._find_front_end
        self._post_weights, self._post_status = self.outlet("weights"), self.outlet("status")
        self.listen("power", self._take_power)
        self.listen("command", self._take_command)
        self.listen("attitude", self._take_attitude)
        self.last_as_long_as("power")

    @property
    def terminal(self) -> Terminal:
        return self.observer.terminal

    @terminal.setter
    def terminal(self, terminal: Terminal) -> None:
        self.observer = Observer(terminal)

    @property
    def tracker(self) -> Tracker:
        return self.terminal.tracker

    def reset(self) -> None:
        """Acquire afresh."""
        self._restart(self._algorithm, self._options, self._start)

    def set_direction(self, u: float, v: float) -> None:
        """Acquire afresh, starting from this direction."""
        self._restart(self._algorithm, self._options, (u, v))

    def set_algorithm(self, algorithm: Algorithm, **options: Any) -> None:
        """Start afresh with another algorithm or other options. If they are those in use, nothing happens."""
        options = self._with_hardware(options)
        if not self._is_running(algorithm, options):
            self._restart(algorithm, options, self._start)

    def set_dwell(self, dwell: int) -> None:
        with self._lock:
            self.terminal.dwell = checks.whole("dwell", dwell, 1, checks.MAX_DWELL)

    def expect(self, u: float, v: float, within_deg: float) -> None:
        """The wanted satellite is within this cone, and nothing outside it counts. That outlives a reset."""
        with self._lock:
            self.terminal.expect(u, v, within_deg)
            self._expected = u, v, within_deg

    def reject(self) -> None:
        """The satellite that is locked on is not the wanted one."""
        with self._lock:
            self.terminal.reject()

    def confirm(self) -> None:
        """The satellite that is locked on is the wanted one."""
        with self._lock:
            self.terminal.confirm()

    def hear(self, readings: Sequence[Reading]) -> None:
        """Take readings as `power` does, on any thread."""
        sequencer = self._sequencer
        with self._lock:
            if self.fault:
                return
            before, orders = self._readings, []
            for reading in readings:
                place = reading.name - sequencer.pending[0].name
                if not 0 <= place < len(sequencer.pending):
                    continue
                _, probe, after = sequencer.pending[place]
                if reading.start < after and reading.start < reading.end:
                    self._start_over()
                    return
                try:
                    sequencer.hear(reading)
                    self._note(reading, probe)
                    orders += sequencer.orders()
                except Exception as error:  # the tracker's own, and no fault of the message or its sender
                    self.fail(error)
                    return
            if self._readings > before:
                self._watchdog.feed()
                self._said_deaf = False
                self._send(orders)

    def report_change(self) -> None:
        """Send `status` now if the state or the reason is not the one last sent. Any thread may call it."""
        if self._reporting and (self.terminal.state, self.terminal.reason) != self._reported:
            with suppress(Exception):  # a tracker that has failed may have no view, which must not hide its fault
                self._report()

    def begin(self) -> None:
        self._reporting = self.is_connected("status")
        self._hand_over = self._find_front_end
        with self._lock:
            if self._has_run and self._algorithm == "per-element":  # a coherent radio's phases change at each start
                self.reset()
            self._has_run = True
            self._order_first()
        self._watchdog.start()

    def end(self) -> None:
        self._watchdog.stop()
        self.handle_queued("power")  # the detector's last message can arrive together with its end

    def fail(self, cause: Exception | str) -> None:
        Block.fail(self, cause)
        self._post_weights(encode_fault(self.fault))

    def _build(self, algorithm: Algorithm, options: dict[str, Any], dwell: int, direction: Any) -> Tracker:
        if options.get("phase_bits") is None or not _takes_phase_bits(algorithm):
            options = {name: value for name, value in options.items() if name != "phase_bits"}
        tracker = make_tracker(algorithm, self.array, self._sample_rate, dwell, self._seed, **options)
        if direction is not None:
            tracker.point(*checks.direction("direction", direction))
        return tracker

    def _with_hardware(self, options: dict[str, Any]) -> dict[str, Any]:
        return {**{name: self._options[name] for name in _HARDWARE_OPTIONS if name in self._options}, **options}

    def _is_running(self, algorithm: Algorithm, options: dict[str, Any]) -> bool:
        return algorithm == self._algorithm and _plain(options) == _plain(self._options)

    def _restart(self, algorithm: Algorithm, options: dict[str, Any], direction: Any) -> None:
        with self._lock:
            self.terminal.replace(self._build(algorithm, options, self.tracker.dwell, direction))
            self._sequencer.replace(self.terminal)
            if self._expected:
                self.terminal.expect(*self._expected)
            self._algorithm, self._options, self._pointed = algorithm, options, direction and tuple(direction)

    def _take_power(self, message: Any) -> None:
        readings = decode_readings(message)
        if not self._readings:
            for rate in Fields(message).reals("sample_rate", [])[:1]:
                self._assumes.compare(Assumptions(sample_rate=rate), self, "the detector, with its decimation,")
        self.handle_queued("attitude")  # what was posted before these samples must be known before their readings
        self.hear(readings)

    def _start_over(self) -> None:
        """A probe has run before the reading that it depends on, so the front end counts its samples afresh."""
        self.warn("the front end has been started again, so it acquires afresh")
        self._sequencer.rewind()
        self.reset()
        self._sender, self._report_due_s = _new_sender(), 0.0
        self._order_first()

    def _order_first(self) -> None:
        self._sequencer.orders()
        self._send_pending()

    def _note(self, reading: Reading, probe: Probe) -> None:
        self._readings += 1
        self._probe, time_s = probe, self._sequencer.time_s
        self.observer.hear(time_s, reading.power, reading.frequency_hz)
        if self.on_reading:
            self.on_reading(reading, time_s)
        if self._reporting and time_s >= self._report_due_s:
            self._report_due_s = (time_s // self._report_interval_s + 1) * self._report_interval_s
            self._report()
        else:
            self.report_change()

    def _report(self) -> None:
        with self._posting_status:
            view = self.observer.view()
            self._reported = view.state, view.reason
            weights = self._probe.weights if self._probe else self.terminal.weights
            more = {"readings": self._readings, "lost": self._sequencer.lost, "weights": weights.astype(complex)}
            self._post_status(encode_status(view, more | self._assumes.fields() | self.terminal.status()))

    def _send(self, orders: Sequence[Order], assumes: Assumptions | None = None) -> None:
        sequencer = self._sequencer
        first = sequencer.next_name - len(orders)
        plan = Plan(
            orders, first, sequencer.heard, self._sender, getattr(self.tracker, "best_beam", None), assumes=assumes
        )
        if assumes or not self._hand_over(plan):
            self._post_weights(encode_plan(plan, self.array))

    def _find_front_end(self, plan: Plan) -> bool:
        """A simulated front end that has the port to itself takes plans without a message, from this one on."""
        self._hand_over = getattr(self.sole_receiver("weights"), "hand_over", lambda plan: False)
        return self._hand_over(plan)

    def _send_pending(self) -> None:
        """All that a front end needs which has heard nothing from this block so far."""
        self._send(self._sequencer.pending, self._assumes)

    def _on_silence(self, silent_s: float) -> None:
        with self._lock:
            if self.fault:
                self.fail(self.fault)  # the first notice may have been lost
                return
            self._send_pending()
            awaited_s = sum(order.probe.samples for order in self._sequencer.pending) / self._sample_rate
        if silent_s >= self._patience_s + awaited_s and not self._said_deaf:
            self._said_deaf = True
            if not self.is_connected("weights"):
                cause = "its `weights` port is not connected to a front end"
            elif not self._readings:
                cause = "is its `power` port connected to a detector, and that to the front end's stream?"
            else:
                cause = "the stream has paused, or a tag or message is lost"
            self.warn(f"no reading for {silent_s:.1f} s: {cause}", kind="silence")

    def _take_command(self, message: Any) -> None:
        command = decode_command(message)
        with self._lock:
            algorithm, options = command.algorithm or self._algorithm, self._options
            if command.options is not None or algorithm != self._algorithm:
                options = self._with_hardware(command.options or {})
            moved = command.direction not in (None, self._pointed)
            if command.reset or moved or not self._is_running(algorithm, options):
                self._restart(algorithm, options, command.direction or self._start)
            if command.dwell:
                self.set_dwell(command.dwell)
            if command.reject:
                self.reject()
            if command.confirm:
                self.confirm()
            if command.expect:
                self.expect(*command.expect)

    def _take_attitude(self, message: Any) -> None:
        fields = Fields(message)
        attitude = attitude_matrix(fields.real("roll_deg", 0.0), fields.real("pitch_deg", 0.0), fields.real("yaw_deg"))
        with self._lock:
            now_s = self._sequencer.heard / self._sample_rate
            time_s = fields.real("time_s", now_s - self._attitude_delay_s)
            self._sequencer.offer_attitude(attitude @ self._mount, time_s, fields.real("arrival_s", now_s))
