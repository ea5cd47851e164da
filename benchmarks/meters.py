"""Tracking from level meters. It prints the table of docs/meters.md: python benchmarks/meters.py [SEEDS]

The link and the meter are those of tests/meter_rig.py, which shares no code with gr-spsa's own simulation.
The vehicles are the logs of ../shared/data if they are there, and otherwise the built-in motions.
"""

import logging
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import numpy as np  # noqa: E402
from gnuradio import spsa  # noqa: E402
from meter_rig import Rig  # noqa: E402

DURATION_S = 15.0
SENSOR = 100, 0.03, 1.5 / 3**0.5, 0.02
CASES = {
    "100 reports a second, 20 ms of lag; car": ("car", {}),
    "The same, with the lag told 30% short": ("car", {"told_s": 0.014}),
    "The same on 16×16, with steps of 1 dB": ("car", {"step_db": 1.0, "side": 16}),
    "The same, with a tenth of the reports missing, and the rest uneven": ("car", {"uneven": 0.4, "missing": 0.1}),
    "50 a second, 50 ms of lag that is not told; ship": ("ship", {"rate_hz": 50, "lag_s": 0.05, "told_s": None}),
    "10 a second, 50 ms; car, with the sensor and a cone of 3°": (
        "car",
        {"rate_hz": 10, "lag_s": 0.05, "sensor": SENSOR, "cone_deg": 3},
    ),
    "A modem's SNR 50 times a second, none under −2 dB; ship, a cone of 5°": (
        "ship",
        {"rate_hz": 50, "threshold_db": -2.0, "sensor": SENSOR, "cone_deg": 5},
    ),
}


@cache
def motion_of(name):
    log = ROOT.parent / f"shared/data/motion/{name}.csv"
    return spsa.read_motion(log) if log.exists() else spsa.Scenario(motion=name).motion


def run(job):
    logging.disable(logging.WARNING)
    seed, name, settings = job
    rig = Rig(motion=motion_of(name), seed=seed, start_s=3.0 * seed, **settings).run(DURATION_S)
    return rig.lock_s, rig.loss_db()


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 12)
    print("| Meter | Lock, s: median | Worst | Loss from then on, dB: median | Worst |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for title, case in CASES.items():
            locks, losses = np.transpose(list(pool.map(run, [(seed, *case) for seed in seeds])))
            print(
                f"| {title} | {np.median(locks):.1f} | {max(locks):.1f} | {np.median(losses):.2f} | {max(losses):.2f} |"
            )
