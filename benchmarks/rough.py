"""`adaptive` on rough links. It prints the table of docs/tracker.md: python benchmarks/rough.py [--trials N]

Cases are 16x16 at -14 dB with a dwell of 1,000, unless they say otherwise. The car is ../shared/data's if it is there.
"""

import argparse
import math
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import spsa

CAR = Path(__file__).resolve().parents[2] / "shared/data/motion/car.csv"


def car():
    return spsa.read_motion(CAR) if CAR.exists() else "car"


def run(seed, duration_s, side=16, snr_db=-14, motion="still", rough=False, dwell=1000, options=(), **more):
    """The rows of one run, with the satellite anywhere within 60° of the zenith."""
    random, rows = np.random.default_rng([seed, 14]), []
    look = spsa.Look(random.uniform(0, 360), math.degrees(math.asin(random.uniform(0.5, 1))))
    array = spsa.PlanarArray(side, side)
    scenario = spsa.Scenario(array, snr_db=snr_db, motion=motion, satellite=look, seed=seed, **more)
    tracker = spsa.make_tracker("adaptive", array, scenario.sample_rate, dwell, seed, **dict(options))
    spsa.simulate(scenario.roughened() if rough else scenario, tracker, duration_s, on_reading=rows.append)
    return rows


def lock_s(rows):
    return next((row.time_s for row in rows if row.state == "locked"), math.inf)


def loss_db(rows, start_s, stop_s=math.inf):
    nrsps = [row.nrsp for row in rows if start_s <= row.time_s < stop_s]
    return -10 * math.log10(np.mean(nrsps)) if nrsps else math.inf


def locks(seed, **more):
    """Lock, ms; locked off the satellite, readings"""
    rows = run(seed, 0.2, **more)
    return 1e3 * lock_s(rows), sum(row.state == "locked" and row.locked_on != "wanted" for row in rows)


def follows(seed, motion="turn:20", **more):
    """Lock, ms; loss from then on, dB"""
    rows = run(seed, 4, motion=car() if motion == "car" else motion, **more)
    return 1e3 * lock_s(rows), loss_db(rows, lock_s(rows))


def obstacle(seed, snr_db):
    """Leaves `locked` after, ms; left it before, readings"""
    start = 1.5 + 0.013 * (seed % 20)
    link = spsa.Link(blockages=[(start, 9)], blockage_noise_db=3.6)
    rows = run(seed, start + 0.4, snr_db=snr_db, motion="turn:10", link=link)
    last = max((row.time_s for row in rows if row.state == "locked"), default=math.inf)
    return 1e3 * (last - start), sum(row.state != "locked" for row in rows if lock_s(rows) < row.time_s < start)


def bursts(seed, motion):
    """Within 1 dB into the first burst, ms; into a later one, ms"""
    random = np.random.default_rng(seed)
    first, length, gap = random.uniform((1, 1.5, 1), (5, 3, 5))
    starts = first, first + length + gap
    link = spsa.Link(blockages=[(0, first), (first + length, starts[1])], blockage_db=200)
    motion = car() if motion == "car" else motion
    rows = run(seed, starts[1] + 0.3, 8, -3, motion, dwell=96, sample_rate=48e3, link=link)
    times = [[row.time_s - start for row in rows if row.time_s > start] for start in starts]
    return [
        1e3 * next((t for t in each if loss_db(rows, s + t, s + t + 0.02) < 1), 9)
        for s, each in zip(starts, times, strict=True)
    ]


def shifters(seed, bits):
    """Lock, ms; loss over the best beam's from then on, dB"""
    rows = run(seed, 2, 4, -2, elements=spsa.Elements(phase_bits=bits), options={"phase_bits": bits})
    wave, step = spsa.PlanarArray(4, 4).steering(rows[0].true_u, rows[0].true_v).ravel(), math.tau / 2**bits
    beams = np.exp(1j * step * np.round((np.angle(wave) + np.linspace(0, step, 500)[:, None]) / step))
    return 1e3 * lock_s(rows), loss_db(rows, lock_s(rows)) + 20 * math.log10(np.abs(beams.conj() @ wave).max() / 16)


def empty(seed):
    """Locked, readings; of so many"""
    rows = run(seed, 5, snr_db=-100, link=spsa.Link(pulse_rate_hz=50))
    return sum(row.state == "locked" for row in rows), len(rows)


CASES = [
    ("Ideal", locks, {}),
    ("Receiver noise, a tenth of the array's", locks, {"elements": spsa.Elements(receiver_noise_db=-10)}),
    ("Leakage of −20 dB", locks, {"elements": spsa.Elements(leakage_db=-20)}),
    ("Pulses in 5 readings of 100", locks, {"link": spsa.Link(pulse_rate_hz=50)}),
    ("The same on an empty sky", empty, {}),
    ("A warm obstacle at −22 dB", obstacle, {"snr_db": -22}),
    ("The same at −23 dB, where the power does not change", obstacle, {"snr_db": -23}),
    ("750 frames a second, half idle", follows, {"link": spsa.Link(traffic="frames:750,0.5")}),
    ("5 ms on in 10", follows, {"link": spsa.Link(traffic="periodic:0.005,0.005")}),
    ("Bursts, still", bursts, {"motion": "still"}),
    ("Bursts, on the car", bursts, {"motion": "car"}),
    ("1-bit shifters", shifters, {"bits": 1}),
    ("2-bit shifters", shifters, {"bits": 2}),
    ("The car, ideal", follows, {"motion": "car"}),
    ("The car, `--rough`", follows, {"motion": "car", "rough": True}),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=40)
    trials = parser.parse_args().trials
    print(f"Of {trials} trials: the median / nine in ten / the worst\n\n| Condition | | |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for title, case, settings in CASES:
            results = [future.result() for future in [pool.submit(case, seed, **settings) for seed in range(trials)]]
            quantiles = np.sort(results, axis=0)[[trials // 2, math.ceil(0.9 * trials) - 1, -1]].T
            cells = (" / ".join(f"{value:.3g}" for value in values) for values in quantiles)
            named = (f"{name}: {cell}" for name, cell in zip(case.__doc__.split("; "), cells, strict=True))
            print(f"| {title} | {' | '.join(named)} |", flush=True)


if __name__ == "__main__":
    main()
