"""An hour of stream time, past 2^32 samples and with the log on, against a run a tenth as long.

python benchmarks/long_run.py [SECONDS]
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import spsa
from gnuradio.spsa.sky.frames import direction_cosines

SAMPLE_RATE, DWELL = 1.25e6, 8192


def run(duration_s, log):
    """The summary, and the peak memory in MiB."""
    words = f"run --json --sample-rate {SAMPLE_RATE} --dwell {DWELL} --duration {duration_s} --log".split()
    with subprocess.Popen([sys.executable, "-m", "gnuradio.spsa", *words, log], stdout=subprocess.PIPE) as process:
        summary = json.load(process.stdout)
        return summary, os.wait4(process.pid, 0)[2].ru_maxrss / 1024


def main(duration_s):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        _, short_mib = run(duration_s / 10, log)
        summary, long_mib = run(duration_s, log)
        with log.open() as file:
            rows = np.array(
                [[float(row[key]) for key in ("time_s", "true_u", "true_v")] for row in csv.DictReader(file)]
            )
    time_s, truth = rows[:, 0], rows[:, 1:]
    # A reading's time comes through its tag and its message, and the truth beside it from the channel's own count.
    expected = direction_cosines(spsa.Scenario().attitude(time_s), spsa.Look().look(time_s))[:, :2]
    print(f"{summary['samples']:,} samples, {summary['samples'] / 2**32:.2f} times 2^32; {len(rows):,} readings")
    print(f"locked for {summary['locked_share']:.4%}, loss {summary['loss_db']:.3f} dB")
    print(f"the last reading is {(duration_s - time_s[-1]) * SAMPLE_RATE / DWELL:.2f} dwells before the end")
    print(f"the logged truth is within {np.abs(truth - expected).max():.1e} of the motion at the logged time")
    print(f"memory {long_mib:.0f} MiB against {short_mib:.0f} MiB: {long_mib / short_mib:.3f}, target at most 1.1")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 3600)
