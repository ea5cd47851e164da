import csv
import os
import signal
import subprocess

import psutil
import pytest
from matplotlib.image import imread

from support import command, gr_spsa, started, wait_until


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_it_writes_the_figures_and_their_numbers(tmp_path):
    out = tmp_path / "new" / "folder"
    done = gr_spsa("paper", "--out", out, "--seeds", 7, "--grid", 2, "--jobs", 2)
    assert (done.returncode, done.stderr) == (0, "")
    for number in (1, 2, 3, 4):
        assert imread(out / f"figure{number}.png").std() > 0.05
        pdf, svg = (out / f"figure{number}.pdf").read_bytes(), (out / f"figure{number}.svg").read_text()
        assert b"/MediaBox [ 0 0 252 " in pdf and b"/Type3" not in pdf  # 3.5 inches, in points
        assert 'width="252pt"' in svg and "Figure" not in svg and ("NRSP" if number < 4 else "Loss (dB)") in svg

    rows = rows_of(out / "paper.csv")
    assert list(rows[0])[:5] == ["figure", "algorithm", "iteration", "readings", "nrsp_median"]
    curves = [(figure, form) for figure in ("1a", "1b", "2") for form in ("two-point", "one-point")]
    curves += [("3", "one-point"), ("3-literal", "one-point")]
    assert [tuple(row.values())[:4] for row in rows] == [
        (figure, form, str(n), str(n * (2 if form == "two-point" else 1)))
        for figure, form in curves
        for n in range(1, 51)
    ]
    assert all(float(row["nrsp_p10"]) <= float(row["nrsp_median"]) <= float(row["nrsp_p90"]) for row in rows)
    last = {row["figure"]: float(row["nrsp_median"]) for row in rows}
    assert last["3-literal"] < 0.05 < 0.9 < last["3"]
    assert f"{last['3']:.3f}" in done.stdout

    found = [row for row in rows_of(out / "figure4.csv") if float(row["loss_db"]) < 1]
    assert {(row["u"], row["v"]) for row in found if row["form"] == "one-point"} == {("0.0", "0.0")}
    assert sum(row["form"] == "adaptive" for row in found) >= 11  # of 13


OWN_TRACKERS = """
from gnuradio import spsa

class Leap(spsa.Tracker):
    def ask(self):
        return [spsa.Probe(self.weights, 30)]

    def tell(self, probe, power, time):
        self.direction = (0.33037, 0.08852)  # α = 20°, β = 15°

class Mute(Leap):
    def ask(self):
        return []

class Same(spsa.OnePoint):
    pass
"""


def paper_with(algorithm, folder, *more):
    (folder / "mine.py").write_text(OWN_TRACKERS)
    words = ["--out", folder, "--seeds", 1, "--grid", 1, "--jobs", 1, "--algorithm", algorithm, *more]
    return gr_spsa("paper", *words, env=os.environ | {"PYTHONPATH": str(folder)})


def test_a_users_tracker_is_laid_over_each_figure_and_pays_for_every_sample(tmp_path):
    done = paper_with("mine:Leap,adaptive", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    rows = rows_of(tmp_path / "paper.csv")
    for algorithm in ("mine:Leap", "adaptive"):
        assert {row["figure"] for row in rows if row["algorithm"] == algorithm} == {"1a", "1b", "2", "3"}
        assert sum(row["form"] == algorithm for row in rows_of(tmp_path / "figure4.csv")) == 5
    leap = [float(row["nrsp_median"]) for row in rows if (row["figure"], row["algorithm"]) == ("3", "mine:Leap")]
    # At boresight it is the product of two Dirichlet kernels, sin(4πu) / (8 sin(πu/2)), squared.
    assert leap == pytest.approx([0.0300] * 29 + [1.0] * 71, abs=1e-3)


def test_a_variant_is_measured_as_the_papers_forms_are_and_options_reach_both(tmp_path):
    done = paper_with("mine:Same", tmp_path, "--option", "subarrays=[(4,4,3)]", "--option", "epsilon=1e9")
    assert (done.returncode, done.stderr) == (0, "")
    rows = [row for row in rows_of(tmp_path / "paper.csv") if row["figure"] != "3-literal"]
    own, variant = (
        [row | {"algorithm": ""} for row in rows if row["algorithm"] == name] for name in ("one-point", "mine:Same")
    )
    assert own == variant
    near, staged = ([float(row["nrsp_median"]) for row in own if row["figure"] == figure] for figure in ("1a", "3"))
    assert (
        near[0] > 0.3 and max(staged[:3]) <= 1 / 16
    )  # figure 1 keeps the full array, and a 4×4 has a 16th of its power
    assert near[6] != near[7] == near[-1]  # it stops after two cycles of four


def test_a_tracker_that_asks_for_nothing_is_named(tmp_path):
    done = paper_with("mine:Mute", tmp_path)
    assert done.returncode == 1
    assert "Mute.ask() gave no probe" in done.stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--out", "file"], "--out file"),
        (["--out", "."], "figure2.png is a folder"),
        (["--out=.", "--seeds=0"], "--seeds"),
        (["--out=new", "--algorithm=absent:Mine"], "--algorithm: algorithm 'absent:Mine' cannot be loaded"),
        (["--out=new", "--algorithm=one-point"], "in the figures already"),
        (["--out=new", "--option=speed=1"], "none of the algorithms has the option 'speed'"),
        (["--out=new", "--option=b_deg=100"], "two-point: b_deg"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, words, said):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "figure2.png").mkdir()
    done = gr_spsa("paper", *words, cwd=tmp_path)
    assert done.returncode == 2
    assert said in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["figure2.png", "file"]


def test_an_interrupt_leaves_no_worker_and_no_file(tmp_path):
    with started(command("paper", "--out", tmp_path, "--jobs", 2), stderr=subprocess.PIPE, text=True) as paper:
        wait_until(lambda: len(psutil.Process(paper.pid).children()) == 2, "the workers")
        paper.send_signal(signal.SIGTERM)
        # The workers share this pipe, so it ends only once they have.
        assert paper.communicate(timeout=60)[1] == "gr_spsa: interrupted\n"
    assert paper.returncode == 130
    assert not list(tmp_path.iterdir())
