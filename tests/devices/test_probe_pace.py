import numpy as np
import pytest
from gnuradio.spsa.devices.probe_pace import ProbePace

STEP_S = 2**-10


def three_seconds(speed=1.0, backlog=lambda time_s: False, awaiting=lambda time_s: False):
    """With ten probes offered at each call: the times of those played, and of the complaints."""
    pace, played, complaints = ProbePace(0.0), [], []
    for time_s in np.arange(1, 3073) * STEP_S:
        if pace.note(time_s, speed * STEP_S, backlog(time_s), awaiting(time_s)):
            complaints.append(time_s)
        played += [time_s for _ in range(10) if pace.admit()]
    return np.array(played), complaints


def test_a_host_that_keeps_up_plays_every_probe_in_silence():
    played, complaints = three_seconds(awaiting=lambda time_s: time_s % 0.1 < 0.04)
    assert (len(played), complaints) == (30_720, [])


@pytest.mark.parametrize(("speed", "probes_a_second"), [(1.5, 93), (0.9, 4)])
def test_a_backlog_thins_the_probes_and_most_where_it_does_not_drain(speed, probes_a_second):
    played, complaints = three_seconds(speed, lambda time_s: True)
    assert len(played) / 3 == pytest.approx(probes_a_second, abs=0.5)
    assert complaints == [1, 2, 3]


def test_one_stall_costs_a_few_probes_and_no_complaint():
    played, complaints = three_seconds(backlog=lambda time_s: 1 <= time_s < 1.1)
    assert np.count_nonzero((played >= 1) & (played < 1.14)) <= 14
    assert np.count_nonzero(played > 2) == 10_240
    assert not complaints


def test_a_slow_tracker_is_told_though_no_sample_waits():
    assert three_seconds(awaiting=lambda time_s: time_s % 0.1 < 0.07)[1] == [1, 2, 3]


def test_a_beamformer_that_is_away_is_not_taken_for_a_slow_host():
    assert not three_seconds(awaiting=lambda time_s: 0.1 < time_s < 2.5)[1]
