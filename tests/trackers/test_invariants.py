"""What holds for every tracker, whatever it is told."""

import math

import numpy as np
import pytest
from gnuradio.spsa.sky.frames import attitude_matrix
from gnuradio.spsa.trackers.base import STATES
from gnuradio.spsa.trackers.registry import ALGORITHMS
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tracker_bench import Bench, tracker_for

ARRAYS = st.tuples(st.integers(1, 9), st.integers(1, 9), st.sampled_from([0.5, 0.01, 0.3, 0.9, 10]))
# A run of readings: how many, and what becomes of their power and time. None leaves that one true.
GARBAGE = st.none() | st.floats() | st.sampled_from([0.0, 5e-324, 1e-30, 1.0, 1e30, 1.7e308])
SPELLS = st.lists(st.tuples(st.integers(1, 14), GARBAGE, GARBAGE, st.booleans()), min_size=1, max_size=5)


def assert_weights(weights, shape):
    moduli = np.abs(weights)
    assert weights.shape == shape
    assert moduli.any()
    assert ((moduli == 0) | (np.abs(moduli - 1) < 1e-5)).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ALGORITHMS)
@settings(max_examples=30, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(array=ARRAYS, dwell=st.sampled_from([1000, 1, 10**9]), warm=st.booleans(), spells=SPELLS)
def test_no_reading_breaks_a_trackers_promises(name, array, dwell, warm, spells):
    tracker = tracker_for(*array, name=name, dwell=dwell)
    bench = Bench(tracker, 10, (0.3, -0.2))
    for count, power, time_s, twice in [(20 * warm, None, None, False), *spells]:
        for _ in range(count):
            bench.waiting = bench.waiting or tracker.ask()
            assert bench.waiting, "ask() gave nothing, though every probe is answered"
            probe = bench.waiting.pop(0)
            assert_weights(probe.weights, tracker.array.shape)
            assert isinstance(probe.samples, int) and probe.samples >= 1
            true_power, true_time_s, _ = bench.measure(probe)
            told_time_s = true_time_s if time_s is None else time_s
            tracker.tell_attitude(attitude_matrix(0, 0, bench.samples % 7), told_time_s)
            for _ in range(1 + twice):
                tracker.tell(probe, true_power if power is None else power, told_time_s)
            assert math.hypot(*tracker.direction) <= 1 + 1e-9
            assert tracker.state in STATES
            assert not math.isinf(tracker.snr_db)
        assert_weights(tracker.weights, tracker.array.shape)
