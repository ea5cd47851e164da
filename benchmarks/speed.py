"""The closed loop's speed against GNU Radio's own C++ blocks, or against another release. Run it on a quiet machine.

    python benchmarks/speed.py [loop] [acquiring] [stock] [delay] [growth]
    python benchmarks/speed.py against OTHER/bin/python

Each measurement has a process to itself, and those of the baseline never import gr-spsa. Runs of the baseline come
between the others, and the best of them all is the one that counts.
"""

import json
import logging
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as gr_spsa does

import numpy as np
from gnuradio import analog, blocks, channels, gr

ROUNDS = 5
LOOPS = [(8, 8192), (32, 8192), (8, 1000)]  # (side, dwell)
COMPARED = {
    "simulate, 16x16, dwell 1,000": "simulated('adaptive', -14, 4)",
    "  with `fixed`": "simulated('fixed', -14, 4)",
    "  with `one-point`": "simulated('one-point', -14, 2)",
    "  acquiring on an empty sky": "simulated('adaptive', -100, 1)",
    "run, 16x16, dwell 1,000": "flowgraph('adaptive', 16, -14, 1e6, 1000, 3)",
    "  and with `fixed`": "flowgraph('fixed', 16, -14, 1e6, 1000, 3)",
    "run, 8x8, 10 MS/s, dwell 8,192": "flowgraph('adaptive', 8, -8, 1e7, 8192, 1.5)",
    "run, gps:5 on an empty sky": "flowgraph('adaptive', 8, -100, 2.046e6, 4092, 0.4, 'gps:5')",
    "run, a beacon at 100 kS/s": "flowgraph('adaptive', 8, -25, 1e5, 1000, 10, 'beacon')",
    "a reading behind a radio": "behind_a_radio()",
}


def alone(measure, *arguments):
    """What a function of this file returns, in a fresh process."""
    program = f"import json, speed; print(json.dumps(speed.{measure.__name__}(*{arguments!r})))"
    return json.loads(subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parent, timeout=120))


def rate(top, samples):
    began = time.perf_counter()
    top.run()
    return samples / (time.perf_counter() - began)


def stock_source(top, samples):
    symbols = 1j ** np.random.default_rng(0).integers(4, size=2**17)
    head = blocks.head(gr.sizeof_gr_complex, samples)
    top.connect(blocks.vector_source_c(symbols.tolist(), True), head)
    return head


def stock_meter(top, source, dwell):
    top.connect(source, blocks.complex_to_mag_squared(), blocks.integrate_ff(dwell), blocks.null_sink(gr.sizeof_float))


def baseline(dwell, samples=20_000_000):
    """One antenna with noise, and no loop."""
    top, channel = gr.top_block(), channels.channel_model(noise_voltage=1.0)
    top.connect(stock_source(top, samples), channel)
    stock_meter(top, channel, dwell)
    return rate(top, samples)


def stock_array(samples=500_000):
    """64 elements with a phase, noise and a weight each; no motion and no loop."""
    top, total = gr.top_block(), blocks.add_cc()
    source = stock_source(top, samples)
    for index, phase in enumerate(np.exp(1j * np.arange(64)).tolist()):
        noisy, turn, weight = blocks.add_cc(), blocks.multiply_const_cc(phase), blocks.multiply_const_cc(1 / phase)
        top.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 1.0, index + 1), (noisy, 1))
        top.connect(source, turn, noisy, weight, (total, index))
    stock_meter(top, total, 8192)
    return rate(top, samples)


def closed_loop(side, dwell, duration_s, seed=0):
    """The flowgraph and its tracker, as gr_spsa run builds them."""
    from gnuradio import spsa
    from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph

    array = spsa.PlanarArray(side, side)
    tracker = spsa.make_tracker("adaptive", array, dwell=dwell, seed=seed)
    return Flowgraph(spsa.Scenario(array, seed=seed), tracker, duration_s, "qpsk"), tracker


def closed_loop_rate(side, dwell, readings=5000):
    """Samples a second, acquisition included, and the peak memory in MiB."""
    flowgraph, _ = closed_loop(side, dwell, readings * dwell / 1e6)
    speed = rate(flowgraph.top, flowgraph.samples)
    assert flowgraph.result().locked_share > 0.9, "a loop that is not tracking proves nothing"
    # Unlike getrusage, this does not start from the parent's size. It needs Linux.
    return speed, int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def acquiring_s(snr_db, trials):
    """The mean time in ask() and tell() for each reading of a 16×16 array, until it locks or 0.1 s is over."""
    from gnuradio import spsa

    array, spent_s, readings = spsa.PlanarArray(16, 16), [], []

    def timed(tracker, call, calls):
        def timed_call(*arguments):
            acquiring, began = tracker.state == "acquiring", time.perf_counter()
            answer = call(*arguments)
            if acquiring:
                spent_s.append(time.perf_counter() - began)
                calls.append(None)
            return answer

        return timed_call

    for seed in range(trials):
        tracker = spsa.make_tracker("adaptive", array, seed=seed)
        tracker.ask, tracker.tell = timed(tracker, tracker.ask, []), timed(tracker, tracker.tell, readings)
        spsa.simulate(spsa.Scenario(array, snr_db=snr_db, seed=seed), tracker, 0.1)
    return sum(spent_s) / len(readings)


def answer_times_s(side, trials=10):
    """By state: from a dwell's last sample leaving the channel to the arrival of the weights that depend on it."""
    delays = {"acquiring": [], "locked": [], "coasting": []}

    def run(flowgraph, tracker):
        stream, ended = flowgraph.front_end.parts[0], {}
        take = stream.take

        def timed_take(plan):
            if plan and plan.orders and plan.orders[0].after in ended:
                at, state = ended.pop(plan.orders[0].after)
                delays[state].append(time.perf_counter() - at)
            take(plan)

        stream.take = timed_take
        flowgraph.front_end.observe(lambda *_: ended.update({stream.position: (time.perf_counter(), tracker.state)}))
        flowgraph.run()

    for seed in range(trials):
        run(*closed_loop(side, 1000, 0.5, seed))
    return delays


def timed(call):
    """Its seconds of the whole process's CPU time, and by the clock."""
    began = np.array([time.process_time(), time.perf_counter()])
    call()
    return ([time.process_time(), time.perf_counter()] - began).tolist()


def simulated(algorithm, snr_db, duration_s):
    from gnuradio import spsa

    scenario = spsa.Scenario(spsa.PlanarArray(16, 16), snr_db=snr_db)
    return timed(lambda: spsa.simulate(scenario, spsa.make_tracker(algorithm, scenario.array), duration_s, "qpsk"))


def flowgraph(algorithm, side, snr_db, sample_rate, dwell, duration_s, heard="power"):
    from gnuradio import spsa
    from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph

    listen = spsa.Listen(heard)
    link = spsa.Link(offset_hz=listen.simulated_offset_hz(sample_rate))
    scenario = spsa.Scenario(spsa.PlanarArray(side, side), sample_rate, snr_db, link=link)
    tracker, sent = spsa.make_tracker(algorithm, scenario.array, sample_rate, dwell), listen.sent(sample_rate)
    return timed(Flowgraph(scenario, tracker, duration_s, "qpsk" if sent is None else sent, listen=listen).top.run)


def behind_a_radio():
    """For each reading of radio.py's stored beams, on noise that is throttled to 10 MS/s."""
    import radio

    speed = radio.loop("gpio", 1e7, throttled=True)
    return [speed.cpu_s * speed.samples / speed.readings, 1 / speed.readings]


def serve():
    logging.disable(logging.WARNING)
    for line in sys.stdin:
        print(json.dumps(eval(line)), flush=True)


def against(other_python):
    """Two installations take turns at each case, so that a change in the machine's pace falls on both."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": Path(__file__).parent}
    program = ["-c", "import speed; speed.serve()"]
    other_python = os.path.abspath(shutil.which(other_python) or sys.exit(f"{other_python} is not a program"))

    def seconds(process, call):
        print(call, file=process.stdin, flush=True)
        return np.array(json.loads(process.stdout.readline() or sys.exit(f"{process.args[0]} failed at {call}")))

    print(f"{'Times the rate of the other release':36}{'by CPU time':22}by the clock")
    with (
        subprocess.Popen([other_python, *program], **pipes) as other,
        subprocess.Popen([sys.executable, *program], **pipes) as this,
    ):
        for name, call in COMPARED.items():
            ratios = [seconds(other, call) / seconds(this, call) for _ in range(1 + ROUNDS)][1:]  # once warm
            spreads = np.percentile(ratios, [50, 0, 100], axis=0).T
            print(f"{name:34}", *(" {:.2f} ({:.2f} to {:.2f}) ".format(*each) for each in spreads), flush=True)


class Report:
    """Each part takes its measurements, and gives a function that prints them once the baseline's best is known."""

    def __init__(self):
        self.baselines = []

    def loop(self):
        rates = {case: [] for case in LOOPS}
        for _ in range(ROUNDS):
            self.run_baseline()
            for case, found in rates.items():
                found.append(alone(closed_loop_rate, *case)[0])
        return lambda best: [
            f"{side}x{side}, dwell {dwell}: {statistics.median(found) / 1e6:.1f} MS/s, "
            f"ratio {statistics.median(found) / best:.2f} ({min(found) / best:.2f} to {max(found) / best:.2f})"
            for (side, dwell), found in rates.items()
        ]

    def acquiring(self):
        self.run_baseline()
        times_s = {"at -14 dB": alone(acquiring_s, -14, 20), "on an empty sky": alone(acquiring_s, -100, 5)}
        return lambda best: [
            f"16x16 acquiring {sky}: {time_s * 1e3:.2f} ms a reading, or {time_s * best:,.0f} of the baseline's samples"
            for sky, time_s in times_s.items()
        ]

    def stock(self):
        self.run_baseline()
        speed = max(alone(stock_array) for _ in range(2))
        return lambda best: [f"8x8 from stock blocks: {speed / 1e6:.2f} MS/s, ratio {speed / best:.3f}"]

    def delay(self):
        lines = []
        for side in (8, 32):
            times_s = alone(answer_times_s, side)
            for state in ("locked", "acquiring"):
                median, slow = np.percentile(times_s[state], [50, 99]) * 1e3
                lines.append(f"{side}x{side}, {state}: answers in {median:.2f} ms, 99th percentile {slow:.2f} ms")
        return lambda best: lines

    def growth(self):
        found = {side: alone(closed_loop_rate, side, 8192, 2000) for side in (8, 16, 32, 64, 128)}
        return lambda best: [
            f"{side}x{side}, dwell 8192: {speed / 1e6:.1f} MS/s, {mib:.0f} MiB" for side, (speed, mib) in found.items()
        ]

    def run_baseline(self):
        self.baselines.append(alone(baseline, 8192))

    def show(self, parts):
        printers = [getattr(self, part)() for part in parts]
        self.run_baseline()
        best, count = max(self.baselines), len(self.baselines)
        print(f"baseline: {best / 1e6:.1f} MS/s at best, and {min(self.baselines) / 1e6:.1f} at worst, in {count} runs")
        for printer in printers:
            print(*printer(best), sep="\n")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["against", python]:
            against(python)
        case parts:
            Report().show(parts or ["loop", "acquiring", "stock", "delay", "growth"])
