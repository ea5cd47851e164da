"""A site that moves, or is not known at first."""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.sky.frames import attitude_matrix
from gnuradio.spsa.sky.orbits import Orbiting, elevation_deg
from made_constellation import EPOCH, shell
from terminal_bench import LEVEL, Bench, angle_deg

HOME, NOW = spsa.Site(50, 4), np.zeros(1)


def orbit(constellation, name, site):
    return Orbiting(name, constellation.elements[constellation.names.index(name)], site, EPOCH)


def made(kind, site):
    if kind == "slot":
        return spsa.Geostationary(19.2, site)
    constellation = shell()
    return (
        orbit(constellation, constellation.name_at(0), site) if kind == "orbit" else replace(constellation, site=site)
    )


@pytest.mark.parametrize("kind", ["slot", "orbit", "constellation"])
def test_with_no_site_it_waits_for_the_first_fix(kind):
    satellite = made(kind, None)
    bench = Bench(satellite, array_to_world=LEVEL)
    bench.tracker.direction = tuple((made(kind, HOME).look(NOW)[0] @ LEVEL)[:2])
    assert not bench.read(0.05) and (bench.terminal.reason, bench.terminal.state) == ("no-site", "acquiring")
    bench.terminal.set_site((50, 4))
    assert bench.read(0.05) and angle_deg(bench.tracker.cones[-1][:2], bench.tracker.direction) < 0.1
    assert bench.terminal.status()["handovers"] == 0
    with pytest.raises(spsa.InputError, match="--site"):
        satellite.look(NOW)  # the caller's own is left as it was


def test_a_drive_moves_the_cone_and_keeps_what_was_learnt():
    sensed = attitude_matrix(0, 0, 2) @ LEVEL
    bench = Bench(spsa.Geostationary(19.2, HOME), dwell=100_000, expect_deg=3, array_to_world=sensed)

    def drive(time_s):
        site = spsa.Site(50, 4 + time_s)
        bench.terminal.set_site(site)
        bench.tracker.direction = tuple((spsa.Geostationary(19.2, site).look(NOW)[0] @ LEVEL)[:2])

    assert bench.read(5, before=lambda time_s: drive(0))
    bench.tracker.state = "coasting"
    bench.read(10, before=lambda time_s: drive(min(time_s - 5, 9)))
    assert angle_deg(bench.tracker.cones[-1][:2], bench.tracker.direction) < 0.3  # 1.7° if it had forgotten
    assert angle_deg(bench.tracker.cones[0][:2], bench.tracker.direction) > 8


def test_a_slot_that_sinks_on_the_way_is_waited_for():
    bench = Bench(spsa.Geostationary(19.2, HOME), array_to_world=LEVEL)
    bench.terminal.set_site(spsa.Site(50, -100))
    assert not bench.read(0.02) and bench.terminal.reason == "no-satellite"


def test_on_a_flight_a_constellation_keeps_each_booking_while_it_is_high_enough():
    parked = flying = shell(min_elevation_deg=30)
    names = []
    for time_s in range(0, 600, 4):
        site, times = spsa.Site(50 + time_s / 450, 4, 1e4), np.array([float(time_s)])
        flying = flying.seen_from(site, time_s)
        names.append(name := flying.name_at(time_s))
        if name:
            look = flying.look(times)[0]
            assert elevation_deg(look) > 29.99
            assert math.degrees(math.dist(look, orbit(parked, name, site).look(times)[0])) < 0.05  # by skyfield
    assert 2 < len(set(names)) < 8 and parked.site == HOME


def test_bad_sites_are_refused_and_look_angles_need_none():
    bench = Bench(spsa.Look(0, 90), array_to_world=LEVEL)
    for site in (None, (91, 0), (math.nan, 0), "here"):
        with pytest.raises(spsa.InputError, match="site"):
            bench.terminal.set_site(site)
    bench.terminal.set_site(HOME)
    assert bench.read(0.02)
