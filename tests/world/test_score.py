import math

import pytest
from gnuradio.spsa.world.channel import Tally
from gnuradio.spsa.world.score import Score


def test_loss_counts_from_first_lock_and_the_locked_share_over_the_whole_run():
    score = Score(1000)
    for locked_on, tally in [
        ("", (100, 1, 100)),
        ("wanted", (200, 2, 200)),
        ("", (500, 300, 200)),
        ("wanted", (900, 302, 600)),
    ]:
        score.add(Tally(*tally), locked_on)
    result = score.result(Tally(1000, 402, 600))
    assert (result.readings, result.acquired_s, result.locked_share, result.outage_share) == (4, 0.2, 0.4, 0.5)
    assert result.loss_db == pytest.approx(3.0103, abs=1e-4)
    assert result.longest_gap_s == 0.4


def test_with_no_lock_the_whole_run_counts():
    result = Score(1000).result(Tally(1000, 100, 1000))
    assert (result.acquired_s, result.loss_db, result.longest_gap_s) == (None, pytest.approx(10), None)


def test_a_lock_is_divided_by_what_it_is_on():
    score = Score(1000)
    for samples, locked_on, reason in [(100, "other", ""), (300, "nothing", "fade"), (400, "wanted", "")]:
        score.add(Tally(samples), locked_on, (reason, ""))
    result = score.result(Tally(1000))
    assert (result.locked_share, result.off_share, result.wrong_share, result.transmit_share) == (0.9, 0.3, 0.2, 0.8)


def test_the_main_reason_is_the_one_that_held_longest_in_all_with_its_latest_evidence():
    score = Score(1000)
    for samples, *why in [(0, "searching", ""), (200, "fade", "a"), (350, "", ""), (850, "fade", "b"), (990, "x", "")]:
        score.add(Tally(samples), "", why)
    result = score.result(Tally(1000))
    assert (result.main_reason, result.main_evidence, result.main_reason_share) == ("fade", "b", 0.29)


def test_an_empty_sky_is_no_gap_and_no_pointing_error():
    score = Score(1000)
    score.add(Tally(50, 0), "", error_deg=40)
    score.add(Tally(100, 0), "wanted", error_deg=1)
    score.add(Tally(400, 300), "", error_deg=math.nan)
    score.add(Tally(900, 300), "", error_deg=3)
    result = score.result(Tally(1000, 300))
    assert (result.longest_gap_s, result.true_error_deg) == (0.1, pytest.approx(math.sqrt(3)))


def test_margin_and_availability_count_from_first_lock():
    score = Score(1000, required_snr_db=7)
    score.add(Tally(200, snr=5, available=100, sinr=5), "wanted")
    result = score.result(Tally(1000, snr=8005, available=700, sinr=805))
    assert (result.output_snr_db, result.margin_db, result.availability) == pytest.approx((10, -7, 0.75))
    assert (result.output_sinr_db, result.run_availability) == pytest.approx((0, 0.7))
    assert Score(1000).result(Tally(1000, snr=math.inf)).output_snr_db is None
