#!/usr/bin/env python3
"""A variant of the paper's two-point form, compared with the original in a sweep and then run in a flowgraph.

    python examples/own_tracker.py [TRIALS]

From the command line, in this folder:

    PYTHONPATH=. gr_spsa paper --algorithm own_tracker:EvenSteps --out mine
"""

import sys

import numpy as np
from gnuradio import spsa


class EvenSteps(spsa.TwoPoint):
    """Treats both angles alike, and climbs the logarithm of the power with a constant step.

    A change of β moves the beam by only sin α times as much, so near boresight the paper's form hardly finds β.
    """

    def __init__(self, array, gain=0.004, subarray_exponent=1, **options):
        # Where the power is relative, a sub-array's step need only grow with the square of its beam's width.
        super().__init__(array, subarray_exponent=subarray_exponent, **options)
        self.gain = gain

    def perturbation(self, k):
        return super().perturbation(k) / 2 / self._arc()

    def gradient(self, k, offsets, powers):
        return super().gradient(k, offsets, powers / powers.mean()) / self._arc() ** 2

    def step(self, k):
        return self.gain

    def _arc(self):
        """How far the beam moves for a radian of α and of β. The floor keeps β's perturbation finite at boresight."""
        return np.array([1, max(abs(np.sin(self.angles[0])), self.b)])


def compare(trials):
    """Each trial has the satellite somewhere else within 45° of the zenith."""
    sky = {"look": (0, 90), "cone_deg": 45, "motion": "still"}
    summary = spsa.sweep(algorithm=["two-point", EvenSteps, "adaptive"], **sky, trials=trials, duration_s=0.2)
    print(summary)
    summary.plot("own_tracker.png", panels=["nrsp", "acquired_share"])


def fly():
    from gnuradio import blocks, gr

    scenario = spsa.Scenario(motion="turn:30", satellite=spsa.Look(45, 70), snr_db=-8)
    channel, detector = spsa.upa_channel(scenario), spsa.power_detector()
    beamformer = spsa.spsa_beamformer(scenario.array, EvenSteps)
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
    compare(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
    fly()
