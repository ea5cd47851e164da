"""Each fault is injected into a running flowgraph, which must recover, or stop and name the cause."""

import gc
import itertools
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spsa
from gnuradio import filter as gr_filter
from gnuradio.spsa.blocks.plumbing import gateway
from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph

from rig import ARRAY, Loop, Relay, Tamper, Warnings, finish, message, run
from support import wait_until

QUICK = {"patience_s": 0.5}  # short enough to wait for; a false alarm on a busy machine costs one reading


@pytest.fixture(scope="module")
def healthy():
    return Loop().run().output.tobytes()


def swapping(first):
    """Holds one message back until the next has passed."""
    held = []

    def change(count, value):
        if count == first:
            held.append(value)
            return []
        return [value, *held] if count == first + 1 else [value]

    return change


@pytest.mark.parametrize("python", ["", "inspect.currentframe = lambda: None"], ids=["frames", "no frames"])
def test_blocks_built_inside_connect_survive_a_collection(python):
    program = f"""
import gc, inspect
from gnuradio import blocks, gr, spsa
spsa.upa_channel, spsa.spsa_beamformer, spsa.power_detector, spsa.signal_source
{python}
class Mine(gr.hier_block2):
    def __init__(self):
        gr.hier_block2.__init__(self, "mine", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
        self.connect(self, spsa.power_detector())
top, sink, channel = gr.top_block(), blocks.vector_sink_c(), spsa.upa_channel()
top.connect(spsa.signal_source("tone", 5000), spsa.upa_channel(), channel, sink)
top.connect(channel, spsa.power_detector())
top.connect(channel, Mine())
top.msg_connect(channel, "attitude", spsa.spsa_beamformer(), "attitude")
del channel
gc.collect()
top.run()
print(len(sink.data()))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stdout) == (0, "5000\n"), done.stderr


def test_the_shortcuts_into_cpython_change_no_byte(healthy, monkeypatch):
    monkeypatch.setattr(gateway, "SHORTCUTS", False)
    monkeypatch.delattr(gateway, "samples_in")
    assert Loop().run().output.tobytes() == healthy


def test_bindings_that_pass_something_else_turn_the_shortcuts_off(monkeypatch):
    monkeypatch.setattr(gateway, "SHORTCUTS", True)
    monkeypatch.setattr(gr.basic_block, "handle_general_work", lambda block, *arguments: len(arguments))
    assert spsa.power_detector().handle_general_work(1, [1], [1234], []) == 4
    assert not gateway.SHORTCUTS


def test_finished_flowgraphs_are_freed():
    detector = weakref.ref(Loop(2000).run().detector)
    wait_until(lambda: gc.collect() >= 0 and detector() is None, "the blocks to be freed")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_finished_flowgraphs_give_their_buffers_back():
    def buffers():
        gc.collect()
        return Path("/proc/self/maps").read_text().count(" rw-s ")

    before, loop = buffers(), Loop(2000).run()
    assert buffers() > before
    del loop
    wait_until(lambda: buffers() <= before, "the buffers to be freed")


def test_a_hundred_finite_runs_all_end_with_every_sample_and_reading():
    for index in range(100):
        loop = Loop(2000 + 5 * index, beamformer={"algorithm": "one-point"}).run()
        assert (len(loop.output), len(loop.readings)) == (2000 + 5 * index, 4)


def test_a_run_with_a_sensor_keeps_its_last_readings():
    scenario = spsa.Scenario(sensor=spsa.Sensor(5000))
    for _ in range(30):
        assert Flowgraph(scenario, spsa.make_tracker("fixed", ARRAY), 0.008).run().readings == 8


@pytest.mark.parametrize("port", ["power", "weights"])
def test_repeated_and_malformed_messages_change_nothing(port, healthy):
    junk = [pmt.PMT_NIL, pmt.intern("x"), pmt.cons(pmt.PMT_T, pmt.PMT_F), message(probe=1.5), message(weights="many")]
    loop = Loop(**{port: Relay(lambda count, value: [value, junk[count % len(junk)], value])})
    assert loop.run().output.tobytes() == healthy


@pytest.mark.parametrize("change", [lambda count, value: [] if count in (1, 9, 30) else [value], swapping(20)])
def test_dropped_and_reordered_weights_are_sent_again_and_change_nothing(change, healthy):
    loop = Loop(weights=Relay(change), beamformer={"patience_s": 0.5})
    assert loop.run().output.tobytes() == healthy


@pytest.mark.parametrize("change", [lambda count, value: [] if count in (3, 30) else [value], swapping(30)])
def test_dropped_and_reordered_readings_cost_only_themselves(change):
    loop = Loop(power=Relay(change), **QUICK).run()
    assert (len(loop.output), loop.on_target, loop.channel.fault) == (100_000, True, None)


@pytest.mark.parametrize("name", [100, 101, 102, 103])
def test_a_lost_tag_costs_one_reading(name):
    loop = Loop(between=[Tamper(keep=lambda found: found != name)], beamformer={"algorithm": "fixed"}, **QUICK).run()
    good = [reading.name for reading in loop.readings if reading.power > 0]
    assert good == [found for found in range(good[-1] + 1) if found != name]
    assert good[-1] >= 198


@pytest.mark.parametrize("value", [np.nan, np.inf, 0])
def test_a_stretch_of_void_samples_is_survived(value):
    def spoil(offset, samples):
        samples[max(0, 50_000 - offset) : max(0, 53_000 - offset)] = value
        return samples

    assert Loop(between=[Tamper(spoil)]).run().on_target


@pytest.mark.parametrize("gain", [0.01, 100])
def test_a_step_in_receiver_gain_is_survived(gain):
    def step(offset, samples):
        samples[max(0, 50_000 - offset) :] *= gain
        return samples

    assert Loop(500_000, between=[Tamper(step)]).run().on_target


def test_readings_belong_to_their_probes_when_the_array_is_slow_to_settle():
    class Sizes(spsa.Tracker):
        sides = itertools.cycle((2, 8, 4))

        def ask(self):
            return [spsa.Probe(self.array.steering(0, 0, (side := next(self.sides), side)), self.dwell)]

        def tell(self, probe, power, time):
            ratios.append(power / np.count_nonzero(probe.weights) ** 2)

    ratios, world = [], {"snr_db": np.inf, "satellite": spsa.Look(0, 90), "elements": spsa.Elements(settling_s=1e-4)}
    Loop(6000, detector=spsa.power_detector(guard=100), beamformer={"algorithm": Sizes}, **world).run()
    assert ratios == pytest.approx([1] * 12)


def test_a_stalled_consumer_builds_no_backlog_and_changes_nothing(healthy):
    release = threading.Event()

    def stall(offset, samples):
        assert release.wait(60)
        return samples

    loop, sink, stalled = Loop(600_000, **QUICK), blocks.null_sink(gr.sizeof_gr_complex), Tamper(stall)
    loop.channel._stream._patience_s = 30
    loop.top.connect(loop.channel, stalled, sink)
    with Warnings() as warnings:
        loop.top.start()
        wait_until(lambda: "the stream has paused" in warnings)
        waiting = len(loop.channel._stream._queue.waiting)
        release.set()
        finish(loop.top)
    assert waiting <= 64
    assert loop.output[:100_000].tobytes() == healthy
    assert [reading.name for reading in loop.readings] == list(range(len(loop.readings)))


def test_a_filter_in_the_loop_works_once_the_latency_covers_it():
    between = [gr_filter.fft_filter_ccf(1, [1.0] + [0.0] * 200)]
    assert Loop(between=between, latency_s=1e-3).run().on_target


def test_a_decimator_in_the_loop_keeps_the_dwells():
    between = [gr_filter.fir_filter_ccf(4, [0.25] * 4)]
    loop = Loop(between=between, latency_s=2e-5, detector=spsa.power_detector(guard=1, decimation=4)).run()
    assert loop.on_target
    assert all(reading.power > 0 for reading in loop.readings)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (lambda: {"between": [gr_filter.fft_filter_ccf(1, [1.0] * 900)]}, "a filter or resampler before the detector"),
        (lambda: {"power": False}, "a message port is not connected"),
    ],
)
def test_a_stalled_loop_stops_and_names_the_cause(settings, cause):
    loop = Loop(**QUICK, **settings())
    with Warnings() as warnings:
        loop.top.start()
        wait_until(lambda: loop.channel.fault)
        loop.stop()
    assert cause in loop.channel.fault
    assert loop.channel.fault in warnings


def test_a_beamformer_for_another_array_is_named_as_the_cause():
    top, channel, beamformer = gr.top_block(), spsa.upa_channel(ARRAY), spsa.spsa_beamformer(spsa.PlanarArray(4, 16))
    top.connect(spsa.signal_source("tone", 1000), channel, blocks.null_sink(gr.sizeof_gr_complex))
    top.msg_connect(beamformer, "weights", channel, "weights")
    with Warnings() as warnings:
        top.start()
        wait_until(lambda: "it is for a 4x16 array, and this one is 8x8" in warnings)
        top.stop()
        finish(top)


@pytest.mark.parametrize("where", ["tracker", "motion", "detector"])
def test_an_exception_in_any_block_ends_the_run_with_its_cause(where):
    def explode(*_):
        raise ZeroDivisionError("the cause")

    loop = Loop(None, patience_s=200)  # so that only the fault can end the run
    if where == "tracker":
        loop.beamformer.tracker.tell = explode
    elif where == "motion":
        loop.channel.channel.field.response = explode
    else:
        loop.detector._meter.feed = explode
    with Warnings() as warnings:
        loop.run()
    assert "ZeroDivisionError: the cause" in warnings


def test_stop_leaves_no_thread_and_start_goes_on():
    before, loop = set(threading.enumerate()), Loop(None)
    for _ in range(3):
        loop.top.start()
        loop.wait_for_readings(200)
        loop.stop()
        wait_until(lambda: not any(t.name.startswith("spsa") for t in set(threading.enumerate()) - before))
        assert loop.on_target


def test_a_finished_flowgraph_runs_again():
    top, source, sink = gr.top_block(), blocks.vector_source_c([1] * 20_250), blocks.vector_sink_c()
    channel, detector, beamformer = spsa.upa_channel(patience_s=200), spsa.power_detector(), spsa.spsa_beamformer()
    top.connect(source, channel, detector)
    top.connect(channel, sink)
    top.msg_connect(detector, "power", beamformer, "power")
    top.msg_connect(beamformer, "weights", channel, "weights")
    for count in (1, 2, 3):
        run(top)
        source.rewind()
        assert (len(sink.data()), channel.fault) == (20_250 * count, None)


def test_lock_and_unlock_keep_the_loop_going():
    loop = Loop(None, patience_s=200)  # so that the watchdog cannot be what mends it
    loop.top.start()
    for _ in range(12):
        loop.wait_for_readings(100)
        loop.top.lock()
        loop.top.connect(loop.channel, blocks.null_sink(gr.sizeof_gr_complex))
        loop.top.unlock()
    loop.wait_for_readings(100)
    loop.stop()
    assert loop.on_target


def test_two_loops_in_one_flowgraph_do_not_mix(healthy):
    one = Loop()
    other = Loop(top=one.top, satellite=spsa.Look(20, 60), seed=5)
    one.run()
    assert one.output.tobytes() == healthy
    assert other.on_target
