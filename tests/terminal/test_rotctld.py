import math
import select
import shutil
import socket

import pytest
from gnuradio import spsa
from gnuradio.spsa.terminal import rotctld
from gnuradio.spsa.terminal.rotctld import Rotctld, reply

from support import finished, wait_until


class Antenna:
    look_deg, expected = (1.5, 2.5), None

    def expect_look(self, *look):
        self.expected = look


@pytest.fixture
def antenna():
    return Antenna()


@pytest.fixture
def server(antenna):
    with Rotctld(antenna, 0) as serving:
        yield serving


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=30)


def ask(client, request):
    """With one read, as Gpredict and SatDump do."""
    client.sendall(request)
    return client.recv(128)


def is_dropped(client):
    try:
        while client.recv(65536):
            pass
    except ConnectionError:
        pass
    return True


@pytest.mark.parametrize(
    ("request_", "answer", "expected"),
    [
        ("p", "1.50\n2.50\n", None),
        ("\\get_pos", "1.50\n2.50\n", None),
        ("+p", "get_pos:\nAzimuth: 1.50\nElevation: 2.50\nRPRT 0\n", None),
        ("P 10 20", "RPRT 0\n", (10, 20)),
        ("\\set_pos -90 20", "RPRT 0\n", (270, 20)),
        ("+P 10 20", "set_pos: 10 20\nRPRT 0\n", (10, 20)),
        ("\\P 10 20", "RPRT 0\n", (10, 20)),
        ("P 1,5 2,5", "RPRT 0\n", (1.5, 2.5)),
        ("P 450 90", "RPRT 0\n", (90, 90)),
        ("P 200 150", "RPRT 0\n", (20, 30)),
        ("S", "RPRT 0\n", None),
        ("+K", "park:\nRPRT 0\n", None),
        ("_", "gr-spsa terminal\n", None),
        *((f"P {words}", "RPRT -1\n", None) for words in ("451 0", "0 181", "0 -1", "a b", "nan 0", "0 inf", "1", "")),
        ("rubbish", "RPRT -4\n", None),
        ("", "", None),
        ("q", None, None),
    ],
)
def test_replies(antenna, request_, answer, expected):
    assert (reply(antenna, request_), antenna.expected) == (answer, expected)


def test_with_no_attitude_the_position_is_not_available(antenna):
    antenna.look_deg = (math.nan, math.nan)
    assert reply(antenna, "p") == "RPRT -11\n"


def test_a_client_that_comes_before_the_first_reading_waits_for_a_position(antenna, monkeypatch):
    monkeypatch.setattr(rotctld, "_FIRST_LOOK_S", 60)
    antenna.look_deg = (math.nan, math.nan)
    with Rotctld(antenna, 0) as server, connect(server) as client:
        client.sendall(b"p\n")
        assert not select.select([client], [], [], 0.1)[0]
        antenna.look_deg = (1.5, 2.5)
        assert client.recv(128) == b"1.50\n2.50\n"


@pytest.mark.skipif(not shutil.which("rotctl"), reason="it needs Hamlib's rotctl")
def test_hamlibs_own_client(server, antenna):
    done = finished(["rotctl", "-m", "2", "-r", f"127.0.0.1:{server.port}", "P", "123.5", "135", "p", "S"])
    assert (done.returncode, done.stdout.split()) == (0, ["1.50", "2.50"]), done.stderr
    assert antenna.expected == (303.5, 45)


def test_the_bytes_of_gpredict_and_satdump(server, antenna):
    with connect(server) as client:
        assert ask(client, b"P 181,25 49,50\x0a") == b"RPRT 0\n" and antenna.expected == (181.25, 49.5)
        assert ask(client, b"p\x0a") == ask(client, b"p\r\n") == b"1.50\n2.50\n"
        assert ask(client, b"S\x0a") == b"RPRT 0\n"
        assert ask(client, b"q\x0a") == b""


def test_a_request_may_come_in_pieces_or_with_others(server, antenna):
    with connect(server) as client:
        assert ask(client, b"S\nP 10") == b"RPRT 0\n"
        assert ask(client, b" 20\n") == b"RPRT 0\n" and antenna.expected == (10, 20)


def test_bad_clients_get_an_error_or_are_dropped_and_others_are_served(server):
    with connect(server) as good, connect(server) as silent, connect(server) as endless:
        connect(server).close()
        silent.sendall(b"P 1")
        endless.sendall(b"P" * 1000)
        assert is_dropped(endless)
        assert ask(good, b"\xff\x00\xfe\n") == b"RPRT -4\n"
        assert ask(good, b"p\n") == b"1.50\n2.50\n"


def test_a_client_that_never_reads_is_dropped(server):
    with socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.settimeout(30)
        deaf.connect(("127.0.0.1", server.port))
        with pytest.raises(ConnectionError):
            for _ in range(2000):
                deaf.sendall(b"\\dump_state\n" * 1000)
    with connect(server) as good:
        assert ask(good, b"p\n") == b"1.50\n2.50\n"


def test_silent_clients_make_room_for_another(server):
    silent = [connect(server) for _ in range(20)]
    with connect(server) as good:
        assert ask(good, b"p\n") == b"1.50\n2.50\n" and is_dropped(silent[0])
    for client in silent:
        client.close()


def test_it_says_that_it_is_on_loopback_with_no_authentication(antenna, caplog):
    with Rotctld(antenna, 0) as server:
        assert f"127.0.0.1:{server.port}" in caplog.text and "no authentication" in caplog.text


def test_a_port_that_is_taken_is_refused_and_a_stopped_server_starts_again(server, antenna):
    with pytest.raises(spsa.InputError, match=f"cannot listen on 127.0.0.1:{server.port}"):
        Rotctld(antenna, server.port)
    server.stop()
    server.start()
    with connect(server) as client:
        client.sendall(b"P 1 2\n")
        wait_until(lambda: antenna.expected == (1, 2))


def test_the_limits_stand_where_old_and_new_hamlib_read_them(antenna):
    lines = reply(antenna, "\\dump_state").splitlines()
    assert list(map(float, lines[2:6])) == [-180, 450, 0, 180]
    assert {"max_az=450.000000", "max_el=180.000000"} < set(lines[6:]) and lines[-1] == "done"


def test_a_request_that_is_not_understood_is_logged_once(server, caplog):
    caplog.clear()
    with connect(server) as client:
        for request in b"AZ10.0 EL5.0\n", b"AZ11.0 EL5.0\n", b"P 1 -5\n", b"P 2 -4\n", b"P 1 2\n":
            ask(client, request)
    assert [message.split("'")[1] for message in caplog.messages] == ["AZ10.0 EL5.0", "P 1 -5"]
