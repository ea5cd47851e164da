from itertools import islice

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.study import paper

# Median NRSP at iterations 10, 20 and 50, from a separate, literal implementation with 300 seeds of its own.
# None marks figure 2's late two-point iterations, which scatter widely.
REFERENCE = {
    ("1a", "two-point"): (0.991, 0.992, 0.993),
    ("1a", "one-point"): (0.956, 0.988, 0.991),
    ("1b", "two-point"): (0.992, 0.993, 0.993),
    ("1b", "one-point"): (0.976, 0.987, 0.989),
    ("2", "two-point"): (0.008, 0.006, None),
    ("2", "one-point"): (0.026, 0.024, 0.019),
    ("3", "one-point"): (0.041, 0.658, 0.952),
    ("3-literal", "one-point"): (0.011, 0.025, 0.017),
}


@pytest.mark.parametrize("experiment", paper.EXPERIMENTS, ids=lambda e: f"{e.figure} {e.form.algorithm}")
def test_medians_agree_with_a_separate_implementation(experiment):
    seeds = 300 if experiment.figure == "3" else 40  # the others scatter little
    runs = np.array([list(islice(paper.trajectory(experiment, seed), 50)) for seed in range(seeds)])
    for iteration, expected in zip((10, 20, 50), REFERENCE[experiment.figure, experiment.form.algorithm], strict=True):
        if expected is not None:
            assert np.median(runs[:, iteration - 1, 1]) == pytest.approx(expected, abs=0.02)
    per_iteration = 2 if experiment.form.algorithm == "two-point" else 1
    np.testing.assert_array_equal(runs[0, :, 0], per_iteration * np.arange(1, 51))


def test_the_share_that_converges_is_one_of_solid_angle():
    axis = np.linspace(-1, 1, 401) * np.sin(np.radians(60))
    off_boresight = np.hypot(*np.meshgrid(axis, axis))
    loss_db = np.where(off_boresight > axis[-1], np.nan, np.where(off_boresight < 0.5, 0.9, 1.1))
    cap_of_30_over_60 = (1 - np.cos(np.radians(30))) / (1 - np.cos(np.radians(60)))
    assert paper.Coverage(paper.SCALED, axis, loss_db).converged_share == pytest.approx(cap_of_30_over_60, abs=0.002)


def test_a_probe_that_does_not_fit_the_budget_is_not_read():
    tracker = spsa.make_tracker("fixed", paper.ARRAY, dwell=30)
    assert list(paper.readings(tracker, (0.1, 0.2), seed=0, budget=100)) == [30, 60, 90]
