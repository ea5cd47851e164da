"""Front ends that make only the samples for which they have weights, so that a seeded run repeats exactly."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import pmt
from numpy.typing import NDArray

from ...array.geometry import Array
from ...errors import InputError, RunError
from ...trackers.base import Probe
from ...trackers.sequencer import NO_READING
from ...world.channel import Channel, Tally
from ...world.scenario import Scenario
from ..front_ends.probe_queue import ProbeQueue
from ..loop.assumptions import ASSUMPTIONS_TAG, Assumptions
from ..loop.messages import UNNAMED, Plan, as_received, take_plan
from ..loop.tags import Tagger
from ..plumbing.base import WORK_DONE, Block
from ..plumbing.pmts import Fields
from ..plumbing.waiting import ROLL_CALL, wait_a_tick
from .reports import Reports

_GIVE_UPS = 2  # before the run is stopped
_FLUSH = 2**14  # samples made at the last of them, to push out what a filter may hold back
_FOR_EVER, _NEVER = 2**62, -(2**62)


class Inbox(Block):
    """Takes the `weights` messages. A block's own handlers cannot run while its work waits, so this is a second one."""

    def __init__(self, stream: "Stepper") -> None:
        Block.__init__(self, stream.label)
        self._stream = stream
        self.listen("weights", self._take)
        self.last_as_long_as("weights", lambda: setattr(stream, "sender_has_ended", True))

    def end(self) -> None:
        self.handle_queued("weights")  # a sender's fault can arrive together with its end

    def hand_over(self, plan: Plan) -> bool:
        """Take a plan on its sender's own thread, which saves a message and a change of threads. False if refused."""
        try:
            self._stream.take(as_received(plan))
        except InputError:
            return False
        return True

    def _take(self, message: Any) -> None:
        if pmt.eq(message, ROLL_CALL):
            self._stream.take(None)
            return
        try:
            plan = take_plan(self, message, self._stream.assumes)
        except InputError as error:
            self._stream.last_refusal = str(error)
            raise
        self._stream.take(plan)


class Stepper(Block):
    """Decides at which sample each probe starts, and tags it. A subclass makes the samples, in `switch` and `make`.

    Its `roll_call` port goes to the inbox, which therefore also ends when the stream does.

    Attributes:
        position: how many samples have been made.
        latency: samples from the end of a reading to the earliest start of a probe that depends on it. With None the
            input is a live radio's: it never waits, and a probe starts as soon as it is here.
    """

    def __init__(
        self, name: str, inputs: int, array: Array, sample_rate: float, patience_s: float, wait_for_weights: bool
    ) -> None:
        Block.__init__(self, name, inputs, outputs=1)
        self.array = array
        self.assumes = Assumptions(array, sample_rate)
        self.position = 0
        self.latency: int | None = 0
        self.last_refusal: str | None = None
        self.sender_has_ended = False
        self._call_roll = self.outlet("roll_call")
        self._sample_rate = sample_rate
        self._patience_s = patience_s
        self._wait_for_weights = wait_for_weights
        self._queue = ProbeQueue()
        self._tagger = Tagger(self)
        self._lock = threading.Lock()
        self._news = threading.Condition(self._lock)
        self._unplanned_news = False
        self._playing: tuple[int, int] | None = None  # name, end
        self._roll_called = self._roll_answered = False
        self._written = 0
        self._starved_s = 0.0
        self._give_ups = self._joined_at = 0
        self._flushed_at = _NEVER

    def switch(self, probe: Probe) -> None:
        """Use these weights from the next sample on."""
        raise NotImplementedError

    def make(self, inputs: Sequence[NDArray], out: NDArray, start: int, count: int) -> int:
        """Fill `out` from `start` with up to `count` samples, at least one, and say how many."""
        raise NotImplementedError

    def probe_ended(self, name: int) -> None:
        """A probe's last sample has been made."""

    def take(self, plan: Plan | None) -> None:
        """Called by the inbox, with None for the roll call."""
        with self._lock:
            if plan is None:
                self._roll_answered = True
            else:
                try:
                    if self._queue.accept(plan):
                        self._progress(plan)
                except RunError as error:
                    self.fail(error)
            self._unplanned_news = True
            self._news.notify()

    def begin(self) -> None:
        self._roll_called = self._roll_answered = self.sender_has_ended = False
        self._starved_s, self._give_ups, self._flushed_at = 0.0, 0, _NEVER
        self._tagger.forget_ended_readers()

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        if not self._roll_called:
            # The roll call queues behind a beamformer's first message, so its answer shows whether there is one.
            self._roll_called = True
            self._call_roll(ROLL_CALL)
            for tag in self.gateway.get_tags_in_range(len(inputs) - 1, 0, 1, ASSUMPTIONS_TAG):
                self.assumes.compare(Assumptions.read(Fields(tag.value)), self, "element_channel")
        out = outputs[0]
        available, done, written = min(len(out), *map(len, inputs)), 0, self.gateway.nitems_written(0)
        restarted = written != self._written  # with new buffers; what the old ones held is gone
        if restarted:
            self._written = written
            self._give_up(written)
        while done < available:
            if done:
                count = self._plan(written + done)
            elif restarted and self._queue.unheard:
                count = self._plan(written) or 1  # a sample to carry the tags
            elif (count := self._wait_for_plan(written)) == WORK_DONE:
                return WORK_DONE
            if not count:
                break
            count = self.make(inputs, out, done, min(count, available - done))
            done += count
            self.position += count
            if self._playing and self._playing[1] == self.position:
                name, self._playing = self._playing[0], None
                self.probe_ended(name)
        if self.latency is None and done:
            self._watch_live(written + done - 1, done)
        self._tagger.wrote(out[:done])
        self._written += done
        self.gateway.consume_each(done)
        return done

    def _plan(self, offset: int) -> int:
        """How many samples may be made now under one set of weights. It starts the next probe when that is due."""
        queue, position, latency = self._queue, self.position, self.latency
        if self._playing:
            return self._playing[1] - position
        with self._lock:
            self._unplanned_news = False
            if latency is None:
                if not queue.waiting:
                    return _FOR_EVER
            elif not self._roll_answered:
                return 0
            elif not queue.waiting:
                if queue.answered:  # any probe to come depends on the first unheard reading, or on a later one
                    earliest = queue.unheard[0][1] if queue.unheard else queue.heard
                    return max(0, earliest + latency - position, self._flushed_at + _FLUSH - position)
                return 0 if self._wait_for_weights else _FOR_EVER
            elif (after := queue.waiting[0].after) != NO_READING and after + latency > position:
                return after + latency - position
            order = queue.waiting.popleft()
            tag = None if order.name == UNNAMED else queue.started(order, position)
        self._wait_for_weights = False
        self.switch(order.probe)
        if tag is None:
            return self._plan(offset)
        self._tagger.tag(offset, tag)
        self._playing = (order.name, position + order.probe.samples)
        return order.probe.samples

    def _wait_for_plan(self, offset: int) -> int:
        if count := self._plan(offset):
            return count
        with self._lock:
            if not self._unplanned_news:
                waited_s = wait_a_tick(self._news)  # first, since news resets the sum meanwhile
                self._starved_s += waited_s
        return self._plan(offset) or self._watch(offset)

    def _watch(self, offset: int) -> int:
        """With no progress for too long, give the awaited readings up; if that does not help, stop the run."""
        if self._tagger.reader_has_ended:
            return WORK_DONE  # as GNU Radio would have it once the buffer was full
        awaited_s = (self.position - max(self._queue.heard, self._joined_at)) / self._sample_rate
        if self._starved_s < self._patience_s + awaited_s:
            return 0
        self._give_ups += 1
        if self._give_ups > _GIVE_UPS or not self._queue.answered:
            raise RunError(f"the loop has stalled{self._cause_of_stall()}")
        self._lose_patience(offset)
        if self._give_ups == _GIVE_UPS:
            self._flushed_at = self.position
        return 1  # a sample to carry the tags

    def _cause_of_stall(self) -> str:
        if self.last_refusal:
            return f"; the last `weights` message was refused because {self.last_refusal}"
        if self.sender_has_ended:
            return (
                ": a block that sent it `weights` has ended. A beamformer that is not wired straight to one of these "
                "detectors ends with any block that sends to its `command` or `attitude`"
            )
        return (
            ". Either a message port is not connected, or a filter or other block before the detector drops the "
            f"`probe` tags or holds back more than {_FLUSH:,} samples"
        )

    def _progress(self, plan: Plan) -> None:
        if plan.heard == NO_READING:
            self._joined_at = self.position
        elif plan.heard is not None and plan.heard < self._flushed_at and self._starved_s < self._patience_s / 4:
            raise RunError(
                "the loop has stalled: a reading came only once more samples were pushed through, so a filter or "
                "resampler before the detector holds them back. Set latency_s above its delay, and tell the detector "
                "of any decimation; or use the detector's own band"
            )
        self._starved_s, self._give_ups, self._flushed_at = 0.0, 0, _NEVER

    def _watch_live(self, offset: int, samples: int) -> None:
        """A radio's stream goes on whatever the loop does, so here patience is counted in stream time."""
        if self._playing or not self._queue.unheard:
            self._starved_s = 0.0
            return
        self._starved_s += samples / self._sample_rate
        if self._starved_s >= self._patience_s:
            self._lose_patience(offset)

    def _lose_patience(self, offset: int) -> None:
        self._starved_s = 0.0
        self.warn(f"no answer for {self._patience_s:g} s: a tag or a message is lost, so its reading is given up")
        self._give_up(offset)

    def _give_up(self, offset: int) -> None:
        with self._lock:
            for tag in self._queue.lost(self.position):
                self._tagger.tag(offset, tag)


class LockStep(Stepper):
    """The stream side of the simulated front end.

    Attributes:
        on_probe: called with a probe's name and the channel's sums at its start, once its last sample is made.
    """

    def __init__(self, scenario: Scenario, report_rate: float, patience_s: float, wait_for_weights: bool) -> None:
        Stepper.__init__(self, "upa_channel", 1, scenario.array, scenario.sample_rate, patience_s, wait_for_weights)
        self.channel = Channel(scenario)
        self.channel.noise.ahead = True
        self.scenario = scenario  # other threads replace it; the channel follows between calls
        self.latency = scenario.samples(scenario.latency_s)
        self.on_probe: Callable[[int, Tally], object] | None = None
        self._reports = Reports(self, self.channel, report_rate)
        self._before = Tally()

    def begin(self) -> None:
        Stepper.begin(self)
        self._reports.begin()

    def end(self) -> None:
        self._reports.input_power.end()

    def process(self, inputs: Sequence[NDArray], outputs: Sequence[NDArray]) -> int:
        if (scenario := self.scenario) is not self.channel.scenario:
            self.channel.change(scenario)
            self.latency = scenario.samples(scenario.latency_s)
        done = Stepper.process(self, inputs, outputs)
        self._reports.input_power.add(inputs[0][: max(done, 0)], scenario)
        return done

    def switch(self, probe: Probe) -> None:
        self.channel.apply(probe.weights, probe.samples)
        self._before = self.channel.tally()

    def make(self, inputs: Sequence[NDArray], out: NDArray, start: int, count: int) -> int:
        stop = start + min(count, self._reports.samples_to_next())
        self.channel.render(inputs[0][start:stop], out[start:stop])
        self._reports.publish()
        return stop - start

    def probe_ended(self, name: int) -> None:
        if self.on_probe:
            self.on_probe(name, self._before)
