import contextlib
import os
import re
import socket
import threading
import tracemalloc
from itertools import pairwise

import pytest
from gnuradio import spsa
from gnuradio.spsa.devices import byte_ports
from gnuradio.spsa.devices.byte_ports import Port

from support import wait_until


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(byte_ports, "_RETRY_S", 0.01)
    monkeypatch.setattr(byte_ports, "WAIT_S", 0.01)


@pytest.fixture
def server():
    """A TCP port on loopback that refuses until it is told to listen."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(30)
        yield bound


def tcp(server):
    return Port(f"tcp:127.0.0.1:{server.getsockname()[1]}")


def udp_sender(port):
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.connect(("127.0.0.1", int(port.name.rpartition(":")[2])))
    return sender


def lines_until(port, last, ending=None):
    lines = []
    wait_until(lambda: lines.extend(port.read_lines(ending)) or last in lines)
    return lines


@pytest.mark.parametrize("has_forgotten", [False, True])
def test_a_silent_tcp_server_is_heard_again_on_its_old_connection_or_on_a_new_one(server, has_forgotten, monkeypatch):
    def is_heard():
        with contextlib.suppress(BlockingIOError):
            accepted.append(server.accept()[0])
        if len(accepted) > 2:
            with contextlib.suppress(OSError):
                accepted[-1 if has_forgotten else 0].send(b"\n-60\n")
        return b"-60" in port.read_lines()

    monkeypatch.setattr(byte_ports, "_REDIAL_S", 0.05)
    server.listen()
    with tcp(server) as port:
        accepted = [server.accept()[0]]
        server.setblocking(False)
        wait_until(is_heard)
        assert not port.faults
    for connection in accepted:
        with connection, contextlib.suppress(ConnectionResetError):
            connection.settimeout(30)
            assert connection.recv(1) == b""  # none is left open


def test_tcp_is_taken_up_after_it_is_refused_and_after_it_is_dropped(server):
    with tcp(server) as port:
        wait_until(lambda: port.read() or any("refused" in fault for fault in port.faults))
        server.listen()
        server.setblocking(False)
        for level in b"-1.5", b"-2.5":
            accepted = []

            def connects(accepted=accepted):
                port.read_lines()
                with contextlib.suppress(BlockingIOError):
                    accepted.append(server.accept()[0])
                return accepted

            wait_until(connects)
            with accepted[0] as meter:
                meter.sendall(b"34\r\n" + level + b"\r\n-7")  # joined in one line, and dropped in another
                assert lines_until(port, level) == [level]
        assert any("closed the connection" in fault for fault in port.faults)


def test_a_datagram_is_a_line_unless_its_sender_ends_its_lines():
    with Port("udp:0") as port, udp_sender(port) as bare, udp_sender(port) as bridge:
        assert port.name.startswith("udp:127.0.0.1:")
        for sender, data in (bridge, b"1\n-1"), (bare, b"5"), (bare, b"6"), (bridge, b"2.5\n"):
            sender.send(data)
        assert sorted(lines_until(port, b"-12.5")) == [b"-12.5", b"1", b"5", b"6"]


@pytest.mark.parametrize("step", [1, 3, 7, 100])
def test_sentences_are_whole_however_they_are_cut(step):
    data = b"$A,1*00\r\n$B,22\n$C,3*1F"
    with Port("udp:0") as port, udp_sender(port) as sender:
        for start, stop in pairwise(range(0, len(data) + step, step)):
            sender.send(data[start:stop])
        assert lines_until(port, b"$C,3*1F", re.compile(rb"\*..$")) == data.split()


def test_a_serial_line_drops_the_line_that_it_joins():
    far, near = os.openpty()
    with open(far, "wb", 0) as meter, open(near, "rb"), Port(os.ttyname(near), 115200) as port:
        meter.write(b".3\n-12.4\n")
        assert lines_until(port, b"-12.4") == [b"-12.4"]


@pytest.mark.parametrize(("piece", "fault"), [(b"7" * 2**16, "too long"), (b"-1.5\n" * 2**14, "flood")], ids=range(2))
def test_an_endless_line_or_a_flood_is_counted_and_dropped_in_bounded_memory(server, piece, fault):
    def flood():
        for _ in range(300):
            meter.sendall(piece)
        meter.sendall(b"\n-9\n")

    server.listen()
    with tcp(server) as port, server.accept()[0] as meter:
        sender, heard = threading.Thread(target=flood), set()
        tracemalloc.start()
        sender.start()
        wait_until(lambda: heard.update(port.read_lines()) or b"-9" in heard)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sender.join()
    assert heard <= {b"-1.5", b"-9"} and peak < 2**21
    assert any(fault in each for each in port.faults)


def test_a_flood_does_not_crowd_out_another_sender():
    with Port("udp:0") as port, udp_sender(port) as meter, udp_sender(port) as flooder:
        meter.send(b"-3")
        for _ in range(40):
            flooder.send(b"x" * 1000)
        assert b"-3" in lines_until(port, b"-3")


def test_faults_of_endless_kinds_take_bounded_memory_and_log(caplog):
    with Port("udp:0") as port:
        for number in range(5000):
            port.count(f"fault {number}")
    assert port.faults.total() == 5000 and len(port.faults) == 101 and len(caplog.messages) == 104


@pytest.mark.parametrize("name", ["tcp:", "tcp:localhost", "tcp:localhost:0", "tcpin:5", "udp:70000", "5000", ""])
def test_a_name_that_is_no_port_is_refused(name):
    with pytest.raises(spsa.InputError, match="port"):
        Port(name)
