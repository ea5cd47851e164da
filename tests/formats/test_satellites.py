import json
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from formats.made_orbits import CSV, FILES, OMM, SITE, tle
from gnuradio import spsa
from gnuradio.spsa.sky.orbits import elevation_deg

from support import shared

TIMES = np.array([0.0, 100.0])


@pytest.fixture
def find(saved):
    return lambda content, name="KITE", *rest: spsa.read_satellite(name, SITE, saved(content), *rest)


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_orbit(find, kind):
    assert find(FILES[kind].encode("utf-16")).range_m(TIMES) == pytest.approx(find(tle()).range_m(TIMES), abs=0.1)


def test_real_elements_agree_in_three_formats():
    files = [shared(f"orbits/stations.{suffix}") for suffix in ("tle", "csv", "json")]
    first, *others = [spsa.read_satellite("CSS (TIANHE)", (30, 110), path).range_m(TIMES) for path in files]
    assert np.abs(np.array(others) - first).max() < 1


@pytest.mark.parametrize("name", ["kite (demo-1)", "Demo 1", "090001", 90001])
def test_a_satellite_is_found_by_any_of_its_names(find, name):
    assert find(tle("OTHER", number="90002") + tle(), name).name == "KITE (DEMO-1)"


def test_bare_and_alpha_5_tles_go_by_their_numbers(find):
    assert find(tle("") + tle("", number="B0001"), "110001").name == "110001"


@pytest.mark.parametrize(
    ("name", "longitude"), [("geo:19.2E", 19.2), ("GEO:30w", -30), ("geo:-30", -30), ("geo:19,2° E", 19.2)]
)
def test_a_slot_is_east_or_west(name, longitude):
    assert spsa.read_satellite(name, SITE).longitude_deg == longitude


def test_with_no_time_the_run_starts_on_a_good_pass_and_says_when(find, caplog):
    satellite = find(tle())
    assert elevation_deg(satellite.look(TIMES))[0] >= 30
    assert find(tle(), "KITE", re.search(r"\S+Z", caplog.text)[0]) == satellite


def test_the_next_pass_in_the_message_works_as_given(find):
    with pytest.raises(spsa.InputError, match=r"below the horizon.*next pass") as refusal:
        find(tle(), "KITE", "2024-05-09T20:00+02:00")
    rise = re.search(r"--time (\S+)", str(refusal.value))[1]
    before, at = elevation_deg(find(tle(), "KITE", rise).look(np.array([-1.0, 0])))
    assert before < 0 <= at


def test_a_satellite_that_sets_in_the_run_is_reported(find, caplog):
    satellite = find(tle(), "KITE", None, 100)
    assert "sets" not in caplog.text
    find(tle(), "KITE", satellite.start, 3600)
    sets_s = float(re.search(r"sets about (\d+) s", caplog.text)[1])
    before, after = elevation_deg(satellite.look(np.array([sets_s - 1, sets_s])))
    assert before >= 0 > after


def test_stale_elements_are_reported_whether_or_not_the_satellite_is_up(find, caplog):
    with pytest.raises(spsa.InputError, match=r"below the horizon.*stale.*30 days") as refusal:
        find(tle(), "KITE", "2024-06-08T13:00")
    find(tle(), "KITE", re.search(r"--time (\S+)", str(refusal.value))[1])
    assert "stale" in caplog.text


def test_the_nearest_epoch_of_a_history_is_used(find):
    satellite = find(tle())
    assert find(tle(day=100.5) + tle() + tle(day=160.5), "KITE", satellite.start) == satellite


@pytest.mark.parametrize(
    ("content", "arguments", "cause"),
    [
        (tle() + tle("ZEBRA", number="90002"), ["kyte demo"], "nearest names are KITE"),
        (tle() + tle("KITE (DEMO-2)", number="90002"), [], "fits 2 objects.*90002"),
        (tle().replace("53.0", "54.0"), [], "at line 2: line 2 of its TLE has a wrong checksum"),
        (tle().replace("  ", " "), [], "out of its columns"),
        (tle()[:90], [], "missing"),
        (CSV.replace("15.2", "fast"), [], "MEAN_MOTION must be a number"),
        (CSV.replace("0.0012,", "1.5,"), [], "eccentricity"),
        (tle(), ["KITE", "2026-01-01"], "stale"),
        (tle(), ["KITE", "noon"], "--time must be"),
        (tle(bstar="50000-1"), ["KITE", "2024-07-01"], "decayed"),
        (tle().replace(tle()[-70:], tle()[-70:].replace(" 53.0000", "  8.0000")), [], "no pass"),
        ("No GP data found", [], "holds no TLE"),
        ("[" * 50_000, [], "not whole JSON"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', [], "entities"),
        (tle(), ["geo:east"], "must give a longitude"),
        (tle(), ["geo:-30W"], "must give a longitude"),
        (tle(), ["geo:170E"], "below the horizon.*from geo:65W to geo:87E"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_tracked_gets_the_cause(find, content, arguments, cause):
    with pytest.raises(spsa.InputError, match=cause):
        find(content, *arguments)


@pytest.mark.parametrize(
    ("site", "cause"), [(None, "--site"), ((91, 0), "latitude"), ("48,11", "--site"), (SITE, "--orbits")]
)
def test_a_missing_setting_is_named(site, cause):
    with pytest.raises(spsa.InputError, match=cause):
        spsa.read_satellite("KITE", site)


@pytest.mark.parametrize(("written", "asked"), [("ZO-04", "ZO-4"), ("ZO-4", "zo04"), ("KITE (ZO-04)", "ZO-4")])
def test_zeros_before_a_names_number_do_not_count(find, written, asked):
    assert find(tle("ZO-40", number="90002") + tle(written), asked).name == written


@pytest.mark.parametrize("days", [3, 7, 13, 40, 200])
def test_an_object_that_has_come_down_stays_down(find, saved, days):
    falling, time = OMM | {"MEAN_MOTION": 15.9, "BSTAR": 0.04}, datetime(2024, 5, 9, 12) + timedelta(days)
    with pytest.raises(spsa.InputError, match="decayed"):
        find(json.dumps(falling), "KITE", time)
    with pytest.raises(spsa.InputError, match="decayed"):
        spsa.read_satellite("KITE", orbits=saved(json.dumps(falling)), time=time)
    other = OMM | {"OBJECT_NAME": "OTHER", "NORAD_CAT_ID": 2, "EPOCH": time.isoformat()}
    assert spsa.read_constellation(saved(json.dumps([falling, other])), SITE, time).names == ("OTHER",)


@pytest.mark.parametrize(
    "content",
    [
        tle(kind=4),
        json.dumps(OMM | {"EPHEMERIS_TYPE": 4}),
        json.dumps(OMM | {"MEAN_ELEMENT_THEORY": "SGP4-XP", "BSTAR": None}),
    ],
)
def test_elements_for_sgp4_xp_are_refused_by_name(find, content):
    with pytest.raises(spsa.InputError, match="SGP4-XP"):
        find(content)


def test_ordinary_elements_beside_those_for_sgp4_xp_are_used(find, caplog):
    assert find(tle(kind=4, day=131.5) + tle()).elements.epoch.day == 9
    assert "SGP4-XP" in caplog.text
