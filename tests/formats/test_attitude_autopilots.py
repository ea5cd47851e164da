import sys

import numpy as np
import pytest
from formats.made_logs import dataflash, error_deg, known, mavlink_frames, tlog, ulog
from gnuradio import spsa

from support import shared

ROWS = known()
DATAFLASH_TEXT = "FMT, 7, 19, ATT, QcccC, TimeUS,DesRoll,Roll,Pitch,Yaw\nMSG, 1, $hello\n" + "".join(
    f"ATT, {time * 1e6:.0f}, 0, {roll}, {pitch}, {yaw}\n" for time, roll, pitch, yaw in ROWS
)
LOGS = {
    "ulog": lambda: ulog(ROWS),
    "dataflash": lambda: dataflash(ROWS),
    "dataflash as text": lambda: DATAFLASH_TEXT,
    "tlog 1": lambda: tlog(mavlink_frames(ROWS, version=1)),
    "tlog 2": lambda: tlog(mavlink_frames(ROWS)),
    "signed tlog": lambda: tlog(mavlink_frames(ROWS, signed=True)),
    "bare mavlink": lambda: b"".join(frame for _, frame in mavlink_frames(ROWS)),
}


@pytest.mark.parametrize(
    "name", ["car.csv", "oxts.log", "px4_bench.ulg", "quadcopter.bin", "sailboat.log", "ship.nmea"]
)
def test_a_real_log_gives_the_attitude_of_its_converted_twin(name):
    twin = np.loadtxt(shared(f"motion/{name.partition('.')[0]}.csv"), delimiter=",", skiprows=1)
    assert error_deg(spsa.read_motion(shared(f"motion/as_logged/{name}")), twin) < (3 if "sailboat" in name else 0.6)


@pytest.mark.parametrize("kind", LOGS)
def test_each_format_is_recognised_by_its_content(read, caplog, kind):
    motion = read(LOGS[kind]())
    assert motion.time_s == pytest.approx(ROWS[:, 0])
    assert error_deg(motion, ROWS) < 1e-3
    assert not caplog.messages


@pytest.mark.parametrize("kind", ["ulog", "dataflash", "tlog 2"])
def test_a_log_that_was_cut_off_gives_what_it_has(read, kind):
    assert error_deg(read(LOGS[kind]()[:-50]), ROWS[:37]) < 1e-3


@pytest.mark.parametrize("kind", ["dataflash", "tlog 2"])
def test_lost_bytes_cost_only_their_records_and_print_nothing(read, caplog, capfd, kind):
    data = LOGS[kind]()
    cut = 3 * 89 + 10 * 34 + 13 if kind == "dataflash" else data.index(b"\x1e\0\0", 500) + 8
    motion = read(data[:cut] + data[cut + 3 :])
    assert len(motion.time_s) == len(ROWS) - 1
    assert error_deg(motion, ROWS[np.isin(ROWS[:, 0], motion.time_s.round(3))]) < 1e-3
    assert "skipped 1 record, the first at byte" in caplog.text
    assert capfd.readouterr() == ("", "")


def test_a_dataflash_log_that_fills_its_last_page_is_read(read):
    # A search past the end of a mapped file crashed Python 3.11.2.
    assert error_deg(read(dataflash(ROWS).ljust(8192, b"\xff")), ROWS) < 1e-3


@pytest.mark.timeout(60)
def test_a_damaged_size_that_reaches_past_the_end_of_a_ulog_does_not_hang(read, caplog):
    # Found by fuzzing: pyulog stepped back from the end too far, for ever.
    data = ulog(known(400))
    assert error_deg(read(data[:-290] + b"9" * 20_000), known(390)) < 1e-3
    assert "damaged" in caplog.text
    with pytest.raises(spsa.InputError, match="no vehicle_attitude"):
        read(data[:16] + b"9" * 20_000)


def test_bytes_that_only_look_like_a_header_are_not_reported_as_damage(read, caplog):
    read(tlog(mavlink_frames(ROWS)) + b"\xfe\x1c\x09\x09\x09\x1e" + bytes(40))
    assert not caplog.messages


def test_two_vehicles_in_one_log_are_not_mixed(read, caplog):
    frames = sorted([*mavlink_frames(ROWS, system=7), *mavlink_frames(ROWS[::2] * [1, 0, 0, 0], system=2)])
    assert error_deg(read(tlog(frames)), ROWS) < 1e-3
    assert "system 7" in caplog.text


def test_a_restart_of_the_vehicle_falls_back_on_the_loggers_clock(read):
    motion = read(tlog(mavlink_frames(ROWS)) + tlog(mavlink_frames(ROWS), 1.7e9 + 100))
    assert error_deg(motion, ROWS + np.array([100, 0, 0, 0])) < 1e-3


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ulog(ROWS, b"something_else"), "no vehicle_attitude"),
        (lambda: ulog(ROWS)[:10], "damaged ULog"),
        (lambda: dataflash([]), "no ATT record"),
        (lambda: dataflash(ROWS).replace(b"QcccC", b"Qcc?C"), "format for ATT is damaged"),
        (lambda: tlog(list(mavlink_frames(ROWS))[::2]), "no ATTITUDE message"),
    ],
)
def test_a_log_with_no_attitude_says_so(read, make, cause):
    with pytest.raises(spsa.InputError, match=cause):
        read(make())


@pytest.mark.parametrize("make", [*LOGS.values(), lambda: "$HEHDT,10,T" * len(ROWS)])
def test_every_format_keeps_to_the_limit_on_rows(read, monkeypatch, make):
    monkeypatch.setattr("gnuradio.spsa.formats.attitude.track.MAX_ATTITUDES", len(ROWS) - 1)
    with pytest.raises(spsa.InputError, match="limit of 39 rows"):
        read(make())


def test_a_missing_package_names_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(spsa.InputError, match=r"\[logs\]"):
        read(ulog(ROWS))


def test_an_option_that_cannot_apply_is_reported(read, caplog):
    assert error_deg(read(ulog(ROWS), frame="enu"), ROWS) < 1e-3
    assert "--motion-frame" in caplog.text


@pytest.mark.parametrize("late", [[10], [3, 4, 5, 6], [32]], ids=["one", "a burst", "to the very end"])
def test_late_packets_are_no_restart(read, caplog, late):
    frames = list(mavlink_frames(ROWS))[1::2]
    arrivals = sorted((time + 6 * (index in late), frame) for index, (time, frame) in enumerate(frames))
    motion = read(tlog(arrivals))
    assert motion.time_s == pytest.approx(ROWS[:, 0])
    assert error_deg(motion, ROWS) < 1e-3
    assert not caplog.messages


def test_the_vehicles_clock_still_serves_after_a_restart(read):
    jittered = [(time + 0.2 * (time % 1 > 0), frame) for time, frame in mavlink_frames(ROWS)]
    assert error_deg(read(tlog(jittered) + tlog(jittered, 1.7e9 + 100)), ROWS + np.array([100, 0, 0, 0])) < 1e-3


NMEA = "".join(f"{time} $HEHDT,{yaw},T\n{time} $WIMWV,90,R,5,N\n" for time, _, _, yaw in ROWS)
UNTIMED_PASHR = NMEA.replace("HEHDT,", "PASHR,,").replace(",T", ",T,1,2")
LATE_XDR = NMEA.replace("HEHDT,", "IIXDR,C,19,C,AIR,A,").replace(",T", ",D,PTCH")
NMEA_LOGS = [lambda: NMEA, lambda: NMEA.encode("utf-16"), lambda: UNTIMED_PASHR, lambda: LATE_XDR]


@pytest.mark.parametrize("make", [*LOGS.values(), *NMEA_LOGS])
def test_a_log_over_the_limit_is_refused_before_it_is_parsed(read, monkeypatch, make):
    package = "gnuradio.spsa.formats.attitude"
    monkeypatch.setattr(f"{package}.census._CHUNK", 13)
    monkeypatch.setattr(f"{package}.track.MAX_ATTITUDES", len(ROWS))
    assert len(read(make()).time_s) == len(ROWS)
    monkeypatch.setattr(f"{package}.track.MAX_ATTITUDES", len(ROWS) - 1)
    for parser in "reader.read_nmea", "mavlink.Decoder", "dataflash._track", "ulog._File":
        monkeypatch.setattr(f"{package}.{parser}", None)
    with pytest.raises(spsa.InputError, match="limit of 39 rows"):
        read(make())
