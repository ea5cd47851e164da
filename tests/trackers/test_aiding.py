import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.sky.frames import attitude_matrix
from gnuradio.spsa.trackers.adaptive import Adaptive
from tracker_bench import loss_between, simulated, states_between

from support import shared

DRIFTING = spsa.Sensor(100, noise_deg=0.02, drift_deg_s=0.1)
AIRCRAFT = {"motion": "aircraft", "satellite": spsa.Look(180, 75)}


def altered(change):
    """A tracker whose sensor's samples go through `change`, which gives a list of them."""

    class Altered(Adaptive):
        def tell_attitude(self, array_to_world, time):
            for sample in change(array_to_world, time):
                super().tell_attitude(*sample)

    return Altered


@pytest.fixture(scope="module")
def unaided():
    return simulated(3, **AIRCRAFT)


@pytest.mark.parametrize("start_s", [0, 22])
def test_an_aircraft_comes_out_of_a_5_s_blockage_on_target_only_with_the_sensor(start_s):
    flight = AIRCRAFT | {"motion": spsa.read_motion(shared("motion/aircraft.csv")), "start_s": start_s}
    link = spsa.Link(blockages=((2, 7),))
    aided, plain = (simulated(7.02, link=link, sensor=sensor, **flight) for sensor in (DRIFTING, None))
    assert loss_between(aided, 7) < 2 < loss_between(plain, 7)
    assert aided[-1].state == "locked"


def test_a_good_sensor_lowers_the_loss_in_the_clear(unaided):
    assert loss_between(simulated(3, sensor=DRIFTING, **AIRCRAFT), 1) < loss_between(unaided, 1)


@pytest.mark.parametrize(
    "sensor", [spsa.Sensor(noise_deg=3), spsa.Sensor(1, delay_s=0.3), spsa.Sensor(drift_deg_s=30)], ids=str
)
def test_a_poor_sensor_does_no_harm(sensor, unaided):
    assert loss_between(simulated(3, sensor=sensor, **AIRCRAFT), 1) < 1.15 * loss_between(unaided, 1)


def test_a_sensor_mounted_askew_and_dated_late_is_learnt():
    askew = attitude_matrix(2, -2, 3)
    tracker = altered(lambda rotation, time: [(attitude_matrix(0, 0, 40) @ rotation @ askew, time + 0.02)])
    link, sensor = spsa.Link(blockages=((6, 8),)), spsa.Sensor(delay_s=0.02)
    assert loss_between(simulated(8.02, link=link, sensor=sensor, algorithm=tracker, **AIRCRAFT), 8) < 1


FAULTS = {
    "stops": lambda rotation, time, last: [],
    "freezes": lambda rotation, time, last: [(last, time)],
    "jumps": lambda rotation, time, last: [(attitude_matrix(0, 30, 0) @ rotation, time)],
    "tumbles": lambda rotation, time, last: [(attitude_matrix(*np.sin([time, 7e3 * time, 9e4 * time]) * 180), time)],
    "gives no rotation": lambda rotation, time, last: [(rotation * math.nan, time), (2 * rotation, time), ([1], time)],
    "loses its clock": lambda rotation, time, last: [(rotation, math.nan), (rotation, time + 1e9), (rotation, 0)],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_when_the_sensor_goes_wrong_tracking_goes_on_from_power_alone(fault):
    sound = []

    def change(rotation, time):
        if time > 1:
            return FAULTS[fault](rotation, time, sound[-1])
        sound.append(rotation)
        return [(rotation, time)]

    link = spsa.Link(blockages=((2, 2.5),))
    rows = simulated(2.7, link=link, sensor=DRIFTING, algorithm=altered(change), **AIRCRAFT)
    assert states_between(rows, 0.1, 2) == {"locked"}
    assert loss_between(rows, 1, 2) < 0.1
    assert loss_between(rows, 2.6) < 0.2


def test_a_jump_that_no_reading_has_yet_refuted_does_not_move_the_beam():
    held = []

    class ToldJustBeforeAsking(Adaptive):
        def tell_attitude(self, array_to_world, time):
            held.append((attitude_matrix(0, 10 * (time > 1), 0) @ array_to_world, time))

        def ask(self):
            while held:
                super().tell_attitude(*held.pop(0))
            return super().ask()

    assert loss_between(simulated(1.05, sensor=DRIFTING, algorithm=ToldJustBeforeAsking, **AIRCRAFT), 1) < 0.1


def test_the_sensor_steers_the_beam_through_dwells_of_a_tenth_of_a_second():
    scenario = spsa.Scenario(spsa.PlanarArray(32, 32), 1e5, -20, motion="car", sensor=spsa.Sensor())
    tracker = spsa.make_tracker("adaptive", scenario.array, 1e5, 10_000)
    result = spsa.simulate(scenario, spsa.Terminal(tracker, scenario.satellite, expect_deg=1), 8)
    assert result.state == "locked" and result.acquired_s < 3 and result.loss_db < 0.5
