"""C/(N+I) against array factors and spectra that are worked out by hand, and the limits on a link's lists."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.world.bands import shares_in_band
from gnuradio.spsa.world.fading import Fading


def crowded(*neighbours, **settings):
    link = spsa.Link(neighbours=neighbours, **settings.pop("link", {}))
    return spsa.Scenario(**{"motion": "still", "satellite": spsa.Look(0, 90), "link": link} | settings)


def fixed(scenario, *arguments):
    return spsa.simulate(scenario, spsa.make_tracker("fixed", scenario.array), 0.01, *arguments)


@pytest.mark.parametrize(("offset_hz", "share"), [(0, 1), (400e3, 0)])
def test_the_margin_rests_on_the_interference_in_the_band(offset_hz, share):
    neighbour = spsa.Neighbour(spsa.Look(0, 88), -1, offset_hz)
    result = fixed(crowded(neighbour, array=spsa.PlanarArray(32, 32), snr_db=-20, required_snr_db=5))
    half_step = math.pi / 2 * math.sin(math.radians(2))
    leak = 10**-0.1 * (math.sin(32 * half_step) / (32 * math.sin(half_step))) ** 2
    sinr_db = -10 * math.log10(1 / 10.24 + share * leak)
    assert result.output_snr_db == pytest.approx(10 * math.log10(10.24), abs=1e-3)
    assert (result.output_sinr_db, result.margin_db) == pytest.approx((sinr_db, sinr_db - 5), abs=0.01)
    assert result.availability == result.run_availability == 1 - share


def test_without_noise_the_margin_is_against_interference_alone():
    result = fixed(crowded(spsa.Neighbour(spsa.Look(0, 90), -7), snr_db=math.inf, required_snr_db=5))
    assert (result.output_snr_db, result.margin_db) == (None, pytest.approx(2, abs=0.01))


@pytest.mark.parametrize(
    ("wanted", "band_hz", "signal", "offset_hz", "share"),
    [
        ("qpsk", None, "tone", 150e3, 1),
        ("qpsk", None, "tone", 175e3, 0),  # the roll-off ends at 168.75 kHz
        ("tone", None, "tone", 150e3, 1),
        ("tone", (-20e3, 20e3), "tone", 30e3, 0),
        ("tone", (-20e3, 20e3), "qpsk", 0, 40 / 250),  # its flat top has a density of 1 over the symbol rate
        ("tone", (0, 200e3), "qpsk", 0, 0.5),
        ("tone", (-500e3, -300e3), "qpsk", 500e3, 0.5),  # which folds over
        ("ofdm", None, "qpsk", 200e3, 1),
        (np.exp(2j * np.pi * np.cumsum(np.linspace(0.1, 0.3, 2**17))), None, "qpsk", 100e3, 0.5),  # a sweep
    ],
)
def test_a_neighbour_counts_by_its_power_in_the_wanted_band(wanted, band_hz, signal, offset_hz, share):
    scenario = crowded(spsa.Neighbour(offset_hz=offset_hz, signal=signal))
    assert shares_in_band(scenario, wanted, band_hz) == pytest.approx([share], abs=0.015)


def test_the_wanted_band_moves_with_the_links_offset():
    neighbours = [spsa.Neighbour(offset_hz=hertz) for hertz in (-300e3, 100e3)]
    assert shares_in_band(crowded(*neighbours, link={"offset_hz": -300e3}), "qpsk") == pytest.approx([1, 0], abs=0.002)


def test_the_links_share_of_the_whole_run_counts_the_time_before_a_lock():
    scenario = crowded(link={"blockages": [(0, 0.4)]}, required_snr_db=3)
    result = spsa.simulate(scenario, spsa.make_tracker("adaptive", scenario.array), 1.0)
    assert result.availability > 0.95
    assert 0.95 * (1 - result.acquired_s) < result.run_availability <= 0.6
    assert 0.3 < result.stated_error_deg / result.true_error_deg < 3


def test_blockages_may_overlap_and_come_in_any_order():
    blockages, times = [(5, 6), (1, 4), (2, 3), (3.5, 4.5)], np.arange(0, 7, 0.25)
    expected = [any(start <= time < stop for start, stop in blockages) for time in times]
    assert Fading(spsa.Link(blockages=blockages), 0).blocked(times).tolist() == expected


def test_lists_past_their_limits_are_refused_at_once():
    spsa.Link(blockages=10_000 * [(1, 2)], neighbours=256 * [spsa.Neighbour()])
    with pytest.raises(spsa.InputError, match="at most 10,000 blockages"):
        spsa.Link(blockages=itertools.repeat((1, 2)))
    with pytest.raises(spsa.InputError, match="at most 256 neighbours"):
        spsa.Link(neighbour=spsa.Neighbour(), neighbours=256 * [spsa.Neighbour()])
    with pytest.raises(spsa.InputError, match="at most 32 neighbours"):
        crowded(*33 * [spsa.Neighbour()], array=spsa.Array(spsa.PlanarArray(64, 64).positions))
