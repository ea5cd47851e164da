"""The terminal round the adaptive tracker, against the truth."""

import itertools
from datetime import timedelta

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph
from gnuradio.spsa.sky.frames import look_vector
from made_constellation import EPOCH, shell

from support import shared

ARRAY = spsa.PlanarArray(16, 16)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def run(duration_s, runner=spsa.simulate, expected=None, **settings):
    scenario, rows = spsa.Scenario(ARRAY, snr_db=-14, **settings), []
    terminal = spsa.Terminal(spsa.make_tracker("adaptive", ARRAY, scenario.sample_rate), expected, mute_deg=1)
    result = runner(scenario, terminal, duration_s, on_reading=rows.append)
    return result, np.rec.fromrecords(rows, names=spsa.Row._fields)


@pytest.mark.parametrize(("name", "start_s", "elevation_deg"), [("car.csv", 0, 50), ("quadcopter.csv", 81, 75)])
def test_on_a_real_log_it_knows_where_it_points_and_how_well(name, start_s, elevation_deg):
    motion, satellite = spsa.read_motion(shared(f"motion/{name}")), spsa.Look(140, elevation_deg)
    result, log = run(
        2.5, motion=motion, start_s=start_s, satellite=satellite, mount_deg=(4, -6, 30), sensor=spsa.Sensor()
    )
    log = log[log.time_s > 0.2]
    chords = np.linalg.norm(look_vector(log.azimuth_deg, log.elevation_deg) - look_vector(140, elevation_deg), axis=1)
    assert np.degrees(rms(chords)) < 0.3
    assert 0.5 < rms(log.error_deg) / rms(log.true_error_deg) < 2
    assert result.transmit_share > 0.95


def test_a_blockage_mutes_it_and_its_error_grows():
    _, log = run(1.2, link=spsa.Link(blockages=((0.3, 0.8),)))
    blocked = log[(log.time_s > 0.4) & (log.time_s < 0.8)]
    assert log.transmit[log.time_s < 0.3][-1] and not blocked.transmit.any() and log.transmit[-1]
    assert blocked.error_deg[-1] > 2 * blocked.error_deg[0]


@pytest.mark.parametrize("runner", [spsa.simulate, lambda *given, **named: Flowgraph(*given, **named).run()])
def test_it_hands_over_with_a_short_gap_and_never_transmits_wide(runner):
    # One polar ring, seen from the pole: 6 s after this start one satellite sinks, as the next rises opposite it.
    ring = {"inclination_deg": 90, "site": (90, 0), "min_elevation_deg": 26.5}
    constellation = shell(1, 22, start=EPOCH + timedelta(seconds=255), **ring)
    settings = {"satellite": constellation, "sensor": spsa.Sensor(), "motion": "ship", "sample_rate": 1e5}
    result, log = run(7.5, runner, constellation, **settings)
    assert result.handovers == 1 and result.longest_gap_s <= 0.1 and result.wrong_share < 0.01
    assert [name for name, _ in itertools.groupby(log.satellite)] == ["SHELL-5", "SHELL-4"]
    assert log.transmit[-1] and log.true_error_deg[log.transmit == 1].max() < 1.5
