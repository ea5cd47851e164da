"""The trackers side by side, in acquisition, tracking and real conditions. It prints docs/tracker.md's tables.

python benchmarks/trackers.py [acquisition] [tracking] [shapes] [conditions] [cpu] [--algorithms NAME,...] [--trials N]

It reads car.csv, ship.csv, aircraft.csv and quadcopter.csv from --logs, and without them uses the generated motions.
Baselines are tuned for each case on seeds that are not scored; `adaptive` is never tuned.
"""

import argparse
import itertools
import math
import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import cramer_rao
import numpy as np
from gnuradio import spsa
from gnuradio.spsa.sky.frames import direction_cosines
from gnuradio.spsa.study.readings import draw_reading


class Case(NamedTuple):
    array: spsa.Array
    snr_db: float
    dwell: int = 1000
    budget: int = 48  # dwells


DATA = Path(__file__).resolve().parents[2] / "shared/data"
TUNING_SEED = 10**6
WITHIN_1_DB = 10**-0.1
MOST_RIVAL_TRIALS = 200
PAPER = ("two-point", "one-point")
# step-track searches as conical-scan does, and the two quick searches then track as it does.
TO_ACQUIRE = ("adaptive", "hierarchical", "random-probes", *PAPER, "conical-scan", "sweep")
TO_TRACK = ("adaptive", "conical-scan", *PAPER, "step-track", "sweep")
ACQUISITIONS = [
    Case(spsa.PlanarArray(side, side), *more)
    for side, *more in [(8, 20, 1, 12), (16, 20, 1, 16), (8, -8, 1000, 24), (16, -14), (32, -22, 10000)]
]
LINKS = [(8, -8), (16, -14), (32, -20)]
MOTIONS = [
    ("turn:100", 0, 45),
    ("turn:400", 0, 45),
    ("car", 0, 50),
    ("ship", 0, 50),
    ("aircraft", 0, 75),
    ("quadcopter", 81, 75),
]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(title, *cells):
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))


def chosen(settings, names):
    return [name for name in names if name in settings.algorithms]


def table_of(settings, cell, cases, names):
    """For each case, cell(name, case) of each name. All are worked out side by side."""
    started = [[settings.pool.submit(cell, name, *case) for name in names] for case in cases]
    return ([future.result() for future in futures] for futures in started)


def acquire(name, case, seed, **options):
    """NRSP of the best weights after each dwell, for a still satellite within 60° of boresight."""
    random, (array, snr_db, dwell, budget) = np.random.default_rng([seed, 1]), case
    radius, around = math.sqrt(1 - random.uniform(0.5, 1) ** 2), random.uniform(0, math.tau)
    wave = array.steering(radius * math.cos(around), radius * math.sin(around))
    tracker, spent, nrsps = spsa.make_tracker(name, array, dwell=dwell, seed=seed, **options), 0, np.zeros(budget)
    while True:
        for probe in tracker.ask():
            spent += probe.samples
            if spent > budget * dwell:
                return nrsps
            noise = np.count_nonzero(probe.weights) * 10 ** (-snr_db / 10)
            power = draw_reading(random, abs(np.vdot(probe.weights, wave)) ** 2, noise, probe.samples)
            tracker.tell(probe, power, (spent - probe.samples / 2) / tracker.sample_rate)
            nrsps[(spent - 1) // dwell :] = abs(np.vdot(tracker.weights, wave) / array.size) ** 2


def tuned_to_acquire(name, case):
    """The paper's step constant and the iterations on each sub-array, or the length of a hierarchy's widest probes."""
    if name == "adaptive":
        return {}
    if name in PAPER:
        sides = [2**power for power in range(1, case.array.rows.bit_length() - 1)]
        shares = {max(1, case.budget // (parts * len(sides))) for parts in (2, 3, 4)}
        choices = [
            {"a": 8e-6 * (8 / case.array.rows) ** 5 * factor, "subarrays": [(side, side, share) for side in sides]}
            for factor in (0.25, 0.5, 1, 2, 4, 8)
            for share in sorted(shares)
        ]
    elif name == "hierarchical":
        choices = [{"max_angle_deg": 60, "stretch": stretch} for stretch in (1, 2, 4)]
    else:
        return {"max_angle_deg": 60}
    seeds = range(TUNING_SEED, TUNING_SEED + 30)
    return max(choices, key=lambda options: sum(acquire(name, case, s, **options)[-1] > WITHIN_1_DB for s in seeds))


def acquisitions(name, case, trials):
    """NRSP by trial and dwell."""
    options, trials = tuned_to_acquire(name, case), trials if name == "adaptive" else min(trials, MOST_RIVAL_TRIALS)
    return np.array([acquire(name, case, seed, **options) for seed in range(trials)])


def found(runs):
    """The share that is within 1 dB at the budget, and in brackets the dwells from which 95% are."""
    shares = np.concatenate([[0], (runs > WITHIN_1_DB).mean(0)])
    return f"{shares[-1]:.1%}" + (f" ({np.flatnonzero(shares < 0.95)[-1] + 1})" if shares[-1] >= 0.95 else "")


def acquisition_title(settings):
    rivals = min(settings.trials, MOST_RIVAL_TRIALS)
    return f"share within 1 dB at the budget (dwells to 95%), of {settings.trials} trials; {rivals} for a rival"


def acquisition(settings):
    names = ["adaptive", *chosen(settings, TO_ACQUIRE[1:])]
    header(
        f"Acquisition: {acquisition_title(settings)}",
        *("Array", "SNR, dB", "Dwell", "Budget", *names),
        *("adaptive: dwells to 99%", "sweep: dwells", "adaptive: mean loss, dB", "Cramér-Rao, dB"),
    )
    results = table_of(settings, acquisitions, [(case, settings.trials) for case in ACQUISITIONS], names)
    for case, runs in zip(ACQUISITIONS, results, strict=True):
        row(
            *case,
            *map(found, runs),
            np.flatnonzero((runs[0] > WITHIN_1_DB).mean(0) < 0.99)[-1] + 2,
            sweep_length(case.array),
            f"{-10 * np.log10(runs[0][:, -1].mean()):.3f}",
            f"{cramer_rao.acquisition_loss_db(case.array, case.snr_db, case.budget * case.dwell):.0e}",
        )


def sweep_length(array):
    """How many probes the sweep takes before it can claim a lock."""
    tracker, count = spsa.make_tracker("sweep", array, max_angle_deg=60), 0
    while tracker.state != "locked":
        for probe in tracker.ask():
            tracker.tell(probe, 1.0 if count else 10.0, 0.0)
            count += 1
    return count


def readings(scenario, name="adaptive", duration_s=10, signal="tone", **options):
    """The rows of one run. A baseline is given the true direction to start from; `adaptive` starts cold."""
    tracker, rows = spsa.make_tracker(name, scenario.array, seed=scenario.seed, **options), []
    if name != "adaptive":
        now = np.array([0 if name in PAPER else 0.007])  # the others' first round follows five probes of a lock test
        tracker.point(*direction_cosines(scenario.attitude(now), scenario.satellite.look(now))[0, :2])
    spsa.simulate(scenario, tracker, duration_s, signal, on_reading=rows.append)
    return rows


def loss_db(rows, start_s=1.0, stop_s=math.inf):
    return -10 * math.log10(np.mean([row.nrsp for row in rows if start_s <= row.time_s < stop_s]))


def tracking_options(name, array, size, gain, rate_share):
    """A perturbation of `size` beam widths, and steps that correct the share `gain` of an error."""
    if name == "conical-scan":
        return {"squint": size * math.sqrt(2), "gain": gain, "rate_gain": rate_share * gain**2 / (2 - gain)}
    if name == "step-track":
        return {"step": 2 * size, "readings": max(1, round(0.25 / gain))}
    step = gain / (2 * cramer_rao.curvature(array) * array.size**2)
    size_deg = math.degrees(size / (array.rows * array.spacing))
    return {"subarrays": [], "a": 1e-30, "omega": 0, "b_deg": size_deg, "min_step": step}


def tuned_to_track(name, scenario):
    """Walks downhill over sizes, gains and shares of Benedict and Bordner's rate gain, on another seed.

    Conical scan, the strongest rival, is tuned on the motion's first 5 s, and the others on its first 2 s.
    """
    if name == "sweep":
        return {"max_angle_deg": 60}
    if name == "conical-scan":
        axes = 0.1 / 1.5 ** np.arange(-1, 7), 1 / 1.6 ** np.arange(10), (0, 0.25, 0.5, 1, 2)
        starts, duration_s, from_s = [(1, 0, 3), (4, 3, 3), (5, 6, 3)], 5, 1
    else:
        axes, starts = (0.2 / 2 ** np.arange(5), 1 / 2 ** np.arange(7), (0,)), [(1, 0, 0), (2, 2, 0)]
        duration_s, from_s = 2, 0.3

    def options(at):
        return tracking_options(name, scenario.array, *(float(axis[k]) for axis, k in zip(axes, at, strict=True)))

    @cache
    def cost(at):
        if not all(0 <= k < len(axis) for axis, k in zip(axes, at, strict=True)):
            return math.inf
        return loss_db(readings(replace(scenario, seed=TUNING_SEED), name, duration_s, **options(at)), from_s)

    best, last = min(starts, key=cost), None
    while best != last:
        last = best
        for step in (*np.eye(3, dtype=int), *-np.eye(3, dtype=int)):
            while cost(near := tuple(best + step)) < cost(best):
                best = near
    return options(best)


def scenario_of(settings, motion="turn:30", start_s=0, elevation_deg=50, side=16, snr_db=-14, **more):
    log = settings.logs / f"{motion}.csv"
    if log.exists():
        motion = spsa.read_motion(log)
    look = spsa.Look(180, elevation_deg)
    return spsa.Scenario(
        spsa.PlanarArray(side, side), snr_db=snr_db, motion=motion, start_s=start_s, satellite=look, **more
    )


def mean_loss_db(scenario, seeds=3, **more):
    return np.mean([loss_db(readings(replace(scenario, seed=seed), **more)) for seed in range(seeds)])


def tracked(name, scenario):
    if name == "adaptive":
        return f"{mean_loss_db(scenario):.4f}"
    loss = mean_loss_db(scenario, 1, name=name, **tuned_to_track(name, scenario))
    return f"{loss:.3f}" if loss < 1 else f"{loss:.1f}" if loss < 6 else "lost"


def tracking(settings):
    names = chosen(settings, TO_TRACK)
    header("Tracking: loss in dB from 1 s to 10 s", "Motion", "Array", *names, "Cramér-Rao")
    motions = [each for each in MOTIONS if each[0] != "quadcopter" or (settings.logs / "quadcopter.csv").exists()]
    cases = [(motion[0], scenario_of(settings, *motion, *link)) for motion, link in itertools.product(motions, LINKS)]
    results = table_of(settings, tracked, [(scenario,) for _, scenario in cases], names)
    for (motion, scenario), cells in zip(cases, results, strict=True):
        bound = cramer_rao.tracking_loss_db(scenario.array, scenario.snr_db, 10**6, 10**7)
        row(motion, scenario.array, *cells, f"{bound:.4f}")


def shaped_cases(spiral):
    lattice = [(a + b / 2, b * math.sqrt(3) / 2) for a in range(-6, 7) for b in range(-6, 7) if abs(a + b) <= 6]
    turns = np.arange(48) + 0.5
    up, around = 1 - 0.7 * turns / 48, turns * math.pi * (3 - math.sqrt(5))
    cap = np.column_stack([np.sqrt(1 - up**2) * np.cos(around), np.sqrt(1 - up**2) * np.sin(around), up])
    cases = {
        "5 on a circle of radius 0.38": Case(spsa.Array.circle(5, 0.38), 0),
        "127 on a hexagonal lattice, 0.55 apart": Case(spsa.Array(0.55 * np.array(lattice)), -11),
        "48 on a dome of radius 1.7": Case(spsa.Array(1.7 * cap), -7),
    }
    if spiral.exists():
        cases["24 on a sparse spiral"] = Case(spsa.read_array(spiral, 1575.42e6), -3)
    return cases


def shapes(settings):
    cases, car = shaped_cases(settings.spiral), scenario_of(settings, "car")
    to_acquire, to_track = chosen(settings, TO_ACQUIRE[:3]), chosen(settings, TO_TRACK[:2])
    header(
        f"Other shapes, in wavelengths: {acquisition_title(settings)}; then the loss in dB on the car",
        *("Array", "SNR, dB", *to_acquire, *(f"{name}, car" for name in to_track)),
    )
    runs = table_of(settings, acquisitions, [(case, settings.trials) for case in cases.values()], to_acquire)
    scenarios = [(replace(car, array=case.array, snr_db=case.snr_db),) for case in cases.values()]
    losses = table_of(settings, tracked, scenarios, to_track)
    for (title, case), acquired, cells in zip(cases.items(), runs, losses, strict=True):
        row(title, case.snr_db, *map(found, acquired), *cells)


def blockages(scenario, length_s, trials):
    """For each trial: the time to leave the lock, and the loss over 20 ms from 0 and from 60 ms after the return."""
    results = []
    for seed in range(trials):
        start = 1 + 0.0137 * seed
        stop, link = start + length_s, spsa.Link(blockages=((start, start + length_s),))
        rows = readings(replace(scenario, link=link, seed=seed, start_s=1.3 * seed % 35), duration_s=stop + 0.1)
        left = next(row.time_s for row in rows if row.time_s > start and row.state != "locked") - start
        results.append((left, loss_db(rows, stop, stop + 0.02), loss_db(rows, stop + 0.06, stop + 0.08)))
    return np.array(results).T


def steady(scenario, signal):
    return f"{mean_loss_db(scenario, signal=signal):.3f} dB"


def short_blockages(scenario):
    left, _, later = blockages(scenario, 1, 50)
    return f"unlocked in {left.max() * 1e3:.0f} ms; {(later < 1).sum()} of 50 within 1 dB at 60 ms"


def long_blockages(scenario):
    _, first, later = blockages(scenario, 5, 20)
    return f"{(first < 1).sum()} of 20 within 1 dB at once, {(later < 1).sum()} at 60 ms"


def empty_sky(scenario):
    rows = readings(replace(scenario, snr_db=-100), duration_s=300)
    return f"{sum(row.state == 'locked' for row in rows)} of {len(rows)} readings locked"


def conditions(settings):
    header("Real conditions: adaptive at 16x16, −14 dB, in a 30°/s turn unless stated", "Condition", "Result")
    turn, aircraft = scenario_of(settings), scenario_of(settings, "aircraft", 0, 75)
    aided = replace(aircraft, sensor=spsa.Sensor(100, noise_deg=0.05, bias_deg=1, drift_deg_s=0.1, delay_s=0.01))
    cases = {
        "Clear sky": (turn, "tone"),
        "QPSK": (turn, "qpsk"),
        "OFDM": (turn, "ofdm"),
        "A 6 dB fade every 3 s": (replace(turn, link=spsa.Link(rain_db=6, rain_period_s=3)), "tone"),
        "4 bits, 10° rms errors": (replace(turn, elements=spsa.Elements(phase_bits=4, phase_error_deg=10)), "tone"),
        "−28 dB": (replace(turn, snr_db=-28), "tone"),
        "Aircraft": (aircraft, "tone"),
        "Aircraft, 20 ms of latency": (replace(aircraft, latency_s=0.02), "tone"),
        "Aircraft, with the poorer sensor": (aided, "tone"),
    }
    drifting = replace(aircraft, sensor=spsa.Sensor(100, drift_deg_s=0.1))
    sensors = {"a sensor that drifts": drifting, "a poorer sensor": aided, "no sensor": aircraft}
    start = settings.pool.submit
    results = {title: start(steady, *case) for title, case in cases.items()}
    results["An empty sky for 300 s"] = start(empty_sky, turn)
    results["A blockage of 1 s"] = start(short_blockages, turn)
    for title, scenario in sensors.items():
        results[f"Aircraft, a blockage of 5 s, with {title}"] = start(long_blockages, scenario)
    for title, future in results.items():
        row(title, future.result())


def cpu(settings):
    header("CPU time of ask() and tell(), in µs a reading", "Array", "Acquiring", "Locked")
    for side, snr_db in [*LINKS, (128, -20)]:
        scenario = scenario_of(settings, "car", side=side, snr_db=snr_db)
        rows = readings(scenario, duration_s=3)
        row(scenario.array, *(f"{cost * 1e6:.0f}" for cost in np.min([replay(scenario, rows) for _ in range(5)], 0)))


def replay(scenario, rows):
    """The same readings again with no channel to pay for: CPU time a reading before the lock, and after it."""
    tracker, told, lock = spsa.make_tracker("adaptive", scenario.array), 0, None
    began = time.process_time()
    while told + 8 < len(rows):
        for probe in tracker.ask():
            tracker.tell(probe, rows[told].power, rows[told].time_s)
            told += 1
        if not lock and tracker.state == "locked":
            lock = time.process_time(), told
    return (lock[0] - began) / lock[1], (time.process_time() - lock[0]) / (told - lock[1])


def main():
    tables = {table.__name__: table for table in (acquisition, tracking, shapes, conditions, cpu)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--logs", type=Path, default=DATA / "motion", help="a folder of attitude logs")
    parser.add_argument("--spiral", type=Path, default=DATA / "array/elements.csv", help="an array file, for GPS L1")
    parser.add_argument("--algorithms", type=lambda text: text.split(","), default=TO_ACQUIRE + TO_TRACK)
    parser.add_argument("--jobs", type=int, help="processes; one a core by default")
    parser.add_argument("--trials", type=int, default=500, help="of each acquisition")
    settings = parser.parse_args()
    if unknown := set(settings.tables) - set(tables):
        parser.error(f"there is no table {min(unknown)}")
    if unknown := set(settings.algorithms) - {*TO_ACQUIRE, *TO_TRACK}:
        parser.error(f"there is no column {min(unknown)}")
    with ProcessPoolExecutor(settings.jobs) as settings.pool:
        for name in settings.tables or tables:
            tables[name](settings)


if __name__ == "__main__":
    main()
