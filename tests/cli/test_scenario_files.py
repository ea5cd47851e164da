import json
import os
import re
import shlex
import shutil
import signal
from dataclasses import asdict, replace

import numpy as np
import pytest
import yaml
from gnuradio import spsa
from gnuradio.spsa.cli.main import _parse, main
from gnuradio.spsa.settings.commands import COMMANDS, PRESETS

from support import ROOT

DATA = ROOT / "examples" / "data"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs gr_spsa in this process, in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    return lambda words: (main(words.split()), *capsys.readouterr())


def parsed(folder, text, words="", name="run"):
    (folder / "s.yml").write_text(text)
    return _parse([name, "--scenario", str(folder / "s.yml"), *words.split()])


def test_a_saved_run_repeats_to_the_bit_after_its_folder_has_moved(command, tmp_path):
    shutil.copytree(DATA, "job/data")
    os.mkdir("job/saved")
    (tmp_path / "job/data/ring.csv").write_text("x_m,y_m\n0,0\n0.1,0\n0,0.1\n-0.1,0.02\n0.01,-0.1\n")
    words = """--array job/data/ring.csv --carrier 1.5e9 --snr 3.14159265358979 --seed 010 --duration 0.05 --rough
        --motion job/data/drive.csv --satellite DEMO-1 --orbits job/data/orbits.tle --site 48.1,11.6 --mount 1,-2,3
        --time 2025-01-01T12:00:00Z --blockage 0.01,0.02 --blockage 0.03,0.04 --neighbour 10,40 --neighbour geo:13E
        --neighbour-power -3 --neighbour-power -6 --save-scenario job/saved/s.yml"""
    first = command(f"run --json --iq-out first.cf32 {words}")
    os.rename("job", "moved")
    assert command("run --json --iq-out again.cf32 --scenario moved/saved/s.yml") == first
    assert first[0] == 0
    assert (tmp_path / "again.cf32").read_bytes() == (tmp_path / "first.cf32").read_bytes()
    saved = yaml.safe_load((tmp_path / "moved/saved/s.yml").read_text())
    assert (saved["format"], saved["motion"], saved["site"]) == (1, "../data/drive.csv", [48.1, 11.6])
    assert not {"iq-out", "json", "save-scenario"} & saved.keys()


def test_awkward_values_and_names_survive_saving(command):
    for name in "car", "a, b: #c.csv":
        shutil.copy(DATA / "drive.csv", name)
        words = ["--motion", f"./{name}", "--algorithm", "one-point", "--option", "subarrays=[(2, 2, 6)]"]
        assert main(["run", "--duration", "0.001", *words, "--save-scenario", "s.yml"]) == 0
        args = _parse(["run", "--scenario", "s.yml"])
        assert args.motion != "car"
        assert os.path.samefile(args.motion, name)
        assert args.option == [("subarrays", [(2, 2, 6)])]


def test_a_sweep_saves_its_lists(command, tmp_path):
    shutil.copy(DATA / "drive.csv", ".")
    os.mkdir("saved")
    words = "--array 2x2,circle:4 --snr 3,6 --motion drive.csv,ship --trials 1 --duration 0.02"
    assert command(f"sweep --jobs 1 --out a.csv {words} --save-scenario saved/s.yml")[0] == 0
    args = _parse(["sweep", "--out", "b.csv", "--scenario", "saved/s.yml"])
    assert (args.array, args.snr, args.trials) == ([(2, 2), "circle:4"], [3, 6], 1)
    assert args.motion == ["saved/../drive.csv", "ship"]


def test_a_budget_and_a_run_share_a_file(command):
    words = "--eirp 40 --carrier 12e9 --element-gt -19 --array 8x8 --bandwidth 2e6 --range-km 38000 --look 0,60"
    budget = json.loads(command(f"budget --json {words} --save-scenario s.yml")[1])
    assert json.loads(command("budget --json --scenario s.yml")[1]) == budget
    run = json.loads(command("run --json --scenario s.yml --motion still --duration 0.2")[1])
    assert run["samples"] == 400_000
    assert run["output_snr_db"] == pytest.approx(budget["output_snr_db"], abs=0.3)


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        ("snr: -3\nseed: 4", "--snr -9", {"snr": -9, "seed": 4}),
        ("eirp: 50\nelement-gt: -19\nrange-km: 9\nrequired: 2", "--snr 1", {"snr": 1, "eirp": None, "required": 2}),
        ("snr: -3", "--eirp 50", {"eirp": 50}),
        ("satellite: geo:9E\nsite: [50, 9]", "--look 1,2", {"look": (1, 2), "satellite": None, "site": None}),
        ("satellite: geo:9E\nsite: 50,9\nneighbour: geo:7E", "--look 1,2", {"site": (50, 9)}),
        ("look: [1, 2]\nrange-km: 9\neirp: 1", "--satellite geo:9E --site 1,2", {"look": None, "range_km": None}),
        ("constellation: a.tle\nmin-elevation: 30\nneighbour-power: -9", "--look 1,2", {"neighbour_power": None}),
        ("spacing_m: 0.01", "--spacing 0.4", {"spacing": 0.4, "spacing_m": None}),
        ("listen: beacon\nsearch: 1e3", "--band -1,1", {"listen": None, "search": None}),
        ("listen: beacon\nsearch: 1e3", "--listen power", {"search": None}),
        ("algorithm: one-point\noption: a=1", "--algorithm sweep", {"option": None}),
        ("option: [a=1, b=2]", "--option a=3", {"option": [("a", 1), ("b", 2), ("a", 3)]}),
        ("blockage: [[1, 2], [3, 4]]", "--blockage 5,6", {"blockage": [(5, 6)]}),
        ("neighbour: [[1, 2], [3, 4]]\nneighbour-power: [1, 2]", "--neighbour 5,6", {"neighbour_power": None}),
        ("neighbour: [1, 2]\nneighbour-power: 3", "--neighbour 5,6", {"neighbour": ["5,6"], "neighbour_power": [3]}),
        ("motion: a.csv\nmotion-angles: rad", "--motion ship", {"motion_angles": None}),
        ("seed: 010\nsample-rate: 2e6\nrough: no\nrain:", "", {"seed": 10, "sample_rate": 2e6, "rough": False}),
        ("rough: true", "--no-rough", {"rough": False}),
        ("bandwidth: 3e6", "", {"sample_rate": 3e6}),
        ("eirp: 50", "--losses 1", {"eirp": 50, "losses": 1}),
        ("site: [1, 2]", "--satellite geo:0E", {"site": (1, 2)}),
        ("alpha: 20", "", {"motion": "still"}),
    ],
)
def test_a_flag_overrides_the_file_and_whatever_it_excludes(text, words, expected, tmp_path):
    args = parsed(tmp_path, text, words)
    assert {name: getattr(args, name) for name in expected} == expected


def test_look_angles_over_a_files_satellite_keep_its_range():
    assert spsa.read_scenario("ku-car", look=(0, 90)).budget.range_km == pytest.approx(37_084.13, abs=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("array: 4x4\ndwel: 5", "line 2: 'dwel' is no setting; the nearest is dwell"),
        ("fromat: 1", "the nearest is format"),
        ("format: 2", "format is '2'"),
        ("seed: 1\nsnr: loud", "line 2: snr: must be a finite number"),
        ("snr: 1\nSNR: 2", "also on line 1"),
        ("snr: 1\neirp: 2", "--snr or --eirp"),
        ("rough: very", "true or false"),
        ("link:\n  rain: 3", "not further keys"),
        ("log: elsewhere.csv", "give it as --log"),
        ("rotctld: 4533", "give it as --rotctld"),
        ("algorithm: made:Tracker", "may not load code"),
        ("snr: !!python/object/apply:os.mkdir [made]", "no tags"),
        ("look: &a [1, 2]\nsite: *a", "aliases"),
        # What follows the limit is not read, or its fault would be named.
        pytest.param("snr: 1\nneighbour-power: [" + "1," * 10_002 + "]]", "at most 10,000 items", id="long"),
        pytest.param("look: " + "[" * 500, "short lists", id="deep"),
        ("snr: [1", "is not YAML"),
        ("time_s,yaw_deg\n0,1", "no scenario file"),
        ("", "is empty"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(text, cause, command, tmp_path):
    (tmp_path / "s.yml").write_text(text)
    status, output, errors = command("run --scenario s.yml --save-scenario saved.yml")
    assert (status, output, os.listdir()) == (2, "", ["s.yml"])
    assert re.fullmatch(f"gr_spsa: s.yml: .*{re.escape(cause)}.*\n", errors)


@pytest.mark.parametrize("words", ["--log s.yml", "--save-scenario s.yml", "--save-scenario a.csv", "--guard 5000"])
def test_no_input_is_replaced_and_nothing_refused_is_saved(words, command, tmp_path):
    (tmp_path / "s.yml").write_text("motion: a.csv\n")
    shutil.copy(DATA / "drive.csv", "a.csv")
    assert command(f"run --scenario s.yml --save-scenario saved.yml {words}")[0] == 2
    assert sorted(os.listdir()) == ["a.csv", "s.yml"]
    assert (tmp_path / "s.yml").read_text() == "motion: a.csv\n"


def test_python_reads_the_same_files(tmp_path):
    (tmp_path / "s.yml").write_text("format: 1\narray: 4x6\nsnr: -3\nblockage: [1, 2]\nalgorithm: mine:Own\n")
    expected = spsa.Scenario(spsa.PlanarArray(4, 6), snr_db=-3, link=spsa.Link(blockages=[(1, 2)]))
    assert spsa.read_scenario(tmp_path / "s.yml") == expected
    changed = spsa.read_scenario(tmp_path / "s.yml", sample_rate=2e6, look=(10, 20), rough=True)
    assert changed == replace(expected, sample_rate=2e6, satellite=spsa.Look(10, 20)).roughened()
    with pytest.raises(spsa.InputError, match="nearest is sample-rate"):
        spsa.read_scenario("paper", samp_rate=1)
    with pytest.raises(spsa.InputError, match="ku-car"):
        spsa.read_scenario("ku-cart")


def test_python_runs_a_file_as_the_command_does(command, tmp_path):
    spsa.write_scenario("s.yml", "drone", duration=0.05, dwell=500, rough=True)
    printed = json.loads(command("run --json --scenario s.yml --log command.csv")[1])
    assert asdict(spsa.run_scenario("s.yml", log="python.csv")).items() <= printed.items()
    assert printed["readings"] > 50
    assert (tmp_path / "python.csv").read_bytes() == (tmp_path / "command.csv").read_bytes()


NEIGHBOURS = [spsa.Neighbour(spsa.Look(10, 40), -3, 1e3, "tone"), spsa.Neighbour(spsa.Look(20, 30), -6)]


@pytest.mark.parametrize(
    "scenario",
    [
        spsa.Scenario(),
        spsa.Scenario(spsa.PlanarArray(4, 5).tapered(12.5), elements=spsa.Elements(phase_drift_deg_s=3)),
        spsa.Scenario(sensor=spsa.Sensor(heading_offset_deg=70)),
        spsa.Scenario(spsa.PlanarArray(3, 5, 0.4), 2e6, np.inf, latency_s=0.01, motion="ship:6", seed=7).roughened(),
        spsa.Scenario(spsa.Array.circle(4, 0.5), sensor=spsa.Sensor(), mount_deg=(1, 2, 3), start_s=np.float64(0.1)),
        spsa.Scenario(link=spsa.Link(neighbour=NEIGHBOURS[0], neighbours=NEIGHBOURS[1:], traffic="bursts:1,2,3,4")),
        spsa.Scenario(link=spsa.Link(blockages=[(1, 2)], blockage_db=9), elements=spsa.Elements(phase_bits=3)),
        spsa.Scenario(link=spsa.Link(carrier_hz=1e9), budget=spsa.Budget(30, 1e9, -20, 1, 2, 900)),
    ],
)
def test_python_saves_a_scenario_that_it_built(scenario, tmp_path):
    spsa.write_scenario(tmp_path / "s.yml", scenario)
    assert spsa.read_scenario(tmp_path / "s.yml") == scenario


def test_what_came_from_a_file_is_saved_only_by_its_path(tmp_path):
    path, slot = tmp_path / "s.yml", spsa.Geostationary(-3.25, (40, -4))
    scenario = spsa.Scenario(motion=spsa.read_motion(DATA / "drive.csv"), satellite=slot)
    with pytest.raises(spsa.InputError, match="give motion="):
        spsa.write_scenario(path, scenario)
    assert not path.exists()
    spsa.write_scenario(path, scenario, motion=DATA / "drive.csv")
    again = spsa.read_scenario(path)
    assert np.array_equal(again.motion.angles_deg, scenario.motion.angles_deg)
    assert (again.satellite.longitude_deg, again.satellite.site) == (-3.25, slot.site)


@pytest.mark.parametrize("amplitude", [[1, 0.5, 1, 1], [1, 0, 1, 1]])
def test_a_taper_that_no_flag_gives_is_not_dropped(amplitude, tmp_path):
    for shape in (2, 2), (1, 4):
        with pytest.raises(spsa.InputError, match="give array="):
            spsa.write_scenario(tmp_path / "s.yml", spsa.Scenario(spsa.PlanarArray(*shape, amplitude=amplitude)))


def test_too_many_neighbours_are_refused_before_any_is_read():
    with pytest.raises(spsa.InputError, match="--neighbour is given 300 times"):
        spsa.read_scenario("paper", neighbour=["no such satellite"] * 300)


def test_a_run_finds_a_heading_that_its_sensor_does_not_know(command):
    words = "run --json --motion still --sensor-heading 70 --duration 0.5"
    assert json.loads(command(f"{words} --find-heading")[1])["azimuth_deg"] == pytest.approx(180, abs=1)
    assert json.loads(command(f"{words} --expect 10")[1])["transmit_share"] == 0


def test_a_satellite_behind_the_array_is_given_no_loss_in_decibels(command):
    output = command("run --look 0,1 --mount 0,80,0 --motion still --element-pattern 1 --duration 0.01")[1]
    assert "received nothing" in output
    assert "dB" not in output


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_finds_its_satellite_and_closes_its_link(preset, command):
    duration_s = {"paper": 0.2, "ku-car": 0.2}.get(preset, 0.6)
    status, output, errors = command(f"run --json --scenario {preset} --duration {duration_s}")
    assert (status, errors) == (0, "")
    result = json.loads(output)
    assert result["acquired_s"] is not None
    if preset == "paper":
        assert np.hypot(result["alpha_deg"] - 20, (result["beta_deg"] - 15) * np.sin(np.radians(20))) < 3
    else:
        assert result["loss_db"] < 0.5
        assert result["margin_db"] is None or result["margin_db"] > 0


@pytest.mark.parametrize("name", ["", "run", "sweep", "rehearse", "budget", "replay"])
def test_short_help_fits_a_screen_and_starts_with_examples(name, command):
    status, output, _ = command(f"{name} -h")
    lines = output.splitlines()
    assert (status, lines[0]) == (0, "examples:")
    assert len(lines) < 24
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_help_are_commands(name, command):
    examples = command(f"{name} --help")[1].partition("usage:")[0].replace("\\\n", " ")
    for line in re.findall(r"^  gr_spsa ([^>|\n]*)", examples, re.MULTILINE):
        assert _parse(shlex.split(line))
