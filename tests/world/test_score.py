import pytest
from gnuradio.spsa.world.channel import Tally
from gnuradio.spsa.world.score import Score


def test_loss_counts_from_first_lock_and_the_locked_share_over_the_whole_run():
    score = Score(1000)
    for locked, tally in [
        (False, (100, 1, 100)),
        (True, (200, 2, 200)),
        (False, (500, 300, 200)),
        (True, (900, 302, 600)),
    ]:
        score.add(locked, Tally(*tally))
    result = score.result(Tally(1000, 402, 600))
    assert (result.readings, result.acquired_s, result.locked_share, result.outage_share) == (4, 0.2, 0.4, 0.5)
    assert result.loss_db == pytest.approx(3.0103, abs=1e-4)


def test_with_no_lock_the_whole_run_counts():
    result = Score(1000).result(Tally(1000, 100, 1000))
    assert (result.acquired_s, result.loss_db) == (None, pytest.approx(10))
