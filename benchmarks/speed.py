"""The closed loop's speed against GNU Radio's own C++ blocks, measured side by side.

python benchmarks/speed.py [loop] [stock] [hardware] [delay] [growth]
"""

import os
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as gr_spsa does

import numpy as np
from gnuradio import analog, blocks, channels, gr, spsa
from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph
from gnuradio.spsa.world.signals import built_in_signal

ROUNDS = 5
TARGETS = [(8, 8192, 1.2), (32, 8192, 1.0), (8, 1000, 0.2)]


def rate(top, samples):
    began = time.perf_counter()
    top.run()
    return samples / (time.perf_counter() - began)


def stock_source(top, samples):
    head = blocks.head(gr.sizeof_gr_complex, samples)
    top.connect(blocks.vector_source_c(built_in_signal("qpsk").tolist(), True), head)
    return head


def stock_meter(top, source, dwell):
    top.connect(source, blocks.complex_to_mag_squared(), blocks.integrate_ff(dwell), blocks.null_sink(gr.sizeof_float))


def baseline(dwell, samples=40_000_000):
    top, channel = gr.top_block(), channels.channel_model(noise_voltage=1.0)
    top.connect(stock_source(top, samples), channel)
    stock_meter(top, channel, dwell)
    return rate(top, samples)


def closed_loop(side, dwell, duration_s):
    """As gr_spsa run builds it."""
    array = spsa.PlanarArray(side, side)
    return Flowgraph(spsa.Scenario(array), spsa.make_tracker("adaptive", array, dwell=dwell), duration_s, "qpsk")


def closed_loop_rate(side, dwell, duration_s):
    flowgraph = closed_loop(side, dwell, duration_s)
    speed = rate(flowgraph.top, flowgraph.samples)
    assert flowgraph.result().locked_share > 0.9, "a loop that is not tracking proves nothing"
    return speed


def compare(name, ours, theirs, target=None):
    """Alternates the two, so that both meet the same machine."""
    pairs = [(ours(), theirs()) for _ in range(ROUNDS)]
    ratios = sorted(one / other for one, other in pairs)
    one, other = (statistics.median(speeds) / 1e6 for speeds in zip(*pairs, strict=True))
    spread = f"{statistics.median(ratios):.3g} ({ratios[0]:.3g} to {ratios[-1]:.3g})"
    print(
        f"{name:<28}{one:7.2f} against {other:6.1f} MS/s: {spread}{f', target {target}' if target else ''}", flush=True
    )


def loop():
    for side, dwell, target in TARGETS:
        duration_s = dwell / 125
        name = f"{side}x{side}, dwell {dwell}"
        compare(name, partial(closed_loop_rate, side, dwell, duration_s), partial(baseline, dwell), target)


def stock():
    def stock_array(samples=2_000_000):
        """64 elements with a phase, noise and a weight each; no motion and no loop."""
        top, total = gr.top_block(), blocks.add_cc()
        source = stock_source(top, samples)
        for index, phase in enumerate(spsa.PlanarArray().steering(0.3, 0.2).ravel().tolist()):
            noisy = blocks.add_cc()
            top.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 1.0, index + 1), (noisy, 1))
            top.connect(
                source,
                blocks.multiply_const_cc(phase),
                noisy,
                blocks.multiply_const_cc(phase.conjugate()),
                (total, index),
            )
        stock_meter(top, total, 8192)
        return rate(top, samples)

    compare("8x8 from stock blocks", stock_array, lambda: baseline(8192))


def busy_s(names):
    """The CPU time of the threads that GNU Radio has named after these blocks. It needs Linux."""
    tasks = (task for task in Path("/proc/self/task").iterdir() if (task / "comm").read_text().startswith(names))
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def samples_per_cpu_second(top, names, last_block):
    top.start()
    marks = []
    for pause_s in (1, 2):
        time.sleep(pause_s)
        marks.append((last_block.nitems_read(0), busy_s(names)))
    top.stop()
    top.wait()
    samples, seconds = np.diff(marks, axis=0)[0]
    return samples / seconds


def hardware():
    """What a host spends behind a radio. The stand-in that closes the loop is left out of the count."""

    def ours(dwell, packet):
        array, top = spsa.PlanarArray(4, 4), gr.top_block()
        scenario = spsa.Scenario(array, sample_rate=1000 * dwell, snr_db=-2)
        wired = spsa.Codebook.design(array, 64), spsa.ParallelPins(range(6)), "x310"
        radio = spsa.usrp_stand_in(*wired, scenario, packet_samples=packet)
        front_end = spsa.gpio_front_end(*wired, scenario.sample_rate, dwell, packet_samples=packet, usrp=radio)
        detector = spsa.power_detector()
        beamformer = spsa.spsa_beamformer(array, "adaptive", scenario.sample_rate, dwell, codebook=wired[0])
        top.connect(spsa.signal_source(), radio, front_end, detector)
        top.msg_connect(detector, "power", beamformer, "power")
        top.msg_connect(beamformer, "weights", front_end, "weights")
        top.msg_connect(front_end, "command", radio, "command")
        return samples_per_cpu_second(top, ("gpio_front", "power_det", "spsa_beam"), detector)

    def meter(dwell):
        top, source = gr.top_block(), blocks.copy(gr.sizeof_gr_complex)
        top.connect(stock_source(top, 2**60), source)
        stock_meter(top, source, dwell)
        return samples_per_cpu_second(top, ("complex_to_mag", "integrate"), source)

    for dwell, packet in (1000, 2000), (8192, 2000), (8192, 16384):
        compare(f"GPIO, dwell {dwell}, by {packet}", partial(ours, dwell, packet), partial(meter, dwell))


def delay():
    """From a dwell's last sample leaving the channel to the arrival of the weights that depend on it."""
    for side in (8, 32):
        delays = {"acquiring": [], "locked": []}
        for seed in range(20):
            array = spsa.PlanarArray(side, side)
            time_answers(spsa.Scenario(array, seed=seed), spsa.make_tracker("adaptive", array, seed=seed), delays)
        for state, seconds in delays.items():
            median, slow = np.percentile(seconds, [50, 99]) * 1e3
            print(
                f"{side}x{side}, {state:<10} median {median:6.2f} ms, 99th percentile {slow:6.2f} ms, of {len(seconds)}"
            )


def time_answers(scenario, tracker, delays):
    flowgraph = Flowgraph(scenario, tracker, 0.5, "qpsk")
    stream, ended = flowgraph.front_end.parts[0], {}
    take = stream.take

    def timed_take(plan):
        if plan and plan.orders and plan.orders[0].after in ended:
            at, state = ended.pop(plan.orders[0].after)
            delays.get(state, []).append(time.perf_counter() - at)
        take(plan)

    stream.take = timed_take
    flowgraph.front_end.observe(
        lambda *_: ended.update({stream.channel.position: (time.perf_counter(), tracker.state)})
    )
    flowgraph.run()


def peak_kib():
    """Unlike getrusage, this does not start from the parent's size."""
    return Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]


def growth():
    """Each size in a process of its own, for its peak memory."""
    program = "import speed; print(speed.closed_loop_rate({}, 8192, 30), speed.peak_kib())"
    for side in (8, 16, 32, 64, 128):
        answer = subprocess.check_output([sys.executable, "-c", program.format(side)], cwd=sys.path[0])
        speed, kib = map(float, answer.split())
        print(f"{side}x{side}, dwell 8192: {speed / 1e6:6.2f} MS/s, {kib / 1024:4.0f} MiB", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (loop, stock, hardware, delay, growth)}
    for name in sys.argv[1:] or parts:
        parts[name]()
