"""A terminal round a scripted tracker."""

import math

import numpy as np
from gnuradio import spsa
from gnuradio.spsa.sky.frames import array_to_body

LEVEL = array_to_body()


class Scripted(spsa.Tracker):
    def __init__(self, **settings):
        super().__init__(spsa.PlanarArray(2, 2), **settings)
        self.state, self.error_deg, self.cones, self.verdicts = "locked", 0.1, [], []

    def ask(self):
        return [spsa.Probe(self.weights, self.dwell)]

    def tell(self, probe, power, time):
        pass

    def expect(self, u, v, within_deg):
        self.cones.append((u, v, within_deg))

    def reject(self):
        self.verdicts.append(False)

    def confirm(self):
        self.verdicts.append(True)


class Bench:
    def __init__(self, satellite=None, dwell=1000, **settings):
        self.tracker = Scripted(dwell=dwell)
        self.terminal = spsa.Terminal(self.tracker, satellite, **settings)
        self.time_s = 0.0

    def read(self, seconds=0.001, power=1.0, before=lambda time_s: None):
        """Whether it transmits after so long."""
        step_s = self.tracker.dwell / 1e6
        for _ in range(round(seconds / step_s)):
            (probe,) = self.terminal.ask()
            self.time_s += step_s
            before(self.time_s)
            self.terminal.tell(probe, power, self.time_s)
        return self.terminal.transmit


def angle_deg(first, second):
    first, second = ([u, v, math.sqrt(1 - u * u - v * v)] for u, v in (first, second))
    return math.degrees(math.acos(min(1, np.dot(first, second))))
