"""gr_spsa track, run as a user would. Each test waits for what must happen; benchmarks/track.py measures how soon."""

import math
import os
import pty
import re
import resource
import shlex
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.settings.commands import COMMANDS
from gnuradio.spsa.world.score import Row
from track_rig import Roof, free_port, udp_to

from support import ROOT, command, finished, started

SILENT = "no-readings", "watchdog"


@pytest.fixture
def roof(tmp_path):
    with Roof(tmp_path, turn_deg_s=2, snr_db=-3) as running:
        yield running


def ends(roof, status, reason):
    """It ends muted, with a whole log and no traceback."""
    assert roof.process.wait(60) == status, roof.text("errors.txt")
    assert "Traceback" not in roof.text("errors.txt")
    assert roof.text("log.csv").endswith("\n")
    last = roof.rows()[-1]
    assert (last["transmit"], last["reason"]) == ("0", reason)
    assert roof.switches()[0] is roof.switches()[-1] is False


def test_it_tracks_from_a_rehearsed_scenario_through_silences_until_sigterm(roof):
    (roof.folder / "roof.yml").write_text(
        "array: 8x8\nsatellite: geo:10E\nsite: [34, 11]\nexpect: 8\nmute: 4\nsnr: -3\ndwell: 2000\nduration: 0.01\n"
    )
    (roof.folder / "kit.yml").write_text(
        f"scenario: roof.yml\nlevel: udp:{roof.level}\nmeter: 100,0.02\ndriver: roof:set_array\nattitude: udp:1\n"
    )
    equipment = roof.equipment
    with roof.track(f"--equipment kit.yml --attitude udp:{roof.attitude}") as process:
        roof.until_on_satellite()
        row = roof.until_reason("")
        assert (float(row["azimuth_deg"]), float(row["elevation_deg"])) == pytest.approx((180, 50), abs=4)
        for part, reason in ("on_level", "no-readings"), ("on_sentence", "no-attitude"):
            send = getattr(equipment, part)
            setattr(equipment, part, None)
            assert roof.until_reason(reason)["transmit"] == "0"
            roof.until(lambda: not roof.switches()[-1] and reason in roof.text("out.txt"), "the mute")  # noqa: B023
            setattr(equipment, part, send)
            roof.until_on_satellite()
        roof.until(lambda: roof.switches()[-1], "the transmitter")
        assert "gnuradio-runtime" not in roof.text(f"/proc/{process.pid}/maps")
        process.terminate()
        ends(roof, 0, "stopped")
    rows, switches = roof.rows(), roof.switches()
    assert tuple(rows[0]) == Row._fields
    assert all((row["transmit"] == "1") == (not row["reason"]) for row in rows)
    assert (np.diff([float(row["time_s"]) for row in rows]) >= 0).all()
    assert switches == [bool(turn % 2) for turn in range(len(switches))]
    assert "does not use the scenario's duration, snr" in roof.text("errors.txt")
    assert "\x1b" not in roof.text("out.txt") and "\r" not in roof.text("out.txt")


def test_a_tcp_meter_that_comes_late_and_drops_is_taken_up_and_a_kill_loses_no_row(roof):
    def connect():
        connection = server.accept()[0]
        roof.equipment.on_level = lambda line: quietly(connection.send, line)
        return connection

    port = free_port(socket.SOCK_STREAM)
    with roof.track(f"--level tcp:127.0.0.1:{port} --meter 100 {roof.driver}") as process:
        roof.until_reason("no-readings")
        with socket.create_server(("127.0.0.1", port)) as server:
            server.settimeout(60)
            for _ in range(2):
                with connect() as connection:
                    connection.sendall(b"\xff" * 100_000 + b"\n")
                    roof.until_on_satellite()
                roof.until_reason("no-readings")
        before = roof.rows()
        process.kill()
        process.wait()
    assert roof.rows()[: len(before)] == before and roof.text("log.csv").endswith("\n")


def quietly(send, *arguments):
    with suppress(OSError):
        send(*arguments)


def test_a_serial_meter_is_unplugged_and_returns_with_mavlink_and_a_line_that_is_redrawn(roof):
    mavlink = pytest.importorskip("pymavlink.dialects.v20.common").MAVLink(None, 1, 1)
    equipment, sensor, link = roof.equipment, udp_to(roof.attitude), roof.folder / "meter"

    def plug_in():
        ours, theirs = pty.openpty()
        os.set_blocking(ours, False)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(theirs))
        equipment.on_level = lambda line: quietly(os.write, ours, b"RSSI=%s dBm\r\n" % line.strip())
        return ours, theirs

    def send_mavlink(_):
        sensor(mavlink.attitude_encode(0, 0, 0, math.radians(equipment.heading_deg), 0, 0, 0).pack(mavlink))
        sensor(mavlink.global_position_int_encode(0, 344200000, 100000000, 0, 0, 0, 0, 0, 0).pack(mavlink))

    equipment.on_sentence, line, (screen, shown) = send_mavlink, plug_in(), pty.openpty()
    flags = f"--level {link} --meter 100,0.02 {roof.driver} --attitude udp:{roof.attitude} --satellite geo:10E"
    with roof.track(flags, stdout=shown) as process:
        roof.until_on_satellite()
        equipment.on_level = None
        list(map(os.close, line))
        roof.until(lambda: "lost the port" in roof.text("errors.txt"), "the warning")
        roof.until_reason("no-readings")
        line = plug_in()
        roof.until_on_satellite()
        process.send_signal(signal.SIGINT)
        ends(roof, 0, "stopped")
    assert re.search(rb"\x1b\[K\w+ .*\r(?!\n)", os.read(screen, 10**5))
    equipment.on_level = None
    list(map(os.close, (*line, screen, shown)))


def test_rubbish_floods_a_full_disk_and_an_unread_pipe_do_not_stop_it(roof):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    def flood():
        random, senders = np.random.default_rng(0), [udp_to(port) for port in 2 * (roof.level, roof.attitude)]
        while not calm.wait(0.002):
            for send, data in zip(senders, 2 * [random.bytes(500)] + 2 * [b"-20\n" * 200], strict=True):
                send(data)

    calm, (unread, full) = threading.Event(), os.pipe()
    os.set_blocking(full, False)
    os.write(full, bytes(2**20))
    os.set_blocking(full, True)
    flags = f"{roof.meter} --attitude udp:{roof.attitude} --look 180,50"
    with ExitStack() as stack, roof.track(flags, preexec_fn=fill_the_disk, stdout=full) as process:
        stack.callback(lambda: (calm.set(), os.close(unread), os.close(full)))
        roof.until(lambda: "The log ends here" in roof.text("errors.txt"), "the full disk")
        meter, roof.equipment.on_level = roof.equipment.on_level, None
        threading.Thread(target=flood, daemon=True).start()
        roof.until(lambda: "came a second" in roof.text("errors.txt") and not roof.switches()[-1], "the flood")
        roof.equipment.on_level = meter
        roof.until(lambda: roof.switches()[-1], "a lock in the flood")
        process.terminate()
        assert process.wait(60) == 0
    assert not roof.switches()[-1] and roof.text("log.csv").endswith("\n")
    assert "no level" in roof.text("errors.txt") and "not NMEA" in roof.text("errors.txt")


@pytest.mark.parametrize(("fault", "words"), [("raise", "OSError: the cable is out"), ("hang", "has not returned")])
def test_a_driver_that_fails_mutes_it_and_ends_it(roof, fault, words):
    if fault == "raise":
        (roof.folder / "linger").touch()
    with roof.track(f"{roof.meter} --driver-timeout 2"):
        roof.until_on_satellite()
        (roof.folder / fault).touch()
        ends(roof, 1, "driver-fault")
    assert words in roof.text("errors.txt")
    if fault == "hang":  # it was muted long before it gave up
        assert roof.rows()[-2]["reason"] == "watchdog"


def test_a_transmitter_that_fails_is_switched_off_and_ends_it(roof):
    (roof.folder / "jam").touch()
    with roof.track(roof.meter):
        ends(roof, 1, "fault")
    assert "ValueError: the relay is stuck" in roof.text("errors.txt")


def test_a_driver_that_is_slower_than_the_meter_still_locks(roof):
    (roof.folder / "slow").touch()
    with roof.track(f"{roof.meter} --attitude udp:{roof.attitude} --look 180,50"):
        roof.until_on_satellite()


def publisher(kind):
    zmq = pytest.importorskip("zmq")
    sender = zmq.Context.instance().socket(getattr(zmq, kind))
    sender.linger, port = 0, sender.bind_to_random_port("tcp://127.0.0.1")

    def send(data):
        with suppress(zmq.Again):
            sender.send(data, zmq.NOBLOCK)

    return send, f"--source zmq:tcp://127.0.0.1:{port} --sample-rate 1e5"


def test_samples_over_zmq_through_rubbish_a_silence_and_a_drivers_fault(roof):
    equipment, (send, source) = roof.equipment, publisher("PUB")
    equipment.on_samples = send
    with roof.track(f"{source} {roof.driver} --attitude udp:{roof.attitude} --look 180,50 --dwell 500"):
        roof.until_on_satellite()
        equipment.on_samples = lambda data: send(b"odd")
        roof.until_reason(*SILENT)
        roof.until(lambda: "dropped a message" in roof.text("errors.txt"), "the warning")
        equipment.on_samples = send
        roof.until_on_satellite()
        (roof.folder / "raise").touch()
        ends(roof, 1, "driver-fault")


def test_a_coherent_receiver_saves_the_sum_of_its_calibration_and_the_trim(tmp_path):
    def push(data):
        count = len(data) // 8
        hiss = random.standard_normal((count, 8)).view(complex)
        send((3 * equipment.wave * np.exp(1j * np.radians(true_deg.ravel())) + hiss).astype(np.complex64).tobytes())

    # The elements' errors have no slope, which would pass for another direction.
    random, true_deg = np.random.default_rng(0), np.array([[50.0, -50], [-50, 50]])
    (tmp_path / "own.py").write_text(
        "from gnuradio import spsa\n"
        "class Trimming(spsa.tracker_class('adaptive') if hasattr(spsa, 'tracker_class') else "
        "type(spsa.make_tracker('adaptive', spsa.PlanarArray()))):\n"
        "    calibration = property(lambda self: spsa.Calibration([[10, -10], [-10, 10]]), lambda self, value: None)\n"
    )
    spsa.write_calibration(tmp_path / "roof.csv", spsa.Calibration(0.8 * true_deg))
    with Roof(tmp_path, 2, turn_deg_s=0) as roof:
        equipment, (send, source) = roof.equipment, publisher("PUSH")
        equipment.on_samples = push
        flags = "--coherent --array 2x2 --calibration roof.csv --save-calibration roof.csv --algorithm own:Trimming"
        with roof.track(f"{source} {flags}") as process:
            roof.until_on_satellite()
            process.terminate()
            ends(roof, 0, "stopped")
    assert spsa.read_calibration(tmp_path / "roof.csv").phase_deg == pytest.approx(true_deg)


def test_the_manuals_page_works_and_its_check_says_what_it_hears(tmp_path):
    page = (ROOT / "docs" / "track.md").read_text(encoding="utf-8").replace("\\\n", "")
    ports = {"5000": free_port(), "10110": free_port()}
    equipment, check, track = (
        shlex.split(re.sub("5000|10110", lambda found: str(ports[found[0]]), line))
        for line in re.findall(r"^(?:python examples/|gr_spsa track).*", page, re.MULTILINE)[:3]
    )
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    where = {"cwd": tmp_path, "env": os.environ | {"STAND_IN_PORT": str(free_port()), "PYTHONDONTWRITEBYTECODE": "1"}}
    moved = "--level", ports["5000"], "--attitude", ports["10110"]
    with started([command()[0], equipment[1], *moved], stdout=subprocess.PIPE, **where) as stand_in:
        assert b"loss" in stand_in.stdout.readline()
        done = finished(command(*check[1:]), **where)
        with started(command(*track[1:]), stdout=subprocess.PIPE, text=True, **where) as process:
            assert any("transmitter is on" in line for line in process.stdout)
    assert done.returncode == 0, done.stderr
    for start in "Levels: ", "Attitudes: ", "Position: latitude 34.42000°, longitude 10.00000°", "Driver: a change":
        assert start in done.stdout
    assert float(re.search(r"shows ([\d.]+) ms", done.stdout)[1]) > 10  # the meter's lag makes it 14 ms at least


def test_a_check_names_what_is_silent_and_never_transmits(roof):
    with roof.track(f"{roof.meter} --attitude udp:{free_port()} --check") as process:
        assert process.wait(60) == 1
    assert "heard no attitudes" in roof.text("errors.txt") and "Levels: " in roof.text("out.txt")
    assert roof.switches() == [False] and not roof.rows()


METER = "--array 4x4 --level udp:0 --meter 100 --driver math:hypot"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--level udp:0 --meter 100 --driver math:hypot", "--array is needed"),
        ("--array 4x4 --level udp:0 --driver math:hypot", "--level PORT with --meter"),
        ("--array 4x4 --level udp:0 --meter 100", "give --driver"),
        (f"{METER} --source zmq:127.0.0.1:1", "not both"),
        (f"{METER} --coherent", "not both"),
        (f"{METER} --driver roof.py:set", "MODULE:FUNCTION"),
        (f"{METER} --driver nowhere:set", "No module named 'nowhere'"),
        (f"{METER} --driver math:pi", "is not a function"),
        (f"{METER} --level 5000", "--level: port must be"),
        (f"{METER} --level ./no-such-line", "--level: "),
        (f"{METER} --expect 5", "need a satellite"),
        (f"{METER} --satellite geo:10E --heading 0", "needs --site"),
        (f"{METER} --calibration same.csv --log same.csv", "--log same.csv is also an input"),
        (f"{METER} --equipment kit.yml", "kit.yml: line 1: driver-timeout: must be"),
        ("--array 4x4 --source uhd: --driver math:hypot", "name one device"),
        ("--array 4x4 --source soapy:driver=null --driver math:hypot", "needs --tune"),
        ("--array 4x4 --source zmq:nonsense://x --driver math:hypot", "cannot connect"),
        ("--array 4x4 --source zmq:127.0.0.1:1 --gpio", "--gpio needs --source uhd"),
    ],
)
def test_bad_input_is_refused_by_name(flags, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("sys.path", [*os.sys.path])
    (tmp_path / "kit.yml").write_text("driver-timeout: soon\n")
    assert main(["track", *flags.split()]) == 2
    assert words in capsys.readouterr().err


OF_EQUIPMENT = "level source setup driver adar1000 attitude rotctld equipment log save-calibration on-transmit"


@pytest.mark.parametrize("key", OF_EQUIPMENT.split())
def test_a_scenario_file_can_name_no_port_code_or_output(key, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (tmp_path / "strangers.yml").write_text(f"{key}: os:abort\n")
    assert key in COMMANDS["track"].settings
    assert main(["track", "--scenario", str(tmp_path / "strangers.yml"), *METER.split()]) == 2
    assert f"{key}: is not part of a scenario" in capsys.readouterr().err
