import numpy as np
import pytest
from formats.made_logs import error_deg, hhmmss, known, sentence
from gnuradio import spsa
from gnuradio.spsa.formats.attitude.live import PROTOCOLS

ROWS = known()
PSXN = [sentence(f"PSXN,23,{roll},{pitch},{yaw},0.1") for _, roll, pitch, yaw in ROWS]
BODIES = {
    "PASHR": ["PASHR,,{yaw},T,{roll:+},{pitch:+},0.0,0.1,0.1,0.2,1,0", "PASHR,POS,0,09,1,2,N,3,E"],
    "PRDID": ["PRDID,{pitch},{roll},{yaw}"],
    "PSXN": ["PSXN,22,9.0,9.0", "PSXN,23,{roll},{pitch},{yaw},0.1"],
    "VNYMR": ["VNYMR,{signed_yaw:+},{pitch:+},{roll:+},1,2,3,4,5,6,7,8,9"],
    "XDR and HDT": ["IIXDR,C,20,C,AIR,A,{roll},D,HEEL,A,{pitch},D,TRIM,A,9,D,RUDDER", "HEHDT,{yaw},T"],
    "two XDR and THS": ["YXXDR,A,{pitch},D,PTCH", "YXXDR,A,{roll},D,ROLL", "GPTHS,{yaw},A", "GPTHS,9.0,V"],
    "XDR and HDG": ["IIXDR,A,{pitch},D,PITCH,A,{roll},D,ROLL", "HCHDG,{magnetic:.2f},2.0,E,5.0,W"],
}


def logged(bodies, form="{epoch:.2f} {sentence}"):
    lines = []
    for time, roll, pitch, yaw in ROWS:
        angles = {"roll": roll, "pitch": pitch, "yaw": yaw, "signed_yaw": (yaw + 180) % 360 - 180, "magnetic": yaw + 3}
        clock = hhmmss(86395 + time)
        times = {"epoch": 1.7e9 + time, "clock": f"{clock[:2]}:{clock[2:4]}:{clock[4:]}", "day": 1 + (time >= 5)}
        lines += [
            form.format(sentence=sentence(body.format(**angles)), ms=times["epoch"] * 1e3, **times) for body in bodies
        ]
    return "\r\n".join(lines)


@pytest.mark.parametrize("kind", BODIES)
def test_each_sentence_gives_its_angles(read, caplog, kind):
    assert error_deg(read(logged(BODIES[kind])), ROWS) < 1e-3
    assert not caplog.messages


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "2024-03-0{day}T{clock}Z {sentence}"),
        ("Time series of the launch\n", "[{clock}] {sentence}"),
        ("", "03/1{day}/2024,{clock},{sentence}"),
        ("", "{ms:.0f};N;{sentence}"),
        ("", "NMEA,{sentence},{ms:.0f}"),
        ("", "\\s:mru,c:{ms:.0f}*00\\{sentence}"),
        ("id,time,raw\n", '12345678901234567,{epoch},"{sentence}\n"'),
        ("raw,time\n", '"{sentence}\n","{epoch:,}"'),
        ("raw;time_ms\n", "{sentence};{ms:.0f}"),
    ],
)
def test_a_loggers_time_is_found_around_the_sentence(read, header, form):
    assert error_deg(read(header + logged(BODIES["PSXN"], form)), ROWS) < 1e-3


def test_a_sentences_own_time_runs_through_midnight(read):
    lines = [sentence(f"PASHR,{hhmmss(86395 + time)},{yaw},T,{roll},{pitch},0") for time, roll, pitch, yaw in ROWS]
    assert error_deg(read("\n".join(lines)), ROWS) < 1e-3


def test_bare_lines_take_their_time_from_gps_sentences(read):
    lines = []
    for time, line in zip(ROWS[:, 0], PSXN, strict=True):
        lines += [sentence(f"GPRMC,{hhmmss(86395 + time)},A")] * int(time % 1 == 0) + [line]
    assert read("\n".join(lines)).time_s == pytest.approx(ROWS[:, 0], abs=0.06)


def test_bare_lines_with_no_gps_need_a_rate(read):
    with pytest.raises(spsa.InputError, match="--motion-rate"):
        read("\n".join(PSXN))
    assert error_deg(read("\n".join(PSXN), rate_hz=4), ROWS) < 1e-3


def test_damaged_lines_are_skipped_and_counted(read, caplog):
    lines = [f"{time} {line}" for time, line in zip(ROWS[:, 0], PSXN, strict=True)]
    lines[3], lines[9], lines[20] = lines[3].replace(",0.1", ",0.2"), lines[9][:-9], "\xff\x03noise"
    motion = read("\n".join(lines).encode("latin-1"))
    assert motion.time_s == pytest.approx(np.delete(ROWS[:, 0], [3, 9, 20]))
    (message,) = caplog.messages
    assert "skipped 3 lines, the first at line 4: 1 with a wrong checksum" in message


def test_a_talker_that_sends_no_checksums_is_read(read):
    assert error_deg(read("\n".join(line[:-3] for line in PSXN), rate_hz=4), ROWS) < 1e-3


def test_the_user_chooses_among_sentences(read):
    text = logged([*BODIES["PRDID"], "PSXN,23,1,2,3,0"])
    assert read(text).angles_deg[0].tolist() == [1, 2, 3]
    assert error_deg(read(text, sentence="prdid"), ROWS) < 1e-3


def test_two_compasses_are_not_mixed(read):
    assert error_deg(read(logged(["HEHDT,{yaw},T", "INHDT,{magnetic},T"])), ROWS * [1, 0, 0, 1]) < 1e-3


def test_a_magnetic_heading_is_reported(read, caplog):
    read(logged(["HCHDG,{yaw},,,,"]))
    assert "magnetic" in caplog.text


def test_a_faster_heading_keeps_its_detail(read):
    lines = [f"{time} {sentence(f'HEHDT,{10 * (n % 2)},T')}" for n, time in enumerate(ROWS[:, 0])]
    lines[::8] = [f"{line}\n{line.split()[0]} {sentence('IIXDR,A,1,D,ROLL,A,2,D,PTCH')}" for line in lines[::8]]
    assert read("\n".join(lines)).angles_deg[:3].tolist() == [[1, 2, 0], [1, 2, 10], [1, 2, 0]]


def test_a_loggers_jitter_is_evened_out_and_its_gaps_are_kept(read):
    times = np.delete(np.arange(400) * 0.025, np.s_[200:240])
    late = times + np.random.default_rng(0).uniform(0, 0.02, len(times))
    text = "\n".join(
        f"{stamp:.5f} {sentence(f'HEHDT,{20 * time:.2f},T')}" for time, stamp in zip(times, late, strict=True)
    )
    steps = np.diff(read(text).time_s)
    assert steps[199] == pytest.approx(1.025, abs=0.02)
    assert np.std(np.delete(steps, 199)) < 0.2 * np.std(np.delete(np.diff(late), 199))


def test_uneven_times_that_are_true_are_kept(read):
    times = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 100)).round(3)
    text = "\n".join(f"{time} {sentence(f'HEHDT,{20 * time:.2f},T')}" for time in times)
    assert read(text).time_s == pytest.approx(times - times[0])


def test_a_log_of_positions_alone_says_what_it_lacks(read):
    with pytest.raises(spsa.InputError, match=r"NMEA with no attitude.*HDT"):
        read(sentence("GPRMC,120000,A"))


KEPT = np.delete(ROWS, range(8, 12), axis=0)
MARKED = {
    "PASHR": lambda t, r, p, y, bad: [f"PASHR,{hhmmss(t)},{y},T,{r},{p},0,0.1,0.1,0.1,1,{1 - bad}"],
    "ATT": lambda t, r, p, y, bad: [f"PASHR,ATT,{(604_795 + t) % 604_800},{y},{p},{r},0.002,0.02,{bad:d}"],
    "HPR": lambda t, r, p, y, bad: [f"PASHR,HPR,{hhmmss(t)},{y},{p},{r},0.002,0.02,{bad:d},2,0.9,1.2"],
    "PSXN heading": lambda t, r, p, y, bad: [f"PSXN,20,2,2,{2 * bad},1", f"PSXN,23,{r},{p},{y},0"],
    "PSXN tilt": lambda t, r, p, y, bad: [f"PSXN,20,0,0,1,{2 * bad}", f"PSXN,23,{r},{p},{y},0"],
}


def marked_log(kind, is_bad):
    bodies = [(row[0], MARKED[kind](*row * [1, *[not is_bad(row[0])] * 3], bool(is_bad(row[0])))) for row in ROWS]
    return "".join(f"12:00:{time:05.2f} {sentence(body)}\n" for time, some in bodies for body in some)


@pytest.mark.parametrize("options", [{}, {"rate_hz": 4}])
@pytest.mark.parametrize("kind", MARKED)
def test_what_the_sensor_marks_invalid_is_skipped_and_reported(read, caplog, kind, options):
    motion = read(marked_log(kind, lambda time: 2 <= time < 3), **options)
    assert motion.time_s == pytest.approx(KEPT[:, 0])
    assert error_deg(motion, KEPT) < 1e-3
    assert "4 with the sensor's mark of invalid data" in caplog.text


@pytest.mark.parametrize("kind", MARKED)
def test_a_live_line_drops_what_the_sensor_marks_invalid(kind):
    complaints = []
    heard = PROTOCOLS["nmea"](complaints.append).feed(marked_log(kind, lambda time: 2 <= time < 3).encode())
    assert np.array(heard) == pytest.approx(KEPT[:, 1:])
    assert len(complaints) == 4


def test_a_status_of_zero_throughout_is_unused(read, caplog):
    assert error_deg(read("".join(f"{sentence(MARKED['PASHR'](*row, True)[0])}\n" for row in ROWS)), ROWS) < 1e-3
    assert not caplog.messages


def test_a_log_that_is_mostly_invalid_keeps_only_the_rest(read, caplog):
    assert len(read(marked_log("PSXN tilt", lambda time: time < 8)).time_s) == 8
    assert "32 with the sensor's mark" in caplog.text
    with pytest.raises(spsa.InputError, match="marks every attitude invalid"):
        read("$PSXN,20,2,2,2,2\n$PSXN,23,0,0,0,0\n" * 3)


def test_a_gateway_may_number_its_talkers(read):
    text = "".join(f"{sentence(f'24HDG,{yaw},0,E,0,E')}\n" for yaw in ROWS[:, 3])
    assert error_deg(read(text, rate_hz=4), ROWS * [1, 0, 0, 1]) < 1e-3


@pytest.mark.parametrize(
    "line",
    [
        "2024-01-01T12:00:00.000Z,3,127257,1,255,8,00,74,14,d1,06,69,03,ff",
        "(1704110400.000000) can0 0DF11901#007414D1066903FF",
        "  can0  0DF11901   [8]  00 74 14 D1 06 69 03 FF",
        "12:00:00.000 R 0DF11901 00 74 14 D1 06 69 03 FF",
        "A120000.000 01FF3 1F119 007414D1066903FF",
        "$PCDIN,01F119,00000000,01,007414D1066903FF*22",
        '{"timestamp":"2024-01-01T12:00:00Z","prio":3,"src":1,"pgn":127257,"fields":{"Yaw":30.0,"Pitch":10.0}}',
    ],
)
def test_nmea_2000_is_named(read, line):
    with pytest.raises(spsa.InputError, match=r"is NMEA 2000.*convert"):
        read(f"{line}\n" * 5)
