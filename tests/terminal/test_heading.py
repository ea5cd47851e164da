"""Finding the heading from the satellite."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.sky.frames import attitude_matrix, look_vector
from terminal_bench import LEVEL, Bench, angle_deg

TILTED = attitude_matrix(10, -20, 70) @ LEVEL


def seeking(offset_deg, satellite, **settings):
    sensed = attitude_matrix(0, 0, offset_deg) @ TILTED
    return Bench(satellite, dwell=50_000, expect_deg=3, heading_known=False, array_to_world=sensed, **settings)


def lock_on(bench, azimuth_deg, elevation_deg, seconds=1):
    bench.tracker.state = "acquiring"
    bench.read(0.05)
    bench.tracker.state = "locked"
    bench.tracker.direction = tuple((look_vector(azimuth_deg, elevation_deg) @ TILTED)[:2])
    return bench.read(seconds)


@pytest.mark.parametrize("offset_deg", [-179.9, -60, 0, 135])
@pytest.mark.parametrize("by_request", [False, True])
def test_it_passes_over_what_is_off_the_ring_and_takes_the_heading_from_what_is_on_it(offset_deg, by_request):
    bench = seeking(offset_deg, None if by_request else spsa.Look(200, 50))
    if by_request:
        assert not bench.read(1) and bench.terminal.reason == "no-heading"
        bench.terminal.expect_look(200, 50)
    for elevation_deg in (56, 44):
        assert not lock_on(bench, 120, elevation_deg)
    status = bench.terminal.status()
    assert bench.tracker.verdicts == [False, False] and bench.tracker.cones == [pytest.approx((*-TILTED[2, :2], 43))]
    assert np.isnan([status["heading_offset_deg"], status["azimuth_deg"]]).all()
    assert status["elevation_deg"] == pytest.approx(44)
    assert lock_on(bench, 200, 50)
    assert bench.terminal.status()["heading_offset_deg"] == pytest.approx(offset_deg, abs=0.01)
    assert bench.terminal.look_deg == pytest.approx((200, 50), abs=0.01)
    assert bench.tracker.cones[-1] == pytest.approx((*bench.tracker.direction, 3), abs=1e-3)


def test_another_satellites_look_angles_keep_the_heading():
    bench = seeking(100, spsa.Look(200, 50))
    assert lock_on(bench, 200, 50)
    bench.terminal.expect_look(90, 70)
    assert not bench.read(0.1) and lock_on(bench, 90, 70, 0.1)


def test_the_modem_chooses_between_two_slots_at_one_elevation():
    bench = seeking(100, spsa.Look(200, 50), modem=True)
    assert not lock_on(bench, 160, 50) and math.isnan(bench.terminal.heading_offset_deg)
    bench.terminal.reject()
    assert not lock_on(bench, 200, 50) and bench.terminal.reason == "awaiting-modem"
    bench.terminal.confirm()
    assert bench.read(0.1) and bench.terminal.heading_offset_deg == pytest.approx(100, abs=0.01)


def test_a_rejection_or_a_minute_with_no_lock_gives_the_heading_up_and_a_short_blockage_does_not():
    bench = seeking(100, spsa.Look(200, 50))
    assert lock_on(bench, 160, 50)
    bench.terminal.reject()
    assert math.isnan(bench.terminal.heading_offset_deg) and lock_on(bench, 200, 50)
    bench.tracker.state = "acquiring"
    bench.read(50)
    assert bench.terminal.heading_offset_deg == pytest.approx(100, abs=0.01)
    bench.read(11)
    assert bench.terminal.reason == "no-heading" and bench.tracker.cones[-1][2] == pytest.approx(43)


def test_a_satellite_overhead_is_used_and_gives_no_heading():
    bench = seeking(100, spsa.Look(200, 89))
    assert lock_on(bench, 200, 89) and math.isnan(bench.terminal.heading_offset_deg)


def test_it_follows_a_drifting_gyro_and_tells_that_from_the_sensors_tilt():
    bench = Bench(spsa.Look(200, 60), dwell=50_000, expect_deg=3, heading_known=False)

    def drive(time_s):
        bench.tracker.direction = tuple((look_vector(200, 60) @ attitude_matrix(0, 0, 10 * time_s) @ LEVEL)[:2])
        bench.terminal.tell_attitude(attitude_matrix(1, -1, 10 * time_s + 175 + 0.2 * time_s) @ LEVEL, time_s)

    assert bench.read(60, before=drive)
    assert bench.terminal.heading_offset_deg == pytest.approx(175 + 12 - 360, abs=0.3)
    assert angle_deg(bench.tracker.cones[-1][:2], bench.tracker.direction) < 1


@pytest.mark.parametrize(
    ("side", "offset_deg", "neighbour_deg", "late_s"), [(8, -140, 62, 0), (16, 30, 30, 0.1), (32, 100, 55, 0)]
)
def test_round_the_adaptive_tracker_it_never_transmits_at_a_stronger_neighbour(side, offset_deg, neighbour_deg, late_s):
    scenario = spsa.Scenario(
        spsa.PlanarArray(side, side),
        snr_db=14 - 20 * math.log10(side),
        satellite=spsa.Look(190, 45),
        motion="car",
        mount_deg=(8, -5, 30),
        sensor=spsa.Sensor(heading_offset_deg=offset_deg, delay_s=late_s),
        link=spsa.Link(neighbours=[spsa.Neighbour(spsa.Look(110, neighbour_deg), 6)]),
    )
    tracker, rows = spsa.make_tracker("adaptive", scenario.array), []
    terminal = spsa.Terminal(tracker, scenario.satellite, expect_deg=3, heading_known=False)
    spsa.simulate(scenario, terminal, 1.2, on_reading=rows.append)
    assert {row.locked_on for row in rows if row.transmit} == {"wanted"}
    assert terminal.heading_offset_deg == pytest.approx(offset_deg, abs=1)
