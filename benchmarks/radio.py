"""The rate that the loop holds behind a radio, against GNU Radio's stock power meter, in one run.

python benchmarks/radio.py

A stock vector source gives noise, so the tracker never stops acquiring. A dwell is a thousandth of a second of stream.
"""

import logging
import os
import time
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as gr_spsa does

import numpy as np
import pmt
from gnuradio import blocks, gr

RATE, READINGS_A_SECOND = 56e6, 1000  # a B210's fastest
TARGET, FEWEST_PROBES = 0.5, 50
SETTLING_S, WINDOW_S, ROUNDS = 0.5, 1.5, 3
SLOW_READING_S = 0.02
NOISE = np.random.default_rng(0).standard_normal(2**18, np.float32).view(np.complex64)


class Speed(NamedTuple):
    """Samples and readings a second, and the whole process's CPU seconds a sample."""

    samples: float
    readings: float
    cpu_s: float


def measure(top, source, powers=None):
    """`powers` is a Message Debug that stores the readings."""
    top.start()
    marks, ends = [], []
    for pause_s in SETTLING_S, WINDOW_S:
        time.sleep(pause_s)
        marks.append((time.perf_counter(), time.process_time(), source.nitems_written(0)))
        ends.append(powers.num_messages() if powers else 0)
    top.stop()
    top.wait()
    seconds, cpu_s, samples = np.diff(marks, axis=0)[0]
    readings = sum(np.isfinite(pmt.to_python(powers.get_message(index))["power"]).sum() for index in range(*ends))
    return Speed(samples / seconds, readings / seconds, cpu_s / samples)


def meter():
    top, source = gr.top_block(), blocks.vector_source_c(NOISE, True)
    total = blocks.integrate_ff(round(RATE / READINGS_A_SECOND))
    top.connect(source, blocks.complex_to_mag_squared(), total, blocks.null_sink(gr.sizeof_float))
    return measure(top, source)


def stamp_time(source, front_end):
    """Give the first sample a USRP's `rx_time`. A vector source would repeat the tag, and so set the time back."""
    rx_time = pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0))
    tag, begin = gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), rx_time, pmt.PMT_F)), front_end.begin
    front_end.begin = lambda: (source.detail().add_item_tag(0, tag), begin())


def slow_down(tracker):
    """Have it hold Python's lock for a while at each reading."""
    tell = tracker.tell

    def slow_tell(*reading):
        done_s = time.thread_time() + SLOW_READING_S
        while time.thread_time() < done_s:
            pass
        tell(*reading)

    tracker.tell = slow_tell


def loop(kind, rate, throttled, slow=False):
    from gnuradio import spsa  # only now, so that nothing of it is alive beside the meter

    top, array, dwell = gr.top_block(), spsa.PlanarArray(8, 8), round(rate / READINGS_A_SECOND)
    radio = [blocks.vector_source_c(NOISE, True), *[blocks.throttle(gr.sizeof_gr_complex, rate)] * throttled]
    if kind == "driver":
        options = {}
        front_end = spsa.driver_front_end(array, lambda phase_deg, on: None, rate, buffer_s=0.005)
    else:
        options = {"codebook": spsa.Codebook.design(array, 64)}
        front_end = spsa.gpio_front_end(options["codebook"], spsa.ParallelPins(), "x310", rate, dwell)
        top.msg_connect(front_end, "command", blocks.message_debug(), "store")
        stamp_time(radio[-1], front_end)
    controller, powers = spsa.spsa_controller(array, "adaptive", rate, dwell, **options), blocks.message_debug()
    if slow:
        slow_down(controller.tracker)
    top.connect(*radio, front_end, controller)
    top.msg_connect(controller, "weights", front_end, "weights")
    top.msg_connect(controller, "power", powers, "store")
    speed = measure(top, radio[0], powers)
    assert not (fault := front_end.fault or controller.fault), fault
    return speed


def show(name, speed, baseline):
    print(
        f"{name:<30}{speed.samples / 1e6:7.1f}{speed.samples / baseline.samples:7.2f}"
        f"{speed.readings:10.0f}{speed.cpu_s * 1e9:14.1f}",
        flush=True,
    )


def main():
    logging.disable(logging.WARNING)  # a source that never waits is rightly said to be too much for the host
    baseline = max(meter() for _ in range(ROUNDS + 2))
    print(f"Targets: a ratio of {TARGET}, with {FEWEST_PROBES} probes a second that are read and not given up.")
    print(f"{'':<30}{'MS/s':>7}{'Ratio':>7}{'Probes/s':>10}{'CPU ns/sample':>14}")
    show("The stock meter, at its best", baseline, baseline)
    for kind in "driver", "gpio":
        show(
            f"{kind}, as fast as it goes", sorted(loop(kind, RATE, False) for _ in range(ROUNDS))[ROUNDS // 2], baseline
        )
        for rate in RATE, 1.01 * TARGET * baseline.samples:
            show(f"{kind}, throttled to {rate / 1e6:.0f} MS/s", loop(kind, rate, True), baseline)
        show(f"{kind}, {RATE / 1e6:.0f} MS/s, slow tracker", loop(kind, RATE, True, slow=True), baseline)


if __name__ == "__main__":
    main()
