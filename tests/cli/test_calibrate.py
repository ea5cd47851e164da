import json
import signal

import numpy as np
import pytest
from array_recordings import NAMES, recording, share_of_best
from gnuradio import spsa
from gnuradio.spsa.cli.main import main

from support import gr_spsa, shared

ARRAY = spsa.PlanarArray(2, 3)
PHASES = np.array([[20.0, -100, 170], [60, -30, 120]])


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and gives its status and its summary or its complaint."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(words):
        status = main(["calibrate", "--json", "--out", "out.csv", *words.split()])
        printed = capsys.readouterr()
        assert (tmp_path / "out.csv").exists() == (status == 0)
        return status, printed.err if status else json.loads(printed.out)

    return run


def channels(level=1.0, samples=4000):
    random = np.random.default_rng(0)
    gains = level * np.exp(1j * np.radians(PHASES)) * ARRAY.steering(0.2, -0.4)
    wave = np.exp(2j * np.pi * random.random(samples))
    return (np.outer(gains, wave) + random.standard_normal((6, 2 * samples)).view(complex)).astype(np.complex64)


def match(phase_deg):
    return abs(np.mean(np.exp(1j * np.radians(spsa.read_calibration("out.csv").phase_deg - phase_deg))))


def test_a_simulations_file_holds_its_elements_phases_and_lets_run_track(tmp_path):
    terminal = ["--array", "4x4", "--snr", 0, "--phase-error", 360, "--seed", 3]
    done = gr_spsa("calibrate", *terminal, "--out", tmp_path / "out.csv")
    assert (done.returncode, done.stderr) == (0, "")
    assert "and now loses 0.0" in done.stdout
    ran = gr_spsa("run", *terminal, "--calibration", tmp_path / "out.csv", "--duration", 0.3, "--json")
    assert json.loads(ran.stdout)["loss_db"] < 0.5


def test_calibrating_on_top_of_a_calibration_gives_the_whole_phases(calibrate):
    spsa.write_calibration("old.csv", spsa.Calibration(PHASES))
    _, summary = calibrate("--array 2x3 --snr 5 --phase-error 360 --calibration old.csv")
    assert match(np.degrees(np.angle(spsa.Elements(phase_error_deg=360).errors(ARRAY, 0)))) > 0.99
    assert summary["loss_db"] < 0.1 < 1 < summary["loss_before_db"]


@pytest.mark.parametrize(
    "files", ["rows.npy", "columns.npy", "interleaved.cf32", "0.cf32 1.cf32 2.cf32 3.cf32 4.cf32 5.cf32"]
)
def test_each_layout_of_a_recording_gives_the_elements_phases(calibrate, files):
    samples = channels()
    samples[2, 3500] = np.nan
    np.save("rows.npy", samples)
    np.save("columns.npy", samples.T)
    samples.T.tofile("interleaved.cf32")
    for index, channel in enumerate(samples):
        channel.tofile(f"{index}.cf32")
    _, summary = calibrate(f"--array 2x3 --direction 0.2,-0.4 --recording {files}")
    assert match(PHASES) > 0.99
    assert summary["gain_db"] == pytest.approx(10 * np.log10((36 + 12) / (6 + 12)), abs=0.2)


def test_a_conjugated_recording_gives_the_same_phases_with_the_steering_sign(calibrate):
    np.save("mirrored.npy", channels().conj())
    calibrate("--array 2x3 --direction 0.2,-0.4 --steering-sign -1 --recording mirrored.npy")
    assert match(PHASES) > 0.99


def test_a_raw_recording_is_read_in_the_format_that_is_given(calibrate):
    (channels().T.copy().view(np.float32) * 20).round().astype(np.int8).tofile("bytes.bin")
    calibrate("--array 2x3 --direction 0.2,-0.4 --recording bytes.bin --signal-format ci8")
    assert match(PHASES) > 0.99


@pytest.mark.parametrize("name", NAMES)
def test_a_real_recording_needs_no_array_and_no_direction(calibrate, name):
    _, summary = calibrate(f"--dwell 192 --dwells 10 --recording {shared(f'array/{name}')}")
    ideal = spsa.PlanarArray(1, 24).steering(summary["u"], summary["v"])
    assert share_of_best(recording(name), spsa.read_calibration("out.csv").apply(ideal)) > 0.9


@pytest.mark.parametrize("words", ["--array 2x2 --snr -60 --dwells 60", "--recording noise.npy --dwell 200"])
def test_with_no_signal_it_fails_and_writes_nothing(calibrate, words):
    np.save("noise.npy", channels(0, 200)[:2])
    status, complaint = calibrate(words)
    assert status == 1
    assert "signal" in complaint


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--algorithm adaptive", "--algorithm must be per-element"),
        ("--duration 3", "--duration does nothing"),
        ("--option then=adaptive", "--option then"),
        ("--array 1x1", "at least two elements"),
        ("--array 64x64", "up to 1,024 elements"),
        ("--direction 1,1", "--direction must have"),
        ("--out no/folder.csv", "there is no folder"),
        ("--recording six.npy --out six.npy", "is also an input"),
        ("--constellation raw.cf32 --site 48,11 --out raw.cf32", "is also an input"),
        ("--recording six.npy --snr 3", "--snr belongs to a simulation"),
        ("--recording six.npy --array 2x2", "there are 6 channels, and the array has 4"),
        ("--recording real.npy", "real.npy: must hold complex samples"),
        ("--recording objects.npy", "objects.npy: is not a whole NumPy file"),
        ("--recording absent.npy", "absent.npy: No such file"),
        ("--recording raw.cf32", "give --array"),
        ("--recording raw.cf32 --array 1x7", "no multiple of 7"),
        ("--recording raw.cf32 raw.cf32", "given twice"),
    ],
)
def test_bad_input_is_one_line_that_names_the_cause(calibrate, words, cause):
    np.save("six.npy", channels(samples=100))
    np.save("real.npy", np.ones((6, 100)))
    np.save("objects.npy", np.array([{}]))
    channels(samples=100).tofile("raw.cf32")
    status, complaint = calibrate(words)
    assert (status, complaint.count("\n")) == (2, 1)
    assert cause in complaint


def test_a_circle_is_calibrated_in_a_simulation(calibrate):
    _, summary = calibrate("--array circle:5 --snr 5 --phase-error 360")
    assert match(np.degrees(np.angle(spsa.Elements(phase_error_deg=360).errors(spsa.Array.circle(5, 0.4), 0)))) > 0.99
    assert summary["loss_db"] < 0.1


def test_a_recording_gives_the_phases_that_an_array_file_leaves(calibrate):
    known = np.array([10.0, -90, 0, 45, 120, -170])
    table = np.column_stack([ARRAY.positions[:, :2], known])  # a wavelength is a metre
    np.savetxt("array.csv", table, delimiter=",", header="x_m,y_m,phase_deg", comments="")
    np.save("six.npy", channels())
    calibrate("--array array.csv --carrier 299792458 --direction 0.2,-0.4 --recording six.npy")
    assert match(PHASES.ravel() - known) > 0.99
