"""The rules that serve a rare case. Each test fails with its rule switched off."""

import math
from collections import Counter

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.trackers.adaptive.acquisition.locator import Attempt, Locator
from gnuradio.spsa.trackers.adaptive.acquisition.posterior import Posterior
from gnuradio.spsa.trackers.adaptive.acquisition.search import Acquisition
from gnuradio.spsa.trackers.adaptive.acquisition.survey import Survey
from gnuradio.spsa.trackers.adaptive.dispatch import Role
from gnuradio.spsa.trackers.adaptive.integrity.contrast import ContrastTest
from gnuradio.spsa.trackers.adaptive.integrity.lock import LockTest
from gnuradio.spsa.trackers.adaptive.model.aperture import Aperture
from gnuradio.spsa.trackers.adaptive.model.beams import Beam, SteeredBeams, StoredBeams
from gnuradio.spsa.trackers.adaptive.model.cycle import Check, Heard, Plan
from gnuradio.spsa.trackers.adaptive.model.levels import Levels
from gnuradio.spsa.trackers.adaptive.model.measurement import Dwell, Fix, Observation, Source
from gnuradio.spsa.trackers.adaptive.selection.sky import Hint, Selection
from gnuradio.spsa.trackers.adaptive.tracking.aiding import Aiding
from gnuradio.spsa.trackers.adaptive.tracking.coast import Coast
from gnuradio.spsa.trackers.adaptive.tracking.filters import FilterBank
from gnuradio.spsa.trackers.adaptive.tracking.follower import Follower
from gnuradio.spsa.trackers.adaptive.tracking.lobing import Lobing
from tracker_bench import Bench, anywhere, first_lock_s, loss_between, simulated, tracker_for

APERTURE = Aperture(spsa.PlanarArray(16, 16))
BEAMS = SteeredBeams(APERTURE)
FIX = Fix(0.0, (0.3, 0.2), (1e-6, 1e-6), signal=10.0, floor=1.0, floor_error=0.01)
PLAN = Plan(0.0, FIX.direction, (0.0, 0.0), FIX.variance, 1000, 1000, 1)


@pytest.fixture
def random():
    return np.random.default_rng(0)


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
        assert list(map(len, hits)) == [0, 0, 0, 2]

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
        acquisition = Acquisition(BEAMS, random, Selection(APERTURE), Dwell(1000, 1e6))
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
        assert acquisition.design([], 0) == [hit.beam] * 12

    def test_short_replays_that_scatter_lengthen_the_dwell(self, random):
        acquisition = Acquisition(BEAMS, random, Selection(APERTURE), Dwell(4, 1e6))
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
        attempt = Attempt(1000, 1000, 0.2, fluctuation, 0, rung, 32, opening, floor=(1.0, 0.003))
        locator = Locator(BEAMS, random, Selection(APERTURE), attempt)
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


class TestFollower:
    @pytest.fixture
    def follower(self, random):
        return Follower(BEAMS, random, Dwell(1000, 1e6), Aiding(APERTURE), FIX)

    def play(self, follower, truth, start_s=0.0):
        for cycle in follower.ask(start_s):
            weights = BEAMS.weights(np.array([beam[:2] for beam in cycle.beams(BEAMS.top)]))
            for probe, gain in enumerate(APERTURE.gains(weights, np.array([truth]))[:, 0]):
                follower.tell(cycle, probe, 1 + 10 * float(gain), cycle.plan.time + (probe + 0.5) / 1000)

    def test_a_loud_beam_that_is_off_the_peak_does_not_pass_until_it_has_closed_in(self, follower):
        self.play(follower, (0.34, 0.2))
        assert follower.lock.present
        assert not follower.lock.passed
        self.play(follower, (0.34, 0.2), 0.004)
        assert follower.lock.passed

    def test_it_starts_again_from_the_fix_once_idle_frames_show(self, follower):
        self.play(follower, (0.34, 0.2))
        for snr in (0, 0, 10) * 3:
            follower.lock.take(snr, 1.0, 1000, 1e-3)
        assert follower.ask(0.02)[0].plan.direction == pytest.approx(FIX.direction)

    def test_no_cycles_are_asked_ahead_just_after_a_return(self, follower):
        for cycle in range(12):
            self.play(follower, FIX.direction, 0.004 * cycle)
        follower.restart(1.0, FIX.direction, (1e-3, 1e-3), (0.0, 0.0), 0.1)
        assert len(follower.ask(1.0)) == 1

    def test_a_cycle_with_one_wild_reading_counts_for_as_much_less(self):
        assert Levels(FIX, 1000).learn_scatter(2, 1) == 1
        assert Levels(FIX, 1000).learn_scatter(10, 1) == 100

    def test_a_pulse_in_a_null_does_not_raise_the_floor(self, random):
        levels = Levels(FIX._replace(floor_error=0.5), 1000)
        contrast = ContrastTest(BEAMS, levels, random)
        assert contrast.take(contrast.cycle(PLAN), [10, 9, 0, 10])
        assert (levels.floor, levels.signal) == pytest.approx((1, 10), rel=0.01)

    def test_a_satellite_that_is_lost_at_once_is_awaited_at_its_fix_and_not_where_the_filters_ran(self, follower):
        self.play(follower, (0.34, 0.2))
        assert Coast(BEAMS, follower, 0.004, patient=False).hint(0.02, 0.02).direction == FIX.direction

    def test_the_start_of_a_gap_is_spent_on_the_satellite_alone(self, follower):
        coast, hint = Coast(BEAMS, follower, 0.0, patient=True), Hint(FIX.direction, 0.01)
        assert [len(coast.watch(hint)) for _ in range(12)] == [4] * 11 + [3]

    @pytest.mark.parametrize(("share", "back"), [(0.11, False), (0.2, True)])
    def test_a_return_must_be_well_above_a_side_lobe(self, random, share, back):
        follower = Follower(BEAMS, random, Dwell(1000, 1e6), Aiding(APERTURE), FIX._replace(signal=100.0))
        coast, beam = Coast(BEAMS, follower, 0.0, patient=True), Beam(*FIX.direction, BEAMS.top, 1000)
        for _ in range(4):
            coast.take(reading(beam, 1 + 100 * share), Hint(FIX.direction, 0.01), 1e-3)
        assert follower.lock.present == back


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


class TestLobing:
    array = spsa.PlanarArray(4, 4)
    beams = StoredBeams(Aperture(array), spsa.Codebook.design(array, 64))

    @pytest.fixture
    def parts(self, random):
        levels = Levels(FIX, 1000)
        lock = LockTest(levels, ContrastTest(self.beams, levels, random))
        return Lobing(self.beams, levels, lock, 0), levels, lock

    def looks(self, lobing, start_s, stop_s, speed=0.0):
        """The times of the cycles that leave the best beam."""
        times = []
        for time_s in np.arange(start_s, stop_s, 0.004):
            cycle = lobing.cycle(PLAN._replace(time=time_s, step=(speed / 1000, 0.0)))
            cycle.awaited = 0
            times += [] if all(cycle.gains) else [time_s]
        return times

    def test_looks_get_rarer_but_never_stop(self, parts):
        assert np.diff(self.looks(parts[0], 0, 3))[[0, -1]] == pytest.approx([0.008, 0.5], abs=0.005)

    def test_a_moving_satellite_is_looked_for_several_times_in_a_beam_width(self, parts):
        assert np.diff(self.looks(parts[0], 0, 1, speed=1)).max() < 0.2 * self.beams.aperture.width

    def test_a_change_of_level_calls_for_a_look(self, parts):
        lobing, levels, _ = parts
        last = self.looks(lobing, 0, 1.2)[-1]
        levels.snr *= 0.8
        assert self.looks(lobing, last + 0.1, last + 0.102)

    def test_neighbours_that_read_as_the_best_beam_does_call_for_a_check(self, parts):
        lobing, _, lock = parts
        lobing.measure(lobing.cycle(PLAN), dict.fromkeys(range(4), Heard(10, 0.0, FIX.direction)))
        assert lock.contrast.due is Check.FLANKS


def test_a_rejection_is_forgotten_ten_times_sooner_while_nothing_shows_how_the_vehicle_turns():
    selection = Selection(APERTURE)
    selection.remember(Source(FIX.direction, 0.01, 10), rejected=True)
    remembered = []
    for time_s in np.arange(0, 4, 0.05):
        selection.advance(time_s, False, None)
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


def test_after_a_rejection_the_survey_favours_beams_that_would_hear_a_weaker_satellite():
    bench = Bench(tracker_for(), -10, (0.3, 0.2))
    assert bench.run(40)[1][-1] == "locked"
    bench.tracker.reject()
    survey = bench.tracker._acquisition._survey
    assert 0.25 * 25.6 * BEAMS.gains[survey.rung] > 5 / math.sqrt(1000)


def test_a_fade_that_comes_again_is_not_checked_again():
    rows = simulated(6, snr_db=-8, link=spsa.Link(rain_db=6, rain_period_s=3))
    assert min(row.nrsp for row in rows if row.time_s > 3) > 0.7


def test_an_empty_start_is_searched_with_the_two_widest_rungs(random):
    acquisition, rungs = Acquisition(BEAMS, random, Selection(APERTURE), Dwell(1000, 1e6)), set()
    acquisition.start(None)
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
