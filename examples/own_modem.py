#!/usr/bin/env python3
"""GNU Radio's own QPSK modulator and demodulator, through an array on a turning vehicle. It counts the bit errors."""

import numpy as np
from gnuradio import analog, blocks, digital, filter, gr, spsa
from scipy.signal import correlate

QPSK = digital.constellation_dqpsk().base()
SAMPLES_A_SYMBOL = 4
SAMPLE_RATE = 1e6
SETTLING_BITS = 50_000  # 0.1 s, in which the tracker and then the demodulator lock


def demodulator():
    """The stock blocks from samples to bits, in order."""
    return [
        filter.fir_filter_ccf(1, filter.firdes.root_raised_cosine(1, SAMPLES_A_SYMBOL, 1, 0.35, 45)),
        analog.agc_cc(1e-3, 1, 0.02),
        digital.symbol_sync_cc(digital.TED_GARDNER, SAMPLES_A_SYMBOL, 0.005, 1, 1, 0.01),
        digital.costas_loop_cc(0.01, 4),
        digital.constellation_decoder_cb(QPSK),
        digital.diff_decoder_bb(4),
        digital.map_bb(digital.mod_codes.invert_code(QPSK.pre_diff_code())),
        blocks.unpack_k_bits_bb(2),
    ]


def send(data, algorithm):
    """The bits that the demodulator gives for these bytes."""
    modulator = digital.generic_mod(QPSK, differential=True, samples_per_symbol=SAMPLES_A_SYMBOL)
    received = blocks.vector_sink_b()

    array = spsa.PlanarArray(8, 8)
    power = np.mean(np.abs(QPSK.points()) ** 2)  # the modulator's, against which the channel sets its noise
    channel = spsa.upa_channel(array, sample_rate=SAMPLE_RATE, snr_db=-14, motion="turn:60", signal_power=power)
    controller = spsa.spsa_controller(array, algorithm, SAMPLE_RATE)

    top = gr.top_block()
    top.connect(blocks.vector_source_b(data.tolist()), modulator, channel, *demodulator(), received)
    top.connect(channel, controller)  # before the demodulator's AGC, which would hide the changes of power
    top.msg_connect(controller, "weights", channel, "weights")
    top.run()
    return np.array(received.data())


def count_errors(sent, received):
    """How many bits are wrong and how many were compared, once the start is dropped and the filters' delay is found."""
    received = received[SETTLING_BITS:]
    start = np.argmax(correlate(2.0 * sent - 1, 2.0 * received[:1000] - 1, "valid")[: 2 * SETTLING_BITS])
    compared = min(len(received), len(sent) - start)
    return np.count_nonzero(sent[start:][:compared] != received[:compared]), compared


if __name__ == "__main__":
    data = np.random.default_rng(0).integers(0, 256, 31_250, np.uint8)  # half a second
    for algorithm in "adaptive", "fixed":
        errors, compared = count_errors(np.unpackbits(data), send(data, algorithm))
        print(f"{algorithm}: {errors} errors in {compared} bits")
