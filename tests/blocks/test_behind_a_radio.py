"""What the front ends share: any array, blocks that disagree, a beamformer that is replaced, and a fast stream."""

import math
import sys

import numpy as np
import pmt
import pytest
from driver_rig import RATE, Counting, DriverLoop
from gnuradio import blocks, gr, spsa
from gpio_rig import ARRAY, CODEBOOK, PINS, GpioLoop, Hopper, rx_time

from rig import Warnings, finish, message, post, run, tag
from support import wait_until

RING = spsa.Array(spsa.Array.circle(5, 0.38).positions, phase_deg=[0, 100, -140, 35, 170])
CLEAN = {"snr_db": math.inf, "motion": "still", "satellite": spsa.Look(0, 90)}
ROW = spsa.PlanarArray(1, 4)


def front_end_for(kind, top, sample_rate=1e6):
    if kind == "gpio":
        front_end = spsa.gpio_front_end(CODEBOOK, PINS, sample_rate=sample_rate, dwell=10**6, patience_s=1000)
        top.msg_connect(front_end, "command", blocks.message_debug(), "store")
        return front_end
    if kind == "driver":
        return spsa.driver_front_end(ARRAY, lambda *_: None, sample_rate, buffer_s=0, patience_s=1000)
    return spsa.coherent_front_end(ARRAY, sample_rate)


def feed(top, front_end, source):
    for port in range(ARRAY.size if isinstance(front_end, spsa.coherent_front_end) else 1):
        top.connect(source, (front_end, port))


def endless(top, samples, *tags):
    """A stock source that does not repeat its tags, the first of which is a USRP's time."""
    first, rest = blocks.vector_source_c(samples, tags=[rx_time(0, 0), *tags]), blocks.vector_source_c(samples, True)
    joined = blocks.stream_mux(gr.sizeof_gr_complex, [len(samples), 2**31 - 1])
    top.connect(first, (joined, 0))
    top.connect(rest, (joined, 1))
    return joined


def run_until(top, condition):
    top.start()
    try:
        wait_until(condition)
    finally:
        top.stop()
        finish(top)


def test_a_driver_takes_the_phases_of_an_array_of_any_shape_out():
    calls = []
    loop = DriverLoop(spsa.Scenario(RING, **CLEAN), "fixed").read(2)
    assert loop.readings[0].power == pytest.approx(25, rel=1e-4)
    unset = DriverLoop(spsa.Scenario(RING, **CLEAN), "fixed", driver=lambda *call: calls.append(call)).read(2)
    assert unset.readings[0].power == pytest.approx(abs(np.exp(1j * np.radians(RING.phase_deg)).sum()) ** 2, rel=1e-4)
    assert calls[0][0].tolist() == [0, 260, 140, 325, 190]


def test_a_coherent_receiver_takes_them_out_and_a_calibration_adds_to_them():
    top, sink, more_deg = gr.top_block(), blocks.vector_sink_c(), np.array([10, 20, 30, 40, 50])
    front_end = spsa.coherent_front_end(RING, calibration=spsa.Calibration(more_deg))
    for port, phase in enumerate(np.radians(RING.phase_deg + more_deg)):
        top.connect(blocks.vector_source_c([np.exp(1j * phase)] * 10), (front_end, port))
    top.connect(front_end, sink)
    run(top)
    np.testing.assert_allclose(sink.data(), [5] * 10, atol=1e-5)


@pytest.mark.parametrize("kind", ["gpio", "driver", "coherent"])
def test_a_beamformer_with_another_rate_and_spacing_is_named_with_both(kind):
    top = gr.top_block()
    front_end = front_end_for(kind, top)
    feed(top, front_end, endless(top, [1] * 1000))
    top.connect(front_end, blocks.null_sink(gr.sizeof_gr_complex))
    top.msg_connect(spsa.spsa_beamformer(spsa.PlanarArray(4, 4, 0.65), "fixed", 25e4), "weights", front_end, "weights")
    with Warnings() as warnings:
        run_until(top, lambda: "0.5 wavelengths against 0.65" in warnings)
    assert "its sample_rate is 1,000,000, and the beamformer has 250,000" in warnings


@pytest.mark.parametrize("kind", ["driver", "coherent"])
def test_a_radio_at_another_rate_is_named_and_so_is_a_coherent_one_that_is_retuned(kind):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    tunings = [tag(offset, "rx_freq", pmt.from_double(hz)) for offset, hz in enumerate([1e9, 1e9, 2e9])]
    front_end = front_end_for(kind, top)
    feed(top, front_end, blocks.vector_source_c([1] * 9, tags=[tag(4, "rx_rate", pmt.from_double(2.4e6)), *tunings]))
    top.connect(front_end, sink)
    with Warnings() as warnings:
        run(top)
    assert "its sample_rate is 1,000,000, and the radio has 2,400,000" in warnings
    assert sum("retuned" in line for line in warnings.lines) == (kind == "coherent")
    assert [found.offset for found in sink.tags()] == [0, 1, 2, 4]


def test_stand_ins_that_differ_from_their_front_ends_are_named():
    other = spsa.PlanarArray(4, 4, 0.65)
    codebook = spsa.Codebook.design(other, 16)
    for kind, stand_in in (
        ("driver", spsa.driver_stand_in(other, sample_rate=RATE)),
        ("gpio", spsa.usrp_stand_in(codebook, PINS, lock_step=False)),
    ):
        top = gr.top_block()
        top.connect(spsa.signal_source("tone", 4000), stand_in, front_end_for(kind, top), blocks.vector_sink_c())
        with Warnings() as warnings:
            run(top)
        assert "not that of the stand-in" in warnings and "0.5 wavelengths against 0.65" in warnings
        assert ("the stand-in has 200,000" in warnings) == (kind == "driver")
    with pytest.raises(spsa.InputError, match="4 phases do not fit the stand-in's 4x4 array"):
        spsa.driver_stand_in(other).set_phases(np.zeros(4), np.ones(4))


def swap(loop, beamformer):
    loop.top.msg_disconnect(loop.detector, "power", loop.beamformer, "power")
    loop.top.msg_disconnect(loop.beamformer, "weights", loop.front_end, "weights")
    loop.old, loop.beamformer, loop.readings = loop.beamformer, beamformer, []
    beamformer.on_reading = lambda reading, time_s: loop.readings.append(reading)
    loop.top.msg_connect(loop.detector, "power", beamformer, "power")
    loop.top.msg_connect(beamformer, "weights", loop.front_end, "weights")


def test_a_second_beamformer_gets_readings_of_its_own_probes_from_a_driver():
    loop = DriverLoop(spsa.Scenario(ROW, **CLEAN), Counting).read(6)
    swap(loop, spsa.spsa_beamformer(ROW, Counting, RATE, 500))
    powers = [reading.power for reading in loop.read(8).readings[:8]]
    np.testing.assert_allclose(powers, [1, 4, 9, 16] * 2, rtol=1e-4)


def test_a_second_beamformer_gets_readings_of_its_own_probes_from_gpio():
    loop = GpioLoop(None)
    run_until(loop.top, lambda: loop.readings)
    swap(loop, spsa.spsa_beamformer(ARRAY, Hopper, dwell=2500, seed=1, codebook=CODEBOOK))
    run_until(loop.top, lambda: len(loop.readings) > 60)
    assert np.nanmax(np.abs(loop.errors())) < 1e-3
    assert np.isnan(loop.errors()).sum() < 30


@pytest.mark.parametrize("kind", ["gpio", "driver"])
def test_readings_are_exact_to_the_sample_at_tens_of_megasamples(kind):
    samples = np.random.default_rng(0).standard_normal(2 * 10_007, np.float32).view(np.complex64)
    top, readings, turn_s = gr.top_block(), [], sys.getswitchinterval()
    front_end, detector = front_end_for(kind, top, 2e7), spsa.power_detector(guard=7)
    beamformer = spsa.spsa_beamformer(ARRAY, Hopper, 2e7, 20_011, codebook=CODEBOOK)
    beamformer.on_reading = lambda reading, time_s: reading.power > 0 and readings.append(reading)
    top.connect(endless(top, samples), front_end, detector)
    top.msg_connect(detector, "power", beamformer, "power")
    top.msg_connect(beamformer, "weights", front_end, "weights")
    run_until(top, lambda: len(readings) >= 4)
    for reading in readings:
        dwell = samples.take(range(reading.start + 7, reading.start + 20_011), mode="wrap").astype(complex)
        assert reading.power == pytest.approx(np.mean(np.abs(dwell) ** 2), rel=1e-7)
    assert sys.getswitchinterval() == turn_s


def test_a_stock_source_gets_a_deep_buffer_at_every_start():
    top, source = gr.top_block(), blocks.vector_source_c([1] * 1000, True)
    front_end = front_end_for("driver", top, 56e6)
    top.connect(source, front_end, blocks.throttle(gr.sizeof_gr_complex, 1e7), blocks.null_sink(gr.sizeof_gr_complex))
    for _ in range(2):
        run_until(top, lambda: source.nitems_written(0) - front_end.nitems_read(0) > 0.015 * 56e6)


def probe_tags(sink):
    return [found for found in sink.tags() if str(found.key) == "probe"]


def test_a_tag_counts_past_32_bits():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    front_end = front_end_for("gpio", top)
    top.connect(endless(top, [1] * 10, rx_time(1, 3000)), blocks.head(gr.sizeof_gr_complex, 600_000), front_end, sink)
    post(front_end, "weights", message(probe=0, samples=10, weights=np.ones(16, np.complex64), beam=3))
    run(top)
    start = pmt.dict_ref(probe_tags(sink)[0].value, pmt.intern("start"), pmt.PMT_NIL)
    assert pmt.to_uint64(start) > 3 * 10**9


def test_a_host_that_cannot_keep_up_says_so_and_holds_probes_back():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    front_end, slow_host = front_end_for("driver", top), blocks.throttle(gr.sizeof_gr_complex, 1e6)
    top.connect(blocks.vector_source_c([1] * 1000, True), front_end, slow_host, sink)
    post(front_end, "weights", message(probe=0, samples=[10] * 999, weights=np.ones(16 * 999, np.complex64)))
    with Warnings() as warnings:
        run_until(top, lambda: "the host cannot keep up, so fewer probes" in warnings and len(probe_tags(sink)) > 1)
    assert min(np.diff([found.offset for found in probe_tags(sink)])) > 1000
