"""The trackers side by side, in acquisition, tracking and real conditions. It prints docs/tracker.md's tables.

python benchmarks/trackers.py [acquisition] [tracking] [conditions] [cpu] [--logs FOLDER] [--trials N]

The tracking table reads car.csv, ship.csv, aircraft.csv and quadcopter.csv from --logs, and without them uses the
generated motions. Baselines are tuned for each case on seeds that are not scored; `adaptive` is never tuned.
"""

import argparse
import itertools
import math
import os
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import cramer_rao
import numpy as np
from gnuradio import spsa
from gnuradio.spsa.sky.frames import direction_cosines
from gnuradio.spsa.study.loop import draw_reading

TUNING_SEED = 10**6
WITHIN_1_DB = 10**-0.1
PAPER = ("two-point", "one-point")
ALGORITHMS = ("adaptive", *PAPER, "conical-scan", "step-track", "sweep")
ACQUISITIONS = [(8, 20, 1, 12), (16, 20, 1, 16), (8, -8, 1000, 24), (16, -14, 1000, 48), (32, -22, 10000, 48)]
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


def acquire(name, side, snr_db, dwell, budget, seed, **options):
    """NRSP of the best weights after each reading, for a still satellite within 60° of boresight."""
    random, array = np.random.default_rng([seed, 1]), spsa.PlanarArray(side, side)
    radius, around = math.sqrt(1 - random.uniform(0.5, 1) ** 2), random.uniform(0, math.tau)
    wave = array.steering(radius * math.cos(around), radius * math.sin(around))
    tracker, spent, nrsps = spsa.make_tracker(name, array, dwell=dwell, seed=seed, **options), 0, []
    while True:
        for probe in tracker.ask():
            spent += probe.samples
            if spent > budget * dwell:
                return np.array(nrsps)
            noise = np.count_nonzero(probe.weights) * 10 ** (-snr_db / 10)
            power = draw_reading(random, abs(np.vdot(probe.weights, wave)) ** 2, noise, probe.samples)
            tracker.tell(probe, power, (spent - probe.samples / 2) / tracker.sample_rate)
            nrsps += [abs(np.vdot(tracker.weights, wave) / array.size) ** 2] * (probe.samples // dwell)


def found(name, case, seeds, **options):
    return np.mean([acquire(name, *case, seed, **options)[-1] > WITHIN_1_DB for seed in seeds])


def tuned_to_acquire(name, case):
    """The paper's step constant and the iterations on each sub-array. The others all start with the same search."""
    side, _, _, budget = case
    if name not in PAPER:
        return {"max_angle_deg": 60}
    sides = [2**power for power in range(1, side.bit_length() - 1)]
    shares = {max(1, budget // (parts * len(sides))) for parts in (2, 3, 4)}
    choices = [
        {"a": 8e-6 * (8 / side) ** 5 * factor, "subarrays": [(small, small, share) for small in sides]}
        for factor in (0.25, 0.5, 1, 2, 4, 8)
        for share in sorted(shares)
    ]
    return max(choices, key=lambda options: found(name, case, range(TUNING_SEED, TUNING_SEED + 30), **options))


def acquisition(settings):
    seeds = range(settings.trials)
    header(
        f"Acquisition: share of {settings.trials} trials within 1 dB at the budget",
        *("Array", "SNR, dB", "Dwell", "Budget", *ALGORITHMS),
        *("adaptive: dwells to 99%", "sweep: dwells", "adaptive: mean loss, dB", "Cramér-Rao, dB"),
    )
    for case in ACQUISITIONS:
        side, snr_db, dwell, budget = case
        runs = np.array([acquire("adaptive", *case, seed)[:budget] for seed in seeds])
        shares = (runs > WITHIN_1_DB).mean(0)
        others = [found(name, case, seeds, **tuned_to_acquire(name, case)) for name in ALGORITHMS[1:]]
        array = spsa.PlanarArray(side, side)
        row(
            *(array, snr_db, dwell, budget, f"{shares[-1]:.1%}", *(f"{share:.0%}" for share in others)),
            np.flatnonzero(shares < 0.99)[-1] + 2,
            sweep_length(array),
            f"{-10 * np.log10(runs[:, -1].mean()):.3f}",
            f"{cramer_rao.acquisition_loss_db(array, snr_db, budget * dwell):.0e}",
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
        now = np.zeros(1)
        tracker.point(*direction_cosines(scenario.attitude(now), scenario.satellite.look(now))[0, :2])
    spsa.simulate(scenario, tracker, duration_s, signal, on_reading=rows.append)
    return rows


def loss_db(rows, start_s=1.0, stop_s=math.inf):
    return -10 * math.log10(np.mean([row.nrsp for row in rows if start_s <= row.time_s < stop_s]))


def tracking_options(name, array, size, gain):
    """A perturbation of `size` beam widths, and steps that correct the share `gain` of an error."""
    if name == "conical-scan":
        return {"squint": size * math.sqrt(2), "gain": gain}
    if name == "step-track":
        return {"step": 2 * size, "readings": max(1, round(0.25 / gain))}
    step = gain / (2 * cramer_rao.curvature(array) * array.size**2)
    size_deg = math.degrees(size / (array.rows * array.spacing))
    return {"subarrays": [], "a": 1e-30, "omega": 0, "b_deg": size_deg, "min_step": step}


def tuned_to_track(name, scenario):
    """Walks downhill over a grid of sizes and gains, each a factor of two apart, on 2 s of another seed."""
    if name == "sweep":
        return {"max_angle_deg": 60}
    sizes, gains, losses = 0.2 / 2 ** np.arange(5), 1 / 2 ** np.arange(7), {}

    def options(at):
        return tracking_options(name, scenario.array, float(sizes[at[0]]), float(gains[at[1]]))

    def cost(at):
        if at not in losses:
            losses[at] = loss_db(readings(replace(scenario, seed=TUNING_SEED), name, 2, **options(at)), 0.3)
        return losses[at]

    best, last = min([(1, 0), (2, 2)], key=cost), None
    while best != last:
        last = size, gain = best
        near = [last, (size + 1, gain), (size - 1, gain), (size, gain + 1), (size, gain - 1)]
        best = min((at for at in near if 0 <= at[0] < len(sizes) and 0 <= at[1] < len(gains)), key=cost)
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


def tracking(settings):
    header("Tracking: loss in dB from 1 s to 10 s", "Motion", "Array", *ALGORITHMS, "Cramér-Rao")
    for (motion, *where), link in itertools.product(MOTIONS, LINKS):
        if motion == "quadcopter" and not (settings.logs / "quadcopter.csv").exists():
            continue
        scenario = scenario_of(settings, motion, *where, *link)
        others = [mean_loss_db(scenario, 1, name=name, **tuned_to_track(name, scenario)) for name in ALGORITHMS[1:]]
        bound = cramer_rao.tracking_loss_db(scenario.array, scenario.snr_db, 10**6, 10**7)
        cells = (f"{loss:.3f}" if loss < 1 else f"{loss:.1f}" if loss < 6 else "lost" for loss in others)
        row(motion, scenario.array, f"{mean_loss_db(scenario):.4f}", *cells, f"{bound:.4f}")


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
    for title, (scenario, signal) in cases.items():
        row(title, f"{mean_loss_db(scenario, signal=signal):.3f} dB")
    left, _, later = blockages(turn, 1, 50)
    row("A blockage of 1 s", f"unlocked in {left.max() * 1e3:.0f} ms; {(later < 1).sum()} of 50 within 1 dB at 60 ms")
    drifting = replace(aircraft, sensor=spsa.Sensor(100, drift_deg_s=0.1))
    for title, scenario in {"a sensor that drifts": drifting, "a poorer sensor": aided, "no sensor": aircraft}.items():
        _, first, later = blockages(scenario, 5, 20)
        within = f"{(first < 1).sum()} of 20 within 1 dB at once, {(later < 1).sum()} at 60 ms"
        row(f"Aircraft, a blockage of 5 s, with {title}", within)
    empty = readings(replace(turn, snr_db=-100), duration_s=300)
    row("An empty sky for 300 s", f"{sum(row.state == 'locked' for row in empty)} of {len(empty)} readings locked")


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
    tables = {table.__name__: table for table in (acquisition, tracking, conditions, cpu)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--logs", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data/motion")
    parser.add_argument("--trials", type=int, default=500, help="of each acquisition")
    settings = parser.parse_args()
    if unknown := set(settings.tables) - set(tables):
        parser.error(f"there is no table {min(unknown)}")
    for name in settings.tables or tables:
        tables[name](settings)


if __name__ == "__main__":
    main()
