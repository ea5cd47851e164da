"""Which satellite it ends on, when there are several."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.study.readings import draw_reading
from tracker_bench import Bench, anywhere, circling, simulated, tracker_for


class Sky(Bench):
    """`others` holds (direction, power) of further satellites."""

    others = ()

    def measure(self, probe):
        power, time_s, response = super().measure(probe)
        for where, level in self.others:
            gain = abs(np.vdot(probe.weights, self.tracker.array.steering(*where))) ** 2
            power += draw_reading(self.random, level * gain, 0, probe.samples)
        return power, time_s, response


def beside(direction, distance, seed):
    """So far from a direction, towards boresight or nearly."""
    angle = math.atan2(-direction[1], -direction[0]) + np.random.default_rng(seed).uniform(-1, 1)
    return direction[0] + distance * math.cos(angle), direction[1] + distance * math.sin(angle)


def locked_on(sky, dwells):
    return sky.run(dwells)[1][-1] == "locked" and sky.on_target


@pytest.mark.parametrize("snr_db", [-14, 0])
def test_told_nothing_it_first_locks_on_the_stronger_though_it_starts_on_the_weaker(snr_db):
    for seed in range(8):
        sky = Sky(tracker_for(seed=seed), snr_db, anywhere(seed), seed)
        sky.others = [(beside(sky.where, 0.5, seed), 0.5)]
        sky.tracker.point(*sky.others[0][0])
        while sky.tracker.state != "locked" and sky.samples < 120_000:
            sky.run(4)
        assert locked_on(sky, 4), seed


def test_a_lock_is_kept_when_a_stronger_satellite_rises_later():
    sky = Sky(tracker_for(8, sample_rate=2e4), -8, (0.4, 0.1), level=0)
    sky.others = [((-0.3, 0.3), 0.5)]
    assert sky.run(60)[1][-1] == "locked"
    sky.level = 1
    assert set(sky.run(700)[1]) == {"locked"}
    assert sky.tracker.direction == pytest.approx((-0.3, 0.3), abs=0.02)


def test_after_settling_for_a_weaker_one_it_soon_looks_for_the_one_that_it_lost():
    sky = Sky(tracker_for(8, sample_rate=2e5), -8, (0.4, 0.1))
    sky.others = [((-0.3, 0.3), 0.4)]
    assert locked_on(sky, 100)
    sky.level = 0
    assert sky.run(250)[1][-1] == "locked"
    sky.level = 1
    assert locked_on(sky, 700)


def test_it_keeps_to_the_cone_beside_a_stronger_neighbour():
    for seed in range(6):
        sky = Sky(tracker_for(seed=seed), where=anywhere(seed), seed=seed)
        sky.others = [(beside(sky.where, 0.3, seed), 4)]
        sky.tracker.expect(sky.where[0] + 0.03, sky.where[1] - 0.03, 6)
        assert locked_on(sky, 100), seed


@pytest.mark.parametrize(("snr_db", "seed"), [(0, 0), (0, 1), (-10, 2)])
def test_an_outsiders_side_lobe_in_an_empty_cone_is_never_trusted(snr_db, seed):
    sky = Sky(tracker_for(seed=seed), snr_db, (0.3, 0.2), seed)
    sky.tracker.expect(0.3 + 0.179, 0.2, 3)
    reasons = set()

    def tell(probe, power, time_s):
        sky.tracker.tell(probe, power, time_s)
        reasons.add(sky.tracker.reason)

    assert sky.run(600, tell)[1][-300:].count("locked") == 0
    assert "" not in reasons


def test_a_cone_that_jumps_takes_the_beam_straight_to_the_next_satellite():
    sky = Sky(tracker_for(), where=(-0.32, -0.83))
    assert locked_on(sky, 100)
    sky.others, sky.where = [(sky.where, 1)], (0.87, 0.01)  # the old one's alias lies beyond this cone's horizon
    sky.tracker.expect(0.87, 0.02, 2)
    assert sky.tracker.state != "locked"
    sky.waiting = []
    nrsps, states = sky.run(12)
    assert min(nrsps) > 0.5
    assert states[-1] == "locked"


def test_a_cone_that_is_given_once_turns_with_the_vehicle():
    sky = Sky(tracker_for())
    sky.tracker.expect(*circling(0), 5)
    assert set(sky.run(1500)[1][60:]) == {"locked"}


def test_the_cone_picks_among_grating_lobes():
    sky = Sky(tracker_for(8, spacing=1.0), -8, (0.7, 0.1))
    sky.tracker.expect(0.68, 0.1, 8)
    assert locked_on(sky, 60)
    assert sky.tracker.direction == pytest.approx((0.7, 0.1), abs=0.02)


def test_a_rejected_satellite_is_remembered_while_the_vehicle_turns_and_forgotten_in_time():
    sky = Sky(tracker_for(8, sample_rate=5e4), -8, lambda time_s: circling(time_s / 4))
    assert locked_on(sky, 50)
    sky.tracker.reject()
    assert "locked" not in sky.run(1450)[1]  # 29 s, and 216°
    assert locked_on(sky, 150)


@pytest.mark.parametrize(("motion", "seeds", "least"), [("still", 1, 1), ("turn:30", 4, 3)])
def test_a_modem_leads_it_to_the_weakest_of_five_and_no_other_is_locked_on_twice(motion, seeds, least):
    """With no sensor, the rejected directions are turned by a guess, which fails in about one run of eight."""
    others = [
        spsa.Neighbour(spsa.Look(180 + 22 * place, 45), power_db) for place, power_db in enumerate((4, 1, 3, 2), 1)
    ]
    link, found = spsa.Link(neighbours=others), 0
    for seed in range(seeds):
        rows = simulated(2, motion=motion, satellite=spsa.Look(180, 45), link=link, seed=seed, modem_s=0.1)
        locks = sum(before.state != "locked" == after.state for before, after in itertools.pairwise(rows))
        found += rows[-1].locked_on == "wanted" and locks <= 5
    assert found >= least


@pytest.mark.parametrize("cone", [(1, 1, 5), (0, 0, 0), (0, math.nan, 5), (0, 0, 181)])
def test_a_cone_that_cannot_be_is_refused(cone):
    with pytest.raises(spsa.InputError):
        tracker_for().expect(*cone)
