"""The one-stream channel against explicit sums over elements, and each effect against its closed form."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.world.channel import Channel
from gnuradio.spsa.world.fading import Fading
from gnuradio.spsa.world.sensor import SensorFeed
from gnuradio.spsa.world.spells import road
from scipy import signal, stats

ARRAY = spsa.PlanarArray(4, 6)
ZENITH = spsa.Look(0, 90)


def scenario(**settings):
    return spsa.Scenario(**{"array": ARRAY, "snr_db": math.inf, "motion": "still", "satellite": ZENITH, **settings})


def output(scenario, samples, weights=None):
    channel, out = Channel(scenario), np.empty(samples, np.complex64)
    if weights is not None:
        channel.apply(weights, samples)
    channel.render(np.ones(samples, np.complex64), out)
    return out


def level_db(samples):
    return 20 * np.log10(np.abs(samples) / ARRAY.size)


def test_output_equals_a_sum_over_elements_in_mean_and_variance():
    random, count = np.random.default_rng(5), 100_000
    weights = np.exp(2j * np.pi * random.random(ARRAY.shape)) * (random.random(ARRAY.shape) > 0.3)
    u, v, gain = 0.31, -0.52, 2 * np.exp(1j * np.radians(40))
    explicit = np.zeros(count, complex)
    for (m, n), weight in np.ndenumerate(weights):
        wave = np.exp(1j * np.pi * ((m - 1.5) * u + (n - 2.5) * v))
        noise = (random.standard_normal(count) + 1j * random.standard_normal(count)) * np.sqrt(10**-0.3 / 2)
        explicit += np.conj(weight) * gain * (wave + noise)
    link = spsa.Link(gain_db=20 * np.log10(2), phase_deg=40)
    ours = output(scenario(snr_db=3, satellite=spsa.Look.from_cosines(u, v), link=link), count, weights)
    assert ours.mean() == pytest.approx(explicit.mean(), abs=5 * np.sqrt(explicit.var() / count))
    assert ours.var() == pytest.approx(explicit.var(), rel=0.02)


def test_noise_is_white_gaussian_and_never_repeats():
    noise = output(scenario(snr_db=-20), 300_000) - ARRAY.size
    assert stats.kstest(noise.real / noise.real.std(), "norm").pvalue > 0.01
    assert stats.kstest(np.abs(noise) ** 2 / (100 * ARRAY.size), "expon").pvalue > 0.01
    powers = np.abs(noise) ** 2 - 100 * ARRAY.size
    assert np.abs(signal.correlate(powers, powers, method="fft")[len(noise) :]).max() < 0.02 * powers @ powers
    correlation = np.abs(signal.correlate(noise, noise, method="fft"))[len(noise) - 1 :]
    assert correlation[1:].max() < 0.02 * correlation[0]


def test_the_direction_moves_within_a_dwell():
    array, count = spsa.PlanarArray(32, 32), 10_000
    weights = array.steering(-math.sqrt(0.5), 0)
    ours = output(scenario(array=array, motion=spsa.Turn(400), satellite=spsa.Look(180, 45)), count, weights)
    # Turning right from north, the southern satellite moves from astern to the right.
    heading = np.radians(400 * np.arange(count) / 1e6)
    exact = array.response(weights, -np.cos(heading) * math.sqrt(0.5), -np.sin(heading) * math.sqrt(0.5))
    assert abs(exact[-1]) < 0.3 * array.size
    np.testing.assert_allclose(ours, exact, atol=3e-4 * array.size)


def test_output_and_tally_do_not_depend_on_how_the_stream_is_cut_up():
    neighbours = [spsa.Neighbour(offset_hz=1e4), spsa.Neighbour(signal=[1, 1, -1])]
    link = spsa.Link(rician_k_db=10, neighbours=neighbours, offset_hz=77, road_s=(0.01, 0.01), pulse_rate_hz=90)
    setting = scenario(snr_db=0, motion="aircraft", link=link, elements=spsa.Elements(settling_s=1e-4)).roughened()
    samples = np.exp(1j * np.arange(90_000)).astype(np.complex64)

    def run(sizes):
        channel, out, done = Channel(setting), np.empty_like(samples), 0
        for stop, held in [(5_000, 50_000), (55_000, 999), (90_000, 0)]:
            while done < stop:
                count = min(next(sizes), stop - done)
                channel.render(samples[done : done + count], out[done : done + count])
                channel.noise.ahead = bool(count % 2)
                channel.tally()
                done += count
            channel.apply(ARRAY.steering(stop / 1e5, 0), held)
        return out.tobytes(), channel.tally()

    random = np.random.default_rng(0)
    assert run(iter(lambda: 10**6, 0)) == run(iter(lambda: int(random.choice([1, 2, 7, 333, 4096])), 0))


def test_mean_powers_agree_with_the_samples():
    setting = scenario(motion=spsa.Turn(300), satellite=spsa.Look(180, 45))
    weights, channel = ARRAY.steering(-0.6, 0.1), Channel(setting)
    channel.apply(weights, 70_001)
    channel.advance(37)
    power = np.abs(output(setting, 70_001, weights).astype(complex)) ** 2
    assert channel.advance(70_001 - 37).gain == pytest.approx(power[37:].mean(), rel=1e-4)
    assert channel.tally().nrsp == pytest.approx(power.sum() / ARRAY.size**2, rel=1e-4)


def test_sample_counts_pass_two_to_the_32_without_drift():
    channel = Channel(scenario(motion=spsa.Turn(7), satellite=spsa.Look(0, 60)))
    channel.position = 2**32 - 500
    heading = np.radians(7 * 2**32 / 1e6)
    u, v = 0.5 * np.cos(heading), 0.5 * np.sin(heading)
    channel.apply(ARRAY.steering(u, v), 1000)
    assert channel.advance(1000).gain == pytest.approx(ARRAY.size**2, rel=1e-5)
    assert channel.field.direction(2**32) == pytest.approx((u, v), abs=1e-8)


def test_a_mounted_array_faces_where_it_is_tilted():
    assert level_db(output(scenario(satellite=spsa.Look(180, 60), mount_deg=(0, 30, 0)), 1)) == pytest.approx(
        0, abs=1e-4
    )


@pytest.mark.parametrize("exponent", [0, 1, 2.5])
def test_an_element_pattern_falls_with_the_cosine_and_gives_nothing_from_behind(exponent):
    elements, weights = spsa.Elements(pattern_exponent=exponent), ARRAY.steering(math.sqrt(0.75), 0)
    ahead = output(scenario(satellite=spsa.Look(0, 30), elements=elements), 1, weights)
    assert level_db(ahead) == pytest.approx(10 * np.log10(0.5**exponent), abs=1e-4)
    assert not output(scenario(elements=elements, mount_deg=(100, 0, 0)), 10).any()


@pytest.mark.parametrize(
    ("elements", "amplitude"),
    [
        (spsa.Elements(phase_bits=2), np.sinc(1 / 4)),
        (spsa.Elements(phase_error_deg=30), np.exp(-(np.radians(30) ** 2) / 2)),
        (spsa.Elements(gain_error_db=3), np.exp((3 * np.log(10) / 20) ** 2 / 2)),
        (spsa.Elements(dead_share=0.25), 0.75),
    ],
)
def test_imperfect_elements_give_their_expected_gain(elements, amplitude):
    array, (u, v) = spsa.PlanarArray(128, 128), (0.3137, -0.4219)
    setting = scenario(array=array, elements=elements, satellite=spsa.Look.from_cosines(u, v))
    assert abs(output(setting, 1, array.steering(u, v))[0]) / array.size == pytest.approx(amplitude, abs=0.008)


def test_a_calibration_undoes_phase_errors():
    elements = spsa.Elements(phase_error_deg=360)
    calibration = spsa.Calibration(np.angle(elements.errors(ARRAY, 0), deg=True))
    assert level_db(output(scenario(elements=elements), 1)) < -6
    assert level_db(output(scenario(elements=elements, calibration=calibration), 1)) == pytest.approx(0, abs=1e-4)


def test_old_weights_act_until_the_array_has_settled():
    out = output(scenario(elements=spsa.Elements(settling_s=20e-6)), 50, ARRAY.steering(0, 0, (2, 2)))
    np.testing.assert_allclose(out, [24] * 20 + [4] * 30, rtol=1e-6)


def test_a_blockage_has_its_times_and_depth():
    levels = level_db(output(scenario(sample_rate=1000, link=spsa.Link(blockages=[(1, 2)], blockage_db=20)), 3000))
    np.testing.assert_allclose(levels, [0] * 1000 + [-20] * 1000 + [0] * 1000, atol=1e-4)


def test_a_road_has_exponential_spells_of_the_stated_means():
    spells, times = road((0.9, 0.3), 4), np.arange(0, 4000, 0.002)
    blocked = np.concatenate([spells.interrupted(part) for part in np.array_split(times, 50)])
    edges = np.diff(times[np.flatnonzero(np.diff(blocked))])
    for lengths, mean in ((edges[0::2], 0.3), (edges[1::2], 0.9)):
        assert (lengths.mean(), lengths.std()) == pytest.approx((mean, mean), rel=0.08)
    assert np.array_equal(spells.interrupted(times[:5000]), blocked[:5000])


def test_rain_is_constant_or_swells_with_its_period():
    assert level_db(output(scenario(link=spsa.Link(rain_db=6)), 1)) == pytest.approx(-6, abs=1e-4)
    levels = level_db(output(scenario(sample_rate=4, link=spsa.Link(rain_db=6, rain_period_s=3)), 13))
    np.testing.assert_allclose(levels[::3], [0, -3, -6, -3, 0], atol=1e-4)


def test_scintillation_is_log_normal_with_five_eighths_of_its_power_below_the_corner():
    fading = Fading(spsa.Link(scintillation_db=1.5, scintillation_hz=2), 1)
    levels = 20 * np.log10(fading.amplitude(np.arange(0, 1000, 0.01)))
    assert (levels.mean(), levels.std(), stats.kurtosis(levels)) == pytest.approx((0, 1.5, 0), abs=0.15)
    frequency, power = signal.periodogram(levels, 100)
    assert power[frequency < 2].sum() / power.sum() == pytest.approx(5 / 8, abs=0.03)


def test_one_element_of_a_rician_channel_follows_rices_law():
    setting = scenario(array=spsa.PlanarArray(1, 1), sample_rate=100, link=spsa.Link(rician_k_db=6, scatter_hz=37))
    scattered = 10**-0.6
    law = stats.rice(np.sqrt(2 / scattered), scale=np.sqrt(scattered / 2))
    assert stats.kstest(np.abs(output(setting, 20_000)), law.cdf).statistic < 0.02


def test_a_second_satellite_comes_through_the_side_lobe_at_its_own_frequency():
    neighbour = spsa.Neighbour(spsa.Look.from_cosines(0.75, 0), power_db=10, offset_hz=125e3, signal="tone")
    spectrum = np.abs(np.fft.fft(output(scenario(link=spsa.Link(neighbour=neighbour)), 8000))) / 8000
    side_lobe = 6 * abs(np.sin(4 * np.pi * 0.75 / 2) / np.sin(np.pi * 0.75 / 2))
    assert (spectrum[0], spectrum[1000]) == pytest.approx((24, side_lobe * 10**0.5), rel=1e-4)


def test_a_sensor_has_its_rate_delay_bias_drift_and_noise():
    sensor = spsa.Sensor(rate_hz=200, noise_deg=0.2, bias_deg=1, drift_deg_s=0.1, delay_s=0.05)
    feed = SensorFeed(sensor, spsa.Turn(5, 20).attitude, 0)
    time_s, arrival_s, roll, _, yaw = np.array(feed.arrived_by(10.001) + feed.arrived_by(20.051)).T
    np.testing.assert_allclose(time_s, np.arange(4001) / 200)
    np.testing.assert_allclose(arrival_s - time_s, 0.05)
    np.testing.assert_allclose(np.polyfit(time_s, yaw, 1), [5.1, 21], atol=0.02)
    assert np.std(roll - 0.1 * time_s) == pytest.approx(0.2, rel=0.05)


def test_a_sensors_heading_offset_is_on_yaw_alone():
    feed = SensorFeed(spsa.Sensor(heading_offset_deg=-50), spsa.Turn(0, 20).attitude, 0)
    assert feed.arrived_by(0)[0][2:] == pytest.approx((0, 0, 330))
