"""Measures how late an array follows its tags. In SPSA Beamformer, set Algorithm to "blink:Blink".

It switches the whole array on for two dwells and off for two. The first reading after switching off holds as much
of the "on" power as the share of its dwell for which the array was still on. Make the dwell longer than the delay.
"""

import numpy as np
from gnuradio import spsa

ROUNDS = 10  # to a printed line


class Blink(spsa.Tracker):
    def __init__(self, array, sample_rate=1e6, dwell=1000, seed=0):
        super().__init__(array, sample_rate, dwell, seed)
        self.unanswered, self.powers, self.late_ms = 0, [], []

    def ask(self):
        if self.unanswered:
            return []
        self.unanswered, self.powers = 4, []
        return [spsa.Probe(on * self.weights, self.dwell) for on in (1, 1, 0, 0)]

    def tell(self, probe, power, time):
        self.unanswered -= 1
        self.powers.append(power)
        if self.unanswered or np.isnan(self.powers).any():
            return
        _, on, mixed, off = self.powers
        if not on > 1.5 * off:
            print("on and off read alike: raise the dwell or the radio's gain")
            return
        self.late_ms.append(1e3 * probe.samples / self.sample_rate * (mixed - off) / (on - off))
        if len(self.late_ms) == ROUNDS:
            print(f"late by {np.median(self.late_ms):.2f} ms, and by {max(self.late_ms):.2f} ms at worst")
            self.late_ms = []
