"""From readings to weights."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import pmt

from ... import checks
from ...array.geometry import PlanarArray
from ...errors import InputError
from ...sky.frames import array_to_body, attitude_matrix
from ...trackers.base import Probe, Tracker
from ...trackers.pilot import Order, Pilot, Reading
from ...trackers.registry import ALGORITHMS, Algorithm, make_tracker
from ..plumbing.base import Block
from ..plumbing.pmts import Fields, to_dict
from ..plumbing.watchdog import Watchdog
from .messages import Plan, decode_readings, encode_fault, encode_plan

_RESENDS_PER_PATIENCE = 16
_COMMANDS = ("reset", "u", "v", "dwell", "algorithm", "options")
# These describe the hardware, so they outlive a change of algorithm.
_HARDWARE_OPTIONS = ("codebook",)


class spsa_beamformer(Block):
    """Runs a tracker.

    Messages in: `power` from power_detector; `command`, with any of reset, u and v, dwell, algorithm and options;
    `attitude`, with roll_deg, pitch_deg and yaw_deg from an inertial sensor.

    Messages out: `weights` for the front end; `status`, with time_s, state, u, v, snr_db, readings, lost, and the
    power, rows, cols, spacing and weights of the latest probe.

    Args:
        algorithm: a built-in name, "module:Class" or a Tracker class. `options` are its own.
        sample_rate: the front end's.
        direction: (u, v) to start from.
        mount_deg: the array's roll, pitch and yaw against a level roof, as the attitude sensor sees it.
        attitude_delay_s: the age of an attitude that arrives with no time of its own.
        report_rate: the most `status` messages a second of stream time, besides one at each change of state.
        patience_s: how long it waits for a reading before it says that it hears nothing.
    """

    def __init__(
        self,
        array: PlanarArray | None = None,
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
        if not isinstance(self.array, PlanarArray):
            raise InputError(f"array must be a PlanarArray, not {array!r}")
        self.on_reading: Callable[[Reading, float], object] | None = None
        self._algorithm, self._options, self._start = algorithm, options, direction
        self._sample_rate, self._seed = sample_rate, seed
        self._pilot = Pilot(self._build(algorithm, options, dwell, direction))
        self._mount = array_to_body(checks.numbers("mount_deg (roll, pitch, yaw)", mount_deg, 3))
        self._attitude_delay_s = checks.number("attitude_delay_s", attitude_delay_s, -10, 10)
        self._report_interval_s = 1 / checks.positive("report_rate", report_rate)
        self._patience_s = checks.positive("patience_s", patience_s)
        self._watchdog = Watchdog(patience_s / _RESENDS_PER_PATIENCE, self._on_silence)
        self._lock = threading.RLock()
        self._sender = self.unique_id()
        self._readings = 0
        self._reporting = self._said_deaf = False
        self._report_due_s, self._reported_state = 0.0, ""
        self._post_weights, self._post_status = self.outlet("weights"), self.outlet("status")
        self.listen("power", self._take_power)
        self.listen("command", self._take_command)
        self.listen("attitude", self._take_attitude)

    @property
    def tracker(self) -> Tracker:
        return self._pilot.tracker

    def reset(self) -> None:
        """Acquire afresh."""
        self._restart(self._algorithm, self._options, self._start)

    def set_direction(self, u: float, v: float) -> None:
        """Acquire afresh, starting from this direction."""
        self._restart(self._algorithm, self._options, (u, v))

    def set_algorithm(self, algorithm: Algorithm, **options: Any) -> None:
        """Start afresh with another algorithm or other options. If they are those in use, nothing happens."""
        options = self._with_hardware(options)
        if (algorithm, options) != (self._algorithm, self._options):
            self._restart(algorithm, options, self._start)

    def set_dwell(self, dwell: int) -> None:
        with self._lock:
            self.tracker.dwell = checks.whole("dwell", dwell, 1, checks.MAX_DWELL)

    def begin(self) -> None:
        self._reporting = self.is_connected("status")
        with self._lock:
            self._pilot.orders()
            self._send(self._pilot.pending)
        self._watchdog.start()

    def end(self) -> None:
        self._watchdog.stop()
        self.handle_queued("power")  # the detector's last message can arrive together with its end

    def fail(self, cause: Exception | str) -> None:
        Block.fail(self, cause)
        self._post_weights(encode_fault(self.fault))

    def _build(self, algorithm: Algorithm, options: dict[str, Any], dwell: int, direction: Any) -> Tracker:
        tracker = make_tracker(algorithm, self.array, self._sample_rate, dwell, self._seed, **options)
        if direction is not None:
            tracker.point(*checks.direction("direction", direction))
        return tracker

    def _with_hardware(self, options: dict[str, Any]) -> dict[str, Any]:
        return {**{name: self._options[name] for name in _HARDWARE_OPTIONS if name in self._options}, **options}

    def _restart(self, algorithm: Algorithm, options: dict[str, Any], direction: Any) -> None:
        with self._lock:
            self._pilot.replace(self._build(algorithm, options, self.tracker.dwell, direction))
            self._algorithm, self._options = algorithm, options

    def _take_power(self, message: Any) -> None:
        readings = decode_readings(message)
        self.handle_queued("attitude")  # what was posted before these samples must be known before their readings
        pilot = self._pilot
        with self._lock:
            before, orders = self._readings, []
            for reading in readings:
                place = reading.name - pilot.pending[0].name
                if not 0 <= place < len(pilot.pending):
                    continue
                probe = pilot.pending[place].probe
                try:
                    pilot.hear(reading)
                    self._note(reading, probe)
                    orders += pilot.orders()
                except InputError as error:  # the tracker's own, and no fault of the message
                    self.fail(error)
                    return
            if self._readings > before:
                self._watchdog.feed()
                self._said_deaf = False
                self._send(orders)

    def _note(self, reading: Reading, probe: Probe) -> None:
        self._readings += 1
        tracker, time_s = self._pilot.tracker, self._pilot.time_s
        if self.on_reading:
            self.on_reading(reading, time_s)
        if self._reporting and (time_s >= self._report_due_s or tracker.state != self._reported_state):
            self._report_due_s = (time_s // self._report_interval_s + 1) * self._report_interval_s
            self._reported_state = tracker.state
            u, v = map(float, tracker.direction)
            status = {"time_s": time_s, "state": tracker.state, "u": u, "v": v, "snr_db": float(tracker.snr_db)}
            counts = {"readings": self._readings, "lost": self._pilot.lost}
            array = {"rows": self.array.rows, "cols": self.array.cols, "spacing": float(self.array.spacing)}
            latest = {"power": reading.power, **array, "weights": probe.weights.astype(complex)}
            self._post_status(to_dict(status | counts | latest))

    def _send(self, orders: Sequence[Order]) -> None:
        pilot = self._pilot
        best_beam = getattr(pilot.tracker, "best_beam", None)
        plan = Plan(orders, pilot.next_name - len(orders), pilot.heard, self._sender, best_beam)
        self._post_weights(encode_plan(plan, self.array))

    def _on_silence(self, silent_s: float) -> None:
        with self._lock:
            if self.fault:
                self.fail(self.fault)  # the first notice may have been lost
                return
            self._send(self._pilot.pending)
            awaited_s = sum(order.probe.samples for order in self._pilot.pending) / self._sample_rate
        if silent_s >= self._patience_s + awaited_s and not self._said_deaf:
            self._said_deaf = True
            if not self.is_connected("weights"):
                cause = "its `weights` port is not connected to a front end"
            elif not self._readings:
                cause = "is its `power` port connected to power_detector, and that to the front end's stream?"
            else:
                cause = "the stream has paused, or a tag or message is lost"
            self.warn(f"no reading for {silent_s:.1f} s: {cause}", kind="silence")

    def _take_command(self, message: Any) -> None:
        if pmt.is_symbol(message):
            message = pmt.cons(message, pmt.PMT_T)
        if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):  # as the Qt message widgets send
            message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
        fields = Fields(message)
        names = {checks.one_of("each key", name, _COMMANDS) for name in fields.names()}
        dwell = checks.whole("dwell", fields.real("dwell", self.tracker.dwell), 1, checks.MAX_DWELL)
        algorithm, options = self._algorithm, self._options
        if "algorithm" in names:  # a message may come over a network, so it cannot name code to import
            algorithm = checks.one_of("algorithm", fields.text("algorithm"), ALGORITHMS)
        if names & {"algorithm", "options"}:
            options = fields.value("options", None) or {}
            if not isinstance(options, dict) or not all(isinstance(name, str) for name in options):
                raise InputError("`options` must be a dict whose keys are symbols")
            options = self._with_hardware(options)
        direction = (fields.real("u"), fields.real("v")) if names & {"u", "v"} else self._start
        if names - {"dwell", "reset"} or ("reset" in names and fields.value("reset") is not False):
            self._restart(algorithm, options, direction)
        self.set_dwell(dwell)

    def _take_attitude(self, message: Any) -> None:
        fields = Fields(message)
        attitude = attitude_matrix(fields.real("roll_deg", 0.0), fields.real("pitch_deg", 0.0), fields.real("yaw_deg"))
        with self._lock:
            now_s = self._pilot.heard / self._sample_rate
            time_s = fields.real("time_s", now_s - self._attitude_delay_s)
            self._pilot.offer_attitude(attitude @ self._mount, time_s, fields.real("arrival_s", now_s))
