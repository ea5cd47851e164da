import csv
import math
import os
import pty
import resource
import shutil
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import main

from support import ROOT, STORED, command, gr_spsa, shared, started, wait_until

QUICK = ["--algorithm", "one-point", "--look", "0,84", "--duration", "0.02", "--signal", "tone"]
LOG = "time_s,roll_deg,pitch_deg,yaw_deg\n0,0,0,0\n10,2,4,40\n"
# While the file "gate" exists, trials from the fourth on never end.
GATED = """
import os, time
from gnuradio import spsa

class Gated(spsa.Tracker):
    def ask(self):
        while self.seed >= 3 and os.path.exists("gate"):
            time.sleep(0.01)
        return [spsa.Probe(self.weights, self.dwell)]

    def tell(self, probe, power, time):
        pass
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "drive.csv").write_text(LOG)
    return tmp_path


@pytest.fixture
def bare_sweep(capsys):
    """The command in this process, which spares starting one. Gives its status, output and errors."""
    handler = signal.getsignal(signal.SIGTERM)
    yield lambda *words: (main(["sweep", *map(str, words)]), *capsys.readouterr())
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def sweep(bare_sweep):
    return lambda *words: bare_sweep(*QUICK, "--jobs", 1, *words)


def rows_of(name):
    with open(name) as file:
        return list(csv.DictReader(file.readlines()))  # all at once, since a running sweep may be writing it


def test_lists_and_shared_options_give_what_python_gives(sweep, folder):
    lists = ["--array", "4x4,8x6", "--snr", "-12,-8", "--phase-bits", "3,exact", "--motion", "ship,drive.csv"]
    more = ["--dwell", 500, "--latency", 1e-3, "--spacing", 0.45, "--rain", 2, "--option", "b_deg=5", "--seed", 9]
    status, table, errors = sweep(*lists, *more, "--start", 3, "--trials", 2, "--out", "cli.csv")
    assert (status, errors) == (0, "")
    summary = spsa.sweep(
        array=[spsa.PlanarArray(4, 4, 0.45), spsa.PlanarArray(8, 6, 0.45)],
        algorithm="one-point",
        snr_db=[-12, -8],
        phase_bits=[3, None],
        motion=["ship", "drive.csv"],
        dwell=500,
        options={"b_deg": 5},
        scenario=spsa.Scenario(
            latency_s=1e-3, satellite=spsa.Look(0, 84), link=spsa.Link(rain_db=2), start_s=3, seed=9
        ),
        trials=2,
        duration_s=0.02,
        signal="tone",
        out="python.csv",
        jobs=1,
    )
    assert len(rows_of("cli.csv")) == 16 * 2
    assert rows_of("cli.csv") == rows_of("python.csv")
    assert str(summary) in table
    assert [float(row["loss_db"]) for row in rows_of("cli.summary.csv")] == [row["loss_db"] for row in summary.rows]
    assert (folder / "cli.png").read_bytes().startswith(b"\x89PNG")


def test_looks_a_cone_and_panels_give_what_python_gives_and_a_scenario_repeats_them(sweep, bare_sweep, folder):
    words = ["--look", "0,70,-90,50", "--cone", 10, "--trials", 2, "--panels", "nrsp,loss_db", "--plot", "a.svg"]
    assert sweep(*words, "--out", "cli.csv", "--save-scenario", "saved.yml")[0] == 0
    settings = {"algorithm": "one-point", "trials": 2, "duration_s": 0.02, "signal": "tone", "jobs": 1}
    scenario = spsa.Scenario(satellite=spsa.Look(0, 70))
    spsa.sweep(**settings, scenario=scenario, look=[(0, 70), (-90, 50)], cone_deg=10, out="python.csv")
    assert bare_sweep("--scenario", "saved.yml", "--jobs", 1, "--out", "again.csv")[0] == 0
    assert rows_of("cli.csv") == rows_of("python.csv") == rows_of("again.csv")
    assert bare_sweep("--show", "cli.csv", "--panels", "nrsp", "--plot", "b.svg")[0] == 0
    both, one = ((folder / name).read_text() for name in ("a.svg", "b.svg"))
    assert ("Readings" in both, "Loss (dB)" in both, "Readings" in one, "Loss (dB)" in one) == (True, True, True, False)


def test_a_budget_on_any_array_gives_the_margin_and_availability(sweep, folder):
    (folder / "pair.csv").write_text("x_m,y_m\n0,0\n0.01,0\n0,0.01\n")
    budget = ["--eirp", 52, "--carrier", 12.45e9, "--element-gt", -19.1, "--range-km", 37084.13, "--required", 2]
    words = ["--array", "4x4,circle:5,pair.csv", "--algorithm", "fixed", "--look", "0,90", "--motion", "still"]
    status, table, _ = sweep(*budget, *words, "--trials", 1, "--out", "out.csv")
    assert status == 0 and "Margin (dB)" in table and "Available (%)" in table
    rows = rows_of("out.summary.csv")
    assert [(row["array"], float(row["availability"])) for row in rows] == [
        ("4x4", 1),
        ("circle:5", 1),
        ("pair.csv", 0),
    ]
    element_db = 52 - 19.1 - 205.735 + 228.6 - 60
    expected = [element_db + 10 * math.log10(count) - 2 for count in (16, 5, 3)]
    assert [float(row["margin_db"]) for row in rows] == pytest.approx(expected, abs=0.01)


def test_a_saved_scenario_repeats_a_rough_sweep_under_a_constellation(sweep, bare_sweep):
    pytest.importorskip("sgp4")
    sky = ["--constellation", ROOT / "examples/data/orbits.tle", "--site", "48.1,11.6", "--time", "2025-01-01T12:00Z"]
    words = [*sky, "--rough", "--modem", 0.01, "--snr", "-8,0", "--duration", 0.03, "--trials", 1]
    assert bare_sweep(*words, "--jobs", 1, "--save-scenario", "saved.yml", "--out", "first.csv")[0] == 0
    assert bare_sweep("--scenario", "saved.yml", "--jobs", 1, "--out", "second.csv")[0] == 0
    assert rows_of("first.csv") == rows_of("second.csv")
    status, _, errors = bare_sweep(*words, "--time", "2025-01-01T12:01Z", "--out", "first.csv")
    assert status == 2 and "satellite has changed" in errors


def test_the_first_releases_sweep_is_shown_whole_and_left_as_it_is(bare_sweep, folder):
    shutil.copy(STORED / "sweep.csv", folder)
    status, table, errors = bare_sweep("--show", "sweep.csv", "--summary", "again.csv")
    assert (status, errors) == (0, "")
    assert "4x4    inf     exact       100 [34.2, 100]  1.62 [0, 4.07]  2.78 [0, 38.1]" in table
    stored = rows_of(STORED / "sweep.summary.csv")
    assert [list(row.items())[: len(stored[0])] for row in rows_of("again.csv")] == [
        list(row.items()) for row in stored
    ]
    assert (folder / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "sweep.csv").read_bytes() == (STORED / "sweep.csv").read_bytes()


STORED_WORDS = {
    "sweep.csv": "--array 4x4,8x8 --snr -12,inf --phase-bits 3,exact --satellite geo:19.2E --site 5,19 "
    "--neighbour 60,55 --neighbour-power -10",
    "sweep_alone.csv": "--array 2x2,4x4 --look 60,55",  # it has lost its file of settings
}


@pytest.mark.parametrize("name", STORED_WORDS)
def test_the_first_releases_sweep_goes_on_with_the_command_that_made_it(bare_sweep, folder, name):
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    words = f"{STORED_WORDS[name]} --algorithm two-point --rain 2 --duration 0.03 --jobs 1 --out {name} --trials 3"
    assert bare_sweep(*words.split(), "--leakage", -20)[0] == 2
    assert bare_sweep(*words.split())[0] == 0
    assert len(rows_of(name)) == len(rows_of(STORED / name)) * 3 // 2
    assert [row for row in rows_of(name) if row["trial"] != "2"] == rows_of(STORED / name)


def test_a_sweep_goes_on_where_numpy_rounds_a_slots_direction_otherwise(bare_sweep, folder, monkeypatch):
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    words = f"{STORED_WORDS['sweep.csv']} --algorithm two-point --rain 2 --duration 0.03 --jobs 1 --trials".split()
    assert bare_sweep(*words, 1, "--out", "own.csv")[0] == 0
    look = spsa.Geostationary.look
    monkeypatch.setattr(spsa.Geostationary, "look", lambda self, times: look(self, times) * (1 - 2e-16))
    for name in "own.csv", "sweep.csv":
        assert bare_sweep(*words, 1, "--out", name)[0] == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--show", "absent.csv"], "absent.csv cannot be read"),
        (["--show", "drive.csv"], "not a sweep's results"),
        (["--show", STORED / "sweep.csv", "--required", 3], "--required does nothing"),
        (["--show", STORED / "sweep.csv", "--plot", "a.png", "--summary", STORED / "sweep.csv"], "also an input"),
        ([], "--out --show"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_shown_is_named(bare_sweep, words, said):
    status, output, errors = bare_sweep(*words)
    assert (status, output, len(errors.splitlines())) == (2, "", 1)
    assert said in errors


def test_real_logs_orbits_and_recordings_reach_workers_and_can_be_taken_up(sweep):
    words = ["--motion", shared("motion/as_logged/ship.nmea"), "--signal", shared("recordings/picsat_9k6.wav")]
    words += ["--satellite", "ISS (ZARYA)", "--orbits", shared("orbits/stations.tle"), "--site", "48,11", "--dwell", 48]
    pytest.importorskip("skyfield")
    words = ["sweep", "--algorithm", "fixed", "--duration", 0.05, "--out", "real.csv", *words]
    assert gr_spsa(*words, "--trials", 2, "--jobs", 2).returncode == 0
    assert main(list(map(str, [*words, "--trials", 3, "--jobs", 1]))) == 0
    assert [row["readings"] for row in rows_of("real.csv")] == 3 * ["50"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
def test_a_stopped_sweep_leaves_no_worker_and_goes_on_where_it_was(folder, stop):
    (folder / "gated.py").write_text(GATED)
    (folder / "gate").touch()
    words = [*QUICK, "--algorithm", "gated:Gated", "--trials", 6, "--out", "out.csv"]
    with started(command("sweep", *words, "--jobs", 2), stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: os.path.exists("out.csv") and len(rows_of("out.csv")) == 3, "three trials")
        workers = psutil.Process(process.pid).children()
        assert len(workers) == 2
        os.killpg(process.pid, stop)
        # The workers share this pipe, so it ends only once they have, in the midst of trials that never would.
        errors = process.communicate(timeout=60)[1]
    if stop != signal.SIGKILL:
        assert process.returncode == 130
        assert errors.splitlines()[1:] == ["gr_spsa: interrupted"]
    kept = rows_of("out.csv")
    assert sorted(row["trial"] for row in kept) == ["0", "1", "2"]

    (folder / "gate").unlink()
    progress = []
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        settings = {"scenario": spsa.Scenario(satellite=spsa.Look(0, 84)), "duration_s": 0.02, "signal": "tone"}
        settings |= {"algorithm": "gated:Gated", "trials": 6, "jobs": 1}
        spsa.sweep(**settings, out="out.csv", on_progress=lambda done, total: progress.append(done))
        spsa.sweep(**settings, out="unbroken.csv")
    assert progress == [3, 4, 5, 6]
    assert rows_of("out.csv") == rows_of("unbroken.csv")


def test_a_full_disk_is_named_and_leaves_whole_rows(sweep):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    done = gr_spsa("sweep", *QUICK, "--jobs", 1, "--trials", 40, "--out", "out.csv", preexec_fn=limit_files)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("gr_spsa: cannot write out.csv: File too large")
    kept = rows_of("out.csv")
    assert 10 < len(kept) < 40
    assert {row["format_version"] for row in kept} == {"1"}
    assert sweep("--trials", 40, "--out", "out.csv")[0] == 0
    assert rows_of("out.csv")[: len(kept)] == kept


def test_a_terminal_shows_the_time_left_and_a_closed_pipe_loses_no_file(folder):
    screen, terminal = pty.openpty()
    unread, pipe = os.pipe()
    os.close(unread)
    words = [*QUICK, "--duration", 1, "--trials", 6, "--jobs", 1, "--out", "out.csv"]
    shown = b""
    with started(command("sweep", *words), stdout=pipe, stderr=terminal) as process:
        os.close(pipe)
        os.close(terminal)
        with open(screen, "rb", buffering=0) as lines, suppress(OSError):  # how a terminal ends
            while chunk := lines.read(4096):
                shown += chunk
        assert process.wait() == 1
    assert b"of 6 trials, 0:00:" in shown
    assert shown.rstrip().endswith(b"cannot write the output: Broken pipe")
    assert (len(rows_of("out.csv")), len(rows_of("out.summary.csv")), (folder / "out.png").exists()) == (6, 1, True)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--snr", "-12,x"], "--snr"),
        (["--snr", "-8,-8"], "twice"),
        (["--array", "8x8,200x8"], "--array"),
        (["--array", "circle:5,circle:5"], "twice"),
        (["--show", "drive.csv"], "--out or --show, not both"),
        (["--phase-bits", "0"], "--phase-bits"),
        (["--algorithm", "fixed,best"], "'best'"),
        (["--motion", "car,absent.csv"], "absent.csv"),
        (["--motion", "car,drive.csv", "--start", 11], "drive.csv"),
        (["--trials", "1e8"], "limit of 10,000,000"),
        (
            ["--snr", ",".join(map(str, range(101))), "--dwell", ",".join(map(str, range(1, 101)))],
            "10,000 combinations",
        ),
        (["--scheduler", "tcp://127.0.0.1:1"], "--jobs"),
        (["--motion", "car,drive.csv", "--out", "./drive.csv"], "also an input"),
        (["--motion", "car,drive.csv", "--summary", "drive.csv"], "also an input"),
        (["--summary", "out.csv"], "also the output of --out"),
        (["--out", "drive.csv"], "not a sweep's results"),
        (["--out", "absent/out.csv"], "no folder"),
        (["--out", "/dev/null", "--summary", "a.csv", "--plot", "a.png"], "ordinary file"),
        (["--panels", "loss"], "loss_db"),
        (["--look", "0,70,90"], "pairs of AZ,EL"),
        (["--look", "0,70,90,95"], "elevation"),
        (["--cone", 0], "--cone"),
        (["--plot", "plot.doc"], "plot.doc"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_one_line_and_changes_nothing(sweep, folder, words, said):
    status, output, errors = sweep("--out", "out.csv", *words)
    assert (status, output, len(errors.splitlines())) == (2, "", 1)
    assert said in errors
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"drive.csv": LOG}
