"""What the tracker says of itself: its changes of mode, and why it is not locked."""

import logging
import re

import pytest
from gnuradio import spsa
from gnuradio.spsa.trackers.adaptive.modes import FROM_ANY_MODE, TRANSITIONS
from tracker_bench import Bench, simulated, tracker_for

from support import ROOT


def test_each_change_of_mode_is_logged_with_its_time_and_cause(caplog):
    with caplog.at_level(logging.DEBUG, "gnuradio.spsa"):
        simulated(0.4, link=spsa.Link(blockages=[(0.2, 0.3)]))
    changes = [re.fullmatch(r"([\d.]+) s: (\w+) to (\w+), as .{10,}", message).groups() for message in caplog.messages]
    assert [mode for _, _, mode in changes] == ["confirming", "locked", "coasting", "returning", "locked"]
    assert [float(time_s) for time_s, _, _ in changes[2:4]] == pytest.approx([0.2, 0.3], abs=0.02)


def test_the_manual_has_the_table_of_transitions():
    page = (ROOT / "docs/tracker.md").read_text(encoding="utf-8")
    for mode, events in [*((mode.name, events) for mode, events in TRANSITIONS.items()), ("any", FROM_ANY_MODE)]:
        row = re.search(rf"^\| {mode.capitalize()} \|.*\| (.*) \|$", page, re.MULTILINE)[1]
        assert set(re.findall(r"(\w+) → (\w+)", row)) == {(e.name.lower(), m.name.lower()) for e, m in events.items()}


def altered(bench, change):
    return lambda probe, power, time_s: bench.tracker.tell(probe, change(power), time_s)


def test_an_empty_sky_is_told_from_one_that_has_not_been_searched_yet():
    bench = Bench(tracker_for(8), level=0)
    bench.run(20)
    assert bench.tracker.reason == "searching"
    bench.run(600)
    assert bench.tracker.reason == "no-signal" and "100% of the sky" in bench.tracker.evidence


def test_a_dc_offset_that_drowns_the_signal_is_named():
    bench = Bench(tracker_for(8), -30)
    bench.run(200, altered(bench, lambda power: power + 1e7))
    assert bench.tracker.reason == "flat-readings"


def test_a_wrong_cone_is_named():
    bench = Bench(tracker_for(), -14, (0.3, 0.2))
    bench.tracker.expect(-0.4, -0.1, 3)
    bench.run(200)
    assert bench.tracker.reason == "empty-cone"


def test_a_dwell_that_is_too_long_for_the_turn_is_named():
    rows = simulated(6, 32, -10, "turn:400", options={"dwell": 20_000})
    assert {row.reason for row in rows} == {"searching", "unsteady"}


def test_readings_in_db_are_named_and_get_one_warning(caplog):
    bench = Bench(tracker_for())
    bench.run(100, altered(bench, lambda power: -70.0))
    assert bench.tracker.reason == "readings-in-db"
    assert ["not dB" in message for message in caplog.messages] == [True]


def test_the_reason_is_empty_only_while_it_is_locked_and_verified():
    rows = simulated(0.5, link=spsa.Link(blockages=[(0.2, 0.3)]))
    assert {row.state for row in rows if not row.reason} == {"locked"} and rows[-1].reason == ""
    assert {"searching", "confirming", "verifying", "signal-lost"} <= {row.reason for row in rows}
