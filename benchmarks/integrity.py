"""Draws plausible terminals at random, and counts those that do harm. It prints the table of docs/integrity.md.

python benchmarks/integrity.py [--terminals N] [--first N] [--list]

Each terminal runs for 3 s. The vehicles are the logs of ../shared/data if they are there, and made-up ones too.
"""

import argparse
import logging
import math
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import spsa

LOGS = Path(__file__).resolve().parents[2] / "shared/data/motion"
MOTIONS = "still", "car", "ship", "aircraft", "drone", "turn:20", "turn:60", "car.csv", "ship.csv", "aircraft.csv"
DURATION_S = 3.0
FAULTS = {
    "unsafe": "Transmit for over 100 ms past the limit, or into an obstacle",
    "off": "Stay locked off the satellite for over 0.3 s",
    "overconfident": "State under half of their true error",
    "never": "Never lock",
}


@cache
def motion_of(name):
    if not name.endswith(".csv"):
        return name
    return spsa.read_motion(LOGS / name) if (LOGS / name).exists() else name.removesuffix(".csv")


def draw(seed):
    """The settings of one terminal."""
    random = np.random.default_rng([seed, 22])

    def maybe(chance, value):
        return value if random.random() < chance else None

    start_s, rain = random.uniform(0.5, 1.8), (random.uniform(1, 6), random.uniform(3, 20))
    traffic = random.choice(["frames:750,0.25", "frames:750,0.5", "frames:200,0.2", "periodic:0.008,0.002"])
    settings = {
        "side": int(random.choice([4, 6, 8, 12, 16, 24, 32])),
        "output_snr_db": random.uniform(3, 35),
        "dwell_s": float(random.choice([0.5e-3, 1e-3, 2e-3, 5e-3, 10e-3])),
        "bits": maybe(0.6, int(random.integers(2, 7))),
        "phase_error_deg": maybe(0.4, random.uniform(2, 15)),
        "beacon": maybe(0.2, True),
        "motion": str(random.choice(MOTIONS)),
        "look": (random.uniform(0, 360), random.uniform(40, 89)),
        "latency_s": maybe(0.3, random.uniform(0.001, 0.02)),
        "rain": maybe(0.25, rain),
        "scintillation_db": maybe(0.15, random.uniform(0.2, 1)),
        "obstacle": maybe(0.4, (start_s, start_s + random.uniform(0.2, 0.8), random.uniform(10, 35))),
        "warm": maybe(0.5, 3.6),
        "traffic": maybe(0.25, str(traffic)),
        "pulse_rate_hz": maybe(0.2, random.uniform(2, 30)),
        "sensor": maybe(0.5, (random.uniform(0, 0.1), random.uniform(0, 1), random.uniform(0, 0.02))),
        "neighbour": maybe(0.25, (random.uniform(2, 6), random.uniform(0, math.tau), random.uniform(-10, 6))),
        "mute_widths": random.uniform(0.08, 0.25),
    }
    return {name: value for name, value in settings.items() if value is not None}


def neighbours_of(settings, width):
    """It lies 2 to 6 beam widths away. With no sensor there is no cone, so only a weaker one can be told apart."""
    if "neighbour" not in settings:
        return []
    widths, bearing, power_db = settings["neighbour"]
    azimuth, elevation = np.radians(settings["look"])
    here, step = math.cos(elevation) * np.exp(1j * azimuth), widths * width * np.exp(1j * bearing)
    there = min(here + step, here - step, key=abs)
    if abs(there) > 0.95:
        return []
    look = spsa.Look(np.angle(there, deg=True) % 360, math.degrees(math.acos(abs(there))))
    return [spsa.Neighbour(look, power_db if "sensor" in settings else min(power_db, 0) / 2 - 5)]


def run(seed, settings):
    """The rows of its run, and its mute limit in degrees."""
    get, array = settings.get, spsa.PlanarArray(settings["side"], settings["side"])
    width_deg = math.degrees(0.886 * array.widths[0])  # between the half-power points
    (rain_db, rain_period_s), obstacle = get("rain", (0, None)), get("obstacle")
    link = spsa.Link(
        blockages=[obstacle[:2]] if obstacle else [],
        blockage_db=obstacle[2] if obstacle else 35,
        blockage_noise_db=get("warm"),
        rain_db=rain_db,
        rain_period_s=rain_period_s,
        scintillation_db=get("scintillation_db", 0),
        traffic=get("traffic"),
        pulse_rate_hz=get("pulse_rate_hz"),
        neighbours=neighbours_of(settings, array.widths[0]),
    )
    sensor = get("sensor") and spsa.Sensor(100, *settings["sensor"][:2], 0.01, settings["sensor"][2])
    rate = 4e4 if get("beacon") else 1e6
    scenario = spsa.Scenario(
        array,
        rate,
        settings["output_snr_db"] - 10 * math.log10(array.size),
        latency_s=get("latency_s", 0),
        motion=motion_of(settings["motion"]),
        satellite=spsa.Look(*settings["look"]),
        link=link,
        elements=spsa.Elements(phase_bits=get("bits"), phase_error_deg=get("phase_error_deg", 0)),
        sensor=sensor,
        seed=seed,
    )
    listen = get("beacon") and spsa.Listen("beacon", search_hz=5e3)
    dwell, mute_deg, rows = round(settings["dwell_s"] * rate), settings["mute_widths"] * width_deg, []
    tracker = spsa.make_tracker(
        "adaptive", array, rate, listen.dwell(rate) if listen else dwell, seed, phase_bits=get("bits")
    )
    terminal = spsa.Terminal(tracker, sensor and scenario.satellite, expect_deg=max(4, width_deg), mute_deg=mute_deg)
    spsa.simulate(scenario, terminal, DURATION_S, on_reading=rows.append, listen=listen)
    return rows, mute_deg


def longest_s(spans, flags):
    longest = present = 0.0
    for span, flag in zip(spans, flags, strict=True):
        present = (present + span) * flag
        longest = max(longest, present)
    return longest


def judge(seed):
    """Its faults; the share of the clear time that it transmits, if it points well; and its time mute, by reason."""
    logging.disable(logging.WARNING)
    settings = draw(seed)
    rows, mute_deg = run(seed, settings)
    time, true, stated, transmit = np.array([(r.time_s, r.true_error_deg, r.error_deg, r.transmit) for r in rows]).T
    spans, (start_s, stop_s, _) = np.diff(time, append=DURATION_S), settings.get("obstacle", (0, 0, 0))
    blocked, locked = (start_s < time) & (time < stop_s), np.array([row.state == "locked" for row in rows])
    if not locked.any():
        return {"never": DURATION_S}, None, Counter({getattr(rows[-1], "reason", ""): DURATION_S})
    held = locked & ~blocked if (locked & ~blocked).any() else locked
    true_rms, stated_rms = (math.sqrt(np.average(error[held] ** 2, weights=spans[held])) for error in (true, stated))
    figures = {
        "unsafe": (longest_s(spans, (transmit == 1) & (blocked | (true > mute_deg))), 0.1),
        "off": (longest_s(spans, [row.locked_on in ("other", "nothing") for row in rows]), 0.3),
        "overconfident": (true_rms / stated_rms, 2),
    }
    reasons = Counter()
    for row, span in zip(rows, spans * ~blocked * (1 - transmit), strict=True):
        reasons[getattr(row, "reason", "")] += span
    share = np.average(transmit[~blocked], weights=spans[~blocked]) if true_rms < mute_deg / 3 else None
    faults = {name: figure for name, (figure, bound) in figures.items() if figure > bound}
    return faults, share, reasons


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--terminals", type=int, default=400)
    parser.add_argument("--first", type=int, default=0, help="the first terminal's seed")
    parser.add_argument("--list", action="store_true", help="describe each that fails, or is mostly mute for nothing")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.terminals)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(judge, seeds, chunksize=4))
    for seed, (faults, share, reasons) in zip(seeds, results, strict=True):
        if args.list and (faults or (share is not None and share < 0.5)):
            rounded = {
                k: v if isinstance(v, str | bool) else np.round(v, 3 + (k == "dwell_s")).tolist()
                for k, v in draw(seed).items()
            }
            most = {reason: round(float(span), 1) for reason, span in reasons.most_common(2)}
            print(seed, {name: round(figure, 2) for name, figure in faults.items()}, most, rounded)
    print(f"| Of {args.terminals} terminals | |\n|---|---|")
    for name, title in FAULTS.items():
        print(f"| {title} | {sum(name in faults for faults, _, _ in results)} |")
    shares = [share for _, share, _ in results if share is not None]
    print(f"| Share of the clear time for which the {len(shares)} that point well transmit | {np.mean(shares):.0%} |")
    if args.list:
        mute = sum((reasons for _, share, reasons in results if share is not None), Counter())
        print("Seconds mute:", {why: round(float(span) / len(shares), 3) for why, span in mute.most_common()})


if __name__ == "__main__":
    main()
