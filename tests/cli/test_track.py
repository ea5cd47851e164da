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
import sys
import threading
from contextlib import ExitStack
from datetime import datetime, timezone

import numpy as np
import psutil
import pytest
from gnuradio.spsa.cli.main import main
from gnuradio.spsa.settings.commands import COMMANDS
from gnuradio.spsa.world.score import Row
from iiod_stand_in import Iiod
from track_rig import Roof, free_port, quietly, udp_to

from support import ROOT, command, finished, started, wait_until


@pytest.fixture
def roof(tmp_path):
    with Roof(tmp_path, turn_deg_s=2, snr_db=-3) as running:
        yield running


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
        roof.ends(0, "stopped")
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
    with roof.track(
        f"--level tcp:127.0.0.1:{port} --meter 100 {roof.driver} --attitude udp:{roof.attitude}"
    ) as process:
        roof.until_reason("no-readings")
        with socket.create_server(("127.0.0.1", port)) as server:
            server.settimeout(60)
            with connect() as connection:
                connection.sendall(b"\xff" * 100_000 + b"\n")
                roof.until_on_satellite()
            roof.until_reason("no-readings")
            with connect():
                roof.until_on_satellite()
                roof.equipment.on_sentence = None  # which mutes it, though no satellite is named
                roof.until_reason("no-attitude")
        before = roof.rows()
        process.kill()
        process.wait()
    assert roof.rows()[: len(before)] == before and roof.text("log.csv").endswith("\n")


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
        roof.ends(0, "stopped")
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


def test_a_driver_that_is_slower_than_the_meter_locks_and_one_that_hangs_mutes_it_and_ends_it(roof):
    (roof.folder / "slow").touch()
    with roof.track(f"{roof.meter} --driver-timeout 1.5"):
        roof.until_on_satellite()
        (roof.folder / "hang").touch()
        roof.ends(1, "driver-fault")
    assert "the driver has not returned for 1.5 s" in roof.text("errors.txt")
    assert roof.rows()[-2]["reason"] == "watchdog"  # it was muted long before it gave up


def test_a_transmitter_that_fails_is_switched_off_and_no_thread_of_the_users_keeps_it_from_ending(roof):
    for fault in "jam", "linger":
        (roof.folder / fault).touch()
    with roof.track(roof.meter, "from gnuradio.spsa.service import supervisor; supervisor._LINGER_S = 0.5"):
        roof.ends(1, "fault")
    assert "ValueError: the relay is stuck" in roof.text("errors.txt")


def test_the_adar1000_tracks_on_a_stand_in_for_its_board_until_that_fails(tmp_path):
    pytest.importorskip("adi")

    def latch(phase_deg, on):
        roof.equipment.factors = on * np.exp(1j * np.radians(phase_deg))

    roof = Roof(tmp_path, (1, 8), turn_deg_s=2, snr_db=5)
    flags = f"--array 1x8 --level udp:{roof.level} --meter 100,0.02"
    with roof, Iiod(latch) as board, roof.track(f"{flags} --adar1000 {board.uri}"):
        roof.until_on_satellite()
        board.broken = True
        roof.ends(1, "driver-fault")
    assert "cannot write to the ADAR1000" in roof.text("errors.txt")


def test_gpredict_names_the_satellite_of_a_still_array_whose_rehearsal_named_no_array(tmp_path):
    (tmp_path / "rehearsed.yml").write_text("mute: 4\nradio: x310\n")
    port = free_port(socket.SOCK_STREAM)
    with Roof(tmp_path, turn_deg_s=0, snr_db=-3) as roof:
        flags = f"--level udp:{roof.level} --meter 100,0.02 --driver roof:set_array --heading 0 --rotctld {port}"
        with roof.track(f"--scenario rehearsed.yml {flags}"):
            roof.until_on_satellite()
            with socket.create_connection(("127.0.0.1", port), 60) as gpredict:
                gpredict.sendall(b"p\n")
                assert list(map(float, gpredict.recv(128).split())) == pytest.approx([180, 50], abs=4)
                gpredict.sendall(b"P 20 60\n")
                roof.until_reason("searching", "empty-cone")


def test_a_constellations_satellite_is_sought_where_it_is_now_from_the_sensors_position(tmp_path):
    """Two geostationary orbits, by the sidereal time of now. The stand-in's satellite is the one at 10° E."""
    pytest.importorskip("sgp4")
    now = datetime.now(timezone.utc).replace(tzinfo=None)
    sidereal_deg = 280.4606 + 360.98564737 * (now - datetime(2000, 1, 1, 12)).total_seconds() / 86400
    columns = "OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY"
    orbits = (
        f"AT-{east},{now.isoformat()},1.00273,0,0.01,0,0,{(sidereal_deg + east) % 360:.4f},0" for east in (10, 100)
    )
    (tmp_path / "orbits.csv").write_text("\n".join((f"{columns},BSTAR", *orbits, "")))
    with Roof(tmp_path, turn_deg_s=2, snr_db=-3) as roof:
        flags = f"{roof.meter} --attitude udp:{roof.attitude} --constellation orbits.csv --expect 5"
        with roof.track(flags):
            roof.until_on_satellite()
    assert roof.rows()[-1]["satellite"] == "AT-10"


def test_the_manuals_page_works_and_its_check_says_what_it_hears(tmp_path):
    page = (ROOT / "docs" / "track.md").read_text(encoding="utf-8").replace("\\\n", "")
    ports = {"5000": free_port(), "10110": free_port()}
    equipment, check, track = (
        shlex.split(re.sub("5000|10110", lambda found: str(ports[found[0]]), line))
        for line in re.findall(r"^(?:python examples/|gr_spsa track).*", page, re.MULTILINE)[:3]
    )
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    array = free_port()
    where = {"cwd": tmp_path, "env": os.environ | {"STAND_IN_PORT": str(array), "PYTHONDONTWRITEBYTECODE": "1"}}
    moved = "--level", ports["5000"], "--attitude", ports["10110"]
    with started([command()[0], equipment[1], *moved], stdout=subprocess.PIPE, **where) as stand_in:
        wait_until(psutil.Process(stand_in.pid).net_connections, "the stand-in")
        done = finished(command(*check[1:]), **where)
        assert b"loss" in stand_in.stdout.readline()
        with started(command(*track[1:]), stdout=subprocess.PIPE, text=True, **where) as process:
            assert any("transmitter is on" in line for line in process.stdout)
    assert done.returncode == 0, done.stderr
    for start in "Levels: ", "Attitudes: ", "Position: latitude 34.42000°, longitude 10.00000°", "Driver: a change":
        assert start in done.stdout
    assert float(re.search(r"shows ([\d.]+) ms", done.stdout)[1]) > 10  # the meter's lag makes it 14 ms at least


def test_a_check_names_what_is_silent_and_never_transmits(roof):
    roof.equipment.on_level = None
    brief = "from gnuradio.spsa.service import check; check._LISTEN_S = 0.2"
    with roof.track(f"{roof.meter} --attitude udp:{free_port()} --check", brief) as process:
        assert process.wait(60) == 1
    assert "heard no levels and no attitudes" in roof.text("errors.txt") and "Driver: " in roof.text("out.txt")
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
        (f"{METER} --scenario ship-leo --heading 0", "has no orbit that holds today"),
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
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "kit.yml").write_text("driver-timeout: soon\n")
    assert main(["track", *flags.split()]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [
        ("serial", f"{METER} --level /dev/null", "logs"),
        ("zmq", "--array 4x4 --source zmq:127.0.0.1:1 --coherent", "zmq"),
        ("adi", "--array 1x8 --level udp:0 --meter 100 --adar1000 ip:127.0.0.1:1", "adar1000"),
    ],
)
def test_it_names_the_extra_that_a_choice_lacks(module, flags, extra, monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("sys.path", [*sys.path])
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["track", *flags.split()]) == 2
    assert f'pip install ".[{extra}]"' in capsys.readouterr().err


OF_EQUIPMENT = "level source setup driver adar1000 attitude rotctld equipment log save-calibration on-transmit"


@pytest.mark.parametrize("key", OF_EQUIPMENT.split())
def test_a_scenario_file_can_name_no_port_code_or_output(key, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (tmp_path / "strangers.yml").write_text(f"{key}: os:abort\n")
    assert key in COMMANDS["track"].settings
    assert main(["track", "--scenario", str(tmp_path / "strangers.yml"), *METER.split()]) == 2
    assert f"{key}: is not part of a scenario" in capsys.readouterr().err
