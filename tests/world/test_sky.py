"""Arrays of any shape, many satellites, a signal's frequency and a link budget, against sums written out."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.sky.frames import array_to_body
from gnuradio.spsa.world.channel import Channel
from gnuradio.spsa.world.field import Field
from gnuradio.spsa.world.sky_view import OTHER, WANTED

from support import ROOT

GRID = spsa.PlanarArray(8, 8)
DOME = spsa.Array(np.random.default_rng(1).uniform(-1.5, 1.5, (19, 3)), phase_deg=np.arange(19) * 40)
at = spsa.Look.from_cosines


def scenario(**settings):
    return spsa.Scenario(**{"array": GRID, "snr_db": math.inf, "motion": "still", "satellite": at(0, 0), **settings})


def output(channel, samples, weights=None, level=1):
    out = np.empty(samples, np.complex64)
    if weights is not None:
        channel.apply(weights, samples)
    channel.render(np.full(samples, level, np.complex64), out)
    return out


@pytest.fixture(scope="module")
def constellation():
    pytest.importorskip("sgp4")
    return spsa.read_constellation(ROOT / "examples/data/orbits.tle", (48.1, 11.6), "2025-01-01T12:00:00Z")


@pytest.mark.parametrize("raw", [False, True])
def test_an_array_that_is_not_flat_gives_the_sum_over_its_elements(raw):
    weights = np.exp(1j * np.arange(19.0) ** 2)
    channel = Channel(scenario(array=DOME, satellite=spsa.Look(0, 60), motion=spsa.Turn(90)), raw=raw)
    heading = np.radians(90 * np.arange(20_000) / 1e6)
    towards = np.column_stack([0.5 * np.cos(heading), 0.5 * np.sin(heading), np.full(20_000, 0.75**0.5)])
    waves = np.exp(2j * np.pi * towards @ DOME.positions.T + 1j * raw * np.radians(DOME.phase_deg))
    np.testing.assert_allclose(output(channel, 20_000, weights), waves @ weights.conj(), atol=1e-3)


def test_a_grid_given_by_its_positions_is_the_same_array():
    link = spsa.Link(rician_k_db=5, neighbours=[spsa.Neighbour(at(0.3, 0.1)), spsa.Neighbour(at(-0.5, 0.4), 3, 1e3)])
    outputs = [
        output(Channel(scenario(array=array, link=link, motion="aircraft")), 9000, array.steering(0.1, 0.2))
        for array in (GRID, spsa.Array(GRID.positions))
    ]
    np.testing.assert_allclose(*outputs, atol=1e-3)


def test_each_neighbour_has_its_own_gain_and_frequency():
    places = [(0.3, 0.1, -3, 125e3), (-0.5, 0.4, 6, -250e3), (0.1, 0, 0, 62.5e3)]
    first, *more = (spsa.Neighbour(at(u, v), db, hz, "tone") for u, v, db, hz in places)
    setting = scenario(link=spsa.Link(neighbour=first, neighbours=more), signal_power=4)
    expected = [4 * 10 ** (db / 10) * abs(GRID.response(np.ones((8, 8)), u, v)) ** 2 for u, v, db, _ in places]
    spectrum = np.abs(np.fft.fft(output(Channel(setting), 1600)) / 1600) ** 2
    assert spectrum[[200, -400, 100]] == pytest.approx(expected, rel=1e-3, abs=1e-6)
    assert Channel(setting).advance(1600).neighbour == pytest.approx(sum(expected), rel=1e-4)


def test_neighbours_in_one_place_add_in_power_and_one_may_send_given_samples():
    three = Channel(scenario(link=spsa.Link(neighbours=3 * [spsa.Neighbour(at(0, 0))])))
    assert np.mean(np.abs(output(three, 50_000, level=0)) ** 2) == pytest.approx(3 * 64**2, rel=0.03)
    coded = Channel(scenario(link=spsa.Link(neighbour=spsa.Neighbour(at(0, 0), signal=[5, -5, 5j]))))
    np.testing.assert_allclose(output(coded, 7, level=0) / 64, [1, -1, 1j, 1, -1, 1j, 1], atol=1e-6)


def test_the_wanted_signal_has_its_offset_and_drift():
    channel = Channel(scenario(sample_rate=1e5, link=spsa.Link(offset_hz=-21_345, drift_hz_s=4000)))
    times = np.arange(120_000) / 1e5
    exact = np.exp(2j * np.pi * (-21_345 * times + 2000 * times**2))
    np.testing.assert_allclose(output(channel, 120_000) / 64, exact, atol=3e-4)


@pytest.mark.parametrize("array", [GRID, DOME, spsa.PlanarArray(4, 4, 1.0)], ids=str)
def test_a_beam_is_on_the_satellite_that_it_has_within_3_db(array):
    wanted, other = (0.5, 0.1), (0.2, -0.3)
    sky = Field(scenario(array=array, satellite=at(*wanted), link=spsa.Link(neighbour=spsa.Neighbour(at(*other))))).sky(
        0
    )
    found = []
    for u, v in np.random.default_rng(0).uniform(-0.65, 0.65, (400, 2)):
        on_wanted, on_other = (array.nrsp(array.steering(u, v), *place) >= 0.5 for place in (wanted, other))
        found.append(sky.beam_on(u, v))
        assert found[-1] == (WANTED if on_wanted else OTHER if on_other else None)
    assert set(found) == {WANTED, OTHER, None}
    assert sky.error_deg(0, 0) == pytest.approx(math.degrees(math.asin(math.hypot(*wanted))))


@pytest.mark.parametrize("time_s", [0.125, 400.125])
def test_a_constellation_serves_at_one_level_and_its_others_come_through_the_pattern(constellation, time_s):
    setting = scenario(satellite=constellation, constellation_db=-13, sample_rate=1e4, signal_power=2)
    indices, looks = constellation.in_view(time_s)
    u, v, _ = (looks @ array_to_body()).T
    serves = indices == constellation.serving([time_s])
    weights = GRID.steering(u[serves][0], v[serves][0])
    others = 2 * 10**-1.3 * np.sum(np.abs(GRID.response(weights, u[~serves], v[~serves])) ** 2)
    channel = Channel(setting)
    channel.position = setting.samples(time_s)
    channel.apply(weights, 10)
    powers = channel.advance(10)
    assert (powers.gain, powers.noise) == pytest.approx((64**2, others), rel=1e-3)
    assert output(channel, 1000, weights, level=0).var() == pytest.approx(others, rel=0.12)


def test_a_budget_follows_the_range_and_the_scan_loss(constellation):
    budget = spsa.Budget(eirp_dbw=30, carrier_hz=20e9, element_gt_db_k=-18, losses_db=0.8, required_db=3)
    setting = scenario(satellite=constellation, budget=budget, sample_rate=1e4, constellation_db=-100)
    assert setting.required_snr_db == 3
    for time_s in (0, 100, 400):
        (range_m,), (look,) = constellation.range_m(np.array([time_s])), constellation.look(np.array([time_s]))
        path_db = 20 * math.log10(4 * math.pi * range_m * 20e9 / 299_792_458)
        expected_db = 30 - 18 - path_db - 0.8 + 228.6 - 40 + 10 * math.log10(64 * -look[2])
        channel = Channel(setting)
        channel.position = setting.samples(time_s)
        channel.apply(GRID.steering(*channel.field.direction(channel.position)), 1)
        channel.advance(1)
        assert 10 * math.log10(channel.tally().snr) == pytest.approx(expected_db, abs=0.01)
