import pickle
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from formats.made_logs import HEADER, error_deg, known, rotations, table
from gnuradio import spsa
from gnuradio.spsa.formats.attitude import load_motion
from gnuradio.spsa.formats.attitude.track import _running_median
from scipy.spatial.transform import Rotation

ROWS = known()
CLEAN = table(ROWS)
BODY = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
DEGREES = CLEAN.replace(HEADER, "Time (s),Roll (°),Pitch (°),Yaw (°)")


def assert_is_known(motion, rows=ROWS):
    assert motion.time_s == pytest.approx(rows[:, 0], abs=1e-5)
    assert error_deg(motion, rows) < 1e-3


def with_times(times, heading="time"):
    return table([(time, *row[1:]) for time, row in zip(times, ROWS, strict=True)], HEADER.replace("time_s", heading))


def dated(form, start=datetime(2024, 2, 29, 23, 59, 55)):
    return [format(start + timedelta(seconds=time), form) for time in ROWS[:, 0]]


ORDINARY = {
    "clean": CLEAN,
    "semicolons and decimal commas": EUROPEAN,
    "quoted decimal commas": "".join(f'"{line}"\n'.replace(";", '","') for line in EUROPEAN.splitlines()),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned by spaces": DEGREES.replace(",", "    "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "padded": CLEAN.replace(",", " , "),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": DEGREES.encode("utf-16"),
    "utf-16 with no mark": DEGREES.encode("utf-16-be"),
    "cp1252": DEGREES.encode("cp1252"),
    "cp1251": ("Запись движения судна в открытом море\nВремя (s),Крен (°),Тангаж (°),Курс (°)\n" + BODY).encode(
        "cp1251"
    ),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "a title that names the angles": "Roll, pitch and yaw of the launch\nHeading,123\n\n" + CLEAN,
    "a separator line": "sep=;\n" + EUROPEAN,
    "comments": "# made today\n# " + CLEAN.replace("\n2.0,", "\n# turning, roll, pitch\n2.0,"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "a row of units": "time,roll,pitch,yaw\ns,deg,deg,deg\n" + BODY,
    "a repeated header": CLEAN.replace("\n5.0,", f"\n{HEADER}\n5.0,"),
    "true minus signs": CLEAN.replace("-", "−"),
    "degree signs": HEADER + "\n" + BODY.replace("\n", "°\n"),
    "units in the cells": table(
        [(f"{time * 1e3} ms", *(f"{angle}deg" for angle in angles)) for time, *angles in ROWS], "time,roll,pitch,yaw"
    ),
    "full-width digits": CLEAN.replace("\n0.25,", "\n０．２５,"),
    "newest first": table(ROWS[::-1]),
    "a note over two lines": table([(*row, '"calm,\n""flat"" sea"') for row in ROWS], HEADER + ",note"),
    "a stray quote": CLEAN.replace("\n", ",x\n").replace("341.25,x", '341.25,"5 inch'),
    "other columns, in any order": table(
        [(9, yaw, 8, pitch, time, 7, roll, 6) for time, roll, pitch, yaw in ROWS],
        "DesRoll,True Heading (deg T),yaw_rate,PITCH[deg],Elapsed time [s],roll (deg/s),RollDeg,pitch_std",
    ),
    "radians": table(ROWS * [1, *[np.pi / 180] * 3], "t [s],roll_ned_rad,pitch_rad,yaw_rad"),
    "milliseconds": with_times(ROWS[:, 0] * 1e3, "TimeMS"),
    "grouped milliseconds": with_times([f'"{time * 1e3:,.0f}"' for time in ROWS[:, 0]], "time_boot_ms"),
    "microseconds": with_times(ROWS[:, 0] * 1e6, "Time (µs)"),
    **{
        f"{name} since 1970": with_times([int((1_700_000_000 + time) * 1000) * scale for time in ROWS[:, 0]])
        for name, scale in [("milliseconds", 1), ("microseconds", 10**3), ("nanoseconds", 10**6)]
    },
    "seconds and nanoseconds": with_times(
        [f"{1_700_000_000 + int(time)},{int(time % 1 * 1e9)}" for time in ROWS[:, 0]], "stamp.sec,stamp.nanosec"
    ),
    **{
        form: with_times(dated(form))
        for form in [
            "%Y-%m-%dT%H:%M:%S.%fZ",
            "%Y-%m-%d %H:%M:%S.%f+02:00",
            "%d.%m.%Y %H:%M:%S.%f",
            "%m/%d/%y %I:%M:%S.%f %p",
            "%d-%b-%Y %H:%M:%S.%f",
            "%Y%m%dT%H%M%S.%f",
            "%H:%M:%S.%f",
            "%M:%S.%f",
            "%H%M%S.%f",
        ]
    },
    "date and time apart": with_times(dated("%d/%m/%Y,%H:%M:%S.%f"), "Date,Time"),
    "dates between spaces": with_times(dated("%Y-%m-%d %H:%M:%S.%f")).replace(",", " "),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one_with_no_warning(read, caplog, kind):
    assert_is_known(read(ORDINARY[kind]))
    assert not caplog.messages


def test_a_change_of_time_zone_is_no_gap(read):
    times = (
        dated("%Y-%m-%dT%H:%M:%S.%f+01:00")[:20]
        + dated("%Y-%m-%dT%H:%M:%S.%f+02:00", datetime(2024, 3, 1, 0, 59, 55))[20:]
    )
    assert_is_known(read(with_times(times)))


def test_a_log_with_only_a_heading_is_level(read, caplog):
    assert_is_known(read(table(ROWS[:, [0, 3]], "time_s,heading")), ROWS * [1, 0, 0, 1])
    assert not caplog.messages


def test_an_angle_whose_heading_is_not_known_is_reported(read, caplog):
    text = CLEAN.replace("roll_deg", "list")
    read(text)
    assert "found no roll" in caplog.text and "--motion-columns" in caplog.text
    assert_is_known(read(text, columns="roll=list"))


@pytest.mark.parametrize("text", [BODY, EUROPEAN.partition("\n")[2], "a,b,c,d\n" + BODY])
def test_columns_with_no_names_are_numbered_by_the_user(read, text):
    with pytest.raises(spsa.InputError, match="--motion-columns"):
        read(text)
    assert_is_known(read(text, columns={"time": 1, "roll": 2, "pitch": 3, "yaw": 4}))


@pytest.mark.parametrize(("names", "order"), [("qx,qy,qz,qw", [0, 1, 2, 3]), ("q[0],q[1],q[2],q[3]", [3, 0, 1, 2])])
def test_quaternions_are_read_and_their_frame_is_questioned(read, caplog, names, order):
    assert_is_known(read(table(np.column_stack([ROWS[:, 0], rotations(ROWS).as_quat()[:, order]]), f"time_s,{names}")))
    assert "--motion-frame enu" in caplog.text


def test_east_north_up_agrees_with_a_change_of_axes(read, caplog):
    enu = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]] @ rotations(ROWS).as_matrix() @ np.diag([1, -1, -1]))
    euler = np.column_stack([ROWS[:, 0], enu.as_euler("ZYX")[:, ::-1]])
    assert_is_known(read(table(euler, "time_s,roll,pitch,yaw"), angles="rad", frame="enu"))
    assert not caplog.messages
    names = ",".join(f"field.orientation.{part}" for part in "xyzw")
    assert_is_known(read(table(np.column_stack([ROWS[:, 0], enu.as_quat()]), f"%time,{names}")))
    assert "--motion-frame ned" in caplog.text


def test_angles_that_may_be_radians_are_not_guessed(read):
    text = table(ROWS * [1, *[np.pi / 180] * 3], "time_s,roll,pitch,yaw")
    with pytest.raises(spsa.InputError, match=r"radians or degrees.*--motion-angles"):
        read(text)
    assert_is_known(read(text, angles="rad"))


def test_a_guessed_unit_of_time_is_reported(read, caplog):
    text = with_times(ROWS[:, 0] * 1e3)
    assert_is_known(read(text))
    assert "taken as ms" in caplog.text and "--motion-time-unit" in caplog.text
    assert read(text, time_unit="us").duration_s == pytest.approx(ROWS[-1, 0] / 1e3)


def test_a_guessed_order_of_day_and_month_is_reported(read, caplog):
    text = with_times(dated("%m/%d/%Y %H:%M:%S.%f", datetime(2024, 2, 1, 23, 59, 55)))
    assert_is_known(read(text))
    assert "--motion-dates dmy" in caplog.text
    assert read(text, dates="dmy").duration_s == pytest.approx(30 * 86400 + ROWS[-1, 0])


def test_a_comma_that_may_group_digits_is_not_guessed(read):
    text = "time_ms;heading\n1,000;10\n2,000;20\n"
    with pytest.raises(spsa.InputError, match="--motion-decimal"):
        read(text)
    assert read(text, decimal="point").duration_s == 1


def test_rows_with_no_time_need_a_rate(read):
    text = table(ROWS[:, 1:], HEADER.removeprefix("time_s,"))
    with pytest.raises(spsa.InputError, match="--motion-rate"):
        read(text)
    assert_is_known(read(text, rate_hz=4))


def test_signs_can_be_inverted(read):
    assert_is_known(read(CLEAN, invert="roll, yaw"), ROWS * [1, -1, 1, -1])


def test_skipped_lines_and_gaps_are_each_reported_once_with_a_count_and_the_first_line(read, caplog):
    lines = CLEAN.splitlines()
    lines[5], lines[8], lines[10], lines[12] = "1.0,,2,3", "1.75,#N/A,2,3", "2.25,1,5,2,5,3", "x,1,2,3"
    del lines[20:25], lines[28:32]
    motion = read("\n".join(lines))
    assert_is_known(motion, np.delete(ROWS, [4, 7, 9, 11, *range(19, 24), *range(32, 36)], axis=0))
    gaps, skipped = caplog.messages
    assert "2 gaps of up to 1.5 s, the first before line 21" in gaps
    assert "skipped 4 lines, the first at line 6" in skipped


def test_angles_on_rows_of_their_own_are_joined(read):
    motion = read(f"{HEADER}\n0,1,2,\n1,,,350\n2,3,4,\n3,,,10\n")
    assert motion.angles_deg[1:3] % 360 == pytest.approx(np.array([[2, 3, 350], [3, 4, 0]]))


def test_rows_that_share_a_coarse_time_are_spread(read, caplog):
    assert_is_known(read(with_times(np.floor(ROWS[:, 0] + 0.5), "time_s")))
    assert "spread evenly" in caplog.text


@pytest.mark.parametrize("order", [np.r_[0:9, 10, 9, 11:40], np.random.default_rng(1).permutation(40)])
def test_rows_out_of_order_are_sorted(read, caplog, order):
    assert_is_known(read(table(ROWS[order])))
    assert "sorted by time" in caplog.text


def test_a_wild_time_costs_only_its_row(read):
    assert_is_known(read(CLEAN.replace("\n3.0,", "\n30000.0,")), np.delete(ROWS, 12, axis=0))


def test_a_clock_that_starts_again_is_refused(read):
    with pytest.raises(spsa.InputError, match=r"goes back by 9.75 s at line 42"):
        read(CLEAN + BODY)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\n \n", "only blank lines"),
        (HEADER, "no rows under its header"),
        (f"{HEADER}\n0,a,b,c\n", "no number in 'roll_deg'"),
        ("time,qw,qx,qy,qz\n0,0,0,0,0\n", "no quaternion of unit length"),
        ("time,position,x,y,z,w\n0,,0,0,0,1\n", "no heading such as"),
        (f"{HEADER}\n1,1,2,3\n1,4,5,6\n", "same time"),
        ("time,roll,pitch,yaw\n0,1200,300,35000\n", "too large for degrees"),
        (b"\x1f\x8b\x08" + bytes(50), "gzip"),
        (b"PK\x03\x04" + bytes(50), "workbook"),
        (np.random.default_rng(0).bytes(5000), "is not text"),
        (CLEAN + "1" * 70_000, "line 42 is longer than the limit"),
        (CLEAN + "\n" * 5_000_000, "limit of 5,000,000 rows"),
        (CLEAN + "\n" * 10_000_000, "limit of 10,000,000 lines"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_log_gets_one_line_with_its_name_and_the_cause(read, caplog, content, cause):
    with pytest.raises(spsa.InputError, match=rf"^\S*log.txt: .*{cause}.*$"):
        read(content)
    assert not caplog.messages


@pytest.mark.parametrize(
    "wrong",
    [{"angles": "grad"}, {"rate_hz": 0}, {"invert": "x"}, {"columns": "roll"}, {"columns": "x=1"}, {"encoding": "hex"}],
)
def test_a_wrong_option_is_named(wrong):
    with pytest.raises(spsa.InputError, match=f"--motion-{next(iter(wrong)).removesuffix('_hz')}"):
        spsa.LogOptions(**wrong)


def test_load_motion_passes_what_is_no_file_and_lists_the_built_in_names(saved):
    turn = spsa.Turn(3)
    assert [load_motion(source) for source in ("car", "turn:5", turn)] == ["car", "turn:5", turn]
    assert_is_known(pickle.loads(pickle.dumps(load_motion(saved(CLEAN)))))
    with pytest.raises(spsa.InputError, match=r"boat: no such file.*still, car, ship"):
        load_motion("boat")


def test_a_clean_table_imports_no_optional_package(saved):
    code = f"import sys; from gnuradio import spsa; spsa.read_motion({str(saved(CLEAN))!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pyulog", "pymavlink", "charset_normalizer", "dateutil", "skyfield", "gnuradio.gr"} & set(loaded)


def z_up(first_axis):
    """The known motion for a body with y left and z up, in a world whose x is north or east."""
    world = np.diag([1, -1, -1]) if first_axis == "north" else [[0, 1, 0], [1, 0, 0], [0, 0, -1]]
    return Rotation.from_matrix(world @ rotations(ROWS).as_matrix() @ np.diag([1, -1, -1]))


TIMES = ROWS[:, :1]
XYZW = z_up("east").as_quat()
PLACE = np.tile([0.1, 0.2, 0.0], (len(ROWS), 1))  # with w, it is near enough to unit length to pass for a quaternion
Z_UP_ANGLES = z_up("north").as_euler("ZYX", degrees=True)[:, ::-1]
Z_UP_WXYZ = np.roll(z_up("north").as_quat(), 1, axis=1)
BURSTS = np.ceil(TIMES) + TIMES / 1000


def columns(header, *parts):
    return table(
        np.hstack([np.broadcast_to(part, (len(ROWS), np.shape(part)[-1])).astype(object) for part in parts]), header
    )


@pytest.mark.parametrize(
    "text",
    [
        columns("time_s,position,x,y,z,orientation,x,y,z,w", TIMES, [""], PLACE, [""], XYZW),
        columns("time_s,orientation,x,y,z,w,angular_velocity,x,y,z", TIMES, [""], XYZW, [""], PLACE),
        columns("time_s,position,x,y,z,orientation,x.1,y.1,z.1,w", TIMES, [""], PLACE, [""], XYZW),
    ],
)
def test_a_flattened_ros_message_gives_its_orientation(read, text):
    assert_is_known(read(text))


@pytest.mark.parametrize(
    "text",
    [
        columns("time_s,x,y,z,x,y,z,w", TIMES, PLACE, XYZW),
        columns("time_s,x,y,z,w,x,y,z", TIMES, PLACE * 9, np.roll(XYZW, 1, axis=1)),
        columns("time_s,x,y,z,w,x,y,z", TIMES, XYZW, PLACE * 9),
        columns("time_s,x,y,z,x.1,y.1,z.1,w", TIMES, PLACE, XYZW),
    ],
)
def test_of_repeated_headings_the_quaternion_is_the_four_of_unit_length(read, text):
    with pytest.raises(spsa.InputError, match="--motion-frame"):
        read(text)
    assert_is_known(read(text, frame="enu"))


def test_repeated_headings_that_nothing_settles_are_asked_about(read):
    text = columns(f"{HEADER},roll_deg,pitch_deg,yaw_deg", TIMES, ROWS[:, 1:] / 2, ROWS[:, 1:])
    with pytest.raises(spsa.InputError, match=r"repeats, in columns 2 and 5.*--motion-columns"):
        read(text)
    assert_is_known(read(text, columns="roll=5,pitch=6,yaw=7"))
    assert_is_known(read(columns(f"{HEADER},yaw_deg", ROWS, ROWS[:, 3:])))
    with pytest.raises(spsa.InputError, match="repeats"):
        read(columns("time_s,x,y,z,w,x,y,z,w", TIMES, XYZW, Z_UP_WXYZ))


def test_a_position_beside_some_w_is_no_quaternion(read):
    with pytest.raises(spsa.InputError, match="no quaternion"):
        read(columns("time_s,x,y,z,w", TIMES, PLACE * TIMES, [0.9]))


Z_UP = {
    "x-io angles": columns(
        "Time (s),Roll | Phi | X (deg),Pitch | Theta | Y (deg),Yaw | Psi | Z (deg)", TIMES, Z_UP_ANGLES
    ),
    "x-io quaternion": columns("Time (s),W Element,X Element,Y Element,Z Element", TIMES, Z_UP_WXYZ),
    "a remark": "# z up\n" + columns(HEADER, TIMES, Z_UP_ANGLES),
    "axes in words": "# body: forward, left, up\n" + columns(HEADER, TIMES, Z_UP_ANGLES),
    "axes in a heading": columns("time_s,roll_flu_deg,pitch_flu_deg,yaw_flu_deg", TIMES, Z_UP_ANGLES),
    "TUM": columns("time_s,tx,ty,tz,qx,qy,qz,qw", TIMES, PLACE, np.roll(Z_UP_WXYZ, -1, axis=1)),
    "gravity": columns(f"{HEADER},ax,az", TIMES, Z_UP_ANGLES, [0.1, 0.98]),
    "a ROS header": columns("header.stamp_s,roll (deg),pitch (deg),yaw (deg)", TIMES, Z_UP_ANGLES),
}


OWN_HEADINGS = ["a remark", "axes in words", "gravity"]


@pytest.mark.parametrize("kind", OWN_HEADINGS)
def test_the_manuals_own_headings_are_read_as_it_says_with_a_warning(read, caplog, kind):
    assert_is_known(read(Z_UP[kind], frame="nwu"))
    assert not caplog.messages
    assert np.array_equal(read(Z_UP[kind]).angles_deg, read(Z_UP[kind], frame="ned").angles_deg)
    assert "north-east-down, as its headings mean, though" in caplog.text


def test_a_pitch_that_cannot_be_in_degrees_is_reported(read, caplog):
    read(f"{HEADER}\n0,0,355,0\n1,0,205,0\n")
    assert "pitch is beyond ±90°, first at line 3" in caplog.text


@pytest.mark.parametrize("kind", [kind for kind in Z_UP if kind not in OWN_HEADINGS])
def test_a_table_that_shows_z_may_be_up_is_asked_about(read, kind):
    with pytest.raises(spsa.InputError, match=r"axes are not stated.*--motion-frame"):
        read(Z_UP[kind])
    assert_is_known(read(Z_UP[kind], frame="nwu"))


@pytest.mark.parametrize(
    "text",
    [
        "// Coordinate system: NWU\n" + Z_UP["x-io quaternion"],
        columns(f"{HEADER},acc_x,acc_z", ROWS, [0.1, -9.7]),
        columns(f"{HEADER},az,el", ROWS, [180, 40]),
        columns("time_s,pitch_deg,hding_mag,roll_deg,hding_true", ROWS[:, [0, 2]], ROWS[:, 3:] - 9, ROWS[:, [1, 3]]),
        columns(f"host_time_s,{HEADER.replace('time_s', 'sensor_time_ms')}", BURSTS, TIMES * 1e3, ROWS[:, 1:]),
        columns(f"time,{HEADER.replace('time', 'elapsed')}", [0], ROWS),
    ],
    ids=["a stated frame", "gravity for z down", "an azimuth", "a true heading", "bursts", "a clock never set"],
)
def test_other_columns_and_remarks_lead_to_the_right_reading(read, caplog, text):
    assert_is_known(read(text))
    assert not caplog.messages


def test_the_time_of_measurement_beats_that_of_receipt(read):
    names = ",".join(f"field.orientation.{part}" for part in "xyzw")
    late = TIMES + np.random.default_rng(0).uniform(0, 0.02, TIMES.shape)
    assert_is_known(read(columns(f"%time,field.header.stamp,{names}", 1.7e18 + late * 1e9, 1.7e18 + TIMES * 1e9, XYZW)))


def test_a_rate_above_the_header_and_a_counter_that_wraps_give_the_times(read):
    lines = columns(HEADER.replace("time_s", "Counter"), (65520 + 4 * TIMES) % 65536, ROWS[:, 1:]).splitlines(True)
    del lines[11]
    assert_is_known(read("".join(["// Update Rate: 4.0Hz\n", *lines])), np.delete(ROWS, 10, axis=0))
    assert_is_known(read("# sample rate 4 Hz\n" + table(ROWS[:, 1:], HEADER.removeprefix("time_s,"))))


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("attitude_valid", 1, 0),
        ("attitude_valid", "True", "False"),
        ("roll_valid,heading_valid", "1,1", "1,0"),
        ("Status", "OK", "INVALID"),
        ("imu_status", "A", "V"),
        ("imu_status", 1, 0),
        ("status", 0, 1),
        ("ahrs_healthy", "yes", "no"),
        ("invalid", "false", "true"),
        ("orientation_covariance0", 0.0, -1.0),
    ],
)
def test_rows_that_are_marked_invalid_are_skipped_and_reported(read, caplog, name, good, bad):
    rows = [(time, 0, 0, 0, bad) if 2 <= time < 3 else (time, *angles, good) for time, *angles in ROWS]
    assert_is_known(read(table(rows, f"{HEADER},{name}")), np.delete(ROWS, range(8, 12), axis=0))
    assert "4 with the sensor's mark of invalid data" in caplog.text


@pytest.mark.parametrize("filler", [-999, 9999, -9999.9])
def test_nines_in_place_of_an_angle_mark_it_invalid(read, filler):
    rows = [(time, roll, pitch, filler if 2 <= time < 3 else yaw) for time, roll, pitch, yaw in ROWS]
    assert_is_known(read(table(rows, HEADER)), np.delete(ROWS, range(8, 12), axis=0))


def test_status_codes_and_a_heading_that_winds_past_999_mark_nothing(read, caplog):
    assert_is_known(read(columns(f"{HEADER},status", ROWS, TIMES // 1 % 3)))
    assert len(read(table([(step, 0, 0, 990 + step) for step in range(20)], HEADER)).time_s) == 20
    assert not caplog.messages


@pytest.mark.parametrize("count", [1, 3, 5, 40])
def test_the_running_median_is_that_of_each_mirrored_window(count):
    values = np.random.default_rng(count).random(count)
    mirrored = np.pad(values, 2, "reflect").tolist()
    expected = [sorted(mirrored[start : start + 5])[2] for start in range(count)]
    assert _running_median(values, 5, piece=7).tolist() == expected
