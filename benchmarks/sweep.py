#!/usr/bin/env python3
"""How a sweep scales with workers, and how its coordinator's memory grows with trials.

    python benchmarks/sweep.py [--trials N] [--many N] [--dask]

Run it on a quiet machine with at least two cores.
"""

import argparse
import multiprocessing
import os
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from gnuradio import spsa

SPEED_UP_TARGET = 1.7
MEMORY_TARGET = 1.1
ROUNDS = 5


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
    args = parser.parse_args()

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


if __name__ == "__main__":
    main()
