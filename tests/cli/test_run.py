import csv
import json
import os
import pty
import signal
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import _parse, main
from gnuradio.spsa.settings.build import build_scenario, build_tracker
from matplotlib import image

from support import command, gr_spsa, started, wait_until


def summary(*words):
    done = gr_spsa("run", "--json", *words)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_run_writes_its_stream_log_and_plot_and_repeats_to_the_byte(tmp_path):
    def run(name, *more):
        stream, log = tmp_path / f"{name}.cf32", tmp_path / f"{name}.csv"
        return summary("--duration", 0.3, "--iq-out", stream, "--log", log, *more), stream.read_bytes(), log.read_text()

    result, stream, log = first = run("first", "--plot", tmp_path / "run.png")
    assert run("again") == first
    assert run("other", "--seed", 1)[1] != stream
    rows = list(csv.DictReader(log.splitlines()))
    assert (result["samples"], len(stream), len(rows)) == (300_000, 8 * 300_000, result["readings"])
    assert list(rows[0])[:8] == ["time_s", "state", "u", "v", "true_u", "true_v", "power", "nrsp"]
    after_lock = [float(row["nrsp"]) for row in rows if float(row["time_s"]) > result["acquired_s"]]
    assert result["loss_db"] == pytest.approx(-10 * np.log10(np.mean(after_lock)), abs=0.01)
    assert result["loss_db"] < 0.2
    # 64 elements at −8 dB: 64² of signal and 64 × 6.3 of noise.
    assert np.mean(np.abs(np.frombuffer(stream, np.complex64)[100_000:]) ** 2) == pytest.approx(4500, rel=0.03)
    assert image.imread(tmp_path / "run.png").std() > 0.1


def test_a_fixed_beam_loses_what_the_array_factor_says():
    result = summary("--algorithm", "fixed", "--motion", "still", "--look", "0,85", "--duration", 0.01)
    phase = np.pi * np.cos(np.radians(85)) / 2
    assert result["loss_db"] == pytest.approx(-20 * np.log10(np.sin(8 * phase) / (8 * np.sin(phase))), abs=1e-4)
    assert (result["acquired_s"], result["locked_share"]) == (None, 0)


def test_a_recording_sets_the_length_and_the_noise_and_a_short_log_holds(tmp_path):
    (0.01 * np.exp(0.1j * np.arange(50_001))).astype(np.complex64).tofile(tmp_path / "in.cf32")
    (tmp_path / "log.csv").write_text("time_s,roll_deg,pitch_deg,yaw_deg\n0,0,0,359\n0.5,0,0,10\n")
    words = (
        "--signal in.cf32 --sample-rate 48000 --motion log.csv --look 0,90 --algorithm fixed --snr 0 --iq-out out.cf32"
    )
    done = gr_spsa("run", *words.split(), cwd=tmp_path)
    assert "last attitude holds" in done.stderr
    assert "50,001 samples" in done.stdout
    noise = np.fromfile(tmp_path / "out.cf32", np.complex64) - 64 * np.fromfile(tmp_path / "in.cf32", np.complex64)
    assert noise.var() == pytest.approx(64e-4, rel=0.03)


def test_a_band_follows_a_beacon_that_a_stronger_neighbour_would_steal():
    words = "--signal tone --snr 0 --motion still --duration 0.3 --neighbour 60,55 --neighbour-power 10"
    words += " --neighbour-offset 3e5"
    assert summary(*words.split())["loss_db"] > 10
    assert summary(*words.split(), "--band", "-2e4,2e4")["loss_db"] < 0.1


@pytest.mark.parametrize(
    ("words", "said", "unsaid"),
    [
        ("--algorithm one-point --snr 20", ["has no lock test", "locked off the satellite"], "Locked"),
        ("--algorithm fixed --look 0,90", ["has no lock test"], "Never locked"),
        ("--neighbour 90,50 --neighbour-power 20", ["locked off the satellite", "on another satellite"], "Locked"),
        ("--algorithm two-point --alpha 8 --beta 6 --snr 20", ["ended at α = 8."], "off the satellite"),
        ("--mute 2", ["Locked after", "could transmit for"], "off the satellite"),
    ],
)
def test_the_summary_sets_a_claimed_lock_beside_the_truth(words, said, unsaid, monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert main(["run", "--motion", "still", "--duration", "0.2", *words.split()]) == 0
    output = capsys.readouterr().out
    assert all(phrase in output for phrase in said), output
    assert unsaid not in output


def test_what_is_unknown_is_null_in_json(monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert main(["run", "--json", "--algorithm", "fixed", "--snr", "inf", "--duration", "0.01"]) == 0
    result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert {result[key] for key in ("azimuth_deg", "error_deg", "frequency_hz", "output_snr_db")} == {None}


@pytest.mark.parametrize(("listen", "more"), [("beacon", "--snr -20 --drift 100"), ("gps:7", "--snr -25")])
def test_what_is_listened_for_is_simulated_and_its_frequency_found(listen, more):
    result = summary("--listen", listen, "--offset", -1500, "--duration", 0.6, *more.split())
    assert result["loss_db"] < 0.5
    assert result["frequency_hz"] == pytest.approx(-1440 if listen == "beacon" else -1500, abs=40)


def test_adaptive_is_told_the_shifters_steps():
    args = _parse(["run", "--phase-bits", "2"])
    probes = build_tracker(args, build_scenario(args)).ask()
    assert probes
    assert all(np.allclose(probe.weights**4, 1) for probe in probes)


def test_options_build_the_same_settings_as_python():
    words = """run --array 4x6 --spacing-m 0.0075 --carrier 2e10 --mount 1,-2,3 --element-pattern 1.5 --phase-bits 4
        --gain-error 1 --phase-error 10 --dead 0.1 --settling 1e-6 --gain -3 --phase 5 --blockage 1,2 --blockage 3,4
        --road 9,1 --blockage-depth 20 --rain 6 --rain-period 3 --scintillation 0.5 --scintillation-corner 2
        --rician-k 12 --scatter-doppler 30 --neighbour 170,45 --neighbour-power 3 --neighbour-offset -1e5
        --neighbour-signal ofdm
        --sensor-rate 50 --sensor-noise 0.1 --sensor-bias 1 --sensor-drift 0.2 --sensor-delay 0.01 --look -10,20
        --snr -1e1 --latency 0.02 --motion ship --start 4 --seed 9 --sample-rate 2e6"""
    neighbour = spsa.Neighbour(spsa.Look(170, 45), 3, -1e5, "ofdm")
    assert build_scenario(_parse(words.split())) == spsa.Scenario(
        array=spsa.PlanarArray.from_metres(4, 6, 0.0075, 2e10),
        sample_rate=2e6,
        snr_db=-10,
        latency_s=0.02,
        motion="ship",
        start_s=4,
        satellite=spsa.Look(-10, 20),
        mount_deg=(1, -2, 3),
        link=spsa.Link(-3, 5, 2e10, False, ((1, 2), (3, 4)), (9, 1), 20, 6, 3, 0.5, 2, 12, 30, neighbour),
        elements=spsa.Elements(1.5, 4, 1, 10, 0.1, 1e-6),
        sensor=spsa.Sensor(50, 0.1, 1, 0.2, 0.01),
        seed=9,
    )


def test_a_crowded_sky_a_rough_link_and_a_budget_build_the_same_settings_as_python():
    words = """run --array circle:6 --spacing 0.4 --eirp 50 --carrier 1e10 --element-gt -20 --losses 1 --required 3
        --range-km 900 --neighbour 1,2 --neighbour-power -1 --neighbour 3,4 --neighbour-power 2 --neighbour-signal tone
        --offset 100 --drift -2 --traffic periodic:0.005,0.005 --leakage -25 --receiver-noise -7 --road 5,1
        --blockage-noise 2 --pulses 20 --pulse-width 1e-5 --pulse-power 30 --expect 5"""
    scenario = build_scenario(_parse(words.split()))
    assert scenario.array.difference(spsa.Array.circle(6, 0.4)) is None  # a hexagon's side is its radius
    first, second = (spsa.Neighbour(spsa.Look(*look), db, 0, "tone") for look, db in [((1, 2), -1), ((3, 4), 2)])
    link = spsa.Link(carrier_hz=1e10, road_s=(5, 1), neighbour=first, neighbours=[second], offset_hz=100, drift_hz_s=-2)
    assert scenario == spsa.Scenario(
        scenario.array,
        satellite=spsa.Look(0, 90),
        link=replace(
            link, blockage_noise_db=2, traffic=spsa.Traffic(0.005, 0.005), pulse_rate_hz=20, pulse_s=1e-5, pulse_db=30
        ),
        elements=spsa.Elements(leakage_db=-25, receiver_noise_db=-7),
        sensor=spsa.Sensor(),
        budget=spsa.Budget(50, 1e10, -20, 1, 3, 900),
    )


@pytest.mark.parametrize(
    "words",
    [
        "--array 8",
        "--array 129x8",
        "--array 0x8",
        "--algorithm nope",
        "--algorithm no.such:Tracker",
        "--algorithm os:getcwd",
        "--option nope=1",
        "--option dwell=1",
        "--option subarrays=[(9,9,1)] --algorithm one-point",
        "--snr nan",
        "--snr loud",
        "--sample-rate 0",
        "--dwell 0",
        "--dwell 1.5",
        "--guard 1000",
        "--latency -1",
        "--duration 0",
        "--duration 1e-9",
        "--duration 1e30",
        "--seed -1",
        "--look 180",
        "--look 180,95",
        "--look 180,-5",
        "--look 1,2 --satellite geo:0E --site 0,0",
        "--satellite geo:19.2E",
        "--site 1,2",
        "--motion bicycle",
        "--motion missing.csv",
        "--motion turn:fast",
        "--start 5 --motion short.csv",
        "--signal missing.cf32",
        "--signal bpsk",
        "--signal empty.cf32",
        "--signal-format cs16",
        "--band 2,1",
        "--blockage 2,1",
        "--road 0,1",
        "--spacing-m 0.01",
        "--rain-period 3",
        "--neighbour 1,2,3",
        "--neighbour-offset 9e9 --neighbour 1,2",
        "--sensor-rate 10000 --sample-rate 100",
        "--calibration missing.csv",
        "--log short.csv --motion short.csv",
        "--log out.cf32",
        "--log no/such/folder.csv",
        "--log .",
        "--plot run.txt",
        "--nope",
        "--array circle:1",
        "--array missing.csv",
        "--array short.csv --carrier 1e9",
        "--snr 1 --eirp 50",
        "--eirp 50 --carrier 1e10",
        "--range-km 500",
        "--alpha 10 --look 1,2",
        "--constellation missing.tle",
        "--min-elevation 30",
        "--listen bacon",
        "--listen gps:99",
        "--search 100",
        "--offset 9e9",
        "--traffic heavy",
        "--pulses 9000 --pulse-width 1",
        "--neighbour-power 1 --neighbour-power 2 --neighbour 1,2 --neighbour 3,4 --neighbour 5,6",
        "--neighbour-signal bpsk --neighbour 1,2",
        "--rotctld 99999",
        "--scenario nope",
    ],
)
def test_bad_input_gets_one_line_that_names_it_and_writes_nothing(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (tmp_path / "short.csv").write_text("time_s,roll_deg,pitch_deg,yaw_deg\n0,0,0,0\n1,0,0,20\n")
    (tmp_path / "empty.cf32").touch()
    assert main(["run", "--iq-out", "out.cf32", *words.split()]) == 2
    output, [line] = (captured := capsys.readouterr()).out, captured.err.splitlines()
    assert words.split()[0] in line
    assert (output, sorted(os.listdir())) == ("", ["empty.cf32", "short.csv"])


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_whole_files(tmp_path, signal_number):
    words = command("run", "--duration", 1e4, "--iq-out", "out.cf32", "--log", "log.csv")
    with started(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: any(file.stat().st_size > 10**6 for file in tmp_path.iterdir()))
        process.send_signal(signal_number)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("gr_spsa: interrupted\n", 130)
    assert sorted(os.listdir(tmp_path)) == ["log.csv", "out.cf32"]
    assert (tmp_path / "out.cf32").stat().st_size % 8 == 0
    assert {line.count(",") for line in (tmp_path / "log.csv").read_text().splitlines()} == {len(spsa.Row._fields) - 1}


def test_an_interrupt_ends_a_run_whose_pipe_nobody_reads(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    words = command("run", "--duration", 1e4, "--iq-out", "pipe")
    with started(words, cwd=tmp_path) as process, open(tmp_path / "pipe", "rb") as pipe:
        pipe.read(8)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full to stand for a full disk")
@pytest.mark.parametrize("option", ["--iq-out", "--log"])
def test_a_full_disk_stops_the_run_with_its_cause(option):
    done = gr_spsa("run", "--duration", 1e4, option, "/dev/full")
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert "cannot write /dev/full: No space left" in line


def test_a_closed_pipe_gives_one_line():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        command("run", "--duration", 0.01), stdout=writer, stderr=subprocess.PIPE, text=True, check=False
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "gr_spsa: cannot write the output: Broken pipe\n")


def test_a_terminal_sees_progress():
    terminal, side = pty.openpty()
    with started(command("run", "--duration", 1e4), stderr=side) as process:
        os.close(side)
        shown = b""
        while b" left" not in shown:
            shown += os.read(terminal, 200)
        process.terminate()
    os.close(terminal)
    assert b"% of 10,000,000,000 samples" in shown
