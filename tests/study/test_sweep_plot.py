"""What a sweep's picture shows, read back from matplotlib's figure."""

import numpy as np
import pytest
from gnuradio import spsa

from support import STORED

QUICK = {"array": "4x4", "trials": 2, "duration_s": 0.03, "look": (0, 80), "motion": "still", "jobs": 1}


@pytest.fixture(scope="module")
def summary():
    return spsa.sweep(**QUICK, algorithm=["one-point", "adaptive", "two-point"], snr_db=[-8, 0, 3])


def panels(figure):
    return {axes.get_title().split("\n")[0]: axes for axes in figure.axes if axes.axison}


def points(axes):
    return [np.column_stack(bars.lines[0].get_data()).tolist() for bars in axes.containers]


def test_every_point_stands_at_its_own_snr(summary):
    drawn = np.reshape(points(panels(summary.plot())["Output SNR (dB)"]), (-1, 2))
    assert drawn.tolist() == [[row["snr_db"], row["output_snr_db"]] for row in summary.rows]


def test_every_point_stands_on_the_tick_of_its_dwell():
    axes = spsa.sweep(**QUICK, algorithm=["fixed", "one-point"], dwell=[500, 4000]).plot(panels="loss_db").axes[0]
    assert [[x for x, _ in line] for line in points(axes)] == 2 * [list(axes.get_xticks())]


def test_only_a_tracker_with_a_lock_test_has_a_time_to_lock(summary):
    assert [len(line) for line in points(panels(summary.plot())["Time to lock (ms)"])] == [0, 3, 0]
    assert str(summary).count("no lock test") == 6
    assert "Time to lock (ms)" not in panels(spsa.Summary.read(STORED / "sweep.csv").plot())  # of two-point, by 0.1


def test_the_chosen_panels_are_drawn_with_each_algorithms_median_and_band(summary):
    drawn = panels(summary.plot(panels=["loss_db", "nrsp"]))
    assert list(drawn) == ["Loss (dB)", "NRSP, snr_db -8", "NRSP, snr_db 0", "NRSP, snr_db 3"]
    axes = drawn["NRSP, snr_db 0"]
    for name, line, band in zip(["one-point", "adaptive", "two-point"], axes.lines, axes.collections, strict=True):
        curve = [point for point in summary.curves if (point["algorithm"], point["snr_db"]) == (name, 0)]
        assert line.get_xydata().tolist() == [[point["readings"], point["nrsp_median"]] for point in curve]
        edges = {(point["readings"], point[end]) for point in curve for end in ("nrsp_p10", "nrsp_p90")}
        assert set(map(tuple, band.get_paths()[0].vertices)) == edges


def test_where_one_setting_varies_its_curves_share_a_panel():
    (axes,) = spsa.sweep(**QUICK, algorithm=["fixed", "one-point"]).plot(panels="nrsp").axes
    assert [text.get_text().strip() for text in axes.get_legend().get_texts()] == ["fixed", "one-point"]


def test_curves_that_are_left_out_are_spoken_of(caplog, monkeypatch):
    monkeypatch.setattr("gnuradio.spsa.study.sweep.summary.MAX_CURVES", 3)
    summary = spsa.sweep(**QUICK, algorithm=["fixed", "one-point"], snr_db=[0, 3])
    assert [len(axes.lines) for axes in summary.plot(panels="nrsp").axes] == [2, 1]
    assert "3 of 4 combinations" in caplog.text


@pytest.mark.parametrize(("chosen", "said"), [([], "some of"), (["loss"], "loss_db"), ("nrsp", "into a new file")])
def test_panels_that_cannot_be_drawn_are_refused(chosen, said):
    with pytest.raises(spsa.InputError, match=said):
        spsa.Summary.read(STORED / "sweep.csv").plot(panels=chosen)
