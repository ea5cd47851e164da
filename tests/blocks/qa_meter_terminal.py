import math
import queue

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spsa

from rig import Warnings, message, post, received
from support import wait_until

ARRAY = spsa.PlanarArray(8, 8)
WAVE = np.exp(1j * np.pi * np.add.outer(0.3 * np.arange(8), -0.5 * np.arange(8)))  # from u = 0.3, v = −0.5


class Bench:
    """A terminal whose driver sets an array in front of a meter with no smoothing."""

    def __init__(self, driver=None, **settings):
        self.top, self.set, self.reports = gr.top_block(), queue.SimpleQueue(), 0
        driver = driver or (lambda phase_deg, on: self.set.put(on * np.exp(1j * np.radians(phase_deg))))
        self.terminal = spsa.meter_terminal(ARRAY, spsa.Meter(100, 0.0), driver=driver, **settings)
        self.sinks = {port: blocks.message_debug() for port in ("mute", "status", "weights")}
        for port, sink in self.sinks.items():
            self.top.msg_connect(self.terminal, port, sink, "store")
        self.factors = np.ones((8, 8))

    def __enter__(self):
        self.top.start()
        return self

    def __exit__(self, *_):
        self.top.stop()
        self.top.wait()

    def report_until(self, condition):
        def report():
            while not self.set.empty():
                self.factors = self.set.get()
            level_db = 10 * math.log10(1 + 10 * abs((self.factors * WAVE).mean()) ** 2)
            self.reports += 1
            post(self.terminal, "level", message(level_db=round(level_db, 1), time_s=self.reports / 100))
            wait_until(lambda: self.terminal._told_s == self.reports / 100)
            with self.terminal._lock:
                return condition()

        wait_until(report)


def test_it_locks_transmits_and_mutes_when_the_levels_stop():
    with Bench() as bench:
        terminal = bench.terminal.terminal
        bench.report_until(lambda: terminal.transmit)
        assert terminal.direction == pytest.approx((0.3, -0.5), abs=0.03)
        wait_until(lambda: terminal.reason == "watchdog", "the terminal to mute itself")
        post(bench.terminal, "command", message(reset=True))
        wait_until(lambda: terminal.state == "acquiring")
        bench.report_until(lambda: terminal.transmit)
    assert received(bench.sinks["mute"])[:3] == [True, False, True]
    assert any(status["state"] == "locked" and status["readings"] > 10 for status in received(bench.sinks["status"]))
    assert len(received(bench.sinks["weights"])[-1]["weights"]) == 64


def test_plain_numbers_are_levels_and_other_messages_are_dropped():
    with Warnings() as warnings, Bench() as bench:
        for level in pmt.intern("loud"), message(level_db="loud"), pmt.PMT_NIL, pmt.from_long(-50):
            post(bench.terminal, "level", level)
        wait_until(lambda: post(bench.terminal, "level", pmt.from_double(-50.0)) or bench.set.qsize() > 2)
    assert bench.terminal.fault is None and sum("dropped a message on `level`" in text for text in warnings.lines) == 3


def test_a_driver_that_fails_stops_it_muted():
    with Bench(lambda phase_deg, on: 1 / 0) as bench:
        post(bench.terminal, "level", pmt.from_double(-50.0))
        wait_until(lambda: bench.terminal.fault)
    assert "ZeroDivisionError" in bench.terminal.fault and all(received(bench.sinks["mute"]))


@pytest.mark.parametrize(("meter", "driver"), [(100, None), (spsa.Meter(100), "set_array")])
def test_bad_arguments_are_refused(meter, driver):
    with pytest.raises(spsa.InputError, match="must be a"):
        spsa.meter_terminal(ARRAY, meter, driver=driver)
