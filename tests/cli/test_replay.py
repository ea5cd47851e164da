import csv
import json
import math
import os
import signal
import subprocess

import numpy as np
import pytest
import real_sky
from gnuradio import spsa
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.reasons import REASONS

from support import command, started, wait_until

CODE = np.random.default_rng(0).choice([-1.0, 1.0], 250)
U, V = 0.3, -0.45
WAVE = spsa.Array.circle(5, 0.25 / math.sin(math.pi / 5)).steering(U, V)


def replay(capsys, *words):
    assert main(["replay", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture
def made(tmp_path):
    """Flags for 20½ periods of a code from (U, V), on seven elements with phases of their own, and their samples."""
    random = np.random.default_rng(1)
    turns = 2 * np.pi * np.arange(6) / 6
    north, east = np.append(0.5 * np.cos(turns), 0), np.append(0.5 * np.sin(turns), 0)
    phases_deg = random.uniform(-180, 180, 7)
    table = np.transpose([east, north, phases_deg])
    np.savetxt(tmp_path / "array.csv", table, delimiter=",", header="east_m,north_m,phase_deg", comments="")
    wave = np.exp(2j * np.pi * (north * U - east * V + phases_deg / 360))
    samples = 0.5 * np.outer(np.resize(CODE, 5125), wave) + random.standard_normal((5125, 14)).view(complex)
    CODE.astype(np.complex64).tofile(tmp_path / "code.cf32")
    samples.astype(np.complex64).tofile(tmp_path / "sky.cf32")
    flags = ["--array", tmp_path / "array.csv", "--carrier", 299_792_458, "--sample-rate", 25e4, "--duration", 0.25]
    return [*flags, "--listen", tmp_path / "code.cf32", "--search", 1000], samples


def test_it_finds_the_direction_and_repeats_to_the_bit_however_the_channels_are_stored(made, tmp_path, capsys):
    flags, samples = made
    outcome = replay(capsys, tmp_path / "sky.cf32", *flags, "--log", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    assert outcome["state"] == "locked" and math.hypot(outcome["u"] - U, outcome["v"] - V) < 0.08  # a tenth of the beam
    assert outcome["samples"] == 62_500 and outcome["frequency_hz"] == pytest.approx(0, abs=50)
    assert outcome["locked_share"] == pytest.approx(1 - outcome["acquired_s"] / 0.25)
    with (tmp_path / "a.csv").open() as log:
        assert len(list(csv.DictReader(log))) == outcome["readings"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    files = [tmp_path / f"{index}.cf32" for index in range(7)]
    for path, channel in zip(files, samples.T, strict=True):
        channel.astype(np.complex64).tofile(path)
    assert replay(capsys, *files, *flags, "--log", tmp_path / "b.csv") == outcome
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("sky.cf32", "--array is needed"),
        ("sky.cf32 --array circle:7", "give --sample-rate"),
        ("sky.cf32 --array 2x2 --sample-rate 1e6", "4 channels"),
        ("sky.cf32 code.cf32 --array circle:7 --sample-rate 1e6", "2 channels, and the array has 7"),
        ("sky.cf32 --array circle:7 --sample-rate 1e6 --log sky.cf32", "is also an input"),
        ("sky.cf32 --array circle:7 --listen gps:40", "--listen"),
        ("sky.cf32 --array circle:7 --sample-rate 1e6 --duration 1e-6", "less than one dwell"),
    ],
)
def test_bad_input_is_named(words, cause, made, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["replay", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def five_channels(path, steady, carrier=0.0):
    """Noise of power 2 on circle:5, with `steady` added to the channels, and a carrier from (U, V) at 3 kHz."""
    turning = carrier * np.exp(2j * np.pi * 0.003 * np.arange(200_000))
    noise = np.random.default_rng(2).standard_normal((200_000, 10)).view(complex)
    (noise + steady + np.outer(turning, WAVE)).astype(np.complex64).tofile(path)
    return path, "--array", "circle:5", "--sample-rate", 1e6, "--duration", 0.2


@pytest.mark.parametrize(
    "offsets",
    [0.5 + 0.5j, 30, np.array([1, 0.7j, -0.4, 0.9, 1 - 1j]), np.linspace(1, 2, 200_000)[:, None]],
    ids=["alike", "huge", "each its own", "drifting"],
)
def test_a_dc_offset_is_no_satellite(offsets, tmp_path, capsys, caplog):
    assert replay(capsys, *five_channels(tmp_path / "a.cf32", offsets))["acquired_s"] is None
    assert caplog.text.count("DC offset") == 1


@pytest.mark.parametrize(("steady", "carrier"), [(3, 1), (WAVE, 0)], ids=["under an offset", "at 0 Hz"])
def test_a_carrier_is_not_taken_out_with_the_offset(steady, carrier, tmp_path, capsys):
    outcome = replay(capsys, *five_channels(tmp_path / "a.cf32", steady, carrier))
    assert outcome["state"] == "locked" and math.hypot(outcome["u"] - U, outcome["v"] - V) < 0.08


def test_the_summary_of_noise_says_why(tmp_path, capsys):
    words = five_channels(tmp_path / "a.cf32", 0)
    reason = replay(capsys, *words, "--log", tmp_path / "a.csv")["reason"]
    assert main(["replay", *map(str, words)]) == 0
    assert REASONS[reason].cure in capsys.readouterr().out
    assert list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))[-1]["reason"] == reason


def test_an_interrupt_keeps_the_log(made, tmp_path):
    words = command("replay", "sky.cf32", *made[0], "--duration", 1e5, "--log", "log.csv")
    with started(words, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: any(file.stat().st_size for file in tmp_path.glob(".log*")))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    header, *rows = csv.reader((tmp_path / "log.csv").read_text().splitlines())
    assert {len(row) for row in rows} == {len(header)}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full to stand for a full disk")
@pytest.mark.parametrize("duration_s", [0.02, 1e5])
def test_a_full_disk_names_the_log(duration_s, made, tmp_path, capsys):
    words = tmp_path / "sky.cf32", *made[0], "--duration", duration_s, "--log", "/dev/full"
    assert main(["replay", *map(str, words)]) == 1
    said = capsys.readouterr()
    assert "cannot write /dev/full: No space left" in said.err and "Wrote" not in said.out


def real(capsys, prn, duration_s):
    recording, elements = real_sky.files()
    return replay(capsys, recording, "--array", elements, "--listen", f"gps:{prn}", "--duration", duration_s)


@pytest.mark.parametrize(("prn", "east", "north"), [(27, -0.358, 0.027), (28, 0.637, 0.376)])
def test_in_a_real_sky_it_locks_on_the_satellite_that_it_listens_for(prn, east, north, capsys):
    outcome = real(capsys, prn, 0.3)
    assert outcome["state"] == "locked" and math.hypot(outcome["u"] - north, outcome["v"] + east) < 0.015


def test_in_a_real_sky_it_never_locks_on_a_satellite_that_is_absent(capsys):
    outcome = real(capsys, 5, 0.5)
    assert (outcome["acquired_s"], outcome["locked_share"], outcome["frequency_hz"]) == (None, 0, None)
