import pickle
from datetime import timedelta

import numpy as np
import pytest
from formats.made_orbits import SITE, tle
from gnuradio import spsa
from gnuradio.spsa.sky.orbits import Orbiting, elevation_deg
from made_constellation import shell

from support import shared

TIME = "2024-05-09T13:00:00Z"


def alone(constellation, index):
    return Orbiting("one", constellation.elements[index], constellation.site, constellation.start)


def test_the_booked_satellite_is_where_skyfield_puts_it():
    constellation, times = shell(), np.arange(0.3, 600, 47)
    for time_s, index, look, range_m in zip(
        times, constellation.serving(times), constellation.look(times), constellation.range_m(times), strict=True
    ):
        (vector,) = alone(constellation, index).vectors_m(np.array([time_s]))
        assert np.linalg.norm(look * range_m - vector) < 100


def test_it_books_the_one_that_lasts_longest_and_leaves_before_it_sinks():
    constellation, times = shell(min_elevation_deg=30), np.arange(0, 1200, 0.25)
    serving = constellation.serving(times)
    assert serving.min() >= 0 and 4 <= np.count_nonzero(np.diff(serving)) <= 12
    assert elevation_deg(constellation.look(times)).min() >= 30
    indices, looks = constellation.in_view(0)
    lasts_s = {
        index: np.argmax(elevation_deg(alone(constellation, index).vectors_m(np.arange(400.0))) < 30) - 1
        for index in indices[elevation_deg(looks) > 30]
    }
    assert len(lasts_s) > 1 and max(lasts_s.values()) == lasts_s[serving[0]] == times[np.argmax(serving != serving[0])]


def test_the_bookings_do_not_depend_on_who_asks_when():
    first, times = shell(), np.arange(0, 900.0, 7)
    second = pickle.loads(pickle.dumps(first))
    second.name_at(2000)
    assert np.array_equal(first.look(times), np.vstack([second.look(times[[i]]) for i in range(len(times))]))


def test_a_high_satellite_is_kept_for_as_long_as_it_lasts():
    constellation = shell(6, 4, revolutions_per_day=2.0, inclination_deg=55.0)
    times = np.arange(0, 5 * 3600.0, 60)
    assert 1 <= np.count_nonzero(np.diff(constellation.serving(times))) <= 6
    assert elevation_deg(constellation.look(times)).min() >= 25


def test_a_sparse_sky_is_empty_between_passes():
    constellation, times = shell(6, 6), np.arange(0, 3600.0, 5)
    serving, elevations = constellation.serving(times), elevation_deg(constellation.look(times))
    assert 0.2 < np.mean(serving < 0) < 0.95
    assert (elevations[serving < 0] == -90).all() and (elevations[serving >= 0] >= 25).all()


def test_damaged_stale_and_decayed_elements_are_skipped_and_counted(tmp_path, caplog):
    path = tmp_path / "mixed.tle"
    path.write_text(
        tle("GOOD")
        + tle("GOOD", day=120.5)  # an older set of the same object
        + tle("GOOD", number="90002")
        + tle("OLD", number="90003", day=30.5)
        + tle("FALLEN", number="90004", day=118.5, bstar="99000-0")
        + tle("TORN", number="90005").replace("53.0000", "54.0000")
    )
    constellation = spsa.read_constellation(path, SITE, TIME)
    assert (constellation.names, constellation.skipped) == (("GOOD (90001)", "GOOD (90002)"), 3)
    assert constellation.start - constellation.elements[0].epoch == timedelta(hours=1)
    assert all(words in caplog.text for words in ("skipped 3 of 5", "1 stale", "1 decayed", "1 damaged", "checksum"))


def test_a_file_that_is_all_stale_is_an_empty_sky(tmp_path, caplog):
    path = tmp_path / "old.tle"
    path.write_text(tle())
    constellation = spsa.read_constellation(path, SITE, "2026-01-01")
    assert "the file is of 2024-05-09" in caplog.text
    scenario = spsa.Scenario(satellite=constellation, sensor=spsa.Sensor())
    result = spsa.simulate(scenario, spsa.Terminal(spsa.make_tracker("adaptive", scenario.array), constellation), 0.05)
    assert (result.acquired_s, result.handovers, result.transmit_share, result.true_error_deg) == (None, 0, 0, None)


@pytest.mark.parametrize(
    ("text", "site", "cause"),
    [("words\n", SITE, "no TLE"), (tle().replace("53.0000", "54.0000"), SITE, "checksum"), (tle(), None, "--site")],
)
def test_bad_input_is_named(tmp_path, text, site, cause):
    (tmp_path / "bad.tle").write_text(text)
    with pytest.raises(spsa.InputError, match=cause):
        spsa.read_constellation(tmp_path / "bad.tle", site, TIME)


def test_starlink_always_has_a_satellite_that_lasts():
    constellation = spsa.read_constellation(shared("orbits/starlink.tle"), (-53.0, -70.9), "2026-05-30T12:00Z")
    assert len(constellation.names) + constellation.skipped == 10_395
    serving = constellation.serving(np.arange(600.0))
    assert serving.min() >= 0 and 1 <= np.count_nonzero(np.diff(serving)) <= 3
