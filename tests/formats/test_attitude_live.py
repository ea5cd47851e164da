"""Live feeds, and that a log of the same sentences is understood in the same way."""

import math
import socket

import pytest
from formats.made_logs import sentence, tlog
from gnuradio import spsa
from gnuradio.spsa.formats.attitude.live import PROTOCOLS, Attitude, AttitudeFeed, Position
from pymavlink.dialects.v20 import common

from support import wait_until

TILT, GYRO, COMPASS = "IIXDR,A,2,D,PTCH,A,3,D,ROLL", "HEHDT,10,T", "HCHDM,100,M"
RMC = "GPRMC,101500,A,4130.00,S,17315.00,E,5.0,121.0,030325,{},A"


def play(timed, protocol="nmea"):
    """The time and content of all that comes out, and the faults."""
    faults = []
    stream = PROTOCOLS[protocol](lambda fault, *_: faults.append(fault))
    sent = ((time, sentence(each).encode() if protocol == "nmea" else each) for time, each in timed)
    return [(time, heard) for time, data in sent for heard in stream.feed(data, time)], "\n".join(faults)


def repeated(*bodies, start=0, stop=10, rate=10):
    return [(tick / rate, body) for tick in range(round(start * rate), round(stop * rate)) for body in bodies]


def logged(timed):
    return "".join(f"{1.7e9 + time:.2f} {sentence(body)}\n" for time, body in timed)


@pytest.mark.parametrize(
    ("bodies", "angles", "warning"),
    [
        ([COMPASS, RMC.format("21.0,E")], (0, 0, 121), ""),
        ([RMC.format("4.5,W"), "HCHDG,100,1,E,,"], (0, 0, 96.5), ""),
        ([RMC.format("21.0,E"), "HCHDG,100,,,2,E"], (0, 0, 102), ""),
        ([RMC.format("21.0,E"), "PASHR,,100,M,1,2,0"], (1, 2, 121), ""),
        ([RMC.format("0.0,E"), COMPASS], (0, 0, 100), "magnetic"),
        ([RMC.format("21.0,E"), GYRO, COMPASS], (0, 0, 10), ""),
        (["IIXDR,A,6,D,PTCH#A1,A,-18,D,Roll#A1", "IIXDR,A,1,D,PTCH#B,A,1,D,ROLL#B", GYRO], (-18, 6, 10), ""),
        (["IIXDR,A,6,D,NICK,A,9,D,TRIM#1,A,4,D,RUDDER", GYRO], (0, 0, 10), "XDR's NICK, XDR's TRIM#1, which"),
        (["IIXDR,A,0.1,R,ROLL", GYRO], (0, 0, 10), "passed over XDR's ROLL"),
        ([GYRO, "PSTI,036,120000,010125,80,12,0,R", "GPGSV,1"], (0, 0, 10), "passed over $PSTI,036, which"),
        ([GYRO, "IIXDR,A,3,D,ROLL"], (3, 0, 10), "no sentence gives pitch"),
        ([GYRO, "HCXDR,A,205,D,PITCH,A,-61,D,ROLL"], (0, 0, 10), "pitch beyond ±90°"),
    ],
)
def test_a_log_and_a_live_feed_agree(read, caplog, bodies, angles, warning):
    heard, faults = play(timed := repeated(*bodies))
    assert [each for _, each in heard if isinstance(each, Attitude)][-1] == angles
    assert (read(logged(timed)).angles_deg == angles).all()
    assert warning in faults and warning in caplog.text
    assert warning or not caplog.messages


@pytest.mark.parametrize(("stops", "goes_on", "axis"), [(GYRO, TILT, "yaw"), (TILT, GYRO, "pitch")])
def test_an_angle_that_stops_goes_stale_on_its_own(read, caplog, stops, goes_on, axis):
    timed = repeated(stops, goes_on, stop=2) + repeated(goes_on, start=2, stop=8) + repeated(stops, goes_on, start=8)
    heard, faults = play(timed)
    assert {time for time, _ in timed} - {time for time, _ in heard} == {tick / 10 for tick in range(35, 80)}
    assert f"{axis} from ${stops[:5]} went stale" in faults
    read(logged(timed))
    assert f"{axis} went stale" in caplog.text


def test_a_slow_tilt_among_fast_headings_is_not_stale():
    timed = sorted(repeated(GYRO, stop=30, rate=50) + repeated(TILT, stop=30, rate=0.5))
    heard, faults = play(timed)
    assert (len(heard), faults) == (len(timed), "")


def test_a_heading_that_the_compass_withdraws_is_stale_at_once():
    heard, _ = play(repeated("GPTHS,10,A", TILT, stop=1) + repeated("GPTHS,10,V", TILT, start=1))
    assert heard[-1][0] == 0.9


def test_the_heading_follows_the_best_sentence_that_keeps_coming():
    timed = repeated(GYRO, COMPASS, stop=2) + repeated(COMPASS, start=2, stop=5) + repeated(GYRO, COMPASS, start=5)
    heard, faults = play(timed)
    assert [time for time, each in heard if each.yaw_deg == 100] == [tick / 10 for tick in range(35, 50)]
    assert "magnetic" in faults


def test_positions_come_from_fixes_alone():
    gga = "GNGGA,101500,{},N,00730.00,W,{},08,0.9,120.5,M,46.9,M,,"
    bodies = [RMC.format(","), gga.format("5215.00", 2), RMC.format(","), RMC.format(",").replace(",A,", ",V,")]
    bodies += [gga.format("5215.00", 0), gga.format("9515.00", 1), gga.format("52.25", 1), "GPGGA,101500,,,,,0"]
    heard, faults = play(enumerate(bodies))
    assert [each for _, each in heard] == [(-41.5, 173.25, 0), (52.25, -7.5, 120.5), (-41.5, 173.25, 120.5)]
    assert faults.splitlines() == ["dropped a position that is not on the Earth", "dropped a damaged position"]


def attitude(component, yaw_deg, time=0.0):
    link = common.MAVLink(None, 1, component)
    return link.attitude_encode(round(time * 1e3), 0, 0, math.radians(yaw_deg), 0, 0, 0).pack(link)


@pytest.mark.parametrize("component", [154, 172, 100, 191])
def test_the_autopilot_is_followed_though_another_is_first_and_busier(read, caplog, component):
    senders = (component, 170), (component, 170), (1, 30)
    timed = [(time, attitude(*sender, time)) for time, sender in repeated(*senders)]
    heard, faults = play(timed, "mavlink")
    assert [each.yaw_deg for _, each in heard[2 * (component == 191) :]] == pytest.approx([30] * 100)
    assert read(tlog(timed)).angles_deg[:, 2] == pytest.approx(30)
    assert f"component {component}" in faults and "2 senders" in caplog.text


def test_a_gimbal_never_stands_in_for_an_autopilot_but_may_be_the_only_sensor():
    gimbal = repeated(attitude(154, 170))
    assert len(play([(0, attitude(1, 30)), *gimbal], "mavlink")[0]) == 1
    heard, faults = play(gimbal, "mavlink")
    assert heard[0][0] == 3 and "now follows the attitude of system 1, component 154 (a gimbal" in faults


@pytest.mark.parametrize("version", [1, 2])
def test_the_position_is_that_of_the_vehicle_that_is_followed(version):
    def position(system, *place):
        link = common.MAVLink(None, system, 1)
        return link.global_position_int_encode(0, *place, 0, 0, 0, 0, 0).pack(link, force_mavlink1=version == 1)

    frames = attitude(1, 0), position(1, 0, 0, 0), position(2, 1, 2, 3), position(1, -335_000_000, 702_500_000, 12_500)
    assert play(enumerate(frames), "mavlink")[0][1:] == [(3, Position(-33.5, 70.25, 12.5))]


def test_a_feed_is_read_from_plain_python_over_tcp():
    with socket.create_server(("127.0.0.1", 0)) as server:
        heard, port = [], f"tcp:127.0.0.1:{server.getsockname()[1]}"
        with AttitudeFeed(port, invert="yaw") as feed, server.accept()[0] as sensor:
            sensor.sendall(f"{sentence(GYRO)}\r\nrubbish\r\n{sentence(RMC.format(','))}\r\n".encode())
            wait_until(lambda: heard.extend(feed.read()) or len(heard) == 2)
    assert heard == [(0, 0, 350), (-41.5, 173.25, 0)]
    assert feed.port.faults == {"dropped a line that is not NMEA": 1}


def test_a_log_with_no_attitude_names_what_was_passed_over(read):
    with pytest.raises(spsa.InputError, match=r"passed over \$PFEC,GPatt"):
        read(logged(repeated("PFEC,GPatt,10,2,3")))
