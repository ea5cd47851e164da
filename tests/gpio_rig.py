"""The loop through gpio_front_end and the stand-in for a USRP."""

import numpy as np
import pmt
from gnuradio import blocks, gr, spsa

from rig import Rig, tag

ARRAY = spsa.PlanarArray(4, 4)
CODEBOOK = spsa.Codebook.design(ARRAY, 16)
PINS = spsa.ParallelPins([0, 1, 2, 3], strobe=4)
LOOK, DIRECTION = spsa.Look(0, 60), (0.5, 0.0)  # of a vehicle that heads north


def rx_time(offset, seconds, fraction=0.0):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction)))


def true_power(beam):
    """Of a noiseless tone."""
    return abs(ARRAY.response(CODEBOOK.weights(beam), *DIRECTION)) ** 2


class Hopper(spsa.Tracker):
    """Hops between beams at random, and keeps each one's reading."""

    best_beam = 7

    def __init__(self, array, sample_rate, dwell, seed, codebook):
        super().__init__(array, sample_rate, dwell, seed)
        self.random, self.told, self.unanswered = np.random.default_rng(seed), [], 0

    def ask(self):
        if self.unanswered > 24:
            return []
        self.unanswered += 2
        beam = int(self.random.integers(16))
        return [spsa.Probe(CODEBOOK.weights(beam), self.dwell, beam) for _ in range(2)]

    def tell(self, probe, power, time):
        self.unanswered -= 1
        self.told.append((probe.beam, power, time))


class GpioLoop(Rig):
    def __init__(self, samples=400_000, pins=PINS, radio="x310", dwell=2500, algorithm=Hopper, front_end=(), **world):
        self.top = top = gr.top_block()
        world = {"snr_db": np.inf, "motion": "still", "satellite": LOOK, "latency_s": 0.002, **world}
        self.usrp = spsa.usrp_stand_in(CODEBOOK, world.pop("wired", pins), radio, **world)
        settings = {"dwell": dwell, "usrp": self.usrp, "patience_s": 60, **dict(front_end)}
        self.front_end = spsa.gpio_front_end(CODEBOOK, pins, radio, **settings)
        codebook = None if algorithm == "fixed" else CODEBOOK
        self.beamformer = spsa.spsa_beamformer(ARRAY, algorithm, dwell=dwell, codebook=codebook, patience_s=60)
        self.readings = []
        self.beamformer.on_reading = lambda reading, _: self.readings.append(reading)
        self.detector, self.events = spsa.power_detector(), blocks.message_debug()
        top.connect(spsa.signal_source("tone", samples), self.usrp, self.front_end, self.detector)
        top.msg_connect(self.detector, "power", self.beamformer, "power")
        top.msg_connect(self.beamformer, "weights", self.front_end, "weights")
        top.msg_connect(self.front_end, "command", self.usrp, "command")
        top.msg_connect(self.front_end, "events", self.events, "store")

    def errors(self):
        """Each reading less its beam's true power, NaN where it was lost."""
        return np.array([power - true_power(beam) for beam, power, _ in self.beamformer.tracker.told])
