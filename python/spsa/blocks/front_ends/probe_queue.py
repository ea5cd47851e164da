"""A front end's side of the loop: which probes wait, and which still lack their reading."""

from collections import deque

from ...errors import InputError, RunError
from ...trackers.sequencer import NO_READING, Order
from ..loop.messages import UNNAMED, Plan, ProbeTag

_MAX_WAITING = 2**16


class ProbeQueue:
    """Plays each probe once and in order, however its messages are repeated, dropped or reordered.

    Attributes:
        waiting: the orders that have yet to start.
        unheard: (name, end) of the probes that have started and whose readings the sender has not acknowledged.
        sender: the number of the beamformer that was last heard.
        answered: whether the sender answers every reading.
    """

    def __init__(self) -> None:
        self.waiting: deque[Order] = deque()
        self.unheard: deque[tuple[int, int]] = deque()
        self.answered = False
        self.heard = NO_READING
        self.sender: int | None = None
        self._next_name = 0

    def accept(self, plan: Plan) -> bool:
        """Take a message in, and say whether it held anything new. A sender's fault is raised as a RunError."""
        if plan.fault is not None:
            raise RunError(f"stopped by {plan.fault}")
        if len(self.waiting) + len(plan.orders) > _MAX_WAITING:
            raise InputError(f"more than {_MAX_WAITING} probes would be waiting")
        if plan.heard is None:
            if plan.first == UNNAMED and self.waiting and self.waiting[-1].name == UNNAMED:
                self.waiting.pop()  # it would hold for no sample
            self.waiting.extend(plan.orders)
            return True
        if plan.sender != self.sender:
            self.waiting.clear()
            self.unheard.clear()
            self.answered, self.heard, self.sender, self._next_name = True, NO_READING, plan.sender, plan.first
        if plan.first > self._next_name:
            return False  # an earlier message is missing; the sender's watchdog will send both again
        fresh = plan.orders[self._next_name - plan.first :]
        progress = bool(fresh) or plan.heard > self.heard
        self.waiting.extend(fresh)
        self._next_name += len(fresh)
        self.heard = max(self.heard, plan.heard)
        while self.unheard and self.unheard[0][1] <= self.heard:
            self.unheard.popleft()
        return progress

    def started(self, order: Order, sample: int) -> ProbeTag:
        """Note that an order, taken from `waiting`, takes effect at this sample, and give its tag."""
        if self.answered:
            self.unheard.append((order.name, sample + order.probe.samples))
        return ProbeTag(order.name, order.probe.samples, sample)

    def lost(self, sample: int) -> list[ProbeTag]:
        """Tags for this sample that tell the sender to give up every reading that it has not acknowledged."""
        return [ProbeTag(name, 0, sample) for name, _ in self.unheard]
