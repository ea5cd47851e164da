"""The loop through driver_front_end, with the stand-in for a radio before it."""

import numpy as np
from gnuradio import gr, spsa
from gnuradio.spsa.trackers.adaptive import Adaptive

from rig import finish
from support import wait_until

RATE = 2e5


class Patient(Adaptive):
    """Waits for every reading before it asks again, so that the readings needed do not depend on the host's speed."""

    unanswered = 0

    def ask(self):
        probes = [] if self.unanswered else super().ask()
        self.unanswered += len(probes)
        return probes

    def tell(self, probe, power, time):
        self.unanswered -= 1
        super().tell(probe, power, time)


class Counting(spsa.Tracker):
    """Switches on 1, 2, 3... elements in turn. With no noise, a reading tells which probe the array really had."""

    last = None

    def ask(self):
        if self.last:
            return []
        probes = [spsa.Probe(row[None], self.dwell) for row in np.tril(np.ones((self.array.size,) * 2, complex))]
        self.last = probes[-1]
        return probes

    def tell(self, probe, power, time):
        if probe is self.last:
            self.last = None


class DriverLoop:
    def __init__(self, scenario, algorithm, *, driver=None, radio_buffer_s=0.005, between=(), weights=None, **settings):
        self.top = top = gr.top_block()
        self.radio = spsa.driver_stand_in(scenario, sample_rate=RATE, buffer_s=radio_buffer_s, call_s=0)
        array = self.radio.scenario.array
        settings = {"buffer_s": radio_buffer_s, "patience_s": 1e6, "timeout_s": 100, **settings}
        self.front_end = spsa.driver_front_end(array, driver or self.radio.set_phases, RATE, **settings)
        self.beamformer = spsa.spsa_beamformer(array, algorithm, RATE, 500, patience_s=300)
        self.readings, self.kept = [], (between, weights)
        self.beamformer.on_reading = lambda reading, time_s: self.readings.append(reading)
        self.detector = detector = spsa.power_detector()
        top.connect(spsa.signal_source("tone"), self.radio, self.front_end, *between, detector)
        top.msg_connect(detector, "power", self.beamformer, "power")
        if weights:
            top.msg_connect(self.beamformer, "weights", weights, "in")
            top.msg_connect(weights, "out", self.front_end, "weights")
        else:
            top.msg_connect(self.beamformer, "weights", self.front_end, "weights")

    def run_until(self, condition):
        self.top.start()
        try:
            wait_until(lambda: self.front_end.fault or condition(), patience_s=60)
        finally:
            self.top.stop()
            finish(self.top)
        assert self.front_end.fault is None
        return self

    def read(self, more):
        goal = len(self.readings) + more
        return self.run_until(lambda: len(self.readings) >= goal)

    def lock(self):
        """Gives the tracker's direction."""
        return self.run_until(lambda: self.beamformer.tracker.state == "locked").beamformer.tracker.direction
