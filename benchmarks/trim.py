"""The trim of the elements' phases. It prints a table of docs/integrity.md: python benchmarks/trim.py

The shifters have 6 bits. The car is ../shared/data's if it is there.
"""

import logging
import math
import os
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import spsa
from rough import car, loss_db

SEEDS, ERRORS = range(6), {"phase_error_deg": 40}
CASES = {
    "8×8 at −8 dB, 40° rms, on the car": (8, -8, 6, ERRORS, None),
    "16×16 at −14 dB, the same": (16, -14, 28, ERRORS, None),
    "8×8, phases that drift by 3°/s rms": (8, -8, 20, {"phase_drift_deg_s": 3}, None),
    "8×8, 40° rms, parked; a neighbour of +6 dB, 33° away": (8, -8, 8, ERRORS, spsa.Look(100, 60)),
    "The same, with the neighbour in the first side lobe": (8, -8, 8, ERRORS, spsa.Look(180, 46)),
}


def run(job):
    """The loss in the last second."""
    logging.disable(logging.WARNING)
    seed, (side, snr_db, duration_s, errors, neighbour) = job
    array, rows = spsa.PlanarArray(side, side), []
    tracker, more = spsa.make_tracker("adaptive", array, seed=seed, phase_bits=6), {"motion": car()}
    if neighbour:
        link = spsa.Link(neighbours=[spsa.Neighbour(neighbour, 6)])
        more = {"motion": "still", "satellite": spsa.Look(180, 70), "link": link}
        tracker.expect(-math.cos(math.radians(70)), 0, 8)
    scenario = spsa.Scenario(array, snr_db=snr_db, elements=spsa.Elements(phase_bits=6, **errors), seed=seed, **more)
    spsa.simulate(scenario, tracker, duration_s, on_reading=rows.append)
    return loss_db(rows, duration_s - 1)


if __name__ == "__main__":
    print("| Array | After | Loss untrimmed, dB | Trimmed: median | Worst |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for title, case in CASES.items():
            _, _, duration_s, errors, _ = case
            rms = math.radians(errors.get("phase_error_deg") or errors["phase_drift_deg_s"] * duration_s)
            losses = list(pool.map(run, [(seed, case) for seed in SEEDS]))
            untrimmed_db = 10 / math.log(10) * rms**2  # Ruze, 1966
            print(f"| {title} | {duration_s} s | {untrimmed_db:.1f} | {np.median(losses):.2f} | {max(losses):.2f} |")
