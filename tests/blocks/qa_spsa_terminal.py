import socket
import threading
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from gnuradio import blocks, gr, spsa
from gnuradio.spsa.sky.orbits import MeanElements, Orbiting

from rig import ARRAY, Relay, Rig, Warnings, message, post, received
from support import wait_until


class Station(Rig):
    """A terminal in the loop, and a transmitter behind a stock Mute block. Readings can be held back."""

    def __init__(self, scenario=None, **settings):
        self.top, self.readings, self.flowing = gr.top_block(), [], threading.Event()
        self.flowing.set()
        scenario = scenario or spsa.Scenario(ARRAY, snr_db=0, motion="still", satellite=spsa.Look(200, 60))
        self.channel, detector = spsa.upa_channel(scenario, patience_s=60), spsa.power_detector()
        self.terminal = terminal = spsa.spsa_terminal(ARRAY, patience_s=60, **settings)
        terminal.on_reading = lambda reading, time_s: self.readings.append(reading)
        self.valve = Relay(lambda _, readings: [readings] if self.flowing.wait(60) else [])
        self.mute, self.told = blocks.mute_cc(False), blocks.message_debug()
        self.top.connect(spsa.signal_source("tone"), self.channel, detector)
        self.top.connect(self.channel, self.mute, blocks.null_sink(gr.sizeof_gr_complex))
        self.top.msg_connect(detector, "power", self.valve, "in")
        self.top.msg_connect(self.valve, "out", terminal, "power")
        self.top.msg_connect(terminal, "weights", self.channel, "weights")
        self.top.msg_connect(terminal, "mute", self.mute, "set_mute")
        self.top.msg_connect(terminal, "mute", self.told, "store")

    def __enter__(self):
        self.top.start()
        return self

    def __exit__(self, *_):
        self.flowing.set()
        self.stop()

    def wait_until_transmitting(self):
        wait_until(lambda: self.told.num_messages() > 1 and not self.mute.mute(), "the Mute block to open")


def test_it_drives_a_stock_mute_block_and_fails_safe():
    with Station() as station:
        station.wait_until_transmitting()
        station.flowing.clear()
        wait_until(lambda: not station.terminal.terminal.transmit, "the terminal to mute itself")
        assert station.terminal.tracker.state == "locked"
        station.flowing.set()
        station.wait_for_readings(20)
        station.wait_until_transmitting()
    told = received(station.told)
    assert told == [True, False] * (len(told) // 2) + [True] and len(told) >= 5


def test_with_a_modem_it_opens_on_confirm_and_a_fault_mutes():
    with Station(modem=True) as station:
        wait_until(lambda: station.terminal.tracker.state == "locked")
        station.wait_for_readings(50)
        assert station.mute.mute()
        post(station.terminal, "command", message(confirm=True))
        station.wait_until_transmitting()
        station.terminal.on_fault = lambda cause: None
        station.terminal.on_reading = lambda *_: 1 / 0
        wait_until(lambda: station.terminal.fault)
        assert not station.terminal.terminal.transmit
    assert station.terminal.terminal.reason == "fault"


def test_a_rotctld_client_sets_the_cone_and_reads_where_the_beam_is():
    with (
        Station(heading_deg=0, rotctld_port=0) as station,
        socket.create_connection(("127.0.0.1", station.terminal.rotctld.port), timeout=30) as client,
    ):
        client.sendall(b"P 205 57\n")
        assert client.recv(128) == b"RPRT 0\n"
        wait_until(lambda: "within_deg" in station.terminal.terminal.status())
        station.wait_for_readings(200)
        client.sendall(b"p\n")
        assert [float(word) for word in client.recv(128).split()] == pytest.approx([200, 60], abs=1)


def test_it_says_when_it_lacks_the_attitude_that_it_needs():
    with Warnings() as warnings, Station(satellite=spsa.Look(), dwell=100_000):
        wait_until(lambda: "no attitude" in warnings)


def test_on_the_hosts_clock_an_orbit_is_where_it_is_now():
    start = datetime.now(timezone.utc) - timedelta(hours=3)
    orbit = Orbiting("SLOW", MeanElements(start, 1.0, 0.0, 60.0, 0.0, 0.0, 0.0), spsa.Site(90, 0), start)
    block = spsa.spsa_terminal(ARRAY, satellite=orbit, heading_deg=0, host_clock=True)
    block.terminal.ask()
    north, east, _ = orbit.look(np.array([3 * 3600.0]))[0]
    status = block.terminal.status()
    assert (status["expected_u"], status["expected_v"]) == pytest.approx((north, -east), abs=0.01)


def test_with_no_site_it_waits_for_a_position_and_then_finds_its_heading():
    scenario = spsa.Scenario(ARRAY, snr_db=10, motion="still", satellite=spsa.Geostationary(19.2, (40, 4)))
    settings = {"satellite": spsa.Geostationary(19.2), "heading_deg": 130, "heading_known": False}
    with Warnings() as warnings, Station(scenario, dwell=10_000, **settings) as station:
        post(station.terminal, "position", message(latitude_deg=95.0, longitude_deg=4.0))
        wait_until(lambda: "no position" in warnings and "latitude" in warnings)
        assert station.terminal.terminal.reason in ("no-site", "watchdog")
        post(station.terminal, "position", message(latitude_deg=40.0, longitude_deg=4.0, altitude_m=20.0))
        station.wait_until_transmitting()
        assert station.terminal.terminal.heading_offset_deg == pytest.approx(130, abs=1)
