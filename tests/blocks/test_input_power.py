"""A simulated front end says when its input does not have the power that the SNR is set against."""

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, spsa

from rig import Warnings, run

ARRAY = spsa.PlanarArray(1, 1)
BURST = np.r_[np.full(30_000, 0.1), np.full(10_000, 2)]


def warnings_of(front_end, *chain):
    top = gr.top_block()
    top.connect(*chain, front_end, blocks.null_sink(gr.sizeof_gr_complex))
    with Warnings() as warnings:
        run(top, 4096)
    return warnings.lines


def stock_modulator():
    source = blocks.vector_source_b(np.random.default_rng(1).integers(0, 256, 3000).tolist())
    return source, digital.generic_mod(digital.constellation_qpsk().base(), True, 4, True, 0.35, False, False)


@pytest.mark.parametrize("front_end", [spsa.upa_channel, spsa.element_channel, spsa.driver_stand_in])
def test_a_stock_modulator_gets_one_warning_that_names_the_setting(front_end):
    (line,) = warnings_of(front_end(ARRAY), *stock_modulator())
    assert "signal_power (Input Power in GRC) is 1, so the SNR is 6.0 dB higher" in line
    assert not warnings_of(front_end(ARRAY, signal_power=4), *stock_modulator())


def test_a_weak_input_is_named_too():
    (line,) = warnings_of(spsa.upa_channel(ARRAY), blocks.vector_source_c(np.full(20_000, 0.1)))
    assert "a power of 0.01" in line and "20.0 dB lower" in line


@pytest.mark.parametrize("samples", [BURST, 0 * BURST, BURST > 1], ids=["a burst in noise", "silence", "keyed"])
def test_bursts_and_silence_are_no_cause(samples):
    assert not warnings_of(spsa.upa_channel(ARRAY), blocks.vector_source_c(samples.astype(complex)))
