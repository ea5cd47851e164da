"""Stored beams among reflections. It prints a table of docs/integrity.md: python benchmarks/reflections.py

A still 6x6 array with 64 stored beams and 20° rms of phase error hears a direct path, and coherent echoes from random
directions. The readings are drawn here, from the sum over the elements, and not by gr-spsa's own channel.
"""

import logging
import math

import numpy as np
from gnuradio import spsa

ARRAY = spsa.PlanarArray(6, 6)
CODEBOOK = spsa.Codebook.design(ARRAY, 64)
CASES = {"Line of sight": (0, 0), "Three echoes, 0 to 10 dB down": (3, 10), "Eight echoes, 0 to 6 dB down": (8, 6)}


def wave(random, echoes, weakest_db):
    levels_db = np.append(0, random.uniform(-weakest_db, 0, echoes))
    directions = 0.8 * np.sqrt(random.random(echoes + 1)) * np.exp(2j * np.pi * random.random(echoes + 1))
    paths = 10 ** (levels_db / 20) * np.exp(2j * np.pi * random.random(echoes + 1))
    errors = np.exp(1j * math.radians(20) * random.standard_normal(ARRAY.shape))
    return errors * sum(path * ARRAY.steering(at.real, at.imag) for path, at in zip(paths, directions, strict=True))


def run(seed, echoes, weakest_db, readings=1500):
    """The time to lock, and how many dB under the best beam it ends: infinite if it is not locked then."""
    random = np.random.default_rng([seed, echoes])
    arriving = wave(random, echoes, weakest_db)
    powers = {index: abs(np.vdot(CODEBOOK.weights(index), arriving)) ** 2 for index in CODEBOOK.indices}
    tracker, time_s, lock_s = spsa.make_tracker("adaptive", ARRAY, seed=seed, codebook=CODEBOOK), 0.0, math.inf
    while time_s < readings / 1000:
        for probe in tracker.ask():
            scale, time_s = ARRAY.size / (2 * probe.samples), time_s + probe.samples / 1e6
            power = scale * random.noncentral_chisquare(2 * probe.samples, powers[probe.beam] / scale)
            tracker.tell(probe, power, time_s)
            lock_s = min(lock_s, time_s) if tracker.state == "locked" else lock_s
    under_db = 10 * math.log10(max(powers.values()) / powers[tracker.best_beam])
    return lock_s, under_db if tracker.state == "locked" else math.inf


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print("| Of 40 runs | End on the best beam | Within 0.5 dB | Locked over 3 dB under it | Median lock, ms |")
    print("|---|---|---|---|---|")
    for title, case in CASES.items():
        locks, unders = np.array([run(seed, *case) for seed in range(40)]).T
        counts = (unders == 0).sum(), (unders < 0.5).sum(), ((unders > 3) & (unders < math.inf)).sum()
        print("|", title, "|", " | ".join(map(str, counts)), f"| {1e3 * np.median(locks):.0f} |")
