"""What holds for any input: the same answer however it is written or cut up, and InputError for the rest."""

from itertools import pairwise

import numpy as np
import pytest
from formats.made_logs import dataflash, error_deg, hhmmss, known, mavlink_frames, sentence, table, tlog
from formats.made_orbits import FILES
from gnuradio import spsa
from gnuradio.spsa.formats.attitude.live import PROTOCOLS
from gnuradio.spsa.formats.element_sets import read_element_sets
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

seeded = settings(
    max_examples=100, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROWS = known(12)
NMEA = "".join(
    f"{sentence(f'GPZDA,{hhmmss(time)}')}\n{sentence(f'PRDID,{pitch},{roll},{yaw}')}\n"
    for time, roll, pitch, yaw in ROWS
).encode()
STREAMS = {"nmea": NMEA, "mavlink": b"".join(frame for _, frame in mavlink_frames(ROWS, signed=True))}
LOGS = [table(ROWS).encode(), NMEA, dataflash(ROWS), tlog(mavlink_frames(ROWS))]
WAV = b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0\x40\x1f\0\0\x80\x3e\0\0\2\0\x10\0data\x08\0\0\0abcdefgh"
STORED = {
    spsa.read_calibration: b"# gr-spsa calibration version 1 array 1x2\nrow,col,phase_deg\n0,0,-12.5\n0,1,90\n",
    spsa.read_codebook: b"# gr-spsa codebook version 1 array 4x4 spacing 0.5\nindex,u,v,rows,cols\n1,0.5,-0.2,2,2\n",
}
PIECES = st.binary(max_size=4) | st.sampled_from([b'"', b",", b"\n", b"1e308", b"nan", b"-", b"$", b":", b"\xff" * 4])


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(PIECES) + data[start + draw(st.integers(0, 8)) :]
    return data


@seeded
@given(
    angles=st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90), st.floats(0, 360)), min_size=1, max_size=8),
    order=st.permutations(range(4)),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", "|."]),
    spelling=st.sampled_from(["{}_{}", "{} ({})", "{}[{}]"]),
    unit=st.sampled_from([("deg", 1), ("rad", np.pi / 180)]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_any_way_of_writing_a_table_gives_its_attitudes(read, angles, order, marks, spelling, unit, encoding, line_end):
    rows = np.column_stack([np.arange(len(angles)) / 8, angles])
    names = [spelling.format("Time", "s"), *(spelling.format(axis, unit[0]) for axis in ("Roll", "Pitch", "Yaw"))]
    text = table((rows * [1, *[unit[1]] * 3])[:, order], marks[0].join(names[index] for index in order), marks[0])
    assert error_deg(read(text.replace(".", marks[1]).replace("\n", line_end).encode(encoding)), rows) < 1e-6


@seeded
@given(damaged(LOGS))
def test_a_damaged_log_gives_rotations_or_one_line(read, data):
    try:
        motion = read(data)
    except spsa.InputError as error:
        assert str(error).isprintable()
    else:
        assert np.linalg.det(motion.attitude(motion.time_s)) == pytest.approx(1)


@seeded
@given(damaged([text.encode() for text in FILES.values()]))
def test_damaged_elements_give_an_orbit_or_one_line(saved, data):
    try:
        assert all(found.elements().revolutions_per_day > 0 for found in read_element_sets(saved(data)))
    except spsa.InputError as error:
        assert str(error).isprintable()


@seeded
@given(st.sampled_from(list(STORED)).flatmap(lambda read: st.tuples(st.just(read), damaged([STORED[read]]))))
def test_a_damaged_calibration_or_codebook_gives_finite_values_or_one_line(saved, case):
    read, data = case
    try:
        found = read(saved(data))
    except spsa.InputError as error:
        assert str(error).isprintable()
    else:
        assert np.isfinite(found.directions if read is spsa.read_codebook else found.phase_deg).all()


@seeded
@given(damaged([WAV]))
def test_a_damaged_wav_gives_all_its_samples_or_one_line(saved, data):
    try:
        recording = spsa.open_recording(saved(data, "a.wav"))
        assert len(recording.read(0, 10**6)) == recording.samples
    except spsa.InputError as error:
        assert str(error).isprintable()


@seeded
@given(st.binary(max_size=30), st.lists(st.integers(0, 1000), max_size=40))
def test_live_mavlink_gives_the_same_attitudes_however_it_is_cut(noise, cuts):
    data, stream = noise + b"\n" + STREAMS["mavlink"], PROTOCOLS["mavlink"](lambda *fault: None)
    edges = [0, *sorted(cuts), len(data)]
    heard = [angles for start, stop in pairwise(edges) for angles in stream.feed(data[start:stop])]
    assert (np.array(heard) - ROWS[:, 1:] + 180) % 360 == pytest.approx(180, abs=1e-4)


@seeded
@given(
    damaged([*STREAMS.values(), b"$GPRMC,1,A,4807.0,N,01131.0,E,,,,2,E\n$IIXDR,A,1,D,ROLL#1\n$HCHDG,1,,,2,W\n$PX,1"])
)
def test_a_damaged_live_feed_gives_only_finite_numbers(data):
    for protocol in PROTOCOLS.values():
        assert np.isfinite(protocol(lambda *fault: None).feed(data)).all()
