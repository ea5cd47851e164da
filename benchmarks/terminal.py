"""The terminal's figures: python benchmarks/terminal.py [pointing] [blockage] [heading] [handover] [speed] [--seeds N]

But for `heading`, every case is 16x16 at -14 dB, with a dwell of 1,000.
Cases on real logs and orbits need ../shared/data.
"""

import argparse
import itertools
import math
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

import numpy as np
from gnuradio import spsa
from gnuradio.spsa.sky.frames import look_vector
from made_constellation import shell

from support import ROOT, command

DATA = ROOT.parent / "shared" / "data"
ARRAY, SNR_DB, MUTE_DEG = spsa.PlanarArray(16, 16), -14, 1.0
SHIP, STARLINK = DATA / "motion" / "ship.csv", DATA / "orbits" / "starlink.tle"
SITE, TIME = (-53.0, -70.9), "2026-05-30T12:00:00Z"
SETTLED_S = 0.2
# The motion, the start in it and the satellite's elevation.
VEHICLES = [("car.csv", 0, 50), ("ship.csv", 0, 50), ("aircraft.csv", 0, 75), ("quadcopter.csv", 81, 75)]
VEHICLES += [("car", 0, 50), ("drone", 0, 75), ("turn:400", 0, 50)]
SENSORS = {"perfect": spsa.Sensor(), "3° out, 0.2° of noise": spsa.Sensor(noise_deg=0.2, bias_deg=3, drift_deg_s=0.005)}


def header(title, *names):
    print(f"\n{title}\n\n| {' | '.join(names)} |\n|{'---|' * len(names)}")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


def longest_s(flags, step_s):
    return step_s * max((len(list(run)) for flag, run in itertools.groupby(flags) if flag), default=0)


def logged(duration_s, seed, expected=None, **settings):
    """The result of a run, and its log as columns."""
    scenario, rows = spsa.Scenario(ARRAY, snr_db=SNR_DB, seed=seed, **settings), []
    tracker = spsa.make_tracker("adaptive", ARRAY, scenario.sample_rate, seed=seed)
    terminal = spsa.Terminal(tracker, expected, mute_deg=MUTE_DEG)
    result = spsa.simulate(scenario, terminal, duration_s, on_reading=rows.append)
    return result, np.rec.fromrecords(rows, names=spsa.Row._fields)


def pointing(seeds):
    header(
        f"10 s on a tilted mount, muting at {MUTE_DEG:g}°; the worst seed",
        *("Motion", "Look angles, rms", "True error, rms", "error_deg over that", "Transmits", "Longest overrun"),
    )
    for name, start_s, elevation_deg in VEHICLES:
        if name.endswith(".csv") and not DATA.exists():
            continue
        motion = spsa.read_motion(DATA / "motion" / name) if name.endswith(".csv") else name
        settings = {"motion": motion, "start_s": start_s, "satellite": spsa.Look(180, elevation_deg)}
        logs = [logged(10, seed, mount_deg=(3, -5, 30), sensor=spsa.Sensor(), **settings)[1] for seed in seeds]
        settled, truth = [log[log.time_s > SETTLED_S] for log in logs], look_vector(180, elevation_deg)
        chords = [np.linalg.norm(look_vector(log.azimuth_deg, log.elevation_deg) - truth, axis=1) for log in settled]
        ratios = [rms(log.error_deg) / rms(log.true_error_deg) for log in settled]
        overrun_s = max(longest_s(log.transmit & (log.true_error_deg > MUTE_DEG), 1e-3) for log in logs)
        row(
            f"{name} from {start_s} s" if start_s else name,
            f"{math.degrees(max(map(rms, chords))):.2f}°",
            f"{max(rms(log.true_error_deg) for log in settled):.2f}°",
            f"{min(ratios):.2f} to {max(ratios):.2f}",
            f"{min(log.transmit.mean() for log in logs):.1%}",
            f"{overrun_s * 1e3:.0f} ms",
        )


def blockage(seeds):
    header(
        "Blocked from 1 s to 2 s; the worst seed",
        *("Motion", "Depth", "Mutes after", "error_deg, before and at 2 s", "Resumes after"),
    )
    for motion, depth_db in [("ship", 35), ("car", 35), ("drone", 35), ("car", 10)]:
        link = spsa.Link(blockages=((1, 2),), blockage_db=depth_db)
        logs = [logged(3, seed, motion=motion, link=link)[1] for seed in seeds]
        muted_s = max(log.time_s[(log.transmit == 1) & (log.time_s < 2)].max(initial=1) for log in logs) - 1
        resumed_s = max(log.time_s[(log.transmit == 1) & (log.time_s > 2)].min(initial=math.inf) for log in logs) - 2
        before, after = (max(log.error_deg[log.time_s < time_s][-1] for log in logs) for time_s in (1, 2))
        row(
            motion,
            f"{depth_db} dB",
            f"{muted_s * 1e3:.0f} ms",
            f"{before:.2f}°, {after:.1f}°",
            f"{resumed_s * 1e3:.0f} ms",
        )


def heading(seeds):
    header(
        "Eight random terminals a seed, for 3 s, at an output SNR of 10 dB, with a stronger neighbour off the ring",
        *("Array", "Found", "After, median and worst", "Error at the end, rms and worst", "Transmits at another"),
    )
    for side in (8, 16, 32):
        found_s, errors, wrong = np.array([seek_heading(side, draw) for draw in range(8 * len(seeds))]).T
        row(
            f"{side}x{side}",
            f"{np.isfinite(errors).sum()} of {len(errors)}",
            f"{np.median(found_s):.2f} s, {found_s.max():.2f} s",
            f"{rms(errors[np.isfinite(errors)]):.2f}°, {np.nanmax(abs(errors)):.2f}°",
            f"{wrong.sum():.0f} readings",
        )


def seek_heading(side, seed):
    """When the heading was found, its error at the end, and the readings that transmitted off the satellite."""
    random = np.random.default_rng([side, seed])
    offset_deg, azimuth_deg, yaw_deg = random.uniform(-180, 180, 3)
    elevation_deg, (across, up) = random.uniform(30, 65), random.choice([-1, 1], 2)
    other = spsa.Look(azimuth_deg + across * random.uniform(40, 180), elevation_deg + up * random.uniform(8, 18))
    scenario = spsa.Scenario(
        spsa.PlanarArray(side, side),
        snr_db=10 - 20 * math.log10(side),
        seed=seed,
        motion=str(random.choice(["still", "car", "ship", "turn:20"])),
        satellite=spsa.Look(azimuth_deg, elevation_deg),
        mount_deg=(*random.uniform(-10, 10, 2), yaw_deg),
        sensor=spsa.Sensor(noise_deg=0.05, heading_offset_deg=offset_deg),
        link=spsa.Link(neighbours=[spsa.Neighbour(other, random.uniform(3, 10))]),
    )
    tracker, rows = spsa.make_tracker("adaptive", scenario.array, seed=seed), []
    terminal = spsa.Terminal(tracker, scenario.satellite, expect_deg=3, heading_known=False)
    spsa.simulate(scenario, terminal, 3, on_reading=rows.append)
    return (
        next((each.time_s for each in rows if math.isfinite(each.heading_offset_deg)), math.inf),
        (terminal.heading_offset_deg - offset_deg + 180) % 360 - 180,
        sum(each.transmit and each.locked_on != "wanted" for each in rows),
    )


def handover(seeds):
    skies = {
        "720 made up, 550 km": ("ship:5", shell()),
        "576 made up, 1,200 km, polar": ("ship:5", shell(12, 48, 13.16, 87.9, min_elevation_deg=40)),
    }
    if DATA.exists():
        skies["starlink.tle, ship.csv"] = spsa.read_motion(SHIP), spsa.read_constellation(STARLINK, SITE, TIME)
    header("Ten minutes at 100 kS/s; the worst seed", "Sky", "Sensor", "Hand-overs", "Longest gap", "Transmits")
    for (sky, (motion, constellation)), (kind, sensor) in itertools.product(skies.items(), SENSORS.items()):
        settings = {"motion": motion, "satellite": constellation, "sensor": sensor, "sample_rate": 1e5}
        results = [logged(600, seed, constellation, **settings)[0] for seed in seeds]
        gap_s = max(math.inf if each.longest_gap_s is None else each.longest_gap_s for each in results)
        transmits = min(each.transmit_share for each in results)
        row(sky, kind, str(results[0].handovers), f"{gap_s * 1e3:.0f} ms", f"{transmits:.1%}")


def speed(_):
    if not DATA.exists():
        return
    header("gr_spsa run on ship.csv under starlink.tle, at 100 kS/s", "Stream", "Wall clock")
    words = f"--array 16x16 --snr {SNR_DB} --sample-rate 1e5 --site={SITE[0]},{SITE[1]} --time {TIME}".split()
    words += ["--motion", SHIP, "--constellation", STARLINK]
    for duration_s in (0.1, 600):
        began = time.perf_counter()
        subprocess.run(command("run", *words, "--duration", duration_s), check=True, stdout=subprocess.DEVNULL)
        row(f"{duration_s:g} s", f"{time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    tables = {table.__name__: table for table in (pointing, blockage, heading, handover, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="by default, all")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    for name in args.tables or tables:
        tables[name](range(args.seeds))
