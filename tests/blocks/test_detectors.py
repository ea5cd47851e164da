"""The detector blocks in the loop, behind GNU Radio's own AGCs, and a band that moves."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, spsa

from rig import ARRAY, Loop, Warnings, message, post, received, run, tag

AGCS = {
    "agc": lambda: analog.agc_cc(1e-3, 1.0, 0.03),
    "agc2": lambda: analog.agc2_cc(1e-3, 1e-3, 1.0, 0.03),
    "agc3": lambda: analog.agc3_cc(1e-2, 1e-2, 1.0, 0.03),
}
CODE = np.random.default_rng(0).choice([-1.0, 1.0], 250)


@pytest.mark.parametrize("agc", AGCS)
@pytest.mark.parametrize("heard", ["beacon", "sequence"])
def test_it_locks_behind_an_agc(heard, agc):
    if heard == "beacon":
        detector, sent = spsa.beacon_detector(1e6), "tone"
    else:
        detector, sent = spsa.sequence_detector(CODE, 1e6, 20e3), CODE
    channel = spsa.upa_channel(ARRAY, snr_db=-20, motion="turn:30", link=spsa.Link(offset_hz=12_345), patience_s=30)
    beamformer, top, readings = spsa.spsa_beamformer(ARRAY, patience_s=30), gr.top_block(), []
    beamformer.on_reading = lambda reading, time_s: readings.append(reading)
    top.connect(spsa.signal_source(sent, 200_000), channel, AGCS[agc](), detector)
    top.msg_connect(detector, "power", beamformer, "power")
    top.msg_connect(beamformer, "weights", channel, "weights")
    run(top)
    assert beamformer.tracker.state == "locked"
    assert ARRAY.nrsp(beamformer.tracker.weights, *channel.channel.field.direction(200_000)) > 0.95
    assert readings[-1].frequency_hz == pytest.approx(12_345, abs=30)
    # 64 elements at −20 dB and 1,000 samples, less what probing costs
    assert 0.7 * 640 < np.mean([reading.power for reading in readings[-50:]]) < 1.05 * 640


@pytest.mark.parametrize("agc", [*AGCS, None])
def test_the_power_detector_speaks_of_an_agc_only_behind_one(agc):
    with Warnings() as warnings:
        # agc3_cc works on whole vectors of the processor's, and would hold back the end of any other dwell.
        Loop(200_000, between=[AGCS[agc]()] if agc else [], beamformer={"dwell": 512}).run()
    assert ("an AGC seems" in warnings) == bool(agc)


def test_a_sequence_detector_needs_a_sequence():
    with pytest.raises(spsa.InputError, match="gps:PRN, a file or samples"):
        spsa.sequence_detector("beacon", 1e6)


def band_reading(move):
    """Of a tone of unit power at 200 kHz, once a band from 0 to 20 kHz has been moved."""
    detector, top, sink = (
        spsa.power_detector(band_hz=(0, 20e3), sample_rate=1e6),
        gr.top_block(),
        blocks.message_debug(),
    )
    move(detector)
    tags = [tag(0, "probe", message(probe=0, samples=1000))]
    top.connect(blocks.vector_source_c(np.exp(0.4j * np.pi * np.arange(1000)), False, 1, tags), detector)
    top.msg_connect(detector, "power", sink, "store")
    run(top)
    return received(sink)[0]["power"][0]


@pytest.mark.parametrize(
    ("edges", "power"), [((190e3, 210e3), 1), (((190e3, 210e3),), 1), ((None,), 1), ((100e3, 120e3), 0)]
)
def test_a_setter_moves_the_band(edges, power):
    assert band_reading(lambda detector: detector.set_band(*edges)) == pytest.approx(power, abs=1e-4)


@pytest.mark.parametrize(
    "value",
    [
        pmt.to_pmt((190e3, 210e3)),
        pmt.to_pmt(np.array([190e3, 210e3])),
        pmt.cons(pmt.from_long(190_000), pmt.from_long(210_000)),
        pmt.cons(pmt.intern("freq"), pmt.from_double(200e3)),
        message(band_hz=[190e3, 210e3]),
        message(freq=200_000),
    ],
)
def test_a_message_moves_the_band(value):
    assert band_reading(lambda detector: post(detector, "band", value)) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "value", [pmt.PMT_NIL, pmt.to_pmt(5.0), message(freq=6e5), message(band_hz=[2, 1]), message(a=1)]
)
def test_a_wrong_message_leaves_the_band_where_it_was(value):
    with Warnings() as warnings:
        assert band_reading(lambda detector: post(detector, "band", value)) < 1e-4
    assert "dropped a message on `band`" in warnings
