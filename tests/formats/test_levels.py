import math
import socket
from contextlib import ExitStack

import pytest
from gnuradio.spsa.formats import levels
from gnuradio.spsa.formats.levels import LevelFeed

from support import wait_until


@pytest.fixture
def tell():
    """Sends a datagram from a sender of the given name, and gives the levels that are read from it."""

    def send(data, sender="meter"):
        if sender not in senders:
            senders[sender] = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        before, heard = feed.port.bytes_heard, []
        senders[sender].sendto(data, ("127.0.0.1", int(feed.port.name.rpartition(":")[2])))
        wait_until(lambda: heard.extend(feed.read()) or feed.port.bytes_heard > before)
        return heard

    feed, senders = LevelFeed("udp:0", 100), {}
    send.faults = feed.port.faults
    with feed.port, ExitStack() as stack:
        yield send


@pytest.mark.parametrize("line", [b"-63.5", b"-63.5\r\n", b" -6.35e1 dB\n", b"RSSI=-63.5 dBm\n", b"Es/N0: -63.50\n"])
def test_a_level_is_a_number_with_a_name_or_a_unit_at_most(tell, line):
    assert tell(line) == [-63.5]


@pytest.mark.parametrize("line", [b"nan\n", b"-inf\n", b"-999\n", b"1e999\n"])
def test_a_meter_that_shows_nothing_gives_nan(tell, line):
    assert list(map(math.isnan, tell(line))) == [True]


@pytest.mark.parametrize("line", [b"ERROR 5\n", b"-63,5\n", b"1 2\n", b"\xff\x00-63\n", b"1" * 5000 + b"\n", b"1_0\n"])
def test_anything_else_is_counted_and_dropped(tell, line):
    assert tell(line) == [] and sum(tell.faults.values()) == 1
    assert tell(b"-60\n") == [-60]


def test_a_flood_of_levels_is_dropped_and_the_meter_is_still_heard(tell):
    assert tell(b"-20\n" * 200, "flood") == [] and tell(b"-60\n") == [-60]
    assert sum(tell.faults.values()) == 200


def test_a_second_sender_is_heard_only_once_the_meter_has_gone(tell, monkeypatch):
    monkeypatch.setattr(levels, "_GONE_S", 1e6)
    assert [tell(b"-60\n", sender) for sender in ("one", "two", "three", *3 * ["meter"])] == 6 * [[-60]]
    assert tell(b"42\n", "stray") == [] and tell(b"-61\n") == [-61]
    monkeypatch.setattr(levels, "_GONE_S", 0)
    wait_until(lambda: tell(b"-62\n", "restarted") == [-62])
