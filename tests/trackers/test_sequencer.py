"""The sequencer against front ends that are late in different ways."""

from collections import deque

import pytest
from gnuradio import spsa
from gnuradio.spsa.trackers.sequencer import Reading, Sequencer

DWELL = 1000


class Batches(spsa.Tracker):
    def ask(self):
        return [spsa.Probe(self.weights, DWELL)] * 4

    def tell(self, probe, power, time):
        pass


def fly(latency=lambda count: 0, own_gap=0, thinking=0, readings=3000):
    """The share of the later samples that were read, and the most probes in flight."""
    sequencer = Sequencer(Batches(spsa.PlanarArray(1, 1)))
    waiting = deque((order, 0) for order in sequencer.orders())
    end = free_at = most = halfway = 0
    for count in range(readings):
        order, arrival = waiting.popleft()
        start = max(end, arrival) + own_gap
        end = start + DWELL
        sequencer.hear(Reading(order.name, 1.0, start, end))
        free_at = max(free_at, end) + thinking
        waiting.extend((order, free_at + latency(count)) for order in sequencer.orders())
        most = max(most, len(sequencer.pending))
        halfway = end if count < readings // 2 else halfway
    return readings / 2 * DWELL / (end - halfway), most


@pytest.mark.parametrize("latency", [lambda count: 20 * DWELL, lambda count: DWELL if count < 100 else 50 * DWELL])
def test_a_delay_is_filled_with_probes(latency):
    share, most = fly(latency)
    assert share > 0.95
    assert most <= latency(1000) / DWELL + 6


def test_a_slow_driver_is_kept_busy_with_two_batches():
    share, most = fly(own_gap=20 * DWELL)
    assert share == pytest.approx(1 / 21, rel=0.01)
    assert most <= 8


def test_a_tracker_that_is_slower_than_the_dwell_builds_no_queue():
    share, most = fly(thinking=3 * DWELL)
    assert share > 0.3
    assert most <= 48
