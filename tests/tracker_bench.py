"""A user's own loop around a tracker, and shorthands for simulated runs."""

import math
from dataclasses import dataclass, field

import numpy as np
from gnuradio import spsa
from gnuradio.spsa.study.readings import draw_reading

WITHIN_1_DB = 10**-0.1


def anywhere(seed, off_boresight_deg=60):
    """A direction drawn evenly over the solid angle."""
    random = np.random.default_rng([seed, 7])
    radius = math.sqrt(1 - random.uniform(math.cos(math.radians(off_boresight_deg)), 1) ** 2)
    around = random.uniform(0, math.tau)
    return radius * math.cos(around), radius * math.sin(around)


def circling(time_s):
    """The satellite as seen in a turn of 30°/s."""
    return 0.6 * math.cos(0.52 * time_s + 1), 0.6 * math.sin(0.52 * time_s + 1)


def loss_db(nrsps):
    return -10 * math.log10(np.mean(nrsps))


@dataclass
class Bench:
    """Plays probes one after another. `where` is a direction, or gives one for each time."""

    tracker: spsa.Tracker
    snr_db: float = -14
    where: object = circling
    seed: int = 0
    gain: float = 1.0  # the receiver's
    level: float = 1.0  # the signal's
    samples: int = 0
    waiting: list = field(default_factory=list)

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)

    @property
    def truth(self):
        return self.where(self.samples / self.tracker.sample_rate) if callable(self.where) else self.where

    @property
    def on_target(self):
        return self.tracker.array.nrsp(self.tracker.weights, *self.truth) > WITHIN_1_DB

    def measure(self, probe):
        """Its reading, time and complex response."""
        time_s = (self.samples + probe.samples / 2) / self.tracker.sample_rate
        response = np.vdot(probe.weights, self.tracker.array.steering(*self.truth))
        noise = np.count_nonzero(probe.weights) * 10 ** (-self.snr_db / 10)
        self.samples += probe.samples
        return (
            self.gain * draw_reading(self.random, self.level * abs(response) ** 2, noise, probe.samples),
            time_s,
            response,
        )

    def run(self, dwells, tell=None):
        """Stop before the probe that would pass so many dwells. Returns each probe's NRSP, and the state after it."""
        end, nrsps, states = self.samples + dwells * self.tracker.dwell, [], []
        while True:
            self.waiting = self.waiting or self.tracker.ask()
            if self.samples + self.waiting[0].samples > end:
                return nrsps, states
            probe = self.waiting.pop(0)
            power, time_s, response = self.measure(probe)
            (tell or self.tracker.tell)(probe, power, time_s)
            nrsps.append(abs(response / self.tracker.array.size) ** 2)
            states.append(self.tracker.state)


def tracker_for(rows=16, cols=None, spacing=0.5, name="adaptive", **options):
    return spsa.make_tracker(name, spsa.PlanarArray(rows, cols or rows, spacing), **options)


def simulated(duration_s, side=16, snr_db=-14, motion="turn:30", signal="tone", algorithm="adaptive", **more):
    """The rows of a run. `more` holds Scenario's fields, and may hold `options` for the tracker and `modem_s`."""
    options, modem_s, rows = more.pop("options", {}), more.pop("modem_s", None), []
    scenario = spsa.Scenario(**{"array": spsa.PlanarArray(side, side), "snr_db": snr_db, "motion": motion, **more})
    tracker = spsa.make_tracker(algorithm, scenario.array, scenario.sample_rate, seed=scenario.seed, **options)
    spsa.simulate(scenario, tracker, duration_s, signal, on_reading=rows.append, modem_s=modem_s)
    return rows


def between(rows, start_s, stop_s=math.inf):
    return [row for row in rows if start_s <= row.time_s < stop_s]


def loss_between(rows, start_s, stop_s=math.inf):
    return loss_db([row.nrsp for row in between(rows, start_s, stop_s)])


def states_between(rows, start_s, stop_s=math.inf):
    return {row.state for row in between(rows, start_s, stop_s)}


def first_lock_s(rows):
    return next((row.time_s for row in rows if row.state == "locked"), math.inf)


def hexagon(rings=6, spacing=0.55):
    steps = range(-rings, rings + 1)
    return spsa.Array(
        [(spacing * (i + j / 2), spacing * j * 3**0.5 / 2) for i in steps for j in steps if abs(i + j) <= rings]
    )


def tilted_dome():
    x, y, _ = hexagon().positions.T
    return spsa.Array(np.column_stack([x, y, 0.2 * x - 0.12 * (x * x + y * y)]))
