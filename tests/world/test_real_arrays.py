"""Tapers and drifting phases, against sums over the elements and closed forms."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.world.channel import Channel

BINOMIAL = np.outer([1, 3, 3, 1], [1, 2, 1])
GRID = spsa.PlanarArray(4, 3, amplitude=BINOMIAL)
SAME_AS_POSITIONS = spsa.Array(GRID.positions, amplitude=BINOMIAL.ravel())


def still(array, **settings):
    return spsa.Scenario(array, **{"motion": "still", "satellite": spsa.Look(0, 90)} | settings)


def binomial_nrsp(u, v):
    return np.cos(np.pi * u / 2) ** 6 * np.cos(np.pi * v / 2) ** 4


@pytest.mark.parametrize("array", [GRID, SAME_AS_POSITIONS])
def test_a_binomial_taper_gives_its_textbook_pattern(array):
    u, v = np.linspace(-0.9, 0.9, 7), 0.3
    assert array.nrsp(array.steering(0, 0), u, v) == pytest.approx(binomial_nrsp(u, v))
    assert array.curvature == pytest.approx(np.diag([3, 2]) * np.pi**2 / 4)
    assert array.widths == pytest.approx((2 / 3, math.sqrt(2 / 3)))
    assert array.taper_efficiency == pytest.approx(64 / 80 * 16 / 18)


@pytest.mark.parametrize("array", [GRID, SAME_AS_POSITIONS])
def test_the_channel_applies_the_taper_to_signal_and_noise(array):
    channel = Channel(still(array, snr_db=0, satellite=spsa.Look.from_cosines(0.2, -0.1)))
    out = np.empty(100_000, np.complex64)
    channel.render(np.ones_like(out), out)
    snr, tally = 12 * 64 / 80 * 16 / 18 * binomial_nrsp(0.2, -0.1), channel.tally()
    assert abs(out.mean()) ** 2 / out.var() == pytest.approx(snr, rel=0.02)
    assert np.array([tally.snr, tally.nrsp]) / len(out) == pytest.approx([snr, binomial_nrsp(0.2, -0.1)], rel=1e-4)


def test_an_edge_taper_lowers_the_side_lobes():
    array = spsa.PlanarArray(16, 16).tapered(10)
    assert array.amplitude[0, 7] / array.amplitude[7, 7] == pytest.approx(10 ** (-0.5 * (1 - 1 / 15**2)))
    assert 10 * np.log10(array.taper_efficiency) == pytest.approx(-0.95, abs=0.005)
    side_lobes = array.nrsp(array.steering(0, 0), np.linspace(0.17, 1, 500), 0)
    assert 10 * np.log10(side_lobes.max()) == pytest.approx(-24, abs=0.5)
    as_positions = spsa.Array(array.positions, np.ones(256)).tapered(10)
    assert as_positions.amplitude == pytest.approx(array.amplitude.ravel())
    assert (as_positions.phase_deg == 1).all()


def test_a_taper_is_part_of_the_array_but_the_same_weights_suit_it():
    plain = spsa.PlanarArray(4, 3)
    assert spsa.PlanarArray(4, 3, amplitude=np.full(12, 7)).amplitude is None
    assert plain.tapered(0) == plain != GRID
    assert pickle.loads(pickle.dumps(GRID)) == dataclasses.replace(GRID) == GRID
    assert GRID.difference(plain) is None
    spsa.Codebook.design(plain, 4).check_fits(GRID)


@pytest.mark.parametrize(
    "amplitude", [[1, 2], BINOMIAL.T, -BINOMIAL, 0 * BINOMIAL, BINOMIAL * np.nan, BINOMIAL * 1j, "hann", [[1], [1, 2]]]
)
def test_a_bad_taper_is_refused(amplitude):
    with pytest.raises(spsa.InputError, match="amplitude must be"):
        spsa.PlanarArray(4, 3, amplitude=amplitude)


def test_drifting_phases_cost_what_ruze_gives_and_leave_the_other_errors_alone():
    def nrsp_at(seconds, **elements):
        channel = Channel(still(spsa.PlanarArray(64, 64), sample_rate=1e3, elements=spsa.Elements(**elements)))
        channel.advance(round(seconds * 1e3))
        before = channel.tally()
        channel.apply(np.ones((64, 64)), 1)
        channel.advance(1)
        return channel.tally().nrsp - before.nrsp

    for seconds in (1, 2):
        expected = math.exp(-(math.radians(20 * seconds) ** 2) - math.radians(30) ** 2)
        assert nrsp_at(seconds, phase_drift_deg_s=20, phase_error_deg=30) == pytest.approx(expected, rel=0.04)
    assert nrsp_at(0, phase_drift_deg_s=1, phase_error_deg=30) == pytest.approx(nrsp_at(0, phase_error_deg=30), 1e-4)
