#!/usr/bin/env python3
"""A sweep's readings a second for each core, how it scales with workers, and how its memory grows with trials.

    python benchmarks/sweep.py [--trials N] [--many N] [--dask] [--readings]

Run it on a quiet machine with at least two cores.
"""

import argparse
import csv
import math
import multiprocessing
import os
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from gnuradio import spsa

SPEED_UP_TARGET = 1.7
MEMORY_TARGET = 1.1
ROUNDS = 5
ARRAYS = (spsa.Array.circle(5, 0.38), *(spsa.PlanarArray(side, side) for side in (4, 8, 16, 32, 64)))
OUTPUT_SNR_DB = 10


def readings_a_second(array, algorithm, duration_s):
    """By one core's own time, the best of two sweeps of two trials on `car`."""
    settings = {"snr_db": OUTPUT_SNR_DB - 10 * math.log10(array.size), "duration_s": duration_s, "trials": 2, "jobs": 1}
    rates = []
    with TemporaryDirectory() as folder:
        for out in (Path(folder, f"{count}.csv") for count in range(2)):
            began = time.process_time()
            spsa.sweep(array=array, algorithm=algorithm, out=out, **settings)
            spent_s = time.process_time() - began
            rates.append(sum(int(row["readings"]) for row in csv.DictReader(out.read_text().splitlines())) / spent_s)
    return max(rates)


def print_readings():
    print("Readings a second for each core: fixed (no tracker), adaptive in trials of 2 s, and of 0.05 s")
    cases = ("fixed", 2), ("adaptive", 2), ("adaptive", 0.05)
    table = {str(array): [readings_a_second(array, *case) for case in cases] for array in ARRAYS}
    for name, rates in table.items():
        cells = (f"{rate:7,.0f} ({rate / usual:.2f})" for rate, usual in zip(rates, table["8x8"], strict=True))
        print(f"  {name:>9}", *cells, sep="  ")
    print("  in brackets: against 8x8")


def trials_a_second(trials, **workers):
    """From call to summary, so the workers' start-up counts against them."""
    began = time.perf_counter()
    spsa.sweep(snr_db=[-12, -8], trials=trials // 2, duration_s=2, **workers)
    return trials / (time.perf_counter() - began)


def on_dask(trials, jobs):
    from distributed import LocalCluster

    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=jobs, threads_per_worker=1, **private) as cluster:
        return trials_a_second(trials, scheduler=cluster.scheduler_address)


def unconnected(trials):
    """Two processes that each run half of the trials with no coordinator: the most that this machine gives."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as processes:
        return sum(processes.map(partial(trials_a_second, jobs=1), [trials // 2] * 2))


def peak_megabytes(trials):
    """The trials are as short as can be, since what the coordinator holds does not depend on their length."""
    spsa.sweep(algorithm="fixed", snr_db=[-12, -8], trials=trials // 2, duration_s=0.001, signal="tone", jobs=2)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100, help="for each speed (default: %(default)s)")
    parser.add_argument("--many", type=int, default=3000, help="for the smaller memory (default: %(default)s)")
    parser.add_argument("--dask", action="store_true", help="take the speeds on a local Dask cluster")
    parser.add_argument("--readings", action="store_true", help="only the readings a second for each core")
    args = parser.parse_args()
    if args.readings:
        return print_readings()

    # First, while this process is small: a child's peak starts from its parent's size.
    few, many = (in_fresh_process(peak_megabytes, trials) for trials in (args.many, 10 * args.many))
    print(f"Coordinator's peak: {few:.1f} MB at {args.many:,} trials, {many:.1f} MB at {10 * args.many:,}")
    print(f"  ratio {many / few:.3f} (target: at most {MEMORY_TARGET})")

    speed = on_dask if args.dask else lambda trials, jobs: trials_a_second(trials, jobs=jobs)
    trials_a_second(2, jobs=1)  # imports
    rounds = [(speed(args.trials, 1), speed(args.trials, 2), unconnected(args.trials)) for _ in range(ROUNDS)]
    one, two, ceiling = map(statistics.median, zip(*rounds, strict=True))
    print(f"Trials a second, median of {ROUNDS}: {one:.2f} with one worker, {two:.2f} with two")
    print(
        f"  ratio {two / one:.2f} (target: at least {SPEED_UP_TARGET}); two unconnected processes: {ceiling / one:.2f}"
    )
    print_readings()


if __name__ == "__main__":
    main()
