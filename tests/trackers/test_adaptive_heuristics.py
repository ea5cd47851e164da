"""Rare cases, each of which has a rule of its own in the tracker."""

from collections import Counter

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.trackers.adaptive.acquisition.frame import Frame
from gnuradio.spsa.trackers.adaptive.acquisition.locator import Attempt, Locator
from gnuradio.spsa.trackers.adaptive.acquisition.posterior import Posterior
from gnuradio.spsa.trackers.adaptive.acquisition.search import Acquisition
from gnuradio.spsa.trackers.adaptive.acquisition.survey import Survey
from gnuradio.spsa.trackers.adaptive.clock import Clock
from gnuradio.spsa.trackers.adaptive.dispatch import Role
from gnuradio.spsa.trackers.adaptive.model.aperture import Aperture
from gnuradio.spsa.trackers.adaptive.model.beams import Beam, SteeredBeams
from gnuradio.spsa.trackers.adaptive.model.interruptions import Gaps
from gnuradio.spsa.trackers.adaptive.model.measurement import Dwell, Fix, Observation, Source
from gnuradio.spsa.trackers.adaptive.selection.sky import Selection
from gnuradio.spsa.trackers.adaptive.tracking.aiding import Aiding
from gnuradio.spsa.trackers.adaptive.tracking.filters import FilterBank
from tracker_bench import Bench, anywhere, first_lock_s, loss_between, simulated, tracker_for

APERTURE = Aperture(spsa.PlanarArray(16, 16))
BEAMS = SteeredBeams(APERTURE)
FIX = Fix(0.0, (0.3, 0.2), (1e-6, 1e-6), signal=10.0, floor=1.0, floor_error=0.01)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def frame():
    clock = Clock(1e6)
    return Frame(Selection(APERTURE), Aiding(APERTURE, clock), clock)


def reading(beam, power, time_s=0.0):
    weights = BEAMS.weights(np.array([beam[:2]]), np.array([beam.rung]))[0]
    return Observation(beam, weights, power, beam.samples, time_s)


def noise(random, beam, power=1.0):
    return reading(beam, power * random.gamma(beam.samples, 1 / beam.samples))


class TestSurvey:
    @pytest.fixture
    def survey(self, random):
        return Survey(BEAMS, random, Dwell(1000, 1e6), floor=1.0)

    def shares(self, survey, batches):
        """Of the time, by rung and dwell."""
        spent = Counter()
        for beam in (beam for _ in range(batches) for beam in survey.ask(4, 1000)):
            spent[beam.rung, beam.samples] += beam.samples
        return {sweep: samples / spent.total() for sweep, samples in spent.items()}

    def test_a_clear_reading_is_a_hit_at_once_but_not_just_after_a_false_alarm(self, survey):
        assert survey.tell(reading(Beam(0, 0, 0, 1000), 2))
        survey.false_alarm()
        assert not survey.tell(reading(Beam(0.5, 0, 0, 1000), 2))

    def test_a_strong_suspect_outlasts_idle_readings(self, survey):
        survey.false_alarm()
        hits = [survey.tell(reading(Beam(0, 0, 0, 1000), power)) for power in (2, 0.99, 0.99, 2)]
        assert hits[-1] and not any(hits[:-1])

    def test_a_strong_hit_in_a_long_dwell_is_followed_up_with_a_short_one(self, survey):
        weak, strong = (survey.samples_for(reading(Beam(0, 0, 0, 16000), power)) for power in (1.06, 2))
        assert (weak, strong) == (16000, 250)

    def test_it_climbs_to_the_full_beam_quickly_and_then_keeps_a_third_of_the_time_for_bursts(self, survey):
        assert self.shares(survey, 50)[BEAMS.top, 1000] > 0.3
        self.shares(survey, 1000)
        assert self.shares(survey, 2000)[0, 1000] > 0.33


class TestAcquisition:
    @pytest.fixture
    def acquisition(self, random):
        acquisition = Acquisition(BEAMS, random, frame(), Dwell(1000, 1e6), Gaps())
        acquisition.survey(floor=1.0)
        return acquisition

    def test_a_hit_is_replayed_after_a_setback_until_the_sky_has_long_been_quiet(self, acquisition):
        hit = reading(Beam(0, 0, 0, 1000), 2)
        for quiet, replayed in (0, True), (300, False):
            acquisition.survey(floor=1.0)
            acquisition.settle(held=False)
            for _ in range(quiet):
                acquisition.tell(reading(Beam(0.5, 0, 0, 1000), 1), Role.SURVEY, None)
            acquisition.tell(hit, Role.SURVEY, None)
            assert (set(acquisition.design([], 0)) == {hit.beam}) == replayed

    def test_a_hit_that_cannot_be_located_is_replayed_at_once(self, acquisition, random):
        hit = reading(Beam(0, 0, 0, 1000), 2)
        acquisition.tell(hit, Role.SURVEY, None)
        while acquisition.locator:
            acquisition.tell(noise(random, acquisition.design([], 0)[0]), Role.DESIGNED, None)
        assert acquisition.locating
        assert set(acquisition.design([], 0)) == {hit.beam}

    def test_short_replays_that_scatter_lengthen_the_dwell(self, random):
        acquisition = Acquisition(BEAMS, random, frame(), Dwell(4, 1e6), Gaps())
        acquisition.survey(floor=1.0)
        acquisition.settle(held=False)
        acquisition.tell(reading(Beam(0, 0, 0, 4), 1000), Role.SURVEY, None)
        for beam in acquisition.design([], 0):
            acquisition.tell(noise(random, beam, 1000), Role.DESIGNED, None)
        assert {beam.samples for beam in acquisition.design([], 0)} == {16}

    def test_a_strong_signal_that_begins_during_a_slow_attempt_gets_short_dwells(self, acquisition):
        beam = Beam(0, 0, BEAMS.top, 16000)
        while not acquisition.locator:
            acquisition.tell(reading(beam, 1.04), Role.SURVEY, None)
        assert acquisition.design([], 0)[0].samples == 16000
        acquisition.tell(reading(beam, 10), Role.DESIGNED, None)
        assert acquisition.design([], 0)[0].samples == 1000


class TestLocator:
    def attempt(self, random, fluctuation=0.0, rung=0):
        """On an empty sky."""
        opening = [Beam(u, v, 0, 1000) for u, v in BEAMS.opening]
        attempt = Attempt(1000, 1000, 0.2, fluctuation, 8 if fluctuation else 1, rung, 32, opening, floor=(1.0, 0.003))
        locator = Locator(BEAMS, random, frame(), attempt)
        while not (locator.failed or locator.fix):
            for beam in locator.ask([], 0):
                locator.tell(noise(random, beam), [])
        return locator

    def test_an_empty_sky_is_given_up_before_the_patience_ends(self, random):
        assert np.median([self.attempt(random).readings for _ in range(9)]) < 24

    def test_the_second_highest_of_repeated_noise_is_no_sign_of_a_satellite(self, random):
        assert not any(self.attempt(random, fluctuation=1, rung=BEAMS.top).hinted for _ in range(5))

    def test_probes_are_designed_for_a_signal_as_strong_as_the_readings_leave_open(self, random):
        posterior, cells = Posterior(BEAMS, 0.0, 0.0), len(APERTURE.cells)
        for u, v in BEAMS.opening:
            posterior.add(reading(Beam(u, v, 0, 1000), 1))
        posterior.update(np.full(cells, 1 / cells, np.float32))
        assert posterior.sample(random, 24).signals.min() * BEAMS.gains[0] > 1000**-0.5


class TestFilters:
    def after(self, speed, count, rate_variance, agility=1.0):
        bank = FilterBank(agility, 0.0, (0, 0), (1e-6, 1e-6), (0, 0), (rate_variance, rate_variance))
        for step in range(1, count + 1):
            bank.update(0.004 * step, (speed * 0.004 * step, 0), (1e-6, 1e-6))
        return bank

    def test_the_calm_ones_count_most_until_the_measurements_say_otherwise(self):
        assert self.after(0, 3, 1e-6).rate_error < 0.03

    def test_a_rate_that_was_given_wrongly_is_soon_mended(self):
        assert self.after(3, 1, 1e-6, agility=0.001).rate[0] == pytest.approx(3, rel=0.1)

    def test_none_expects_more_of_a_step_than_a_small_perturbation_could_follow(self):
        _, added = self.after(0, 0, 1e-6, agility=0.001)._transition(0.1)
        assert added[3].max() == pytest.approx(0.001**2)


def test_a_rejection_is_forgotten_ten_times_sooner_while_nothing_shows_how_the_vehicle_turns():
    selection = Selection(APERTURE)
    selection.remember(Source(FIX.direction, 0.01, 10), rejected=True)
    remembered = []
    for time_s in np.arange(0, 4, 0.05):
        selection.advance(time_s, None, None)
        remembered.append(selection.is_rejected(FIX.direction))
    assert 0.05 * sum(remembered) == pytest.approx(3, abs=0.25)


def test_a_climb_to_a_peak_just_outside_the_cone_is_not_locked_on():
    for seed in range(6):
        bench = Bench(tracker_for(seed=seed), -8, (0.3, 0.2), seed)
        bench.tracker.expect(0.41, 0.2, 3)
        assert "locked" not in bench.run(150)[1], seed


def test_a_cone_that_comes_after_the_search_has_begun_is_tried_at_once():
    for seed in range(4):
        bench = Bench(tracker_for(seed=seed), -28, anywhere(seed), seed)
        bench.run(6)
        bench.tracker.expect(*bench.where, 2)
        assert bench.run(70)[1][-1] == "locked", seed


def test_coasting_ends_after_30_s():
    bench = Bench(tracker_for(8, sample_rate=1e4), -8, (0.3, 0.2))
    assert bench.run(40)[1][-1] == "locked"
    bench.level = 0
    assert [bench.run(dwells)[1][-1] for dwells in (290, 30)] == ["coasting", "acquiring"]


@pytest.mark.parametrize(("share", "back"), [(0.11, False), (0.2, True)])
def test_a_return_where_the_satellite_is_awaited_must_be_well_above_a_side_lobe(share, back):
    bench = Bench(tracker_for(), -4, (0.3, 0.2))
    bench.run(300)
    bench.level = 0
    assert bench.run(8)[1][-1] == "coasting"
    bench.level = share
    bench.run(20)
    assert (bench.tracker.reason == "confirming") == back


def test_a_fade_that_comes_again_is_not_checked_again():
    rows = simulated(6, snr_db=-8, link=spsa.Link(rain_db=6, rain_period_s=3))
    assert min(row.nrsp for row in rows if row.time_s > 3) > 0.7


def test_an_empty_start_is_searched_with_the_two_widest_rungs(random):
    acquisition, rungs = Acquisition(BEAMS, random, frame(), Dwell(1000, 1e6), Gaps()), set()
    acquisition.start_if_due()
    while acquisition.locator:
        for beam in acquisition.design([], 0):
            acquisition.tell(reading(beam, 1), Role.DESIGNED, None)
            rungs.add(beam.rung)
    assert rungs == {0, 1}


def test_pulses_cost_tracking_next_to_nothing():
    assert loss_between(simulated(2, link=spsa.Link(pulse_rate_hz=50)), 0.5) < 0.03


def test_no_probe_of_a_search_plays_once_the_lock_is_claimed():
    for seed in range(6):
        rows = simulated(0.3, latency_s=0.005, seed=seed)
        assert min(row.nrsp for row in rows if row.time_s > first_lock_s(rows)) > 0.3, seed
