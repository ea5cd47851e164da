import csv
import math
import os
import sys

import pytest
from gnuradio import spsa
from gnuradio.spsa.formats.run_log import LiveLog, log_writer, read_rows

from support import finished


def row(time_s, **fields):
    return spsa.Row(time_s, "locked", 0.25, -0.5, math.nan, math.nan, 2.0, math.nan, 3.0)._replace(**fields)


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write(path, times, **settings):
    log = LiveLog(path, **settings)
    for time_s in times:
        log.write(row(time_s))
    log.close()


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", '=A("x",1)', "a\n=1", "a\r=1"])
@pytest.mark.parametrize("column", ["satellite", "state", "reason"])
def test_no_text_is_a_formula_or_starts_a_row(name, column, tmp_path):
    with log_writer(tmp_path / "log.csv") as add:
        add(row(0, **{column: name}))
    [found] = table(tmp_path / "log.csv")
    assert found[column][0] in "'a" and found["v"] == "-0.5000000"
    assert (tmp_path / "log.csv").read_bytes().count(b"\n") == 2
    assert getattr(next(read_rows(tmp_path / "log.csv")), column).split() == name.split()


def test_a_live_log_is_that_of_a_run_and_each_row_is_there_at_once(tmp_path):
    log = LiveLog(tmp_path / "live.csv")
    with log_writer(tmp_path / "run.csv") as add:
        for count in range(1, 4):
            add(row(count))
            log.write(row(count))
            assert len(table(tmp_path / "live.csv")) == count
    assert (tmp_path / "live.csv").read_bytes() == (tmp_path / "run.csv").read_bytes()
    log.close()


def test_it_keeps_the_latest_rows_within_its_limit(tmp_path):
    write(tmp_path / "log.csv", range(1000), limit_mb=0.02)
    files = sorted(tmp_path.iterdir(), reverse=True)
    assert len(files) == 10 and 17_000 < sum(file.stat().st_size for file in files) <= 20_000
    times = [float(each["time_s"]) for file in files for each in table(file)]
    assert times == list(range(1000 - len(times), 1000))


def test_a_restart_continues_the_log_even_after_a_torn_row(tmp_path, caplog):
    path = tmp_path / "log.csv"
    write(path, [1, 2, 3])
    os.truncate(path, path.stat().st_size - 30)
    write(path, [0.5, 1])
    assert [each.time_s for each in read_rows(path)] == [1, 2, 2.5, 3]
    assert "1 damaged rows, the first on line 4" in caplog.text


def test_an_older_log_is_kept_aside_and_still_reads_and_another_file_is_refused(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time_s,state,u,v,true_u,true_v,power,nrsp,snr_db\n0.5,locked,0.1,0.2,0.1,0.2,3,0.9,nan\n")
    write(path, [7])
    [old], [new] = read_rows(f"{path}.1"), read_rows(path)
    assert (old.nrsp, old.reason, math.isnan(old.error_deg), new.time_s) == (0.9, "", True, 7)
    path.write_text("time_s,roll_deg,pitch_deg,yaw_deg\n")
    with pytest.raises(spsa.InputError, match="other than a log"):
        LiveLog(path)


@pytest.mark.skipif(sys.platform != "linux", reason="a limit on a file's size stands for a full disk")
def test_a_disk_that_fills_ends_the_log_on_a_whole_row_with_one_warning(tmp_path):
    program = """
import resource
from gnuradio import spsa
from gnuradio.spsa.formats.run_log import LiveLog
log = LiveLog("log.csv")
resource.setrlimit(resource.RLIMIT_FSIZE, (2001, 2001))
for at in range(100):
    log.write(spsa.Row(at, "locked", 0, 0, 0, 0, 1, 1, 0))
"""
    done = finished([sys.executable, "-c", program], cwd=tmp_path)
    [warning] = done.stderr.splitlines()
    assert done.returncode == 0 and "log.csv: File too large" in warning
    text = (tmp_path / "log.csv").read_text()
    assert 1800 < len(text) <= 2001 and text.endswith("\n")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_pipe_that_is_not_read_loses_rows_and_holds_nothing_up(tmp_path, caplog):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write(tmp_path / "pipe", range(2000))
    header, *rows = csv.reader(os.read(reader, 10**6).decode().splitlines())
    os.close(reader)
    assert 0 < len(rows) < 2000 and {len(each) for each in rows} == {len(header)}
    assert caplog.text.count("behind") == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "is not a log"),
        ("time_s,state,u,v\n", "no rows"),
        ("time_s,state,u,v\nnan,a,0,0", "line 2"),
    ],
)
def test_what_is_no_log_is_named(text, cause, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(spsa.InputError, match=f"log.csv: .*{cause}"):
        list(read_rows(tmp_path / "log.csv"))
