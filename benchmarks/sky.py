"""Locking on the right satellite: python benchmarks/sky.py [replay] [telling] [beacon] [speed] [--trials N]

Simulated cases are 16x16 at -14 dB with a dwell of 1,000, unless they say otherwise. `replay` needs ../shared/data.
"""

import argparse
import math
import os
import sys
import time
import unittest
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as gr_spsa does
sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

import numpy as np
import real_sky
from gnuradio import spsa
from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph
from gnuradio.spsa.blocks.simulation.replay import Replay
from gnuradio.spsa.formats.channels import open_channels

ARRAY = spsa.PlanarArray(16, 16)


def header(title, *names):
    print(f"\n{title}\n\n| {' | '.join(names)} |\n|{'---|' * len(names)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def spread(values, digits=2):
    """The median, and the worst in brackets."""
    return f"{np.median(values):.{digits}f} ({max(values):.{digits}f})"


def replayed(listen, seed):
    recording, elements = real_sky.files()
    array = spsa.read_array(elements, 1575.42e6)
    tracker = spsa.make_tracker("adaptive", array, real_sky.RATE, listen.dwell(real_sky.RATE), seed)
    return Replay(open_channels([recording], array.size), tracker, listen, 1.0).run()


def replay(trials):
    seeds = range(max(1, trials // 10))
    found = {prn: real_sky.satellite(prn) for prn in range(1, 33)}
    header("1 s of the real sky", "Listening for", "SNR of a period", "Locked at the end", "First lock, s", "Error")
    cases = [(f"gps:{prn}", spsa.Listen(f"gps:{prn}"), truth) for prn, truth in found.items() if truth]
    for name, listen, (u, v, snr, _) in [*cases, ("27 as samples", spsa.Listen(real_sky.code(27)), found[27])]:
        outcomes = [replayed(listen, seed) for seed in seeds]
        locked = f"{sum(each.state == 'locked' for each in outcomes)} of {len(seeds)}"
        errors = [math.hypot(each.u - u, each.v - v) for each in outcomes]
        row(name, f"{snr:.1f}", locked, spread([each.acquired_s or math.inf for each in outcomes]), spread(errors, 4))
    absent = [prn for prn, truth in found.items() if not truth][:trials]
    locks = sum(replayed(spsa.Listen(f"gps:{prn}"), prn).acquired_s is not None for prn in absent)
    row(f"{len(absent)} absent PRNs", "", f"{locks} ever locked", "", "")


def look_at(cosines):
    """For a level array that heads north."""
    return spsa.Look(-np.angle(cosines, deg=True) % 360, math.degrees(math.acos(abs(cosines))))


def pair(random, apart):
    """Two directions, as u + jv, at most 53° off boresight."""
    while True:
        first = complex(*random.uniform(-0.8, 0.8, 2))
        second = first + apart * np.exp(2j * np.pi * random.random())
        if max(abs(first), abs(second)) < 0.8:
            return first, second


def ends_on_wanted(seed, duration_s, wanted, others, expected=None, modem_s=None):
    """`others` has the direction and the relative power of each neighbour."""
    link = spsa.Link(neighbours=[spsa.Neighbour(look_at(where), power_db) for where, power_db in others])
    scenario = spsa.Scenario(ARRAY, 1e6, -14, motion="still", satellite=look_at(wanted), link=link, seed=seed)
    tracker = spsa.make_tracker("adaptive", ARRAY, seed=seed)
    if expected is not None:
        tracker.expect(expected.real, expected.imag, 6)
    spsa.simulate(scenario, tracker, duration_s, modem_s=modem_s)
    return tracker.state == "locked" and ARRAY.nrsp(tracker.weights, wanted.real, wanted.imag) > 0.5


def stronger(random, seed):
    wanted, other = pair(random, 0.5)
    return ends_on_wanted(seed, 1, wanted, [(other, -3)])


def expected(random, seed):
    wanted, other = pair(random, 0.3)
    error = math.radians(3) * np.exp(2j * np.pi * random.random())  # up to 5° on the sky
    return ends_on_wanted(seed, 0.3, wanted, [(other, 6)], expected=wanted + error)


def rejected(random, seed):
    turn = 2 * np.pi * random.random()
    wanted, *others = random.permutation(0.65 * np.exp(1j * (turn + 0.45 * np.arange(5))))
    return ends_on_wanted(seed, 10, wanted, zip(others, random.uniform(-4, 4, 4), strict=True), modem_s=0.2)


def telling(trials):
    header("Several satellites, by power", "Case", "On the wanted one", "Target")
    for name, case, count, target in (
        ("Two 0.5 apart, the other 3 dB weaker; at 1 s", stronger, trials, "19 in 20"),
        ("Expected within 6°, a neighbour 0.3 away and 6 dB stronger; at 0.3 s", expected, trials, "19 in 20"),
        ("Five on an arc within 4 dB, a verdict 0.2 s after lock; at 10 s", rejected, max(1, trials // 2), "9 in 10"),
    ):
        row(name, f"{sum(case(np.random.default_rng(seed), seed) for seed in range(count))} of {count}", target)


def beacon(trials):
    title = "A beacon of 16 dB-Hz an element in ±25 kHz, drifting 20 Hz/s, with QPSK 20 dB louder 0.5 away; 8 s"
    header(title, "Motion", "Locked within 5 s", "First lock, s", "Then a loss of, dB")
    for name, motion in (("Still", "still"), ("Turning 20°/s", "turn:20")):
        results = []
        for seed in range(trials):
            random = np.random.default_rng(seed)
            wanted, other = pair(random, 0.5)
            neighbour = spsa.Neighbour(look_at(other), 20)
            link = spsa.Link(neighbour=neighbour, offset_hz=random.uniform(-24.8e3, 24.8e3), drift_hz_s=20)
            scenario = spsa.Scenario(ARRAY, 1e5, -34, motion=motion, satellite=look_at(wanted), link=link, seed=seed)
            tracker = spsa.make_tracker("adaptive", ARRAY, 1e5, seed=seed)
            results.append(spsa.simulate(scenario, tracker, 8, listen=spsa.Listen("beacon")))
        times_s = [result.acquired_s or math.inf for result in results]
        in_time = f"{sum(time_s <= 5 for time_s in times_s)} of {trials}"
        row(name, in_time, spread(times_s), spread([result.loss_db for result in results]))


def detector_share(listen, rate, amplitude):
    """The CPU time that a detector takes for each second of stream."""
    dwell, sent = listen.dwell(rate), listen.sent(rate)
    signal = np.exp(2j * np.pi * 1e4 / rate * np.arange(dwell)) if isinstance(sent, str) else np.resize(sent, dwell)
    noise = np.random.default_rng(0).standard_normal((round(rate / 2 / dwell), 2 * dwell), np.float32)
    dwells = noise.view(np.complex64) + (amplitude * signal).astype(np.complex64)
    detector, began = listen.detector(rate), time.process_time()
    for index, samples in enumerate(dwells):
        detector.open(dwell, index * dwell)
        detector.feed(samples)
    return (time.process_time() - began) * rate / dwells.size


def speed(trials):
    title = "Seconds for each second of stream; the flowgraph includes the simulated channel and the tracker"
    header(title, "Detector", "CPU, searching", "CPU, following", "Whole flowgraph, by the clock")
    for name, rate in (("beacon", 2.4e6), ("gps:1", 2.046e6)):
        listen, duration_s = spsa.Listen(name), 5
        link = spsa.Link(offset_hz=listen.simulated_offset_hz(rate))
        tracker = spsa.make_tracker("adaptive", ARRAY, rate, listen.dwell(rate))
        flowgraph = Flowgraph(
            spsa.Scenario(ARRAY, rate, -30, link=link), tracker, duration_s, listen.sent(rate), listen=listen
        )
        began = time.perf_counter()
        result = flowgraph.run()
        whole = f"{(time.perf_counter() - began) / duration_s:.2f}, locked {result.locked_share:.0%}"
        row(
            f"{name} at {rate / 1e6:g} MS/s", *(f"{detector_share(listen, rate, size):.2f}" for size in (0, 0.3)), whole
        )


def main():
    parts = {part.__name__: part for part in (replay, telling, beacon, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--trials", type=int, default=20, help="for each simulated case; a tenth as many for a PRN")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in args.parts or parts:
        try:
            parts[name](args.trials)
        except unittest.SkipTest as reason:
            print(f"\nSkipped {name}: {reason}")


if __name__ == "__main__":
    main()
