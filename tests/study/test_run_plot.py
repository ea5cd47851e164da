import math

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.formats import display
from gnuradio.spsa.reasons import REASONS
from gnuradio.spsa.study.run_plot.figure import run_figure
from gnuradio.spsa.study.trace import Trace

ARRAY = spsa.PlanarArray(8, 8)
UNKNOWN = math.nan


def row(time_s, state="locked", **fields):
    return spsa.Row(time_s, state, 0.0, 0.0, UNKNOWN, UNKNOWN, 100.0, UNKNOWN, UNKNOWN)._replace(**fields)


def trace_of(rows):
    trace = Trace()
    for each in rows:
        trace.add(each)
    return trace


def panels(rows, algorithm="adaptive", scenario=None):
    """By title, or else by the label of the y axis. The states have neither."""
    figure = run_figure(trace_of(rows), spsa.make_tracker(algorithm, ARRAY), "$title", scenario)
    return {axes.get_title() or axes.get_ylabel(): axes for axes in figure.axes}


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def bars(axes):
    """The first and last time of each bar, by its row's name."""
    return {
        label.get_text().replace("\n", " "): [tuple(path.get_extents().intervalx) for path in row.get_paths()]
        for label, row in zip(axes.get_yticklabels(), axes.collections, strict=True)
    }


def test_the_states_are_called_what_they_truly_were():
    held = ["wanted", "other", "nothing", "wanted", "wanted"]
    rows = [row(second, nrsp=0.5, locked_on=on, transmit=second > 1) for second, on in enumerate(held)]
    assert bars(panels(rows)[""]) == {
        "locked": [(0, 1), (3, 4)],
        "locked on another satellite": [(1, 2)],
        "locked off the satellite": [(2, 3)],
        "muted": [(0, 2)],
    }
    assert list(bars(panels(rows, "one-point")[""])) == ["no lock test", "no lock test: off the satellite"]


def test_each_reason_has_a_row_with_its_sentence():
    said = [("acquiring", "no-signal"), ("locked", "fade"), ("locked", ""), ("locked", "fade"), ("locked", "my-own")]
    strip = panels([row(at, state, reason=reason) for at, (state, reason) in enumerate(said)])[""]
    assert list(bars(strip)) == ["acquiring", "locked", "no-signal", "fade", "my-own"]
    assert bars(strip)["fade"] == [(1, 2), (3, 4)]
    assert [text.get_text() for text in strip.texts] == [REASONS[code].sentence for code in ("no-signal", "fade")]


def test_a_fixed_beam_is_not_acquiring_and_has_look_angles():
    rows = [row(at, "acquiring", nrsp=nrsp, azimuth_deg=10, elevation_deg=60) for at, nrsp in enumerate((0.9, 0.1))]
    shown = panels(rows, "fixed")
    assert list(bars(shown[""])) == ["no lock test", "no lock test: off the satellite"]
    assert list(shown["Elevation (°)"].lines[1].get_ydata()) == [60, 60]


def test_neighbours_are_drawn_where_they_are_with_forward_up_and_left_left():
    link = spsa.Link(neighbours=(spsa.Neighbour(spsa.Look(270, 60)),))
    scenario = spsa.Scenario(motion="still", satellite=spsa.Look(0, 60), link=link)
    beam = panels([row(0.0), row(1.0)], scenario=scenario)["Final beam"]
    drawn = lines(beam)
    np.testing.assert_allclose([drawn["true"][0], drawn["others"][0]], [(0, 0.5), (0.5, 0)], atol=1e-6)
    centre, north, west = beam.transData.transform([(0, 0), drawn["true"][0], drawn["others"][0]])
    assert north[1] > centre[1] and west[0] < centre[0]


def test_a_recording_shows_its_readings_and_no_truth():
    shown = panels([row(0.0), row(1.0, power=UNKNOWN)])
    assert set(shown) == {"Direction cosine", "Reading (dB)", "", "Final beam", "Elements"}
    assert shown["Reading (dB)"].lines[0].get_ydata()[0] == 20
    assert not [name for axes in shown.values() for name in lines(axes) if "true" in name]


def test_look_angles_pass_north_unbroken_and_each_hand_over_is_named():
    looks = [(358, "A"), (2, "A"), (4, "B"), (6, "B")]
    rows = [row(at, azimuth_deg=azimuth, elevation_deg=60, satellite=name) for at, (azimuth, name) in enumerate(looks)]
    shown = panels(rows, scenario=spsa.Scenario())
    np.testing.assert_allclose(np.diff(shown["Azimuth (°)"].lines[1].get_ydata()), [4, 2, 2])
    assert [text.get_text() for text in shown["Azimuth and elevation"].get_legend().texts] == ["0 s: A", "2 s: B"]


@pytest.mark.filterwarnings("error")
def test_a_run_with_no_reading_is_drawn(tmp_path):
    panels([], scenario=spsa.Scenario())["Elements"].figure.savefig(tmp_path / "empty.png")


@pytest.mark.parametrize("trouble", [{"state": "coasting"}, {"locked_on": "other"}, {"transmit": 0}], ids=str)
def test_thinning_keeps_one_troubled_reading(trouble):
    well = row(0.0, locked_on="wanted", transmit=1, nrsp=1.0)
    kept = trace_of(well._replace(**trouble) if index == 4098 else well for index in range(9000)).rows
    assert len(kept) < 4500
    assert [each for each in kept if each != well] == [well._replace(**trouble)]


@pytest.mark.parametrize("array", [spsa.PlanarArray(4, 6), spsa.Array(np.random.default_rng(0).normal(size=(30, 3)))])
def test_the_pattern_is_the_arrays_own(array):
    weights = array.steering(0.4, -0.2)
    gain_db = display.pattern_db(array, weights)
    axis = np.linspace(-1, 1, 2 * len(gain_db) + 1)[1::2]
    i, j = np.nonzero(np.isfinite(gain_db))
    assert len(i) == pytest.approx(gain_db.size * np.pi / 4, rel=0.01)
    np.testing.assert_allclose(10 ** (gain_db[i, j] / 10), array.nrsp(weights, axis[i], axis[j]), atol=1e-4)


def test_a_cones_edge_lies_at_its_angle_and_stops_at_the_horizon():
    edge = display.cone_edge(0.8, 0.0, 45)
    u, v = edge[np.isfinite(edge[:, 0])].T
    assert 0.5 < len(u) / len(edge) < 0.9
    np.testing.assert_allclose(0.8 * u + 0.6 * np.sqrt(1 - u * u - v * v), math.sqrt(0.5))
