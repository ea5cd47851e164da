import pytest
from gnuradio.spsa.devices.stream_clock import StreamClock

RATE = 1000


def steady(clock, first, stop, origin_s):
    for samples in range(first, stop, 10):
        clock.arrived(samples, origin_s + samples / RATE)


@pytest.mark.parametrize("stall_s", [0.05, 1.5, 60])
def test_samples_that_a_stall_held_up_do_not_set_the_clock_back(stall_s):
    clock = StreamClock(RATE)
    steady(clock, 0, 3990, 100)
    for samples in range(3990, 5000, 10):  # a second's worth comes at once
        clock.arrived(samples, max(104 + stall_s, 100 + samples / RATE))
    assert clock.due_by(104 + stall_s) == pytest.approx(4000 + stall_s * RATE, abs=1)


def test_samples_that_an_overflow_dropped_are_no_longer_awaited_after_four_seconds():
    clock = StreamClock(RATE)
    steady(clock, 0, 3000, 100)
    steady(clock, 3000, 7020, 100.3)
    assert clock.due_by(110.3) == pytest.approx(10_000, abs=1)
