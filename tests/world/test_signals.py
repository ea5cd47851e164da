import numpy as np
import pytest
from gnuradio import filter as gr_filter
from gnuradio.spsa.world.signals import Envelope, built_in_signal


@pytest.mark.parametrize("name", ["qpsk", "tone", "ofdm"])
def test_signals_have_unit_power(name):
    assert np.mean(np.abs(built_in_signal(name, 1).astype(complex)) ** 2) == pytest.approx(1)


def test_qpsk_through_gnu_radios_matched_filter_gives_clean_symbols_across_its_repeat():
    period = built_in_signal("qpsk", 1)
    taps = np.array(gr_filter.firdes.root_raised_cosine(1, 4, 1, 0.35, 129))
    symbols = np.convolve(np.concatenate([period[-2000:], period[:2000]]), taps, "valid")[::4]
    np.testing.assert_allclose((symbols / np.abs(symbols).mean()) ** 4, -1, atol=0.03)


def test_ofdm_has_a_cyclic_prefix_and_52_carriers():
    symbols = built_in_signal("ofdm", 1).reshape(-1, 80)
    assert np.array_equal(symbols[:, :16], symbols[:, -16:])
    assert ((np.abs(np.fft.fft(symbols[:, 16:])) > 1).sum(1) == 52).all()


def test_an_envelope_is_the_mean_power_of_the_repeated_signal():
    period = np.array([1, 2j, 3], np.complex64)
    assert Envelope(period).mean(2, 10) == pytest.approx(np.mean(np.abs(np.tile(period, 4)[2:10]) ** 2))
