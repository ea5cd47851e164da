"""The studies draw readings; the flowgraph makes samples. They must tell the same story."""

import csv
import math
from itertools import islice

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.study import paper
from scipy import stats

pytest.importorskip("gnuradio.gr")
from gnuradio.spsa.blocks.simulation.flowgraph import Flowgraph


def run_flowgraph(*arguments, **settings):
    return Flowgraph(*arguments, **settings).run()


def rows_of(run, scenario, tracker, duration_s, signal):
    rows = []
    run(scenario, tracker, duration_s, signal, on_reading=rows.append)
    return rows


@pytest.mark.parametrize("form", [paper.TWO_POINT, paper.ONE_POINT, paper.TWO_POINT_SCALED, paper.SCALED], ids=str)
def test_the_papers_forms_take_the_same_course_on_a_tone_with_no_noise(form):
    direction = paper.Experiment("", form, 11, 25).direction
    scenario = spsa.Scenario(snr_db=math.inf, motion="still", satellite=spsa.Look.from_cosines(*direction))
    tracker = form.tracker(seed=4)
    expected = [tracker.direction for _ in islice(paper.readings(tracker, direction, 4, math.inf), 60)]
    assert math.dist(expected[0], expected[-1]) > 0.1
    for run in (spsa.simulate, run_flowgraph):
        tracker = spsa.make_tracker(form.algorithm, paper.ARRAY, dwell=50, seed=4, **form.options)
        rows = rows_of(run, scenario, tracker, 60 * 50e-6, "tone")
        np.testing.assert_allclose([(row.u, row.v) for row in rows], expected, atol=1e-4)


@pytest.mark.parametrize(("signal", "snr_db"), [("tone", -10), ("qpsk", 10), ("ofdm", 10)])
def test_readings_scatter_alike(signal, snr_db):
    """At 10 dB nearly all of the scatter is the signal's own, which a model of noise alone would miss."""
    powers = []
    for seed, run in enumerate((spsa.simulate, run_flowgraph)):
        scenario = spsa.Scenario(snr_db=snr_db, motion="still", satellite=spsa.Look(0, 85), seed=seed)
        rows = rows_of(run, scenario, spsa.make_tracker("fixed", scenario.array, dwell=40), 0.06, signal)
        powers.append([row.power for row in rows])
    drawn, sampled = powers
    assert len(drawn) == len(sampled) == 1500
    assert stats.ks_2samp(drawn, sampled).pvalue > 0.001
    assert np.std(drawn) == pytest.approx(np.std(sampled), rel=0.1)


class Toggle(spsa.Tracker):
    """Turns a corner of the array on alone and the whole of it by turns, each probe once the last is answered."""

    def __init__(self, array, **settings):
        super().__init__(array, **settings)
        self.asked = self.told = 0

    def ask(self):
        if self.asked > self.told:
            return []
        self.asked += 1
        return [spsa.Probe(self.array.steering(0, 0, (2, 2) if self.asked % 2 else None), self.dwell)]

    def tell(self, probe, power, time):
        self.told += 1


@pytest.mark.parametrize("run", [spsa.simulate, run_flowgraph])
@pytest.mark.parametrize(("latency", "guard"), [(0, 0), (250, 0), (0, 30), (70, 10)])
def test_latency_delays_each_probe_and_the_guard_leaves_out_the_settling(run, latency, guard):
    elements = spsa.Elements(settling_s=30e-6)
    settings = {"snr_db": math.inf, "motion": "still", "satellite": spsa.Look(0, 90), "latency_s": latency / 1e6}
    scenario, rows = spsa.Scenario(elements=elements, **settings), []
    run(scenario, Toggle(scenario.array, dwell=100), 0.003, "tone", guard=guard, on_reading=rows.append)
    middles = np.arange(6) * (100 + latency) + (100 + guard) / 2
    np.testing.assert_allclose([row.time_s * 1e6 for row in rows[:6]], middles)
    stale = (30 - guard) / (100 - guard)
    powers = [(1 - stale) * new**2 + stale * old**2 for new, old in ((4, 64), (64, 4))]
    np.testing.assert_allclose([row.power for row in rows[:6]], 3 * powers, rtol=1e-5)


def test_a_rough_link_under_neighbours_gives_the_same_readings():
    neighbours = [spsa.Neighbour(spsa.Look(0, 80)), spsa.Neighbour(spsa.Look(90, 82), 3, 1e5)]
    link = spsa.Link(neighbours=neighbours, blockages=[(0.1, 0.15)], pulse_rate_hz=100)
    scenario = spsa.Scenario(snr_db=-12, motion="still", satellite=spsa.Look(0, 88), link=link).roughened()
    drawn, sampled = (
        np.array([row.power for row in rows_of(run, scenario, Toggle(scenario.array), 0.2, "qpsk")])
        for run in (spsa.simulate, run_flowgraph)
    )
    ratios = np.log(drawn / sampled)
    assert abs(ratios.mean()) < 0.015 and ratios.std() < 0.08 < np.log(drawn[1::2]).std() / 5


def test_a_sweep_finds_the_loss_that_flowgraphs_do(tmp_path):
    """The link is so weak that noise sets the loss: 4 dB more gives a loss that the same test tells apart."""
    settings = {"motion": "still", "satellite": spsa.Look(0, 89), "latency_s": 2e-5}
    options = {"subarrays": [], "a": 8e-6, "b_deg": 1}
    trials, out = 30, tmp_path / "trials.csv"
    spsa.sweep(
        algorithm="two-point",
        options=options,
        snr_db=[-8, -4],
        dwell=20,
        scenario=spsa.Scenario(seed=1000, **settings),
        duration_s=0.003,
        trials=trials,
        out=out,
        jobs=1,
    )
    drawn = [float(row["loss_db"]) for row in csv.DictReader(out.read_text().splitlines())]
    sampled = []
    for seed in range(trials):
        tracker = spsa.make_tracker("two-point", paper.ARRAY, dwell=20, seed=seed, **options)
        sampled.append(run_flowgraph(spsa.Scenario(snr_db=-8, seed=seed, **settings), tracker, 0.003, "qpsk").loss_db)
    assert stats.ks_2samp(drawn[:trials], sampled).pvalue > 0.01
    assert stats.ks_2samp(drawn[trials:], sampled).pvalue < 0.01
