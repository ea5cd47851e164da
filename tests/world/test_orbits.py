import pickle
from datetime import timedelta

import numpy as np
import pytest
from formats.made_orbits import SITE, tle, tle_lines
from gnuradio import spsa
from gnuradio.spsa.sky.frames import look_vector
from gnuradio.spsa.world.channel import Channel
from sgp4.api import Satrec, jday
from skyfield.api import EarthSatellite, load, wgs84

LIGHT_M_S = 299_792_458
TIMESCALE = load.timescale(builtin=True)


@pytest.fixture(scope="module")
def satellite(tmp_path_factory):
    path = tmp_path_factory.mktemp("orbits") / "kite.tle"
    path.write_text(tle())
    return spsa.read_satellite("KITE", SITE, path)


def seen_by_skyfield(satellite, times):
    """By skyfield's own route from the TLE to the site, which shares no code with ours but SGP4."""
    when = TIMESCALE.from_datetimes([satellite.start + timedelta(seconds=time) for time in times])
    return (EarthSatellite(*tle_lines(), ts=TIMESCALE) - wgs84.latlon(*SITE)).at(when)


@pytest.mark.parametrize(("site", "slot"), [((-33.9, 18.4), 19.2), ((48, 11), -30), ((35, 179), -150), ((0, 10), 70)])
def test_a_slot_agrees_with_the_dish_installers_formula(site, slot):
    latitude, apart = np.radians([site[0], slot - site[1]])
    cosine = np.cos(latitude) * np.cos(apart)
    elevation = np.degrees(np.arctan2(cosine - 0.15127, np.sqrt(1 - cosine**2)))
    azimuth = np.degrees(np.arctan2(np.sin(apart), -np.sin(latitude) * np.cos(apart)))
    look = pickle.loads(pickle.dumps(spsa.Geostationary(slot, site))).look(np.zeros(2))
    assert look[1] == pytest.approx(look_vector(azimuth, elevation), abs=1e-3)  # the formula's Earth is a sphere


def test_a_site_agrees_with_skyfields_ellipsoid():
    above = wgs84.latlon(-33.9, 18.4, 5000).itrs_xyz.m
    assert spsa.Site(-33.9, 18.4, 1000).towards(above) == pytest.approx([0, 0, -4000], abs=1e-3)


def test_look_angles_and_range_agree_with_skyfield(satellite):
    times = np.linspace(0, 400, 41)
    elevation, azimuth, distance = seen_by_skyfield(satellite, times).altaz()
    assert satellite.look(times) == pytest.approx(look_vector(azimuth.degrees, elevation.degrees), abs=1e-6)
    assert satellite.range_m(times) == pytest.approx(distance.m, abs=0.1)


def test_range_agrees_with_sgp4_turned_by_sidereal_time_without_skyfield(satellite):
    day, fraction = jday(*satellite.start.timetuple()[:6])
    x, y, z = 1e3 * np.array(Satrec.twoline2rv(*tle_lines()).sgp4(day, fraction)[1])
    turned = (x + 1j * y) * np.exp(-1j * np.radians(280.46061837 + 360.98564736629 * (day - 2451545 + fraction)))
    distance = np.linalg.norm(satellite.site.towards(np.array([turned.real, turned.imag, z])))
    assert satellite.range_m(np.zeros(1))[0] == pytest.approx(distance, abs=100)  # UT1 is taken as UTC


def test_interpolation_is_within_a_degree_of_phase_at_30_ghz(satellite):
    times = np.append(np.linspace(0, 300, 77), [60 - 1e-9, 60])
    exact = np.linalg.norm(satellite.vectors_m(times), axis=1)
    assert np.abs(satellite.range_m(times) - exact).max() < LIGHT_M_S / 30e9 / 360


def test_results_depend_on_neither_the_order_of_calls_nor_pickling(satellite):
    times = np.linspace(0, 5000, 150)  # more pieces than are kept
    copy = pickle.loads(pickle.dumps(satellite))
    assert [copy.range_m(np.array([time]))[0] for time in times[::-1]] == satellite.range_m(times)[::-1].tolist()


def test_the_channel_has_the_doppler_of_skyfields_range_rate(satellite):
    link = spsa.Link(carrier_hz=30e9)
    scenario = spsa.Scenario(
        spsa.PlanarArray(1, 1), sample_rate=2e6, snr_db=100, motion="still", satellite=satellite, link=link
    )
    out = np.empty(20_001, np.complex64)
    Channel(scenario).render(np.ones_like(out), out)
    shifts_hz = np.angle(out[1:] * out[:-1].conj()).astype(float) * 2e6 / (2 * np.pi)
    range_rate = seen_by_skyfield(satellite, [0.005]).frame_latlon_and_rates(wgs84.latlon(*SITE))[5].m_per_s[0]
    assert abs(range_rate) > 1000
    # SGP4's velocity differs from the slope of its positions by a few centimetres a second.
    assert shifts_hz.mean() == pytest.approx(-range_rate * 30e9 / LIGHT_M_S, abs=10)
    assert np.ptp(shifts_hz) < 100
