#!/usr/bin/env python3
"""Which array and dwell does a weak link on a car need? This runs with no GNU Radio.

    python examples/sweep_from_python.py [TRIALS]

It writes car.csv and car.png. Run it again with more trials, and only the new ones are made.
"""

import sys

from gnuradio import spsa

summary = spsa.sweep(
    array=["8x8", "16x16"],
    dwell=[1000, 4000],
    snr_db=[-20, -14],
    scenario=spsa.Scenario(motion="car", elements=spsa.Elements(phase_bits=5)),
    trials=int(sys.argv[1]) if len(sys.argv) > 1 else 10,
    duration_s=0.5,
    out="car.csv",
)
print(summary)
summary.plot("car.png")

weakest = [row for row in summary.rows if row["snr_db"] == -20]
best = max(weakest, key=lambda row: (row["acquired_share"], -row["loss_db"]))
print(f"\nAt -20 dB, {best['array']} with a dwell of {best['dwell']} does best, and loses {best['loss_db']:.2f} dB.")
