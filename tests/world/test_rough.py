"""Receiver noise, leakage, warm obstacles, traffic and pulses: as samples and as drawn readings, by closed forms."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.world.channel import Channel

ARRAY = spsa.PlanarArray(4, 6)
CORNER = ARRAY.steering(0, 0, (2, 2))


def scenario(**settings):
    return spsa.Scenario(**{"array": ARRAY, "snr_db": 0, "motion": "still", "satellite": spsa.Look(0, 90), **settings})


def output(scenario, samples, weights=None, level=1):
    channel, out = Channel(scenario), np.empty(samples, np.complex64)
    if weights is not None:
        channel.apply(weights, samples)
    channel.render(np.full(samples, level, np.complex64), out)
    return out


class Stare(spsa.Tracker):
    def ask(self):
        return [spsa.Probe(self.held, self.dwell)]

    def tell(self, probe, power, time):
        self.powers.append(power)


def drawn(scenario, count, weights=None, dwell=1000):
    tracker = Stare(scenario.array, scenario.sample_rate, dwell)
    tracker.held, tracker.powers = ARRAY.steering(0, 0) if weights is None else weights, []
    spsa.simulate(scenario, tracker, count * dwell / scenario.sample_rate, "tone")
    return np.array(tracker.powers)


def sampled(scenario, count, weights=None, dwell=1000):
    return (np.abs(output(scenario, count * dwell, weights)) ** 2).reshape(count, dwell).mean(1)


both_ways = pytest.mark.parametrize("readings", [drawn, sampled])


@both_ways
@pytest.mark.parametrize("modulus", [1 / 64, 3])
def test_noise_follows_the_weights_power(readings, modulus):
    powers = readings(scenario(snr_db=-30), 300, modulus * CORNER)
    assert powers.mean() == pytest.approx(modulus**2 * (16 + 4000), rel=0.01)
    assert powers.std() / powers.mean() == pytest.approx(1000**-0.5, rel=0.15)


def test_loss_is_that_of_the_snr_whatever_the_weights_scale():
    taper = np.outer(np.hamming(4), np.hamming(6))
    channel = Channel(scenario())
    channel.apply(taper / 64, 100)
    channel.advance(100)
    assert channel.tally().nrsp / 100 == pytest.approx(taper.sum() ** 2 / (24 * (taper**2).sum()), rel=1e-5)


@both_ways
@pytest.mark.parametrize(("weights", "on"), [(CORNER, 4), (None, 24)])
def test_the_receivers_noise_is_the_same_whichever_elements_are_on(readings, weights, on):
    setting = scenario(snr_db=-20, elements=spsa.Elements(receiver_noise_db=-10))
    assert readings(setting, 200, weights).mean() == pytest.approx(on**2 + 100 * (on + 2.4), rel=0.01)


@both_ways
def test_elements_that_are_off_leak_their_noise(readings):
    setting = scenario(snr_db=-40, elements=spsa.Elements(leakage_db=-10))
    assert readings(setting, 200, CORNER).mean() == pytest.approx(1e4 * (4 + 20 * 0.1), rel=0.01)


def test_leaked_signals_add_in_power_and_elements_that_are_on_are_untouched():
    settings = [scenario(snr_db=math.inf, elements=spsa.Elements(leakage_db=-20), seed=seed) for seed in range(200)]
    leaked = np.array([output(setting, 1, CORNER)[0] for setting in settings]) - 4
    assert np.mean(np.abs(leaked) ** 2) == pytest.approx(20 * 0.01, rel=0.2)
    assert output(settings[0], 1)[0] == pytest.approx(24)


@both_ways
def test_a_warm_obstacle_raises_the_elements_noise_and_not_the_receivers(readings):
    link = spsa.Link(blockages=[(0.1, 0.2)], blockage_db=300, blockage_noise_db=10 * math.log10(2.3))
    powers = readings(scenario(snr_db=-10, link=link, elements=spsa.Elements(receiver_noise_db=0)), 300)
    clear, blocked = 24**2 + 240 + 240, 2.3 * 240 + 240
    np.testing.assert_allclose(powers.reshape(3, -1).mean(1), [clear, blocked, clear], rtol=0.01)


@both_ways
def test_periodic_traffic_is_exact_to_the_sample(readings):
    powers = readings(scenario(snr_db=math.inf, link=spsa.Link(traffic="periodic:0.001237,0.000763")), 8, dwell=500)
    np.testing.assert_allclose(powers / 24**2, 2 * [1, 1, 237 / 500, 0], atol=1e-6)


@both_ways
def test_frames_are_idle_independently_and_whole(readings):
    link = spsa.Link(traffic=spsa.Traffic.frames(1000, 0.3))
    sent = readings(scenario(snr_db=math.inf, sample_rate=1e4, link=link), 3000, dwell=10) / 24**2
    np.testing.assert_allclose(sent, sent.round(), atol=1e-6)
    assert sent.mean() == pytest.approx(0.7, abs=0.03)
    assert abs(np.corrcoef(sent[1:], sent[:-1])[0, 1]) < 0.06


def test_bursts_and_their_gaps_fill_their_ranges_evenly():
    link = spsa.Link(traffic="bursts:1.5,3,1,5")
    on = output(scenario(snr_db=math.inf, sample_rate=20, link=link), 80_000) != 0
    lengths_s = np.diff(np.flatnonzero(np.diff(on, prepend=False))) / 20
    for lengths, (shortest, longest) in ((lengths_s[0::2], (1.5, 3)), (lengths_s[1::2], (1, 5))):
        assert (lengths.min(), lengths.max()) == pytest.approx((shortest, longest), abs=0.06)
        assert lengths.std() == pytest.approx((longest - shortest) / 12**0.5, rel=0.08)


@both_ways
def test_pulses_raise_five_readings_in_a_hundred_to_ten_times_the_noise(readings):
    powers = readings(scenario(snr_db=-60, sample_rate=2e5, link=spsa.Link(pulse_rate_hz=50)), 4000, dwell=200) / 24e6
    raised = powers[powers > 2]
    assert len(raised) / len(powers) == pytest.approx(0.05, abs=0.006)  # a pulse can straddle two
    assert powers.mean() == pytest.approx(1 + 50 * 1e-4 * (10**1.96 - 1), rel=0.02)
    assert np.median(raised) == pytest.approx(10, rel=0.08)
    # A pulse has only 20 samples, so those readings scatter by far more than 1/√200.
    assert np.subtract(*np.percentile(raised, [75, 25])) / 1.35 > 0.8 * 9.12 / 20**0.5


def test_the_output_snr_and_availability_follow_a_fade_and_the_receivers_noise():
    link, elements = spsa.Link(blockages=[(0.3, 1)], blockage_db=10), spsa.Elements(receiver_noise_db=0)
    channel = Channel(scenario(link=link, elements=elements, required_snr_db=5))
    channel.advance(400_000)
    assert channel.tally().snr / 400_000 == pytest.approx(12 * (0.75 + 0.25 * 0.1), rel=1e-3)
    assert channel.tally().available / 400_000 == pytest.approx(0.75, abs=0.01)


def test_the_rough_preset_leaves_explicit_settings_as_they_are():
    rough = scenario(
        link=spsa.Link(pulse_rate_hz=0, traffic="steady"), elements=spsa.Elements(leakage_db=-40)
    ).roughened()
    assert (rough.link.pulse_rate_hz, rough.link.traffic, rough.elements.leakage_db) == (0, spsa.Traffic(), -40)
    assert (rough.link.blockage_noise_db, rough.elements.receiver_noise_db) == (3.6, -10)
    assert rough.roughened() == rough


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"traffic": "frames:750"}, "frames:RATE,IDLE_SHARE"),
        ({"traffic": "steady:x"}, "traffic must be"),
        ({"traffic": "frames:0,0.5"}, "frame rate"),
        ({"traffic": "frames:750,2"}, "idle_share"),
        ({"traffic": "periodic:nan,1"}, "on_s"),
        ({"traffic": "bursts:3,1,1,5"}, "longest"),
        ({"pulse_rate_hz": 2000, "pulse_s": 1e-3}, "overlap"),
        ({"pulse_rate_hz": -1}, "pulse_rate_hz"),
        ({"neighbours": spsa.Neighbour()}, "list of Neighbour"),
        ({"neighbours": [spsa.Look()]}, "type Neighbour"),
        ({"offset_hz": 6e5}, "sampled band"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_settings_are_named(settings, said):
    with pytest.raises(spsa.InputError, match=said):
        scenario(link=spsa.Link(**settings))
