"""How well and how soon `per-element` finds wholly random element phases.

python benchmarks/calibration.py [--trials N] [--large] [--recordings FILE.npy ...]
"""

import argparse
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import spsa
from gnuradio.spsa.formats.channels import open_channels
from gnuradio.spsa.study.calibrate import on_recording

DWELL = 1000
FIRST_SEED = 1000
# Rows, columns, SNR in dB, dwells an element, and what else is wrong with the array or the link.
CASES = [
    (8, 8, -8, 8, "", {}, {}),
    (8, 8, -8, 8, "4-bit shifters, 2 dB gain errors", {"phase_bits": 4, "gain_error_db": 2}, {}),
    (8, 8, -8, 12, "0.5 dB scintillation", {}, {"scintillation_db": 0.5}),
    (1, 8, -8, 12, "", {}, {}),
    (8, 8, -14, 12, "", {}, {}),
]
LARGE_CASES = [(16, 16, -14, 8, "", {}, {}), (32, 32, -14, 8, "", {}, {})]


def simulated(case, seed):
    """The loss of the tracker's weights at the end, and the dwells an element until it locked."""
    rows, cols, snr_db, dwells, _, elements, link = case
    array, elements = spsa.PlanarArray(rows, cols), spsa.Elements(phase_error_deg=360, **elements)
    scenario = spsa.Scenario(array, snr_db=snr_db, motion="still", elements=elements, link=spsa.Link(**link), seed=seed)
    tracker = spsa.make_tracker("per-element", array, dwell=DWELL, seed=seed)
    round_s, rows = array.size * DWELL / scenario.sample_rate, []
    result = spsa.simulate(scenario, tracker, dwells * round_s, "qpsk", on_reading=rows.append)
    gains = elements.errors(array, seed) * array.steering(rows[-1].true_u, rows[-1].true_v)
    loss_db = -20 * np.log10(abs(np.vdot(tracker.weights, gains)) / np.abs(gains).sum())
    return loss_db, (result.acquired_s or np.inf) / round_s


def recorded(path, trials):
    """The shares of the best phase-only power, after at most 10 dwells of 192 an element."""
    recording = open_channels([path], None)
    samples = recording.read(0, recording.samples)
    covariance = samples @ samples.conj().T
    best = np.linalg.eigh(covariance)[1][:, -1]
    for _ in range(100):
        best = np.exp(1j * np.angle(covariance @ best))
    for seed in range(FIRST_SEED, FIRST_SEED + trials):
        tracker = spsa.make_tracker("per-element", spsa.PlanarArray(1, recording.channels), dwell=192, seed=seed)
        on_recording(recording, tracker, 10 * 192 * recording.channels, lambda samples: None)
        weights = tracker.weights.ravel()
        yield (np.vdot(weights, covariance @ weights) / np.vdot(best, covariance @ best)).real


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--large", action="store_true", help="16x16 and 32x32, in place of the other cases")
    parser.add_argument("--recordings", nargs="+", default=[], help="complex arrays of channels by samples")
    args = parser.parse_args()
    print("| Array | SNR | Dwells an element | Locks after | Loss, median | Loss, 90% | Within 0.2 dB | CPU a trial |")
    print("|---|---|---|---|---|---|---|---|")
    for case in LARGE_CASES if args.large else CASES:
        rows, cols, snr_db, dwells, more, *_ = case
        began = time.process_time()
        losses, locks = np.array([simulated(case, FIRST_SEED + trial) for trial in range(args.trials)]).T
        print(
            f"| {rows}×{cols}{more and ', '}{more} | {snr_db} dB | {dwells} | {np.median(locks):.1f} "
            f"| {np.median(losses):.3f} dB | {np.quantile(losses, 0.9):.3f} dB | {np.mean(losses <= 0.2):.0%} "
            f"| {(time.process_time() - began) / args.trials:.2f} s |",
            flush=True,
        )
    for path in args.recordings:
        shares = list(recorded(path, args.trials))
        print(f"{path}: median {np.median(shares):.1%} and at least {min(shares):.1%} of the best power")


if __name__ == "__main__":
    main()
