"""The beacon and sequence detectors on made-up samples, against closed forms."""

import numpy as np
import pytest
from gnuradio.spsa import InputError, Listen
from gnuradio.spsa.detectors.correlation import KnownSequence, Replica
from gnuradio.spsa.detectors.gps import ca_code
from gnuradio.spsa.world.signals import built_in_signal
from scipy import stats

BEACON, RATE, SEGMENT = Listen("beacon"), 1e5, 1000
GPS, GPS_RATE, PERIOD = Listen("gps:7", 2000), 2.046e6, 2046
CODES = {prn: 1 - 2 * ca_code(prn) for prn in (3, 7)}
BARKER = np.array([1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1])


def read(listen, rate, dwells, signal=lambda time_s: 0, gain=1.0, chunk=None):
    """Columns of power, looks and frequency, from a signal in noise of unit power."""
    random, detector, start, readings = np.random.default_rng(1), listen.detector(rate), 0, []
    for dwell in dwells:
        noise = random.standard_normal(2 * dwell, np.float32).view(np.complex64) * 0.5**0.5
        samples = gain * (noise + signal(np.arange(start, start + dwell) / rate))
        detector.open(dwell, start)
        for first in range(0, dwell, chunk or dwell):
            detector.feed(samples[first : first + (chunk or dwell)])
        readings.append(detector.read())
        start += dwell
    assert all(reading.relative for reading in readings)
    return np.array(readings).T[[0, 1, 3]]


def carrier(time_s, snr, hz, drift_hz_s=0.0, segment=SEGMENT):
    """With this SNR in one segment."""
    return np.sqrt(snr / segment) * np.exp(2j * np.pi * (hz + drift_hz_s / 2 * time_s) * time_s)


def chips(time_s, prn=7, stretch=0.0):
    """Square chips that begin at an odd moment, with a data bit that turns every 20 ms."""
    count = ((time_s * (1 + stretch) + 3.7e-4) * 1.023e6).astype(int)
    return CODES[prn][count % 1023] * (-1) ** (count // 20_460)


def is_noise(powers, looks=1):
    return stats.kstest(powers, stats.gamma(looks, scale=1 / looks).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("prn", "octal"), [(1, 0o1440), (5, 0o1133), (16, 0o1776), (27, 0o1770), (28, 0o1774)])
def test_gps_codes_begin_as_the_standard_lists_them(prn, octal):
    assert int("".join(map(str, ca_code(prn)[:10])), 2) == octal


def test_gps_codes_are_one_family_of_gold_codes():
    spectra = np.fft.fft([1 - 2 * ca_code(prn) for prn in range(1, 33)])
    correlations = np.rint(np.fft.ifft(spectra[:, None] * spectra.conj()).real)
    assert set(correlations.ravel()) == {-65, -1, 63, 1023} and (correlations == 1023).sum() == 32


@pytest.mark.parametrize(
    ("listen", "rate", "dwell", "looks"),
    [(BEACON, RATE, SEGMENT, 1), (BEACON, RATE, 4 * SEGMENT, 4), (Listen(BARKER), 1e5, 520, 2)],
)
def test_noise_alone_reads_as_a_mean_of_exponentials(listen, rate, dwell, looks):
    powers, counted, frequencies = read(listen, rate, [dwell] * (1600 // looks))
    assert set(counted) == {looks} and np.isnan(frequencies).all()
    assert is_noise(powers, looks) and powers.mean() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(("snr", "drift_hz_s"), [(3, 20), (30, -4000), (1e5, 4000)])
def test_a_beacon_reads_one_plus_its_snr_while_it_drifts(snr, drift_hz_s):
    powers, _, frequencies = read(BEACON, RATE, [SEGMENT] * 300, lambda t: carrier(t, snr, 17_345, drift_hz_s))
    assert powers[100:].mean() == pytest.approx(1 + snr, rel=0.15 if snr < 10 else 0.05)
    assert frequencies[-1] == pytest.approx(17_345 + 3 * drift_hz_s, abs=20)


def test_a_strong_reading_scatters_as_a_non_central_chi_squared_and_keeps_its_level_in_longer_dwells():
    powers, looks, _ = read(BEACON, RATE, [SEGMENT] * 400 + [8 * SEGMENT] * 20, lambda t: carrier(t, 20, -4321))
    assert stats.kstest(2 * powers[10:400], stats.ncx2(2, 40).cdf).pvalue > 1e-3
    assert powers[400:].mean() == pytest.approx(21, rel=0.08) and looks[-1] == 8


def test_a_beacon_that_comes_and_goes_reads_true_each_time_and_as_noise_between():
    seen = np.arange(600) % 30 == 0

    def glimpses(time_s):
        return carrier(time_s, 50, -24_900, 20) * seen[round(time_s[0] * 100)]

    powers, _, _ = read(BEACON, RATE, [SEGMENT] * 600, glimpses)
    assert powers[seen].mean() == pytest.approx(51, rel=0.15) and is_noise(powers[~seen])


def test_a_beacon_that_returns_elsewhere_is_found_again():
    powers, _, frequencies = read(BEACON, RATE, [SEGMENT] * 60, lambda t: carrier(t, 50, np.where(t < 0.3, 5e3, -9e3)))
    assert powers.min() > 15 and frequencies[[29, 59]] == pytest.approx([5e3, -9e3], abs=20)


def test_a_beacon_is_followed_through_a_spike_at_0_hz():
    powers, _, frequencies = read(BEACON, RATE, [SEGMENT] * 100, lambda t: 30 + carrier(t, 100, -2000, 4000))
    assert (powers < 50).sum() <= 4 and frequencies[-1] == pytest.approx(2000, abs=20)


def symbols(time_s, rate_hz, levels):
    return np.random.default_rng(2).choice(levels, 10_000)[(time_s * rate_hz).astype(int)]


ENVELOPES = {
    "idle frames": lambda t: symbols(t, 750, [0, 1, 1, 1]),
    "keying": lambda t: symbols(t + 0.003, 12.5, [1, 0]),
    "manchester": lambda t: symbols(t, 400, [-1, 1]) * np.sin(2 * np.pi * 400 * t) * 2**0.5,
    "bpsk": lambda t: symbols(t, 1200, [-1, 1]) * np.sin(np.pi * 1200 * t) ** 2,
}


@pytest.mark.parametrize("name", ENVELOPES)
@pytest.mark.parametrize("snr", [2e3, 5e4])
def test_a_keyed_or_modulated_beacon_reads_its_whole_power_while_on_at_any_gain(name, snr):
    envelope = ENVELOPES[name]
    powers, _, frequencies = read(BEACON, RATE, [SEGMENT] * 200, lambda t: envelope(t) * carrier(t, snr, 7030, 30))
    expected = 1 + snr * (envelope(np.arange(200 * SEGMENT) / RATE) ** 2).reshape(-1, SEGMENT).mean(1)
    settled = np.arange(200) >= 40
    # A segment that is keyed on for a part of its length may read the carrier alone, which goes as that part squared.
    is_on = expected > (0.99 if name == "keying" else 0.1) * snr
    expected = np.full(200, 1 + snr) if name == "idle frames" else expected
    low, high = np.quantile((powers / expected)[settled & is_on], [0.05, 0.95])
    assert (0.65 if name == "idle frames" else 0.75) < low < high < 1.2
    assert frequencies[-1] == pytest.approx(7090, abs=150 if name in ("manchester", "bpsk") else 20)
    if name == "keying":
        assert is_noise(powers[settled & (expected == 1)])


def test_pulses_hardly_change_a_strong_reading():
    def pulsed(time_s):
        pulses = 10 * np.random.default_rng(1).standard_normal(2 * len(time_s)).view(complex) * (time_s % 0.03 < 2e-4)
        return carrier(time_s, 1e4, 7000) + pulses

    powers = read(BEACON, RATE, [SEGMENT] * 90, pulsed)[0]
    assert np.std(powers[6:]) < 1e3 and powers[6:].min() > 7e3  # against the noise with its pulse, it would read 2,000


@pytest.mark.parametrize("agc", [False, True])
def test_a_strong_reading_follows_the_signal_closely_unless_an_agc_hides_it(agc):
    """The beam comes on target after 10 segments, and from then on is nudged by ±5%."""
    random, count = np.random.default_rng(4), 100
    snrs = np.where(np.arange(count) < 10, 0.1, 20 + (-1) ** np.arange(count)) * SEGMENT
    stream = carrier(np.arange(count * SEGMENT) / RATE, 1, 7000) * np.repeat(snrs**0.5, SEGMENT)
    stream += random.standard_normal(2 * len(stream)).view(complex) / 2**0.5
    stream *= 1e4 / (np.repeat(1 + snrs / SEGMENT, SEGMENT) ** 0.5 if agc else 1)
    powers = read(BEACON, RATE, [SEGMENT] * count, lambda t: stream[np.rint(t * RATE).astype(int)])[0][40:]
    assert powers[::2].mean() / powers[1::2].mean() == pytest.approx(21 / 19, abs=0.03)
    assert np.std(powers / snrs[40:]) < (0.06 if agc else 0.015)


def test_a_second_carrier_is_not_taken_for_sidebands():
    powers, _, _ = read(BEACON, RATE, [SEGMENT] * 100, lambda t: carrier(t, 1000, 7000) + carrier(t, 600, 8050))
    assert 500 < powers[10:].mean() < 1100


@pytest.mark.parametrize(
    ("edge_hz", "snr", "envelope"), [(3700, 100, np.ones_like), (12e3, 1e4, ENVELOPES["idle frames"])]
)
def test_the_stopband_of_a_narrow_filter_is_not_taken_for_the_noise(edge_hz, snr, envelope):
    random, count = np.random.default_rng(3), 200 * SEGMENT
    passed = np.abs(np.fft.fftfreq(count, 1 / RATE) - 7000) < edge_hz
    time_s, noise = np.arange(count) / RATE, random.standard_normal(2 * count).view(complex) / 2**0.5
    beacon = (time_s % 0.1 < 0.05) * envelope(time_s) * carrier(time_s, snr, 7000)
    stream = 30 * np.fft.ifft(np.fft.fft(noise + beacon) * passed)
    powers = read(Listen("beacon", 8e3), RATE, [SEGMENT] * 200, lambda t: stream[np.rint(t * RATE).astype(int)])[0]
    on = powers.reshape(-1, 10)[2:, :5]
    assert 0.1 * snr < on.mean() and on.max() < 2 * snr


def modulated(name, hz):
    period = built_in_signal(name)
    return lambda t: 30 * period[np.rint(t * RATE).astype(int) % len(period)] * np.exp(2j * np.pi * hz * t)


NO_BEACONS = {
    "a spike": lambda t: 100 + 0 * t,
    "a spike that wanders": lambda t: 30 + 3 * np.sin(44 * t),
    "qpsk": modulated("qpsk", 13e3),
    "ofdm": modulated("ofdm", 30e3),
    "a carrier outside the search": lambda t: carrier(t, 1e5, 27_050),
}


@pytest.mark.parametrize("name", NO_BEACONS)
def test_what_is_no_beacon_reads_as_noise(name):
    powers, _, frequencies = read(BEACON, RATE, [SEGMENT] * 500, NO_BEACONS[name])
    assert np.isnan(frequencies).all() and powers.mean() == pytest.approx(1, abs=0.15)


def test_a_beacon_just_beside_a_loud_neighbour_is_read():
    neighbour = modulated("qpsk", -10e3)
    powers, _, _ = read(BEACON, RATE, [SEGMENT] * 100, lambda t: neighbour(t) / 10 + carrier(t, 100, 12e3))
    assert powers[5:].mean() == pytest.approx(101, rel=0.15)


@pytest.mark.parametrize(("rate", "dwell"), [(2.048e6, 2048), (4.0919e6, 4092), (2.4e6, 1000)])
def test_gps_is_followed_through_data_bits_and_code_doppler(rate, dwell):
    def signal(time_s):
        return chips(time_s, stretch=4e-5) * carrier(time_s, 200, -1850, 4000, dwell)

    powers, _, frequencies = read(GPS, rate, [dwell] * 200, signal)
    # Square chips put up to a sixth of their power where a receiver's filter, and so the replica, has none.
    assert 0.75 * 201 < powers[10:].mean() < 201 and powers[10:].min() > 80
    assert frequencies[-1] == pytest.approx(-1850 + 4000 * 200 * dwell / rate, abs=60)


def test_a_reading_stays_in_proportion_where_the_codes_own_sidelobes_pass_the_noise():
    period = GPS.sent(GPS_RATE)
    powers, _, _ = read(GPS, GPS_RATE, [PERIOD] * 30, lambda t: period * carrier(t, 5000, 700, segment=PERIOD))
    assert powers[5:].mean() == pytest.approx(5001, rel=0.08)


def test_a_weak_sequence_is_found_over_many_segments():
    powers, _, _ = read(GPS, GPS_RATE, [8 * PERIOD] * 30, lambda t: chips(t) * carrier(t, 4, 1100, segment=PERIOD))
    assert powers[15:].mean() == pytest.approx(4.4, abs=0.9)


def test_another_prn_that_drowns_the_noise_reads_as_noise():
    powers, _, frequencies = read(GPS, GPS_RATE, [PERIOD] * 300, lambda t: chips(t, 3) * carrier(t, 1e5, 0))
    assert np.isnan(frequencies).all() and powers.mean() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(("length", "segment"), [(13, 1001), (511, 1022), (3000, 3000)])
def test_any_period_is_found_and_read(length, segment):
    period = BARKER if length == 13 else np.exp(2j * np.pi * np.random.default_rng(length).random(length))
    listen = Listen(period)
    dwell = listen.dwell(1e6)

    def signal(time_s):
        return period[(np.rint(time_s * 1e6).astype(int) + 5) % length] * carrier(time_s, 100, 1234, segment=segment)

    powers, _, frequencies = read(listen, 1e6, [dwell] * 40, signal)
    assert powers[5:].mean() == pytest.approx(101, rel=0.2) and frequencies[-1] == pytest.approx(1234, abs=50)


@pytest.mark.parametrize(("listen", "rate", "dwell"), [(BEACON, RATE, 3333), (GPS, GPS_RATE, 3333)])
def test_neither_the_gain_nor_how_samples_arrive_changes_a_reading(listen, rate, dwell):
    def signal(time_s):
        return carrier(time_s, 100, 1234) * (chips(time_s) if listen is GPS else 1)

    plain = read(listen, rate, [dwell] * 6, signal)
    np.testing.assert_array_equal(read(listen, rate, [dwell] * 6, signal, chunk=77), plain)
    for gain in (1e-12, 1e12):
        np.testing.assert_allclose(read(listen, rate, [dwell] * 6, signal, gain), plain, rtol=1e-3)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_costs_only_its_own_reading(bad):
    with np.errstate(invalid="ignore"):
        powers, _, _ = read(BEACON, RATE, [SEGMENT] * 9, lambda t: np.where(t == 0.045, bad, carrier(t, 100, 5e3)))
    assert np.isnan(powers[4]) and np.delete(powers, 4).min() > 50


def test_silence_is_no_reading_and_a_tiny_dwell_is_refused():
    assert np.isnan(read(BEACON, RATE, [SEGMENT], gain=0)[0])
    with pytest.raises(InputError, match="dwell of 64 samples"):
        read(BEACON, RATE, [10])


@pytest.mark.parametrize(("length", "repeats", "search_hz"), [(64, 1, 9e3), (16, 5, 3e3), (4096, 1, 300)])
def test_the_searchs_cells_are_the_correlations_at_every_frequency_and_lag(length, repeats, search_hz):
    random = np.random.default_rng(length)
    period = np.exp(2j * np.pi * random.random(length))
    period -= period.mean()
    replica, start = Replica(period, length, repeats, RATE, search_hz), 3 * length + 7
    segment = random.standard_normal(2 * replica.size, np.float32).view(np.complex64)
    cells = KnownSequence(replica, replica.size).cells(segment, start).reshape(len(replica.rows), length)
    samples, lags = np.arange(replica.size), np.arange(0, length, length // 16)
    detuned = segment * np.exp(-2j * np.pi * np.outer(replica.rows * replica.row_hz, samples / RATE))
    direct = np.abs(detuned @ period[(start + samples[:, None] - lags) % length].conj()) ** 2
    assert cells.mean() == pytest.approx(1, rel=1e-3)
    np.testing.assert_allclose(cells[:, lags] / cells[:, lags].mean(), direct / direct.mean(), atol=1e-3)
