"""The trim of the elements' phases, on the move."""

import math

import numpy as np
import pytest
from gnuradio import spsa
from tracker_bench import Bench, between, hexagon, loss_between, loss_db, tracker_for

GRID = spsa.PlanarArray(8, 8)
PARKED = {"motion": "still", "satellite": spsa.Look(180, 70)}


def trimmed(duration_s, array=GRID, snr_db=-8, error_deg=40, bits=6, motion="car", drift=0, **more):
    elements = spsa.Elements(phase_bits=bits, phase_error_deg=error_deg, phase_drift_deg_s=drift)
    scenario, rows = spsa.Scenario(array, snr_db=snr_db, motion=motion, elements=elements, **more), []
    tracker = spsa.make_tracker("adaptive", array, seed=scenario.seed, phase_bits=bits)
    if motion == "still":
        tracker.expect(-math.cos(math.radians(70)), 0, 8)
    spsa.simulate(scenario, tracker, duration_s, on_reading=rows.append)
    return tracker, rows


@pytest.mark.parametrize(("array", "seed"), [(GRID, 0), (GRID, 1), (hexagon(4), 2)])
def test_it_takes_out_40_degrees_of_error_and_then_stops_nudging(array, seed):
    tracker, rows = trimmed(6, array, seed=seed)
    assert loss_between(rows, 0.05, 0.3) > 1.5 and loss_between(rows, 5) < 0.2
    assert between(rows, 0.5)[0].phase_loss_db > 1 > 0.3 > tracker.phase_loss_db


def test_it_keeps_up_with_phases_that_drift():
    _, rows = trimmed(10, error_deg=0, drift=5)
    assert loss_between(rows, 8) < 0.8  # untrimmed, 45° rms would cost 2.7 dB


@pytest.mark.parametrize(("error_deg", "bits"), [(0, 6), (5, None), (40, 3)])
def test_a_good_array_and_coarse_shifters_are_left_alone(error_deg, bits):
    assert trimmed(2, error_deg=error_deg, bits=bits)[0].calibration is None


@pytest.mark.parametrize(
    "link",
    [spsa.Link(rain_db=6, rain_period_s=3), spsa.Link(blockages=[(1, 1.5), (6.2, 6.6)])],
    ids=["fade", "obstacles"],
)
def test_a_fade_or_a_new_search_does_not_spoil_it(link):
    assert loss_between(trimmed(7, link=link)[1], 6.8) < 0.3


@pytest.mark.parametrize(
    ("look", "most_db"), [(spsa.Look(100, 60), 0.5), (spsa.Look(180, 46), 2.5)], ids=["far", "near"]
)
def test_a_stronger_neighbour_does_not_pull_it_on_a_parked_vehicle(look, most_db):
    """In the first side lobe it leaves the array as it was."""
    _, rows = trimmed(6, link=spsa.Link(neighbours=[spsa.Neighbour(look, 6)]), seed=1, **PARKED)
    assert loss_between(rows, 5) < most_db and rows[-1].locked_on == "wanted"


def test_its_calibration_is_the_arrays_errors_without_their_ramp():
    errors = np.radians(35) * np.random.default_rng(0).standard_normal(GRID.shape)

    class Misaligned(Bench):
        def measure(self, probe):
            return super().measure(spsa.Probe(probe.weights * np.exp(-1j * errors), probe.samples))

    bench = Misaligned(tracker_for(8), -8, (0.3, 0.2))
    assert loss_db(bench.run(5000)[0][-500:]) < 0.2
    plane = np.column_stack([np.ones(GRID.size), GRID.positions[:, :2]])
    found, errors = np.radians(bench.tracker.calibration.phase_deg).ravel(), errors.ravel()
    assert np.linalg.lstsq(plane, found, rcond=None)[0] == pytest.approx(0, abs=1e-6)
    assert np.std(found - errors + plane @ np.linalg.lstsq(plane, errors, rcond=None)[0]) < 0.2


def test_readings_that_depend_on_their_place_do_not_make_it_wander():
    """A meter that is slower than it was thought to be leaves some of each beam in the next one's reading."""
    bench, last = Bench(tracker_for(8), 0, (0.3, 0.2)), [0.0]

    def tell(probe, power, time_s):
        last[0] = 0.5 * power + 0.5 * (last[0] or power)
        bench.tracker.tell(probe, last[0], time_s)

    assert loss_db(bench.run(6000, tell)[0][-2000:]) < 0.1
