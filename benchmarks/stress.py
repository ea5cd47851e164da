"""Short flowgraphs with random dwells, latencies and buffer sizes, on a busy machine.

Each must end, and give the bytes that its seed gives with the usual buffers on a quiet one.

    python benchmarks/stress.py [COUNT]
"""

import faulthandler
import hashlib
import os
import subprocess
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import spsa
from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph

HANG_S = 120


def digest(seed, random_buffers):
    random = np.random.default_rng(seed)
    dwell, readings = int(10 ** random.uniform(0, 3.7)), int(random.integers(5, 50))
    array = spsa.PlanarArray(*random.integers(2, 9, 2))
    latency_s = random.choice([0, 0, random.uniform(0, 6)]) * dwell / 1e6
    sensor = spsa.Sensor(5000, 0.1) if random.random() < 0.2 else None
    scenario = spsa.Scenario(array, snr_db=10, latency_s=latency_s, sensor=sensor, seed=seed)
    algorithm = str(random.choice(["adaptive", "adaptive", "two-point", "one-point", "conical-scan"]))
    stream, log, samples = hashlib.sha256(), [], dwell * readings + int(random.integers(dwell))
    tracker = spsa.make_tracker(algorithm, array, dwell=dwell, seed=seed)
    flowgraph = Flowgraph(scenario, tracker, samples / 1e6, "qpsk", on_reading=log.append, on_samples=stream.update)
    most_items = 10**7
    if random_buffers:
        flowgraph.front_end.parts[0].set_min_output_buffer(0, 2 ** int(random.integers(9, 19)))
        most_items = max(1, int(dwell * 10 ** random.uniform(-1, 1.5)))
    faulthandler.dump_traceback_later(HANG_S, exit=True)
    flowgraph.top.run(most_items)
    faulthandler.cancel_dump_traceback_later()
    assert flowgraph.result().samples == samples
    return stream.hexdigest(), repr(log), flowgraph.result()


def main(count):
    expected = [digest(seed, False) for seed in range(count)]
    spin = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"
    load = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(os.cpu_count())]
    try:
        wrong = [seed for seed in range(count) if digest(seed, True) != expected[seed]]
    finally:
        for process in load:
            process.kill()
    print(f"{count} flowgraphs ended; {len(wrong)} gave other bytes {wrong or ''}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000))
