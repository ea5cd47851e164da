#!/usr/bin/env python3
"""A tracker of your own, compared with a built-in one in a sweep and then run in a GNU Radio flowgraph.

    python examples/own_tracker.py [TRIALS]

From the command line, in this folder:

    PYTHONPATH=. gr_spsa sweep --algorithm adaptive,own_tracker:Centroid --out own.csv
"""

import sys

import numpy as np
from gnuradio import spsa


class Centroid(spsa.Tracker):
    """Reads a grid of beams once, then four beams around the best, and keeps moving to their centre of power."""

    def __init__(self, array, sample_rate=1e6, dwell=1000, seed=0, squint=0.25):
        super().__init__(array, sample_rate, dwell, seed)
        self._beam_width = 1 / (array.spacing * np.array(array.shape))  # in u and in v
        self._offsets = squint * self._beam_width * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
        self._aims = {}  # the direction of each probe of this round
        self._powers = {}

    def ask(self):
        if self._aims:
            return []  # allowed, since earlier probes are unanswered
        if self.state == "acquiring":
            along_u, along_v = (np.arange(-1, 1, width) for width in self._beam_width)
            aims = [(u, v) for u in along_u for v in along_v if np.hypot(u, v) <= 1]
        else:
            aims = self.direction + self._offsets
        self._aims = {spsa.Probe(self.array.steering(*aim), self.dwell): aim for aim in aims}
        return list(self._aims)

    def tell(self, probe, power, time):
        self._powers[probe] = np.nan_to_num(power)  # NaN is a lost reading
        if len(self._powers) < len(self._aims):
            return
        aims, powers = np.array([self._aims[probe] for probe in self._powers]), np.array(list(self._powers.values()))
        self._aims, self._powers = {}, {}
        if not powers.any():
            return
        if self.state == "acquiring":
            self.direction, self.state = tuple(aims[powers.argmax()]), "locked"
        else:
            self.direction = tuple(np.average(aims, axis=0, weights=powers))


def compare(trials):
    print(spsa.sweep(algorithm=["adaptive", Centroid], snr_db=[-14, -8], motion="car", trials=trials, duration_s=0.5))


def fly():
    from gnuradio import blocks, gr

    scenario = spsa.Scenario(motion="turn:30", snr_db=-8)
    channel, detector = spsa.upa_channel(scenario), spsa.power_detector()
    beamformer = spsa.spsa_beamformer(scenario.array, Centroid)
    head, output = blocks.head(gr.sizeof_gr_complex, 300_000), blocks.vector_sink_c()
    top = gr.top_block()
    top.connect(spsa.signal_source("qpsk"), head, channel, detector)
    top.connect(channel, output)
    top.msg_connect(detector, "power", beamformer, "power")
    top.msg_connect(beamformer, "weights", channel, "weights")
    top.run()
    gain_db = 10 * np.log10(np.mean(np.abs(output.data()[-50_000:]) ** 2) / scenario.array.size**2)
    print(f"\nIn the flowgraph, the output ends at {gain_db:+.2f} dB against a perfect beam's signal.")


if __name__ == "__main__":
    compare(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
    fly()
